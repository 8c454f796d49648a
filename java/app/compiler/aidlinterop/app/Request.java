package aidlinterop.app;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** What the harness wants compiled. Each line of its file has a key, a tab and a value. Paths are absolute. */
final class Request {
    private static final String FILE = "request";

    final Path folder;
    private final Map<String, List<String>> values = new HashMap<>();

    Request(Path folder) throws IOException {
        this.folder = folder;
        for (String line : Files.readAllLines(folder.resolve(FILE))) {
            String[] parts = line.split("\t", 2);
            values.putIfAbsent(parts[0], new ArrayList<>());
            values.get(parts[0]).add(parts[1]);
        }
    }

    List<String> all(String key) {
        return values.getOrDefault(key, List.of());
    }

    String one(String key) {
        return all(key).get(0);
    }

    /** The copies of the user's files that have this ending. They may be changed. */
    List<String> copies(String ending) {
        return all("copy").stream().filter(file -> file.endsWith(ending)).toList();
    }

    /** Adds a file of the request's folder that stands for itself. */
    void addCopy(Path file) {
        values.get("copy").add(file.toString());
        values.get("original").add(folder.relativize(file).toString());
    }

    /** The user's file of which {@code file} is the copy, or null if it is none. */
    String original(String file) {
        int index = all("copy").indexOf(file);
        return index < 0 ? null : all("original").get(index);
    }
}
