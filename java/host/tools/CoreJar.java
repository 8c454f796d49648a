import java.io.BufferedOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import java.util.zip.CRC32;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import java.util.zip.ZipOutputStream;

/**
 * {@code CoreJar FRAMEWORK.jar SHIMS OUT.jar} makes the jar that shadows the framework's: the packages
 * that Binder code uses, fitted to HotSpot, and the shims. It is small, so javac opens it quickly.
 */
final class CoreJar {
    private static final Set<String> PACKAGES = Set.of(
            "android",
            "android/annotation",
            "android/app",
            "android/compat/annotation",
            "android/content",
            "android/os",
            "android/system",
            "android/text",
            "android/util",
            "libcore/io");

    private CoreJar() {}

    public static void main(String[] args) throws IOException {
        Map<String, byte[]> classes = new TreeMap<>();
        try (ZipFile framework = new ZipFile(args[0])) {
            for (ZipEntry entry : Collections.list(framework.entries())) {
                String name = entry.getName();
                String folder = name.substring(0, Math.max(0, name.lastIndexOf('/')));
                if (name.endsWith(".class") && PACKAGES.contains(folder)) {
                    classes.put(name, Fitting.apply(name, framework.getInputStream(entry).readAllBytes()));
                }
            }
        }
        Path shims = Path.of(args[1]);
        try (Stream<Path> files = Files.walk(shims)) {
            for (Path file : files.filter(Files::isRegularFile).toList()) {
                classes.put(shims.relativize(file).toString(), Files.readAllBytes(file));
            }
        }
        store(classes, Path.of(args[2]));
    }

    /** Stores the entry uncompressed, so that no JVM has to inflate it when it starts. */
    private static void store(Map<String, byte[]> classes, Path jar) throws IOException {
        try (ZipOutputStream out = new ZipOutputStream(new BufferedOutputStream(Files.newOutputStream(jar)))) {
            for (Map.Entry<String, byte[]> each : classes.entrySet()) {
                CRC32 checksum = new CRC32();
                checksum.update(each.getValue());
                ZipEntry entry = new ZipEntry(each.getKey());
                entry.setMethod(ZipEntry.STORED);
                entry.setSize(each.getValue().length);
                entry.setCrc(checksum.getValue());
                out.putNextEntry(entry);
                out.write(each.getValue());
            }
        }
    }
}
