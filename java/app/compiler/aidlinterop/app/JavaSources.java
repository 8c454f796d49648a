package aidlinterop.app;

import com.sun.source.tree.CompilationUnitTree;
import com.sun.source.util.JavacTask;
import com.sun.source.util.Trees;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import javax.lang.model.element.TypeElement;
import javax.tools.Diagnostic;
import javax.tools.DiagnosticCollector;
import javax.tools.JavaCompiler;
import javax.tools.JavaFileObject;
import javax.tools.ToolProvider;

/**
 * Compiles the stubs with the user's classes, less the parts of those that need something which is not here.
 *
 * <p>It writes the parcelables that cannot be used, each with a tab and the reason, to the request's {@code refusals}.
 * If there are none and errors remain, it prints them as javac does. A request without {@code refusals} has only
 * generated code, which is compiled as it is.
 */
public final class JavaSources {
    /** Each round takes out the users of what the round before took out. */
    static final int MOST_ROUNDS = 60;

    /** javac refuses to run without a source, and all of the user's may be Kotlin. */
    private static final String EMPTY_SOURCE = "empty.java";

    static final JavaCompiler COMPILER = ToolProvider.getSystemJavaCompiler();

    /** Joining strings by {@code invokedynamic} would cost every start of a peer a few tens of milliseconds. */
    private static final List<String> OPTIONS = List.of("-nowarn", "-XDstringConcat=inline", "-Xmaxerrs", "100000");

    private final Request request;
    private final Losses losses;
    private final ClassPath files;
    private final Map<String, String> refusals = new TreeMap<>();

    private JavaSources(Request request, Losses losses, ClassPath files) {
        this.request = request;
        this.losses = losses;
        this.files = files;
    }

    public static void main(String[] args) throws IOException {
        Requests.serve((request, printed) -> compile(request, new Losses(), printed));
    }

    static boolean compile(Request request, Losses losses, PrintWriter printed) throws IOException {
        try (ClassPath files = new ClassPath(request)) {
            if (!request.all("refusals").isEmpty()) {
                return new JavaSources(request, losses, files).compileWithUsersCode(printed);
            }
            List<String> options = new ArrayList<>(OPTIONS);
            options.add("-proc:none");
            return COMPILER.getTask(printed, files, null, options, null, files.sources(request.all("generated"))).call();
        }
    }

    private boolean compileWithUsersCode(PrintWriter printed) throws IOException {
        Files.writeString(request.folder.resolve(EMPTY_SOURCE), "");
        Processors.run(request, files, options -> task(new DiagnosticCollector<>(), options));
        List<Diagnostic<? extends JavaFileObject>> errors = compile();
        List<String> lines = refusals.entrySet().stream().map(each -> each.getKey() + "\t" + each.getValue()).toList();
        Files.write(Path.of(request.one("refusals")), lines);
        errors.forEach(printed::println);
        return errors.isEmpty();
    }

    private List<Diagnostic<? extends JavaFileObject>> compile() throws IOException {
        for (int round = 0; ; round++) {
            DiagnosticCollector<JavaFileObject> diagnostics = new DiagnosticCollector<>();
            JavacTask task = task(diagnostics, List.of("-proc:none"));
            Map<JavaFileObject, CompilationUnitTree> units = new HashMap<>();
            task.parse().forEach(unit -> units.put(unit.getSourceFile(), unit));
            if (!errorsIn(diagnostics).isEmpty()) {
                if (round < MOST_ROUNDS && emptyProcessed(errorsIn(diagnostics))) {
                    continue;
                }
                return errorsIn(diagnostics);
            }
            task.analyze();
            List<Diagnostic<? extends JavaFileObject>> errors = errorsIn(diagnostics);
            // Code with other errors alone is wrong, or is not for this compiler, and is reported as it is.
            boolean mayTrim = round > 0 || errors.stream().anyMatch(this::isAboutSomethingMissing);
            if (mayTrim && round < MOST_ROUNDS && trim(Trees.instance(task), units, errors)) {
                continue;
            }
            if (errors.stream().allMatch(error -> originalOf(error) == null)) {
                findUnusable(task);
            }
            if (errors.isEmpty() && refusals.isEmpty()) {
                task.generate();
            }
            return errorsIn(diagnostics);
        }
    }

