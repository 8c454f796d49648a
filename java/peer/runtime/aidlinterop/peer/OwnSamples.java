package aidlinterop.peer;

import aidlinterop.peer.Adjustment.Outcome;
import aidlinterop.peer.Filler.Flavour;
import aidlinterop.peer.Frames.Parcelled;
import android.os.Parcelable;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/**
 * Samples of one of the user's classes. Each is either sound, or shows that the class's reader and writer disagree.
 * The probes among them go further than the values for calls do: nulls, small numbers, and each constant of an enum.
 */
final class OwnSamples {
    private static final int MOST_CONSTANTS_FOR_CALLS = 3;
    private static final int MOST_ENUM_PROBES = 48;
    /** Describing a sample writes all its fields again for each field, so a large class gets fewer probes. */
    private static final int MOST_FIELD_WRITES = 200_000;

    private final Class<?> type;
    private final List<Fields> found = new ArrayList<>();
    private final Set<List<Object>> seenBytes = new HashSet<>();
    /** By path: fields that the typical sample lost on its way, and those that some sample wrote. */
    private final Map<String, Fields> lost = new LinkedHashMap<>();
    private final Set<String> parcelled = new HashSet<>();
    private String why = "";
    private int fieldWrites;

    private OwnSamples(Class<?> type) {
        this.type = type;
    }

    /** {@code given} are the bytes of the user's own samples, which take the place of made-up ones. */
    static Fields of(Class<?> type, List<?> given) {
        OwnSamples samples = new OwnSamples(type);
        if (!given.isEmpty()) {
            given.forEach(bytes -> samples.attempt(() -> samples.addGiven((Parcelled) bytes)));
        } else if (type.isEnum()) {
            samples.addConstants();
        } else {
            samples.addObjects();
        }
        if (samples.found.stream().allMatch(sample -> sample.get("probe").equals(true))) {
            samples.found.stream().limit(1).forEach(sample -> sample.put("probe", false));
        }
        return new Fields().with("samples", samples.found).with("why", samples.why).with("unwritten", samples.unwritten());
    }

    private void addGiven(Parcelled bytes) throws ReflectiveOperationException {
        Filler filler = new Filler(Flavour.TYPICAL, null);
        add(new Adjustment(type, filler, Parcelables.read(bytes, type).value()), filler, false, false);
    }

    private void addConstants() {
        for (Object constant : type.getEnumConstants()) {
            Filler filler = new Filler(Flavour.TYPICAL, null);
            add(new Adjustment(type, filler, (Parcelable) constant), filler, true, found.size() >= MOST_CONSTANTS_FOR_CALLS);
        }
    }

    private void addObjects() {
        for (Flavour flavour : List.of(Flavour.TYPICAL, Flavour.AWKWARD, Flavour.EMPTY)) {
            attempt(() -> makeUp(flavour));
        }
        attempt(() -> probe(new Filler(Flavour.FULL, null), null));
        // An int is often a kind, on which the writer branches.
        attempt(() -> probe(new Filler(Flavour.AWKWARD, 1), null));
        attempt(() -> probe(new Filler(Flavour.FULL, 2), null));
        attempt(() -> probe(new Filler(Flavour.TYPICAL, null), this::clearReferences));
        attempt(this::probeEnums);
    }

    private interface Attempt {
        void run() throws ReflectiveOperationException;
    }

    private interface Edit {
        void apply(Parcelable object, Filler filler);
    }

    private void attempt(Attempt attempt) {
        try {
            attempt.run();
        } catch (ReflectiveOperationException | RuntimeException | LinkageError | VirtualMachineError cause) {
            why = why.isEmpty() ? Exceptions.describeCause(cause) : why;
        }
    }

    /**
     * An int is often a count or an ordinal, so a class that throws gets another try with smaller ints. Stored
     * snapshots hold these samples, so one that can only be written after a search is a probe.
     */
    private void makeUp(Flavour flavour) throws ReflectiveOperationException {
        Adjustment chosen = null;
        Filler itsFiller = null;
        for (Integer everyInt : Arrays.asList(null, flavour.length, 1, 0)) {
            Filler filler = new Filler(flavour, everyInt);
            Adjustment tried = new Adjustment(type, filler, filler.parcelable(type));
            if (tried.trip.reading != null && (chosen == null || tried.trip.isWhole() && chosen.hasSamePath(tried.trip))) {
                chosen = tried;
                itsFiller = filler;
                chosen.search();
            }
            if (chosen != null && chosen.trip.isWhole()) {
                break;
            }
        }
        if (chosen == null) {
            Filler filler = new Filler(flavour, null);
            chosen = new Adjustment(type, filler, filler.parcelable(type));
            chosen.search();
            add(chosen, filler, flavour == Flavour.TYPICAL, true);
        } else {
            add(chosen, itsFiller, flavour == Flavour.TYPICAL, false);
        }
    }

