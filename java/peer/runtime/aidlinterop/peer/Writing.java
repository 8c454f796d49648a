package aidlinterop.peer;

import android.os.Parcel;
import android.os.Parcelable;
import java.util.Arrays;
import java.util.Objects;
import java.util.SortedSet;
import java.util.TreeSet;

/** One traced run of an object's {@code writeToParcel}. */
final class Writing {
    final Parcelable object;
    final Trace trace;
    /** Null if the writer threw. */
    final byte[] bytes;
    final Throwable thrown;

    Writing(Parcelable object, Trace.Detail detail) {
        this.object = object;
        Parcel parcel = Parcel.obtain();
        byte[] written = null;
        Throwable failure = null;
        trace = new Trace(parcel, false, detail);
        try (trace) {
            object.writeToParcel(parcel, 0);
            written = parcel.marshall();
        } catch (Throwable cause) { // Kotlin's code may throw a checked exception.
            failure = cause;
        }
        parcel.recycle();
        bytes = written;
        thrown = failure;
    }

    /** Null if the writer throws. Much quicker than a traced run. */
    static byte[] bytesOf(Parcelable object) {
        try {
            return Parcelables.write(object).bytes();
        } catch (Throwable cause) {
            return null;
        }
    }

    /**
     * The offsets of the steps that depend on a field, found by changing the field and writing again. Null if the
     * bytes do not depend on it. Empty if they may, but it is not known where.
     */
    SortedSet<Integer> offsetsOf(Slot slot) {
        Object value = slot.get();
        Object plain = slot.value();
        SortedSet<Integer> offsets = new TreeSet<>();
        boolean isUsed = false;
        try {
            for (Object change : Alternatives.changes(slot)) {
                if (!slot.set(change)) {
                    return offsets;
                }
                // An object's own fields are slots too, and show where they go.
                if (change == null || !Objects.equals(slot.value(), plain)) {
                    byte[] other = bytesOf(object);
                    isUsed |= !Arrays.equals(other, bytes);
                    addDifferences(other, offsets);
                }
            }
        } finally {
            slot.set(value);
        }
        return isUsed ? offsets : null;
    }

    /** Once the lengths differ, all that follows has moved, so only the first difference counts. */
    private void addDifferences(byte[] other, SortedSet<Integer> offsets) {
        for (int at = 0; other != null && at < Math.min(other.length, bytes.length); at++) {
            Trace.Step step = bytes[at] == other[at] ? null : trace.at(at);
            if (step != null && !step.isRewritten) {
                offsets.add(step.offset);
                if (other.length != bytes.length) {
                    return;
                }
                at = step.end - 1;
            }
        }
    }
}
