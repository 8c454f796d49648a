package aidlinterop.app;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import javax.tools.FileObject;
import javax.tools.ForwardingJavaFileManager;
import javax.tools.JavaFileManager;
import javax.tools.JavaFileObject;
import javax.tools.StandardJavaFileManager;
import javax.tools.StandardLocation;

/**
 * The files of one request: its classes, then the framework, then its libraries.
 *
 * <p>Only the framework's are kept for later requests, since a file manager never notices that a jar has changed
 * ({@code JavacFileManager.getContainer}).
 */
final class ClassPath extends ForwardingJavaFileManager<Platform> {
    private final StandardJavaFileManager classes;
    private final StandardJavaFileManager libraries;

    ClassPath(Request request) throws IOException {
        super(Platform.take(request.all("framework")));
        classes = manager(request.all("classes"));
        libraries = manager(request.all("library"));
        setOutput(StandardLocation.CLASS_OUTPUT, Path.of(request.one("classes")));
    }

    static StandardJavaFileManager manager(List<String> path) throws IOException {
        StandardJavaFileManager manager =
                JavaSources.COMPILER.getStandardFileManager(null, Locale.ROOT, StandardCharsets.UTF_8);
        List<Path> entries = new ArrayList<>();
        for (String entry : path) {
            entries.add(Path.of(entry));
        }
        manager.setLocationFromPaths(StandardLocation.CLASS_PATH, entries);
        manager.setLocationFromPaths(StandardLocation.SOURCE_PATH, List.of());
        return manager;
    }

    Iterable<? extends JavaFileObject> sources(List<String> files) {
        return classes.getJavaFileObjectsFromStrings(files);
    }

    void setOutput(StandardLocation location, Path folder) throws IOException {
        fileManager.standard().setLocationFromPaths(location, List.of(folder));
    }

    private List<JavaFileManager> having(Location location) {
        return location == StandardLocation.CLASS_PATH ? List.of(classes, fileManager, libraries) : List.of(fileManager);
    }

    @Override
    public Iterable<JavaFileObject> list(Location location, String name, Set<JavaFileObject.Kind> kinds, boolean recurse)
            throws IOException {
        List<JavaFileObject> files = new ArrayList<>();
        for (JavaFileManager manager : having(location)) {
            for (JavaFileObject file : manager.list(location, name, kinds, recurse)) {
                files.add(file);
            }
        }
        return files;
    }

    @Override
    public FileObject getFileForInput(Location location, String name, String relative) throws IOException {
        for (JavaFileManager manager : having(location)) {
            FileObject file = manager.getFileForInput(location, name, relative);
            if (file != null) {
                return file;
            }
        }
        return null;
    }

    @Override
    public void close() throws IOException {
        classes.close();
        libraries.close();
        fileManager.flush();
        fileManager.giveBack();
    }
}
