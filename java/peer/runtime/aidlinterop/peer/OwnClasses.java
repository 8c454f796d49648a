package aidlinterop.peer;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.MalformedURLException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.stream.Stream;

/**
 * Loads what was compiled for this peer ahead of the boot class path. The framework holds stubs of many HALs, of one
 * version each, which would otherwise run in place of those under test.
 */
final class OwnClasses extends URLClassLoader {
    static final String VARIABLE = "PEER_CLASSES";

    private static final String NAME = "project";
    private static volatile OwnClasses loader;

    /** The folder of the peer's classes, then the user's jars. */
    private final String[] path;

    private List<String> compiled;

    private OwnClasses(String[] path) {
        super(NAME, new URL[0], OwnClasses.class.getClassLoader());
        this.path = path;
        try {
            for (String entry : path) {
                addURL(new File(entry).toURI().toURL());
            }
        } catch (MalformedURLException cause) {
            throw new AssertionError(cause);
        }
    }

    static void loadFrom(String classPath) {
        loader = new OwnClasses(classPath.split(File.pathSeparator));
    }

    static Class<?> named(String name, boolean initialize) throws ClassNotFoundException {
        return Class.forName(name, initialize, loader);
    }

    /** The same class of a new loader, on which nothing that was initialised earlier, or failed to be, has any effect. */
    static void initializeAfresh(Class<?> type) throws ClassNotFoundException {
        // On a thread of its own, since an initialiser may do what a thread allows only once, such as Looper.prepare.
        FutureTask<Class<?>> task = new FutureTask<>(() -> Class.forName(type.getName(), true, new OwnClasses(loader.path)));
        new Thread(task).start();
        try {
            task.get();
        } catch (ExecutionException failed) {
            if (failed.getCause() instanceof Error error) {
                throw error;
            }
            throw new ClassNotFoundException(type.getName(), failed.getCause());
        } catch (InterruptedException interrupted) {
            throw new IllegalStateException(interrupted);
        }
    }

    /** On a device, the threads of an app have its class loader, and some parcelables pass that one to Parcel. */
    static void becomeContextLoader() {
        Thread.currentThread().setContextClassLoader(loader);
    }

    static boolean has(Class<?> type) {
        return type.getClassLoader() == loader && !type.isArray();
    }

    /** The line of these classes from which {@code thrown} came, or null. */
    static StackTraceElement innermostFrame(Throwable thrown) {
        for (StackTraceElement frame : thrown.getStackTrace()) {
            if (NAME.equals(frame.getClassLoaderName())) {
                return frame;
            }
        }
        return null;
    }

    /** The names of the classes that were compiled for this peer, in order. */
    static synchronized List<String> compiled() {
        loader.compiled = loader.compiled == null ? loader.listCompiled() : loader.compiled;
        return loader.compiled;
    }

    private List<String> listCompiled() {
        Path root = Path.of(path[0]);
        try (Stream<Path> files = Files.walk(root)) {
            return files.map(file -> root.relativize(file).toString())
                    .filter(file -> file.endsWith(".class"))
                    .map(file -> file.substring(0, file.length() - ".class".length()).replace('/', '.'))
                    .sorted()
                    .toList();
        } catch (IOException cause) {
            throw new UncheckedIOException(cause);
        }
    }

    @Override
    protected synchronized Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
        boolean isOwn = findLoadedClass(name) == null
                && Files.exists(Path.of(path[0], name.replace('.', '/') + ".class"));
        return isOwn ? findClass(name) : super.loadClass(name, resolve);
    }
}
