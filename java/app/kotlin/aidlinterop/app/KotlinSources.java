package aidlinterop.app;

import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jetbrains.kotlin.cli.common.ExitCode;
import org.jetbrains.kotlin.cli.common.arguments.K2JVMCompilerArguments;
import org.jetbrains.kotlin.cli.common.messages.CompilerMessageSourceLocation;
import org.jetbrains.kotlin.cli.common.messages.MessageCollector;
import org.jetbrains.kotlin.cli.common.messages.MessageCollectorImpl;
import org.jetbrains.kotlin.cli.jvm.K2JVMCompiler;
import org.jetbrains.kotlin.cli.jvm.compiler.EnvironmentConfigFiles;
import org.jetbrains.kotlin.cli.jvm.compiler.KotlinCoreEnvironment;
import org.jetbrains.kotlin.com.intellij.openapi.util.Disposer;
import org.jetbrains.kotlin.config.CommonConfigurationKeys;
import org.jetbrains.kotlin.config.CompilerConfiguration;
import org.jetbrains.kotlin.config.Services;
import org.jetbrains.kotlin.psi.KtPsiFactory;

/** As {@link JavaSources}, for a project with Kotlin. Kotlin is compiled first, and reads the Java sources it uses. */
public final class KotlinSources {
    private static KtPsiFactory parser;

    private final Request request;
    private final Losses losses = new Losses();

    private KotlinSources(Request request) {
        this.request = request;
    }

    public static void main(String[] args) throws IOException {
        Requests.serve((request, printed) -> {
            KotlinSources sources = new KotlinSources(request);
            // kotlinc sets up and disposes of an application environment that the whole JVM shares.
            synchronized (KotlinSources.class) {
                sources.compile();
            }
            return JavaSources.compile(request, sources.losses, printed);
        });
    }

    private void compile() throws IOException {
        for (int round = 0; ; round++) {
            MessageCollectorImpl messages = new MessageCollectorImpl();
            if (new K2JVMCompiler().exec(messages, Services.EMPTY, arguments()) == ExitCode.OK) {
                return;
            }
            if (round == JavaSources.MOST_ROUNDS || !trim(messages.getErrors())) {
                // No class was written, so the parcelables that need Kotlin are refused with the compiler's message.
                String cause = "kotlinc: " + messages.getErrors().get(0).getMessage().lines().findFirst().orElse("");
                for (String file : request.copies(".kt")) {
                    trimmer(file).loseAll(cause);
                }
                return;
            }
        }
    }

    private K2JVMCompilerArguments arguments() {
        List<String> sources = new ArrayList<>(request.all("copy"));
        sources.addAll(request.all("generated"));
        List<String> path = new ArrayList<>(request.all("framework"));
        path.addAll(request.all("library"));
        K2JVMCompilerArguments arguments = new K2JVMCompilerArguments();
        arguments.setFreeArgs(sources);
        arguments.setClasspath(String.join(File.pathSeparator, path));
        arguments.setDestination(request.one("classes"));
        arguments.setPluginClasspaths(new String[] {request.one("plugin")});
        arguments.setJvmTarget("17");
        arguments.setNoStdlib(true);
        arguments.setNoReflect(true);
        arguments.setSuppressWarnings(true);
        arguments.setDisableDefaultScriptingPlugin(true);
        // A library may come from a newer Kotlin than this one.
        arguments.setSkipMetadataVersionCheck(true);
        return arguments;
    }

    private boolean trim(List<MessageCollectorImpl.Message> errors) throws IOException {
        Map<String, KotlinTrimmer> trimmers = new HashMap<>();
        for (MessageCollectorImpl.Message error : errors) {
            CompilerMessageSourceLocation place = error.getLocation();
            String file = place == null ? "" : place.getPath();
            if (request.copies(".kt").contains(file) && place.getLine() > 0) {
                if (!trimmers.containsKey(file)) {
                    trimmers.put(file, trimmer(file));
                }
                trimmers.get(file).trim(place.getLine(), place.getColumn(), error.getMessage());
            }
        }
        boolean hasChanged = false;
        for (KotlinTrimmer trimmer : trimmers.values()) {
            hasChanged |= trimmer.edits.save();
        }
        return hasChanged;
    }

    private KotlinTrimmer trimmer(String file) throws IOException {
        if (parser == null) {
            CompilerConfiguration configuration = new CompilerConfiguration();
            configuration.put(CommonConfigurationKeys.MESSAGE_COLLECTOR_KEY, MessageCollector.Companion.getNONE());
            KotlinCoreEnvironment environment = KotlinCoreEnvironment.createForProduction(
                    Disposer.newDisposable(), configuration, EnvironmentConfigFiles.JVM_CONFIG_FILES);
            parser = new KtPsiFactory(environment.getProject(), false);
        }
        Edits edits = new Edits(file);
        return new KotlinTrimmer(parser.createFile("Copy.kt", edits.text), request.original(file), losses, edits);
    }
}
