package aidlinterop.app;

import java.io.File;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Finds the parcelables whose static initialisers need a class that is not here, such as a {@code CREATOR} that an
 * annotation processor would have written. No compiler sees that when the class is loaded by its name.
 */
final class Initialisers {
    /** An initialiser that takes longer is left for the peer to show. */
    private static final long MOST_MILLISECONDS = 60_000;

    private Initialisers() {}

    static Map<String, String> lackingClasses(Request request) throws IOException {
        ClassLoader framework = loader(request.all("framework"), ClassLoader.getPlatformClassLoader());
        List<String> own = new ArrayList<>(List.of(request.one("classes")));
        own.addAll(request.all("library"));
        Map<String, String> lacking = new ConcurrentHashMap<>();
        // The classes are compiled by now, so an initialiser that calls System.exit must not fail the build.
        Runtime.getRuntime().addShutdownHook(new Thread(() -> Runtime.getRuntime().halt(0)));
        for (int index = 0; index < request.all("parcelable").size(); index++) {
            String name = request.all("parcelable").get(index);
            String binaryName = request.all("binary-name").get(index);
            // A class that failed once only says that it failed, so each parcelable starts afresh.
            ClassLoader loader = loader(own, framework);
            Thread thread = new Thread(() -> {
                String lack = lackOf(binaryName, loader);
                if (lack != null) {
                    lacking.put(name, lack);
                }
            });
            thread.start();
            try {
                thread.join(MOST_MILLISECONDS);
            } catch (InterruptedException interrupted) {
                break;
            }
        }
        return lacking;
    }

    /** Other failures count for nothing here, where the framework has no native code. */
    private static String lackOf(String name, ClassLoader loader) {
        try {
            Class.forName(name, true, loader);
        } catch (ClassNotFoundException | Error failure) {
            for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
                String message = String.valueOf(cause.getMessage());
                if (cause instanceof ClassNotFoundException) {
                    return "it needs the class " + message + ", which is in no source or library that was found; "
                            + "if your build generates it, build the project once";
                } else if (message.startsWith(Losses.MARK)) {
                    return message.substring(Losses.MARK.length());
                }
            }
        }
        return null;
    }

    private static ClassLoader loader(List<String> path, ClassLoader parent) throws IOException {
        URL[] urls = new URL[path.size()];
        for (int index = 0; index < urls.length; index++) {
            urls[index] = new File(path.get(index)).toURI().toURL();
        }
        return new URLClassLoader(urls, parent);
    }
}
