package aidlinterop.peer;

import android.os.Parcelable;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.SortedSet;

/**
 * Adjusts a made-up object to the rules of its class, so that the class is not blamed for values that it never holds:
 * a count that does not match its list, an array of the wrong length, a number that the reader validates.
 *
 * <p>A reader's mistake must not be adjusted away. So a change is kept only if the writer still takes the same
 * branches with it: the reader then took the same calls that it failed on before, and only the value was at fault.
 */
final class Adjustment {
    enum Outcome {
        /** The class reads the sample and writes the same bytes back. */
        SOUND,
        /** The reader and the writer disagree, whatever the values. */
        FAULTY,
        /** No values were found that the class takes. */
        REFUSED
    }

    /** Bounds the search by work and not by time, so that its result is repeatable. */
    private static final int MOST_STEPS = 12_000;
    private static final String UNREPEATABLE = "it writes other bytes each time for equal fields";

    private final Class<?> type;
    private final Filler filler;
    /** The fields whose value decided whether the reader could go on. */
    private final Set<String> adjusted = new HashSet<>();
    private int stepsLeft = MOST_STEPS;
    RoundTrip trip;
    /** For {@link Outcome#REFUSED}. */
    String why;
    /** For {@link Outcome#FAULTY}: the field that the reader does not store, if that is the fault. */
    String dropped;

    Adjustment(Class<?> type, Filler filler, Parcelable object) {
        this.type = type;
        this.filler = filler;
        trip = new RoundTrip(object, type);
    }

    /** Changes one field after another, for as long as each change lets the round trip get further. */
    void search() {
        while (!trip.isWhole() && changeOneField()) {
            stepsLeft--;
        }
    }

    private boolean changeOneField() {
        for (Slot slot : suspects()) {
            Object value = slot.get();
            for (Object other : Alternatives.likely(slot, filler)) {
                if (stepsLeft > 0 && !Objects.equals(other, value) && slot.set(other)) {
                    RoundTrip tried = tryAgain();
                    stepsLeft -= 1 + tried.stepCount();
                    if (tried.progress() > trip.progress() && (trip.reading == null || hasSamePath(tried))) {
                        trip = tried;
                        adjusted.add(slot.path());
                        return true;
                    }
                }
            }
            slot.set(value);
        }
        return false;
    }

    /** Most changes lead nowhere, which an outline shows: it gets at least as far as a full trace without gaps. */
    private RoundTrip tryAgain() {
        RoundTrip outline = trip.hasGaps() ? null : new RoundTrip(trip.writing.object, type, Trace.Detail.OUTLINE);
        return outline != null && outline.progress() <= trip.progress() ? outline : new RoundTrip(trip.writing.object, type);
    }

    boolean hasSamePath(RoundTrip other) {
        return other.writing.trace.path().equals(trip.writing.trace.path());
    }

    /** The fields that the reader had come to, the latest first. For a writer that threw, all. */
    private List<Slot> suspects() {
        List<Slot> slots = new ArrayList<>(Slot.within(trip.writing.object).values());
        if (trip.reading == null) {
            return slots;
        }
        List<Trace.Step> steps = trip.reading.trace.steps;
        int inLine = trip.stepsInLine();
        int reached = inLine < steps.size() ? steps.get(inLine).offset : trip.reading.length;
        slots.removeIf(slot -> {
            SortedSet<Integer> offsets = trip.writing.offsetsOf(slot);
            return offsets == null
                    || !offsets.isEmpty() && (offsets.first() > reached || trip.hasOtherCallsAt(offsets.first()));
        });
        Collections.reverse(slots);
        return slots;
    }

    /**
     * {@code isTypical} says that no field is null, zero or false. Only then is it a mistake if the reader throws or
     * drops a value, since it may refuse a null, or ignore one field while another is false.
     */
    Outcome conclude(boolean isTypical) {
        if (trip.reading == null) {
            return refused(Exceptions.describeCause(trip.writing.thrown));
        } else if (trip.isWhole()) {
            return trip.writesTheSameBack() ? Outcome.SOUND : compareFields(isTypical);
        } else if (trip.isOutOfLine() || trip.lacksLoaderOrCreator() || isTypical && trip.threwByMistake()) {
            return Outcome.FAULTY;
        }
        Throwable thrown = trip.reading.thrown;
        return refused(thrown == null ? "its CREATOR returned null" : Exceptions.describeCause(thrown));
    }

    /** A reader may normalise a value, as by padding an array. The object that it made is then the sample. */
    private Outcome compareFields(boolean isTypical) {
        if (!Arrays.equals(Writing.bytesOf(trip.writing.object), trip.writing.bytes)) {
            return refused(UNREPEATABLE);
        }
        Map<String, Slot> read = Slot.within(trip.reading.object);
        boolean hasChanged = trip.writing.object instanceof Enum;
        for (Slot slot : Slot.within(trip.writing.object).values()) {
            Slot other = read.get(slot.path());
            // A CREATOR may choose a subclass by a made-up kind, and that need not keep the base's other fields.
            boolean isKept = other != null && (other.owner().getClass() == slot.owner().getClass()
                    || !slot.owner().getClass().isInstance(other.owner()));
            if (isKept && !Objects.equals(slot.value(), other.value()) && trip.writing.offsetsOf(slot) != null) {
                if (isTypical && isDropped(slot, other.value())) {
                    dropped = slot.path();
                    return Outcome.FAULTY;
                }
                hasChanged = true;
            }
        }
        RoundTrip again = new RoundTrip(trip.reading.object, type);
        if (again.writesTheSameBack()) {
            trip = again;
            return Outcome.SOUND;
        } else if (again.reading == null) {
            return refused(Exceptions.describeCause(again.writing.thrown));
        }
        return hasChanged ? Outcome.FAULTY : refused(UNREPEATABLE);
    }

    /** Whether the field keeps the value of a new object whatever is written, though it is no constant. */
    private boolean isDropped(Slot slot, Object got) {
        boolean isInitial = Objects.equals(got, Slot.plain(filler.initial(slot), 0));
        boolean isConstant = isInitial && !Slot.isBlank(got) && Modifier.isFinal(slot.field().getModifiers());
        if (isConstant || adjusted.contains(slot.path()) || !(isInitial || Slot.isBlank(got))) {
            return false;
        }
        Object value = slot.get();
        try {
            for (Object other : Alternatives.likely(slot, filler)) {
                Reading reading =
                        slot.set(other) ? new RoundTrip(trip.writing.object, type, Trace.Detail.OUTLINE).reading : null;
                Slot read = reading == null || reading.object == null ? null : Slot.within(reading.object).get(slot.path());
                if (read != null && !Objects.equals(read.value(), got)) {
                    return false;
                }
            }
            return true;
        } finally {
            slot.set(value);
        }
    }

    private Outcome refused(String reason) {
        why = reason;
        return Outcome.REFUSED;
    }
}
