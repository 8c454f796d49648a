package aidlinterop.peer;

import android.graphics.Rect;
import android.os.Parcelable;
import android.util.SparseArray;
import java.io.Serializable;
import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.math.BigDecimal;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Date;
import java.util.Deque;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;

/** Makes up an object of a class that the AIDL says nothing about, by reflection. The result is repeatable. */
final class Filler {
    enum Flavour {
        /** Every value differs from every other, so that it can be found again in the bytes. */
        TYPICAL(3),
        /** Negative numbers and text beyond ASCII. */
        AWKWARD(1),
        /** Zero and empty, but never null, which other languages may have no way to hold. */
        EMPTY(0),
        /** As TYPICAL, with booleans that differ, and with values for fields of abstract and generic types. */
        FULL(2);

        /** The length of arrays and lists. */
        final int length;

        Flavour(int length) {
            this.length = length;
        }
    }

    /** The numbers and text that went into fields, by their paths. */
    final Fields scalars = new Fields();

    private final Flavour flavour;
    private final Integer everyInt;
    private final Deque<Class<?>> enclosing = new ArrayDeque<>();
    /** For each object, what its constructor had put in its fields. */
    private final Map<Object, Map<Field, Object>> initial = new IdentityHashMap<>();
    private final Set<Object> constructorArguments = Collections.newSetFromMap(new IdentityHashMap<>());
    private int count;

    /** {@code everyInt} is the value of every int, or null to let the flavour choose them. */
    Filler(Flavour flavour, Integer everyInt) {
        this.flavour = flavour;
        this.everyInt = everyInt;
    }

    Parcelable parcelable(Class<?> type) throws ReflectiveOperationException {
        return (Parcelable) object(Instances.concrete(type), "");
    }

    /** Null if none can be made up. */
    Object forField(Slot slot) {
        try {
            enclosing.push(slot.owner().getClass());
            return value(slot.field().getGenericType(), slot.path());
        } catch (ReflectiveOperationException | RuntimeException | LinkageError unusual) {
            return null;
        }
    }

    /** What the constructor had put in the field. */
    Object initial(Slot slot) {
        return initial.getOrDefault(slot.owner(), Map.of()).getOrDefault(slot.field(), slot.get());
    }

    /** Whether the constructor left the field null, or only stored an argument in it. */
    boolean mayBeNull(Slot slot) {
        return initial(slot) == null || constructorArguments.contains(initial(slot));
    }

    private Object object(Class<?> type, String prefix) throws ReflectiveOperationException {
        enclosing.push(type);
        try {
            Filler arguments = new Filler(flavour, everyInt);
            arguments.enclosing.addAll(enclosing);
            Object made = Instances.make(type, parameter -> {
                Object argument = arguments.value(parameter, "argument");
                constructorArguments.add(argument);
                return argument;
            });
            fill(made, type, prefix);
            return made;
        } finally {
            enclosing.pop();
        }
    }

    private void fill(Object object, Class<?> type, String prefix) throws ReflectiveOperationException {
        if (type.getSuperclass() != null) {
            fill(object, type.getSuperclass(), prefix);
        }
        for (Field field : type.getDeclaredFields()) {
            boolean isState = (field.getModifiers() & (Modifier.STATIC | Modifier.TRANSIENT)) == 0;
            if (isState && !field.isSynthetic() && !type.isRecord() && field.trySetAccessible()) {
                Object value = value(field.getGenericType(), prefix + field.getName());
                if (value != null) {
                    initial.computeIfAbsent(object, any -> new HashMap<>()).put(field, field.get(object));
                    field.set(object, value);
                }
            }
        }
    }

    /** Null for a type that cannot be made up, such as a binder. */
    private Object value(Type type, String path) throws ReflectiveOperationException {
        Class<?> target = flavour == Flavour.FULL ? concrete(type) : Types.erasure(type);
        Object scalar = scalar(target, path);
        if (scalar != null) {
            scalars.put(path, FromJava.convert(scalar, Object.class));
            return scalar;
        } else if (target.isEnum()) {
            Object[] members = target.getEnumConstants();
            return members.length == 0 ? null : members[flavour == Flavour.EMPTY ? 0 : members.length - 1];
        } else if (target.isArray()) {
            List<Object> items = items(Types.element(type), path);
            Object array = Array.newInstance(target.getComponentType(), items.size());
            for (int index = 0; index < items.size(); index++) {
                Array.set(array, index, items.get(index));
            }
            return array;
        } else if (Collection.class.isAssignableFrom(target) || Map.class.isAssignableFrom(target)) {
            return container(type, path);
        } else if (target == SparseArray.class && flavour == Flavour.FULL) {
            SparseArray<Object> sparse = new SparseArray<>();
            items(Types.element(type), path).forEach(item -> sparse.put(sparse.size() + 1, item));
            return sparse;
        }
        return Samples.isFramework(target) ? ofPlatform(target, path) : ofProject(target, path);
    }

