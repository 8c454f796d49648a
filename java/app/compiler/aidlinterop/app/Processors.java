package aidlinterop.app;

import com.sun.source.util.JavacTask;
import java.io.File;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import java.util.stream.Stream;
import javax.annotation.processing.Processor;
import javax.tools.StandardLocation;

/** Runs the project's own annotation processors, and adds the sources that they write to the request's copies. */
final class Processors {
    private static final String FOLDER = "processed";

    /** The processors that have thrown, and then worked as on Java 8. */
    private static final Set<String> WANT_JAVA_8 = ConcurrentHashMap.newKeySet();

    private Processors() {}

    /** {@code tasks} makes a compilation of the sources with further options. */
    static void run(Request request, ClassPath files, Function<List<String>, JavacTask> tasks) throws IOException {
        Path folder = Files.createDirectories(request.folder.resolve(FOLDER));
        files.setOutput(StandardLocation.SOURCE_OUTPUT, folder);
        for (int index = 0; index < request.all("processor").size(); index++) {
            String name = request.all("processor").get(index);
            String path = request.all("processor-path").get(index);
            // Many apps are compiled as Java 8, so their processors do not expect a package to be in a module.
            boolean hasRun = !WANT_JAVA_8.contains(name + path) && process(name, path, tasks.apply(List.of("-proc:only")));
            if (!hasRun && process(name, path, tasks.apply(List.of("-proc:only", "-source", "8")))) {
                WANT_JAVA_8.add(name + path);
            }
        }
        try (Stream<Path> written = Files.walk(folder)) {
            written.filter(file -> file.toString().endsWith(".java")).sorted().forEach(request::addCopy);
        }
    }

    /** False if the processor threw. What it did not write is reported as lacking by the parcelables that need it. */
    private static boolean process(String name, String path, JavacTask task) throws IOException {
        try (URLClassLoader loader = loader(path)) {
            task.setProcessors(List.of((Processor) loader.loadClass(name).getConstructor().newInstance()));
            task.call();
            return true;
        } catch (ReflectiveOperationException | RuntimeException | LinkageError failure) {
            return false;
        }
    }

    static boolean wrote(String file) {
        return file != null && file.startsWith(FOLDER + File.separator);
    }

    private static URLClassLoader loader(String path) throws IOException {
        String[] entries = path.split(File.pathSeparator);
        URL[] urls = new URL[entries.length];
        for (int index = 0; index < urls.length; index++) {
            urls[index] = new File(entries[index]).toURI().toURL();
        }
        return new URLClassLoader(urls, ClassLoader.getPlatformClassLoader());
    }
}
