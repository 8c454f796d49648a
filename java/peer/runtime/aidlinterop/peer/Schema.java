package aidlinterop.peer;

import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** What reflection cannot tell about the AIDL: kinds, the names of arguments, and their directions. */
final class Schema {
    enum Kind {
        INTERFACE,
        PARCELABLE,
        UNION,
        ENUM,
        OPAQUE,
        /** A framework parcelable that is one binder on the wire, such as a Messenger. */
        BINDER_WRAPPER
    }

    /** {@code dimensions} are those of a fixed array. */
    record Argument(String name, boolean isOut, Type type, List<?> dimensions) {}

    record Signature(Method method, List<Argument> arguments) {}

    /** One AIDL declaration. Its class is loaded when first needed. */
    static final class Decl {
        final String name;
        final Kind kind;
        private final Fields about;
        private final Map<String, Signature> signatures = new HashMap<>();
        private List<Field> fields;

        private Decl(String name, Fields about) {
            this.name = name;
            this.kind = Kind.valueOf(about.text("kind"));
            this.about = about;
        }

        Class<?> type() throws ClassNotFoundException {
            return OwnClasses.named(about.text("class"), false);
        }

        Class<?> nested(String inner) throws ClassNotFoundException {
            return OwnClasses.named(about.text("class") + "$" + inner, true);
        }

        /** An interface's generated subclass of its stub. */
        Class<?> server() throws ClassNotFoundException {
            return OwnClasses.named(about.text("server"), true);
        }

        List<?> constants() {
            return about.list("constants");
        }

        /** A parcelable's fields, or a union's members in the order of their tags. */
        List<?> members() {
            return about.list("members");
        }

        synchronized List<Field> fields() throws ReflectiveOperationException {
            if (fields == null) {
                List<Field> found = new ArrayList<>();
                for (Object member : members()) {
                    found.add(field((String) member));
                }
                fields = found;
            }
            return fields;
        }

        /** Writable even if it is final, as those of a {@code @JavaOnlyImmutable} type are. */
        Field field(String fieldName) throws ReflectiveOperationException {
            Field field = type().getDeclaredField(fieldName);
            field.setAccessible(true);
            return field;
        }

        synchronized Signature signature(String methodName) throws ReflectiveOperationException {
            Signature signature = signatures.get(methodName);
            if (signature == null) {
                List<?> declared = about.fields("methods").list(methodName);
                Method method = method(methodName, declared.size());
                Type[] types = method.getGenericParameterTypes();
                List<Argument> arguments = new ArrayList<>();
                for (Object each : declared) {
                    Fields argument = (Fields) each;
                    boolean isOut = (Boolean) argument.get("out");
                    Type type = types[arguments.size()];
                    arguments.add(new Argument(argument.text("name"), isOut, type, argument.list("dimensions")));
                }
                signature = new Signature(method, arguments);
                signatures.put(methodName, signature);
            }
            return signature;
        }

        /** AIDL has no overloading, but the compiler adds methods of its own. */
        Method method(String methodName, int parameters) throws ReflectiveOperationException {
            for (Method method : type().getDeclaredMethods()) {
                boolean fits = method.getName().equals(methodName) && method.getParameterCount() == parameters;
                if (fits && Modifier.isPublic(method.getModifiers())) {
                    return method;
                }
            }
            throw new NoSuchMethodException(name + "." + methodName);
        }
    }

    private static final Map<String, Decl> BY_NAME = new HashMap<>();
    private static final Map<String, Decl> BY_CLASS = new HashMap<>();

    private Schema() {}

    static void load(Fields decls) {
        BY_NAME.clear();
        BY_CLASS.clear();
        for (String name : decls.keySet()) {
            Decl decl = new Decl(name, decls.fields(name));
            BY_NAME.put(name, decl);
            BY_CLASS.put(decl.about.text("class"), decl);
        }
    }

    /** By its name in AIDL or in Java, which differ for a nested type. */
    static Decl named(String name) throws ClassNotFoundException {
        Decl decl = BY_NAME.getOrDefault(name, BY_CLASS.get(name));
        if (decl == null) {
            throw new ClassNotFoundException(name + " is not among this peer's types");
        }
        return decl;
    }
}
