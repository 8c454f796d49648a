package aidlinterop.peer;

import android.os.Parcelable;
import android.util.SparseArray;
import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.Date;
import java.util.HexFormat;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** One field of one object of the user's classes. {@code path} leads to it from the parcelable: {@code books[0].name}. */
record Slot(String path, Object owner, Field field) {
    private static final int MOST_SLOTS = 300;
    /** Of a longer array or list, only the length and a hash are reported. */
    private static final int MOST_ITEMS = 32;
    /** Stands for one of the user's objects, whose fields are slots of their own. */
    private static final String OBJECT = "an object";

    /** The fields of {@code root} and of the user's objects in it, each before those inside it. */
    static Map<String, Slot> within(Object root) {
        Map<String, Slot> slots = new LinkedHashMap<>();
        collect(root, "", slots, Collections.newSetFromMap(new IdentityHashMap<>()));
        return slots;
    }

    private static void collect(Object object, String path, Map<String, Slot> slots, Set<Object> seen) {
        if (object == null || object instanceof Enum || slots.size() >= MOST_SLOTS || !seen.add(object)) {
            return;
        }
        for (Field field : fieldsOf(object.getClass())) {
            Slot slot = new Slot(path + (path.isEmpty() ? "" : ".") + field.getName(), object, field);
            slots.putIfAbsent(slot.path, slot);
            collect(slot.get(), slot.path, slots, seen);
        }
        // The items of a larger set or map come back in another order, so they have no path.
        List<?> items = object instanceof Map<?, ?> map ? new ArrayList<>(map.values()) : items(object);
        boolean isOrdered = !(object instanceof Set || object instanceof Map);
        for (int index = 0; items != null && index < items.size() && (isOrdered || items.size() == 1); index++) {
            if (items.get(index) != null && OwnClasses.has(items.get(index).getClass())) {
                collect(items.get(index), path + "[" + index + "]", slots, seen);
            }
        }
    }

    private static List<Field> fieldsOf(Class<?> type) {
        if (type == null || !OwnClasses.has(type)) {
            return new ArrayList<>();
        }
        List<Field> fields = fieldsOf(type.getSuperclass());
        for (Field field : type.getDeclaredFields()) {
            if (!Modifier.isStatic(field.getModifiers()) && !field.isSynthetic() && field.trySetAccessible()) {
                fields.add(field);
            }
        }
        return fields;
    }

    /** Null for anything but an array or a collection. */
    static List<Object> items(Object object) {
        if (object instanceof Collection<?> collection) {
            return new ArrayList<>(collection);
        } else if (object == null || !(object.getClass().isArray() || object instanceof SparseArray)) {
            return null;
        }
        List<Object> items = new ArrayList<>();
        int length = object instanceof SparseArray<?> sparse ? sparse.size() : Array.getLength(object);
        for (int index = 0; index < length; index++) {
            items.add(object instanceof SparseArray<?> sparse ? sparse.valueAt(index) : Array.get(object, index));
        }
        return items;
    }

    Object get() {
        try {
            return field.get(owner);
        } catch (IllegalAccessException cause) {
            throw new AssertionError(cause);
        }
    }

    /** False for a field that reflection cannot set, as those of a record. */
    boolean set(Object value) {
        try {
            field.set(owner, value);
            return true;
        } catch (IllegalAccessException | IllegalArgumentException refused) {
            return false;
        }
    }

    /** The enum that the field holds, alone or in an array or a list. Otherwise null. */
    Class<?> enumType() {
        Class<?> type = field.getType().isEnum() ? field.getType() : Types.erasure(Types.element(field.getGenericType()));
        return type.isEnum() ? type : null;
    }

    Object value() {
        return plain(get(), 0);
    }

    /** A value of the peer protocol. It is equal for objects with equal contents, also in different processes. */
    static Object plain(Object object, int depth) {
        if (object == null || object instanceof Boolean || object instanceof Float || object instanceof Double) {
            return object;
        } else if (object instanceof Byte || object instanceof Short || object instanceof Integer || object instanceof Long) {
            return ((Number) object).longValue();
        } else if (object instanceof Character unit) {
            return (long) unit;
        } else if (object instanceof Enum<?> constant) {
            return constant.name();
        } else if (object instanceof Date date) {
            return date.getTime();
        }
        List<Object> items = object instanceof Map<?, ?> map ? new ArrayList<>(map.entrySet())
                : object instanceof Map.Entry<?, ?> entry ? items(new Object[] {entry.getKey(), entry.getValue()})
                : items(object);
        if (items == null || depth > 4) {
            return OwnClasses.has(object.getClass()) || items != null ? OBJECT : ofPlatform(object);
        }
        items.replaceAll(item -> plain(item, depth + 1));
        if (object instanceof Set || object instanceof Map) {
            items.sort(Comparator.comparing(String::valueOf));
        }
        return items.size() <= MOST_ITEMS ? items : items.size() + " items with the hash " + items.hashCode();
    }

    private static Object ofPlatform(Object object) {
        try {
            if (object instanceof Parcelable parcelable && !(object instanceof CharSequence)) {
                return object.getClass().getSimpleName() + " " + HexFormat.of().formatHex(Parcelables.write(parcelable).bytes());
            }
            // Object.toString gives the object's address.
            return object.getClass().getMethod("toString").getDeclaringClass() == Object.class ? OBJECT : object.toString();
        } catch (NoSuchMethodException | RuntimeException | LinkageError needsDevice) {
            return OBJECT;
        }
    }

    /** Whether a plain value is what a field holds before anything is assigned to it, or is empty. */
    static boolean isBlank(Object value) {
        return value == null || value.equals(false) || value.equals("") || value.equals(List.of())
                || value instanceof Number number && number.doubleValue() == 0;
    }
}
