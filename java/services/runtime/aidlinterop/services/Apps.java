package aidlinterop.services;

import android.content.Intent;
import android.content.IntentFilter;
import android.os.PatternMatcher;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The project's apps, read from the file that {@code harness/assets/programs/apps.txt.jinja} describes. */
final class Apps {
    final List<App> all = new ArrayList<>();

    // The items that the following lines of the file are about.
    private App app;
    private DeclaredService service;
    private IntentFilter filter;

    Apps() throws IOException {
        for (String line : Files.readAllLines(Path.of(System.getProperty("aidlinterop.apps")))) {
            String[] parts = line.split(" ", 2);
            read(parts[0], parts.length > 1 ? parts[1] : "");
        }
    }

    private void read(String key, String value) {
        switch (key) {
            case "app" -> all.add(app = new App(value));
            case "failure" -> app.buildFailure += value + "\n";
            case "file" -> (value.endsWith(".so") ? app.jniLibraries : app.classPath).add(value);
            case "application" -> app.applicationClass = value;
            case "uses-permission" -> app.usedPermissions.add(value);
            case "service" -> app.services.add(service = new DeclaredService(app, value));
            case "process" -> service.process = value;
            case "permission" -> service.permission = value;
            case "exported" -> service.isExported = true;
            case "disabled" -> service.isEnabled = false;
            case "filter" -> service.filters.add(filter = new IntentFilter());
            case "action" -> filter.addAction(value);
            case "category" -> filter.addCategory(value);
            case "scheme" -> filter.addDataScheme(value);
            case "host" -> filter.addDataAuthority(value, null);
            case "path" -> filter.addDataPath(value, PatternMatcher.PATTERN_LITERAL);
            case "pathPrefix" -> filter.addDataPath(value, PatternMatcher.PATTERN_PREFIX);
            case "pathPattern" -> filter.addDataPath(value, PatternMatcher.PATTERN_SIMPLE_GLOB);
            case "mimeType" -> addType(value);
            default -> throw new IllegalArgumentException("the list of apps has the unknown key " + key);
        }
    }

    private void addType(String type) {
        try {
            filter.addDataType(type);
        } catch (IntentFilter.MalformedMimeTypeException cause) {
            throw AppProcess.exit(2, "the manifest of " + app.packageName + " has the malformed mimeType " + type);
        }
    }

    Stream<DeclaredService> services() {
        return all.stream().flatMap(each -> each.services.stream());
    }

    List<DeclaredService> resolve(Intent intent) {
        return services().filter(each -> each.matches(intent)).toList();
    }

    /** The app that has this class. The name may start with the app's package and a slash, as a component's does. */
    App withClass(String name) {
        List<App> named = all.stream()
                .filter(each -> !name.contains("/") || name.startsWith(each.packageName + "/"))
                .toList();
        String wanted = className(name);
        Stream<App> declaring = named.stream()
                .filter(each -> each.services.stream().anyMatch(declared -> declared.className.equals(wanted)));
        App found = Stream.concat(declaring, named.stream())
                .filter(each -> each.hasClass(wanted))
                .findFirst()
                .orElse(null);
        if (found != null) {
            return found;
        }
        named.forEach(each -> System.err.print(each.buildFailure));
        List<String> packages = all.stream().map(each -> each.packageName).toList();
        throw AppProcess.exit(2, "no app that was built has the class " + name + ". The project's apps: " + packages);
    }

    static String className(String name) {
        String last = name.substring(name.indexOf('/') + 1);
        return last.startsWith(".") ? name.replace("/", "") : last;
    }
}
