package aidlinterop.peer;

import java.io.File;
import java.net.MalformedURLException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Loads what was compiled for this peer ahead of the boot class path. The framework holds stubs of many HALs, of one
 * version each, which would otherwise run in place of those under test.
 */
final class OwnClasses extends URLClassLoader {
    /** The folder of the peer's classes, then the user's jars. */
    private static final String[] PATH = System.getenv("PEER_CLASSES").split(File.pathSeparator);

    private static final OwnClasses LOADER = new OwnClasses();

    private OwnClasses() {
        super(new URL[0], OwnClasses.class.getClassLoader());
        try {
            for (String entry : PATH) {
                addURL(new File(entry).toURI().toURL());
            }
        } catch (MalformedURLException cause) {
            throw new AssertionError(cause);
        }
    }

    static Class<?> named(String name, boolean initialize) throws ClassNotFoundException {
        return Class.forName(name, initialize, LOADER);
    }

    @Override
    protected synchronized Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
        boolean isOwn = findLoadedClass(name) == null
                && Files.exists(Path.of(PATH[0], name.replace('.', '/') + ".class"));
        return isOwn ? findClass(name) : super.loadClass(name, resolve);
    }
}
