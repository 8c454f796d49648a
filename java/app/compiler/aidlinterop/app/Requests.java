package aidlinterop.app;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.PrintStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Takes requests until standard input ends. A compiler that has run before is several times as fast as a new one.
 *
 * <p>Each line has a number, a tab, and a folder with a {@link Request}. What the compiler printed is left in that
 * folder, and the answer is the number, a tab and an {@link Outcome}. Requests are carried out side by side.
 */
final class Requests implements Runnable {
    private enum Outcome { ACCEPTED, REFUSED, FAILED }

    interface Compiler {
        /** Returns whether there were no errors. */
        boolean compile(Request request, PrintWriter printed) throws IOException;
    }

    private static final String PRINTED = "printed";

    /** Generated code can be nested deeply, and the compilers recurse. */
    private static final long STACK_SIZE = 16 << 20;

    private static final PrintStream ANSWERS = System.out;

    private final Compiler compiler;
    private final String number;
    private final String folder;

    private Requests(Compiler compiler, String line) {
        this.compiler = compiler;
        number = line.substring(0, line.indexOf('\t'));
        folder = line.substring(number.length() + 1);
    }

    static void serve(Compiler compiler) throws IOException {
        BufferedReader lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        // The user's annotation processors run here too, and must not touch the harness's channel.
        System.setIn(InputStream.nullInputStream());
        System.setOut(new PrintStream(OutputStream.nullOutputStream()));
        for (String line = lines.readLine(); line != null; line = lines.readLine()) {
            new Thread(null, new Requests(compiler, line), "compiler", STACK_SIZE).start();
        }
        Runtime.getRuntime().halt(0);
    }

    @Override
    public void run() {
        Outcome outcome = Outcome.FAILED;
        try {
            outcome = compileAndSave();
        } catch (IOException unsaved) {
            unsaved.printStackTrace();
        } finally {
            ANSWERS.println(number + "\t" + outcome);
        }
    }

    private Outcome compileAndSave() throws IOException {
        StringWriter text = new StringWriter();
        PrintWriter printed = new PrintWriter(text);
        Outcome outcome = Outcome.FAILED;
        try {
            outcome = compiler.compile(new Request(Path.of(folder)), printed) ? Outcome.ACCEPTED : Outcome.REFUSED;
        } catch (IOException | RuntimeException | Error failure) {
            failure.printStackTrace(printed);
        }
        Files.write(Path.of(folder, PRINTED), text.toString().getBytes(StandardCharsets.UTF_8));
        return outcome;
    }
}