    private void probe(Filler filler, Edit edit) throws ReflectiveOperationException {
        if (fieldWrites > MOST_FIELD_WRITES) {
            return;
        }
        Parcelable object = filler.parcelable(type);
        Adjustment adjustment = new Adjustment(type, filler, object);
        adjustment.search();
        if (edit != null && adjustment.trip.isWhole()) {
            edit.apply(object, filler);
            adjustment = new Adjustment(type, filler, object);
            adjustment.search();
        }
        add(adjustment, filler, false, true);
    }

    /** Sets to null each field that may be null, and that the writer takes so. */
    private void clearReferences(Parcelable object, Filler filler) {
        for (Slot slot : Slot.within(object).values()) {
            Object value = slot.get();
            if (slot.owner() == object && filler.mayBeNull(slot) && slot.set(null) && Writing.bytesOf(object) == null) {
                slot.set(value);
            }
        }
    }

    /** The Nth probe has the Nth constant in every field that holds an enum. */
    private void probeEnums() throws ReflectiveOperationException {
        int most = 0;
        for (Slot slot : Slot.within(new Filler(Flavour.TYPICAL, null).parcelable(type)).values()) {
            most = Math.max(most, slot.field().getType().isEnum() ? slot.enumType().getEnumConstants().length : 0);
        }
        for (int ordinal = 0; ordinal < Math.min(most, MOST_ENUM_PROBES); ordinal++) {
            int wanted = ordinal;
            probe(new Filler(Flavour.AWKWARD, null), (object, filler) -> {
                for (Slot slot : Slot.within(object).values()) {
                    Object[] constants = slot.field().getType().getEnumConstants();
                    if (constants != null && wanted < constants.length) {
                        slot.set(constants[wanted]);
                    }
                }
            });
        }
    }

    private void add(Adjustment adjustment, Filler filler, boolean isTypical, boolean isProbe) {
        Outcome outcome = adjustment.conclude(isTypical);
        Writing writing = adjustment.trip.writing;
        if (outcome == Outcome.REFUSED) {
            why = why.isEmpty() ? adjustment.why : why;
            return;
        } else if (!seenBytes.add(Slot.items(writing.bytes)) && isProbe) {
            return;
        }
        List<Object> state = State.of(writing.object, writing);
        fieldWrites += state.size() * writing.trace.steps.size();
        for (Object field : state) {
            if (((Fields) field).containsKey("offsets")) {
                parcelled.add(((Fields) field).text("path"));
            }
        }
        if (isTypical && outcome == Outcome.SOUND) {
            noteLostFields(adjustment.trip, filler);
        }
        found.add(new Fields()
                .with("value", new Parcelled(writing.bytes))
                .with("fields", filler.scalars)
                .with("probe", isProbe)
                .with("dropped", adjustment.dropped)
                .with("steps", writing.trace.describe())
                .with("state", state)
                .with("inherited", State.inheritedCreators(writing.object)));
    }

    /** A field that the reader computes, or that is transient, is left out on purpose. */
    private void noteLostFields(RoundTrip trip, Filler filler) {
        Map<String, Slot> read = Slot.within(trip.reading.object);
        for (Slot slot : Slot.within(trip.writing.object).values()) {
            Slot other = read.get(slot.path());
            if (other == null || Modifier.isTransient(slot.field().getModifiers()) || Objects.equals(slot.value(), other.value())) {
                continue;
            }
            if (Slot.isBlank(other.value()) || Objects.equals(other.value(), Slot.plain(filler.initial(slot), 0))) {
                String owner = slot.field().getDeclaringClass().getName();
                lost.put(slot.path(), new Fields().with("path", slot.path()).with("class", owner));
            }
        }
    }

    private List<Object> unwritten() {
        lost.keySet().removeAll(parcelled);
        return new ArrayList<>(lost.values());
    }
}
