package aidlinterop.peer;

import android.os.Parcelable;
import java.util.ArrayList;
import java.util.List;
import java.util.SortedSet;
import java.util.stream.Stream;

/** Describes the fields of an object of the user's classes to the harness. */
final class State {
    private State() {}

    /** With {@code writing}, each field that is parcelled also has the offsets that it goes to. */
    static List<Object> of(Parcelable object, Writing writing) {
        List<Object> state = new ArrayList<>();
        if (object instanceof Enum<?> constant) {
            Class<?> type = constant.getDeclaringClass();
            state.add(field("", type, type, constant.name(), type).with("offsets", List.of(0L)));
        }
        for (Slot slot : Slot.within(object).values()) {
            Class<?> owner = slot.field().getDeclaringClass();
            Fields field = field(slot.path(), owner, slot.field().getType(), slot.value(), slot.enumType());
            SortedSet<Integer> offsets = writing == null ? null : writing.offsetsOf(slot);
            state.add(offsets == null ? field : field.with("offsets", offsets.stream().map(Long::valueOf).toList()));
        }
        return state;
    }

    private static Fields field(String path, Class<?> owner, Class<?> type, Object value, Class<?> enumType) {
        return new Fields()
                .with("path", path)
                .with("class", owner.getName())
                .with("type", type.getTypeName())
                .with("value", value)
                .with("constants", enumType == null ? null : names(enumType));
    }

    private static List<String> names(Class<?> enumType) {
        return Stream.of(enumType.getEnumConstants()).map(constant -> ((Enum<?>) constant).name()).toList();
    }

    /** For each parcelable class in {@code object} that only inherits a CREATOR, the class that declares it. */
    static Fields inheritedCreators(Parcelable object) {
        List<Object> objects = new ArrayList<>(List.of(object));
        for (Slot slot : Slot.within(object).values()) {
            objects.add(slot.owner());
        }
        Fields inherited = new Fields();
        for (Object each : objects) {
            try {
                Class<?> declaring = Parcelables.creator(each.getClass()).getDeclaringClass();
                if (declaring != each.getClass()) {
                    inherited.put(each.getClass().getName(), declaring.getName());
                }
            } catch (NoSuchFieldException notParcelable) {
                continue;
            }
        }
        return inherited;
    }
}
