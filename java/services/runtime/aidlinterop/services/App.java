package aidlinterop.services;

import android.content.pm.ApplicationInfo;
import android.os.Build;
import android.os.Process;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.ArrayList;
import java.util.List;

/** One of the project's apps: its code, and what its manifest declares. */
final class App {
    final String packageName;
    final List<String> classPath = new ArrayList<>();
    final List<String> jniLibraries = new ArrayList<>();
    final List<String> usedPermissions = new ArrayList<>();
    final List<DeclaredService> services = new ArrayList<>();
    String applicationClass = "android.app.Application";
    /** Why it could not be built. Empty if it was. */
    String buildFailure = "";

    private ClassLoader loader;

    App(String packageName) {
        this.packageName = packageName;
    }

    /** As on a device, the app's classes are not the system class loader's, and the framework's come first. */
    synchronized ClassLoader loader() {
        if (loader == null) {
            URL[] urls = classPath.stream().map(App::url).toArray(URL[]::new);
            loader = new URLClassLoader(urls, ClassLoader.getPlatformClassLoader()) {
                @Override
                protected String findLibrary(String name) {
                    String ending = "/" + System.mapLibraryName(name);
                    return jniLibraries.stream().filter(path -> path.endsWith(ending)).findFirst().orElse(null);
                }
            };
        }
        return loader;
    }

    boolean hasClass(String name) {
        return loader().getResource(name.replace('.', '/') + ".class") != null;
    }

    /** Each world has its own, so that nothing is left from an earlier run. */
    File dataFolder() {
        File ofWorld = new File(System.getenv("AIDL_INTEROP_APP_DATA"), System.getenv("AIDL_INTEROP_WORLD"));
        File folder = new File(ofWorld, packageName);
        folder.mkdirs();
        return folder;
    }

    ApplicationInfo info() {
        ApplicationInfo info = new ApplicationInfo();
        info.packageName = packageName;
        info.processName = packageName;
        info.className = applicationClass;
        info.dataDir = dataFolder().getPath();
        info.uid = Process.myUid();
        info.targetSdkVersion = Build.VERSION.SDK_INT;
        return info;
    }

    private static URL url(String path) {
        try {
            return new File(path).toURI().toURL();
        } catch (IOException cause) {
            throw new UncheckedIOException(cause);
        }
    }
}
