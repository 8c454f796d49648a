package aidlinterop.peer;

import aidlinterop.peer.Frames.BinderToken;
import aidlinterop.peer.Frames.FileToken;
import aidlinterop.peer.Frames.Parcelled;
import aidlinterop.peer.Schema.Decl;
import android.os.BadParcelableException;
import android.os.Parcelable;
import android.os.ParcelableHolder;
import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Makes the objects that stubs take from the harness's values. */
final class ToJava {
    private ToJava() {}

    static Object convert(Object value, Type type) throws Inexpressible, ReflectiveOperationException {
        Class<?> target = Types.erasure(type);
        if (value == null) {
            if (target.isPrimitive() && target != void.class) {
                throw new Inexpressible("a Java " + target + " cannot be null");
            }
            return null;
        } else if (value instanceof Long number) {
            return integer(number, target);
        } else if (value instanceof List<?> items) {
            return sequence(items, type);
        } else if (value instanceof Fields fields) {
            return target == Map.class ? map(fields, type) : structured(fields, Schema.named(target.getName()));
        } else if (value instanceof BinderToken binder) {
            return Binders.make(binder.token(), target);
        } else if (value instanceof FileToken file) {
            return OpenFiles.make(file.token(), target);
        } else if (value instanceof Parcelled parcelled) {
            return Parcelables.readWhole(parcelled, target);
        }
        return value;
    }

    /** The value to pass for an argument that the harness's command leaves out. */
    static Object blank(Type type, List<?> dimensions) throws ReflectiveOperationException {
        Class<?> target = Types.erasure(type);
        if (target.isArray()) {
            int length = dimensions.isEmpty() ? 0 : ((Long) dimensions.get(0)).intValue();
            Object array = Array.newInstance(target.getComponentType(), length);
            for (int index = 0; dimensions.size() > 1 && index < length; index++) {
                Array.set(array, index, blank(Types.element(type), dimensions.subList(1, dimensions.size())));
            }
            return array;
        } else if (target.isPrimitive()) {
            return Array.get(Array.newInstance(target, 1), 0);
        } else if (target == List.class) {
            return new ArrayList<>();
        } else if (target == Map.class) {
            return new LinkedHashMap<>();
        } else if (target == String.class || target == CharSequence.class) {
            return "";
        }
        return Parcelable.class.isAssignableFrom(target) ? construct(Schema.named(target.getName())) : null;
    }

    /** A {@code @JavaOnlyImmutable} parcelable gets its defaults from its builder. */
    static Object construct(Decl decl) throws ReflectiveOperationException {
        try {
            return decl.type().getConstructor().newInstance();
        } catch (NoSuchMethodException none) {
            if (decl.kind == Schema.Kind.OPAQUE) {
                throw none;
            }
            Class<?> builder = decl.nested("Builder");
            return builder.getMethod("build").invoke(builder.getConstructor().newInstance());
        }
    }

    /** Gives an {@code out} argument the contents of {@code source}, since a method cannot replace it. */
    @SuppressWarnings("unchecked")
    static void assign(Object target, Object source) throws Inexpressible, ReflectiveOperationException {
        if (target == null || source == null) {
            if (target != source) {
                throw new Inexpressible("a Java method cannot change whether an out argument is null");
            }
        } else if (target.getClass().isArray()) {
            System.arraycopy(source, 0, target, 0, Math.min(Array.getLength(source), Array.getLength(target)));
        } else if (target instanceof Parcelable) {
            copyFields(target, source);
        } else if (target instanceof List) {
            ((List<Object>) target).clear();
            ((List<Object>) target).addAll((List<Object>) source);
        } else {
            ((Map<Object, Object>) target).clear();
            ((Map<Object, Object>) target).putAll((Map<Object, Object>) source);
        }
    }

    private static void copyFields(Object target, Object source) throws Inexpressible, IllegalAccessException {
        for (Class<?> type = target.getClass(); type != Object.class; type = type.getSuperclass()) {
            for (Field field : type.getDeclaredFields()) {
                if (Modifier.isStatic(field.getModifiers())) {
                    continue;
                }
                if (!type.isInstance(source) || !field.trySetAccessible()) {
                    throw new Inexpressible("an out argument of " + type + " cannot be set from outside");
                }
                field.set(target, field.get(source));
            }
        }
    }

    /** An untyped list or map holds an Integer. */
    private static Object integer(Long number, Class<?> target) {
        if (target == long.class) {
            return number;
        } else if (target == byte.class) {
            return number.byteValue();
        } else if (target == char.class) {
            return (char) number.intValue();
        }
        return number.intValue();
    }

    private static Object sequence(List<?> items, Type type) throws Inexpressible, ReflectiveOperationException {
        Type element = Types.element(type);
        if (Types.erasure(type).isArray()) {
            Object array = Array.newInstance(Types.erasure(element), items.size());
            for (int index = 0; index < items.size(); index++) {
                Array.set(array, index, convert(items.get(index), element));
            }
            return array;
        }
        List<Object> list = new ArrayList<>(items.size());
        for (Object item : items) {
            list.add(convert(item, element));
        }
        return list;
    }

    private static Object map(Fields entries, Type type) throws Inexpressible, ReflectiveOperationException {
        Map<String, Object> map = new LinkedHashMap<>();
        for (Map.Entry<String, Object> entry : entries.entrySet()) {
            map.put(entry.getKey(), convert(entry.getValue(), Types.element(type)));
        }
        return map;
    }

    private static Object structured(Fields given, Decl decl) throws Inexpressible, ReflectiveOperationException {
        if (decl.kind == Schema.Kind.UNION && !given.isEmpty()) {
            String member = given.keySet().iterator().next();
            Method factory = decl.method(member, 1);
            return factory.invoke(null, convert(given.get(member), factory.getGenericParameterTypes()[0]));
        }
        Object made = construct(decl);
        for (Field field : decl.fields()) {
            if (field.getType() == ParcelableHolder.class) {
                fill((ParcelableHolder) field.get(made), given.fields(field.getName()));
            } else if (given.containsKey(field.getName())) {
                field.set(made, convert(given.get(field.getName()), field.getGenericType()));
            }
        }
        return made;
    }

    private static void fill(ParcelableHolder holder, Fields given)
            throws Inexpressible, ReflectiveOperationException {
        for (Map.Entry<String, Object> held : given.entrySet()) {
            try {
                holder.setParcelable((Parcelable) convert(held.getValue(), Schema.named(held.getKey()).type()));
            } catch (BadParcelableException lessStable) {
                throw new Inexpressible(lessStable.getMessage());
            }
        }
    }
}
