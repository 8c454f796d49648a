package aidlinterop.app;

import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/** What was taken out of the user's code, and why. Classes and members go by their simple names. */
final class Losses {
    /** How the error starts that is thrown in place of code that was taken out. */
    static final String MARK = "not built: ";

    private static final Set<String> PARCEL_METHODS = Set.of("writeToParcel", "createFromParcel", "readFromParcel");

    /** The name that each import which could not be resolved stood for. */
    private final Map<String, String> imports = new HashMap<>();

    private final Map<String, String> declarations = new HashMap<>();
    private final Map<String, String> shapes = new HashMap<>();
    private final Map<String, String> parcelCode = new HashMap<>();

    static boolean isParcelMethod(String name) {
        return PARCEL_METHODS.contains(name);
    }

    /** The first cause of an error about {@code name}, which may be an earlier loss. */
    String cause(String file, long line, String name, String message) {
        String imported = imports.get(file + " " + name);
        if (declarations.containsKey(name) && (imported == null || Character.isUpperCase(name.charAt(0)))) {
            return declarations.get(name);
        }
        String words = imported == null ? message : imported + " is in no source or library that was found";
        return file + ":" + line + ": " + words.strip().replaceAll("\\s*\n\\s*", "; ").replaceAll("\\s+", " ");
    }

    void loseImport(String file, String name, String imported) {
        imports.put(file + " " + name, imported);
    }

    void loseDeclaration(String name, String cause) {
        declarations.putIfAbsent(name, cause);
    }

    /** The class is gone, or a supertype or a member of it is, which may or may not matter to a parcelable. */
    void loseShape(String className, String cause) {
        shapes.putIfAbsent(className, cause);
    }

    /** Every object of the class would run into the gap when it is written or read. */
    void loseParcelCode(String file, String className, String cause) {
        parcelCode.putIfAbsent(file + " " + className, cause);
    }

    String ofShape(String className) {
        return declarations.getOrDefault(className, shapes.get(className));
    }

    String ofParcelCode(String file, String className) {
        return parcelCode.get(file + " " + className);
    }

    /** The expression, in Java and after {@code new} or in Kotlin, of the error that stands for lost code. */
    static String error(String cause) {
        return "java.lang.NoClassDefFoundError(\"" + MARK + cause.replaceAll("[\"\\\\$\\p{Cntrl}]", "'") + "\")";
    }
}
