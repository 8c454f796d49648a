package aidlinterop.app;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedDeque;
import javax.tools.ForwardingJavaFileManager;
import javax.tools.JavaFileObject;
import javax.tools.StandardJavaFileManager;

/**
 * The classes of the JDK and of the framework, kept from one request to a later one. Indexing the framework's jar and
 * listing its packages take longer than a small compilation does.
 */
final class Platform extends ForwardingJavaFileManager<StandardJavaFileManager> {
    /** By the framework's jars. A file manager serves one thread at a time. */
    private static final Map<List<String>, Deque<Platform>> IDLE = new ConcurrentHashMap<>();

    private final List<String> jars;
    private final Map<List<Object>, List<JavaFileObject>> listings = new HashMap<>();
    private final Map<JavaFileObject, String> names = new IdentityHashMap<>();

    private Platform(List<String> jars) throws IOException {
        super(ClassPath.manager(jars));
        this.jars = jars;
    }

    static Platform take(List<String> jars) throws IOException {
        IDLE.putIfAbsent(jars, new ConcurrentLinkedDeque<>());
        Platform idle = IDLE.get(jars).pollFirst();
        return idle == null ? new Platform(jars) : idle;
    }

    void giveBack() {
        IDLE.get(jars).addFirst(this);
    }

    StandardJavaFileManager standard() {
        return fileManager;
    }

    @Override
    public Iterable<JavaFileObject> list(Location location, String name, Set<JavaFileObject.Kind> kinds, boolean recurse)
            throws IOException {
        if (location.isOutputLocation()) {
            return super.list(location, name, kinds, recurse);
        }
        List<Object> key = List.of(location, name, Set.copyOf(kinds), recurse);
        if (!listings.containsKey(key)) {
            List<JavaFileObject> files = new ArrayList<>();
            for (JavaFileObject file : super.list(location, name, kinds, recurse)) {
                files.add(file);
                names.put(file, super.inferBinaryName(location, file));
            }
            listings.put(key, files);
        }
        return listings.get(key);
    }

    @Override
    public String inferBinaryName(Location location, JavaFileObject file) {
        String known = names.get(file);
        return known == null ? super.inferBinaryName(location, file) : known;
    }
}
