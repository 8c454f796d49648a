package aidlinterop.app;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** What the harness wants compiled. Each line of its file has a key, a tab and a value. */
final class Request {
    private final Map<String, List<String>> values = new HashMap<>();

    Request(String file) throws IOException {
        for (String line : Files.readAllLines(Path.of(file))) {
            String[] parts = line.split("\t", 2);
            values.computeIfAbsent(parts[0], key -> new ArrayList<>()).add(parts[1]);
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

    /** Adds a file that stands for itself. */
    void addCopy(String file) {
        values.get("copy").add(file);
        values.get("original").add(file);
    }

    /** The user's file of which {@code file} is the copy, or null if it is none. */
    String original(String file) {
        int index = all("copy").indexOf(file);
        return index < 0 ? null : all("original").get(index);
    }
}
