package aidlinterop.peer;

import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;

/** Other values for a field of a made-up object. */
final class Alternatives {
    private static final int MOST_CONSTANTS = 24;
    private static final int[] SMALL_NUMBERS = {3, 1, 0, 2, 4, -1};
    private static final int[] USUAL_LENGTHS = {1, 2, 3, 4, 6, 8, 12, 16, 20, 32, 64};
    /** What classes commonly parse. */
    private static final List<String> FORMATTED_TEXTS =
            List.of("1", "{}", "[]", "https://example.com/a", new UUID(1, 2).toString(), "2001-02-03", "a@example.com", "a");

    private Alternatives() {}

    /** Values that differ from the field's, so that writing them shows where the field goes. Most keep its size. */
    static List<Object> changes(Slot slot) {
        Object value = slot.get();
        List<Object> changes = changedScalars(value);
        if (changes.isEmpty()) {
            if (value != null && value.getClass().isArray() && Array.getLength(value) > 0) {
                for (Object first : changedScalars(Array.get(value, 0))) {
                    Object copy = resized(value, Array.getLength(value));
                    Array.set(copy, 0, first);
                    changes.add(copy);
                }
            }
            changes.addAll(fresh(slot));
            changes.add(null);
        }
        return changes;
    }

    private static List<Object> changedScalars(Object value) {
        List<Object> changed = new ArrayList<>();
        if (value instanceof Boolean flag) {
            changed.add(!flag);
        } else if (value instanceof String text) {
            changed.add((text.startsWith("x") ? "y" : "x") + text.substring(Math.min(1, text.length())));
        } else if (value instanceof Enum<?> constant) {
            Object[] all = constant.getDeclaringClass().getEnumConstants();
            changed.add(all[(constant.ordinal() + 1) % all.length]);
        } else if (value != null && number(value.getClass(), 0) != null) {
            long whole = value instanceof Character unit ? unit : ((Number) value).longValue();
            changed.addAll(List.of(number(value.getClass(), ~whole), number(value.getClass(), whole ^ 1)));
        }
        return changed;
    }

    /** Values that a class with rules for the field is likelier to take than a made-up one, the likeliest first. */
    static List<Object> likely(Slot slot, Filler filler) {
        Class<?> type = slot.field().getType();
        Object value = slot.get();
        Object initial = filler.initial(slot);
        List<Object> likely = new ArrayList<>();
        if (type.isArray() && value != null && Array.getLength(value) + length(initial) > 0) {
            Object items = Array.getLength(value) > 0 ? value : initial;
            if (length(initial) > 0) {
                likely.add(resized(items, length(initial)));
            }
            for (int length : USUAL_LENGTHS) {
                likely.add(resized(items, length));
            }
        }
        likely.add(initial);
        likely.addAll(constants(slot));
        if (type == String.class) {
            likely.addAll(FORMATTED_TEXTS);
        } else if (type.isEnum()) {
            likely.addAll(Arrays.asList(type.getEnumConstants()));
        } else if (value instanceof Boolean flag) {
            likely.add(!flag);
        } else if (value != null && number(value.getClass(), 0) != null) {
            for (int small : SMALL_NUMBERS) {
                likely.add(number(value.getClass(), small));
            }
        }
        likely.addAll(fresh(slot));
        return likely;
    }

    /** The constants of the field's type in its class and in the enums there, as a `type` field takes them. */
    private static List<Object> constants(Slot slot) {
        List<Object> constants = new ArrayList<>();
        List<Class<?>> classes = new ArrayList<>();
        for (Class<?> type = slot.owner().getClass(); OwnClasses.has(type); type = type.getSuperclass()) {
            classes.add(type);
            classes.addAll(List.of(type.getDeclaredClasses()));
        }
        for (Class<?> type : classes) {
            for (Field field : type.getDeclaredFields()) {
                boolean isConstant = Modifier.isStatic(field.getModifiers()) && Modifier.isFinal(field.getModifiers());
                if (field.isEnumConstant() && slot.field().getType() == String.class) {
                    constants.add(field.getName());
                } else if (isConstant && field.getType() == slot.field().getType() && field.trySetAccessible()) {
                    constants.add(new Slot("", null, field).get());
                }
            }
        }
        return constants.subList(0, Math.min(constants.size(), MOST_CONSTANTS));
    }

    private static List<Object> fresh(Slot slot) {
        List<Object> values = new ArrayList<>();
        for (Filler.Flavour flavour : List.of(Filler.Flavour.TYPICAL, Filler.Flavour.AWKWARD)) {
            Object value = new Filler(flavour, null).forField(slot);
            if (value != null) {
                values.add(value);
            }
        }
        return values;
    }

    private static int length(Object array) {
        return array == null ? 0 : Array.getLength(array);
    }

    /** Repeats the items of {@code array}, which has some. */
    private static Object resized(Object array, int length) {
        Object resized = Array.newInstance(array.getClass().getComponentType(), length);
        for (int index = 0; index < length; index++) {
            Array.set(resized, index, Array.get(array, index % Array.getLength(array)));
        }
        return resized;
    }

    /** Null if {@code box} is not the class of a boxed number. */
    private static Object number(Class<?> box, long value) {
        return switch (box.getName()) {
            case "java.lang.Byte" -> Byte.valueOf((byte) value);
            case "java.lang.Character" -> Character.valueOf((char) value);
            case "java.lang.Short" -> Short.valueOf((short) value);
            case "java.lang.Integer" -> Integer.valueOf((int) value);
            case "java.lang.Long" -> Long.valueOf(value);
            case "java.lang.Float" -> Float.valueOf(value);
            case "java.lang.Double" -> Double.valueOf(value);
            default -> null;
        };
    }
}