    /** Empties the files of processors that cannot even be parsed, and returns whether there were any. */
    private boolean emptyProcessed(List<Diagnostic<? extends JavaFileObject>> errors) throws IOException {
        List<String> broken = errors.stream().map(this::originalOf).filter(Processors::wrote).toList();
        for (String file : broken) {
            Files.writeString(request.folder.resolve(file), "");
        }
        return !broken.isEmpty();
    }

    private JavacTask task(DiagnosticCollector<JavaFileObject> diagnostics, List<String> processing) {
        List<String> sources = new ArrayList<>(request.copies(".java"));
        sources.addAll(request.all("generated"));
        sources.add(request.folder.resolve(EMPTY_SOURCE).toString());
        List<String> options = new ArrayList<>(OPTIONS);
        options.addAll(List.of("-g", "-XDshould-stop.ifError=FLOW"));
        options.addAll(processing);
        return (JavacTask) COMPILER.getTask(null, files, diagnostics, options, null, files.sources(sources));
    }

    private boolean trim(Trees trees, Map<JavaFileObject, CompilationUnitTree> units,
            List<Diagnostic<? extends JavaFileObject>> errors) throws IOException {
        Map<JavaFileObject, JavaTrimmer> trimmers = new HashMap<>();
        for (Diagnostic<? extends JavaFileObject> error : errors) {
            JavaFileObject file = error.getSource();
            if (originalOf(error) != null) {
                if (!trimmers.containsKey(file)) {
                    Edits edits = new Edits(file.getName());
                    trimmers.put(file, new JavaTrimmer(trees, units.get(file), originalOf(error), losses, edits));
                }
                trimmers.get(file).trim(error);
            }
        }
        boolean hasChanged = false;
        for (JavaTrimmer trimmer : trimmers.values()) {
            hasChanged |= trimmer.edits.save();
        }
        return hasChanged;
    }

    private void findUnusable(JavacTask task) {
        TypeElement parcelable = task.getElements().getTypeElement("android.os.Parcelable");
        for (int index = 0; index < request.all("parcelable").size(); index++) {
            String name = request.all("parcelable").get(index);
            String simpleName = name.substring(name.lastIndexOf('.') + 1);
            TypeElement type = task.getElements().getTypeElement(name);
            String cause = losses.ofParcelCode(request.all("declared-in").get(index), simpleName);
            boolean isWhole = type != null
                    && task.getTypes().isSubtype(task.getTypes().erasure(type.asType()), parcelable.asType())
                    && task.getElements().getAllMembers(type).stream()
                            .anyMatch(member -> member.getSimpleName().contentEquals("CREATOR"));
            for (String part : name.split("\\.")) {
                cause = cause == null && !isWhole && Character.isUpperCase(part.charAt(0)) ? losses.ofShape(part) : cause;
            }
            if (cause != null || type == null) {
                refusals.put(name, cause == null ? "" : cause);
            }
        }
    }

    private boolean isAboutSomethingMissing(Diagnostic<? extends JavaFileObject> error) {
        String original = originalOf(error);
        // A processor writes wrong code for a field whose type is missing.
        return original != null && (Processors.wrote(original)
                || error.getCode().matches(".*(cant\\.resolve|doesnt\\.exist|cant\\.access).*"));
    }

    private String originalOf(Diagnostic<? extends JavaFileObject> error) {
        return error.getSource() == null ? null : request.original(error.getSource().getName());
    }

    private static List<Diagnostic<? extends JavaFileObject>> errorsIn(DiagnosticCollector<JavaFileObject> all) {
        return all.getDiagnostics().stream().filter(each -> each.getKind() == Diagnostic.Kind.ERROR).toList();
    }
}
