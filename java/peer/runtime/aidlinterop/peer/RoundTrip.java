package aidlinterop.peer;

import android.os.Parcel;
import android.os.Parcelable;
import java.util.Arrays;
import java.util.Map;

/** An object written and read again by its own class. */
final class RoundTrip {
    final Writing writing;
    /** Null if the writer threw. */
    final Reading reading;

    RoundTrip(Parcelable object, Class<?> type) {
        this(object, type, Trace.Detail.FULL);
    }

    RoundTrip(Parcelable object, Class<?> type, Trace.Detail detail) {
        writing = new Writing(object, detail);
        reading = writing.bytes == null ? null : new Reading(writing.bytes, type, detail);
    }

    boolean hasGaps() {
        return writing.trace.hasGaps || reading != null && reading.trace.hasGaps;
    }

    /** Whether the reader made an object of all the bytes and no more. */
    boolean isWhole() {
        return reading != null && reading.object != null && reading.length == writing.bytes.length
                && !reading.trace.readsPastTheEnd();
    }

    boolean writesTheSameBack() {
        return isWhole() && Arrays.equals(Writing.bytesOf(reading.object), writing.bytes);
    }

    /** How many of the reader's steps, from its first, took what the writer wrote. */
    int stepsInLine() {
        int count = 0;
        while (count < reading.trace.steps.size() && writing.trace.wrote(reading.trace.steps.get(count))) {
            count++;
        }
        return count;
    }

    /** Greater for a round trip that got further. */
    long progress() {
        if (reading == null) {
            return Integer.MIN_VALUE + writing.trace.steps.size();
        }
        return isWhole() ? Long.MAX_VALUE : stepsInLine();
    }

    int stepCount() {
        return writing.trace.steps.size() + (reading == null ? 0 : reading.trace.steps.size());
    }

    /** Whether the reader and the writer use calls that do not go together on the bytes at {@code offset}. */
    boolean hasOtherCallsAt(int offset) {
        Trace.Step written = writing.trace.at(offset);
        Trace.Step read = reading.trace.at(offset);
        return written != null && read != null && read.offset == written.offset && read.isOtherCallThan(written);
    }

    /** Whether the reader took other values than were written, or fewer. */
    boolean isOutOfLine() {
        return stepsInLine() < reading.trace.steps.size() || reading.object != null && !isWhole();
    }

    /** Whether the reader failed in a way that no value of the fields can have caused. */
    boolean lacksLoaderOrCreator() {
        return reading.thrown != null
                && (reading.classBeyondTheLoader() != null || Parcelables.classLackingCreator(reading.thrown) != null);
    }

    /** Whether the reader threw for a mistake in its use of Parcel, rather than to refuse a value. */
    boolean threwByMistake() {
        Throwable thrown = reading.thrown;
        if (!(thrown instanceof RuntimeException) || thrown.getCause() instanceof ClassNotFoundException) {
            return false;
        }
        StackTraceElement[] frames = thrown.getStackTrace();
        if (thrown instanceof ClassCastException || frames.length > 0 && frames[0].getClassName().equals(Parcel.class.getName())) {
            return true;
        }
        // HotSpot names the field that was null (JEP 358). If the written object had it, the reader forgot to make it.
        for (Map.Entry<String, Slot> each : Slot.within(writing.object).entrySet()) {
            String because = "\"this." + each.getValue().field().getName() + "\" is null";
            if (thrown instanceof NullPointerException && String.valueOf(thrown.getMessage()).endsWith(because)) {
                return each.getValue().get() != null;
            }
        }
        return false;
    }
}