    private static Class<?> concrete(Type type) {
        Class<?> bound = Types.erasure(type instanceof TypeVariable<?> variable ? variable.getBounds()[0] : type);
        if (bound == Object.class || bound == Serializable.class) {
            return String.class;
        }
        return bound == Parcelable.class ? Rect.class : OwnClasses.has(bound) && !bound.isEnum() ? Instances.concrete(bound) : bound;
    }

    private Object scalar(Class<?> type, String path) {
        int ordinal = ++count;
        boolean isTypical = flavour == Flavour.TYPICAL || flavour == Flavour.FULL;
        long sign = isTypical ? 1 : flavour == Flavour.AWKWARD ? -1 : 0;
        String suffix = isTypical ? " " + ordinal : " grüße 🌍" + "!".repeat(ordinal % 4);
        return switch (type.getName()) {
            case "boolean", "java.lang.Boolean" -> Boolean.valueOf(flavour == Flavour.FULL ? ordinal % 2 == 0 : isTypical);
            case "byte", "java.lang.Byte" -> Byte.valueOf((byte) (everyInt == null ? sign * (1 + ordinal % 126) : everyInt));
            case "char", "java.lang.Character" -> Character.valueOf((char) (sign * ('a' + ordinal)));
            case "short", "java.lang.Short" -> Short.valueOf((short) (sign * (300 + ordinal)));
            case "int", "java.lang.Integer" -> Integer.valueOf(everyInt == null ? (int) (sign * (1000 + ordinal)) : everyInt);
            case "long", "java.lang.Long" -> Long.valueOf(sign * ((1L << 40) + 2000 + ordinal));
            case "float", "java.lang.Float" -> Float.valueOf(sign * (ordinal + 0.1f));
            case "double", "java.lang.Double" -> Double.valueOf(sign * (ordinal + 0.1));
            case "java.lang.String", "java.lang.CharSequence" -> flavour == Flavour.EMPTY ? "" : path + suffix;
            default -> null;
        };
    }

    private List<Object> items(Type element, String path) throws ReflectiveOperationException {
        List<Object> items = new ArrayList<>();
        for (int index = 0; index < flavour.length; index++) {
            Object item = value(element, path + "[" + index + "]");
            if (item != null) {
                items.add(item);
            }
        }
        return items;
    }

    /** A map gets one entry, since languages differ in the order that they keep. */
    @SuppressWarnings("unchecked")
    private Object container(Type type, String path) throws ReflectiveOperationException {
        Class<?> target = Types.erasure(type);
        Object made = null;
        for (Object usual : List.of(new ArrayList<>(), new LinkedHashSet<>(), new LinkedHashMap<>())) {
            made = made == null && target.isInstance(usual) ? usual : made;
        }
        try {
            made = made == null ? target.getConstructor().newInstance() : made;
        } catch (ReflectiveOperationException unusual) {
            return null;
        }
        if (made instanceof Collection) {
            ((Collection<Object>) made).addAll(items(Types.element(type), path));
        } else if (flavour != Flavour.EMPTY) {
            Object key = value(Types.key(type), path + ".key");
            Object value = value(Types.element(type), path + ".value");
            if (key != null && value != null) {
                ((Map<Object, Object>) made).put(key, value);
            }
        }
        return made;
    }

    private Object ofPlatform(Class<?> type, String path) {
        if (type == Date.class) {
            return new Date((Long) scalar(long.class, path));
        } else if (type == UUID.class) {
            return new UUID((Long) scalar(long.class, path), (Long) scalar(long.class, path));
        } else if (type == BigDecimal.class) {
            return BigDecimal.valueOf((Long) scalar(long.class, path), 2);
        } else if (!Parcelable.class.isAssignableFrom(type)) {
            return null;
        }
        try {
            List<Parcelable> known = FrameworkSamples.of(type);
            // The last is the plainest. Within a parcelable, a bundle's order of keys would count as a difference.
            Parcelable made = known.isEmpty() ? (Parcelable) ofProject(type, path) : known.get(known.size() - 1);
            Parcelables.write(made);
            return made;
        } catch (RuntimeException | LinkageError needsDevice) {
            return null;
        }
    }

    private Object ofProject(Class<?> type, String path) {
        try {
            boolean canMake = !Instances.isAbstract(type) && !enclosing.contains(type);
            return canMake && enclosing.size() < 6 ? object(type, path + ".") : null;
        } catch (ReflectiveOperationException | LinkageError unusual) {
            return null;
        }
    }
}
