package aidlinterop.app;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/** Replacements in one file. Every line keeps its number, so that findings point into the user's own file. */
final class Edits {
    private record Edit(int start, int end, String replacement) {}

    final String text;
    private final Path file;
    private final List<Edit> edits = new ArrayList<>();

    Edits(String file) throws IOException {
        this.file = Path.of(file);
        text = Files.readString(this.file);
    }

    void replace(int start, int end, String replacement) {
        edits.add(new Edit(start, end, replacement));
    }

    /** Of edits that overlap, only the outermost is made. Returns whether the file changed. */
    boolean save() throws IOException {
        edits.sort(Comparator.comparingInt(Edit::start).thenComparingInt(edit -> -edit.end()));
        StringBuilder edited = new StringBuilder();
        int done = 0;
        for (Edit edit : edits) {
            if (edit.start() >= done) {
                String replacement = edit.replacement().replace('\n', ' ');
                edited.append(text, done, edit.start()).append(replacement);
                edited.append(text.substring(edit.start(), edit.end()).replaceAll("[^\n]+", ""));
                done = edit.end();
            }
        }
        String result = edited.append(text, done, text.length()).toString();
        Files.writeString(file, result);
        return !result.equals(text);
    }
}
