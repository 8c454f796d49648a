package aidlinterop.app;

import com.sun.source.util.JavacTask;
import java.io.File;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import javax.annotation.processing.Processor;

/** Runs the project's own annotation processors, and adds the sources that they write to the request's copies. */
final class Processors {
    private static final String FOLDER = "processed";

    private Processors() {}

    /** {@code tasks} makes a compilation of the sources with further options. */
    static void run(Request request, Function<List<String>, JavacTask> tasks) throws IOException {
        Files.createDirectories(Path.of(FOLDER));
        for (int index = 0; index < request.all("processor").size(); index++) {
            try (URLClassLoader loader = loader(request.all("processor-path").get(index))) {
                Class<?> type = loader.loadClass(request.all("processor").get(index));
                JavacTask task = tasks.apply(List.of("-proc:only", "-s", FOLDER));
                task.setProcessors(List.of((Processor) type.getConstructor().newInstance()));
                task.call();
            } catch (ReflectiveOperationException | RuntimeException | LinkageError failure) {
                // The parcelables that need what it did not write are reported as lacking that class.
                continue;
            }
        }
        try (Stream<Path> files = Files.walk(Path.of(FOLDER))) {
            files.map(Path::toString).filter(file -> file.endsWith(".java")).sorted().forEach(request::addCopy);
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
