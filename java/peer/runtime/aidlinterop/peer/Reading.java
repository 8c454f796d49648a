package aidlinterop.peer;

import aidlinterop.peer.Frames.Parcelled;
import android.os.BadParcelableException;
import android.os.Parcel;
import android.os.Parcelable;
import java.util.List;

/** One traced run of a class's {@code CREATOR}. */
final class Reading {
    final Trace trace;
    /** Null if the reader threw, or returned null. */
    final Parcelable object;
    final Throwable thrown;
    /** How many bytes the reader took. */
    final int length;

    Reading(byte[] bytes, Class<?> type, Trace.Detail detail) {
        Parcel parcel = Parcelables.holding(bytes);
        Parcelable read = null;
        Throwable failure = null;
        trace = new Trace(parcel, true, detail);
        try (trace) {
            read = Parcelables.create(type, parcel);
        } catch (Throwable cause) { // Kotlin's code may throw a checked exception.
            failure = cause;
        }
        object = read;
        thrown = failure;
        length = parcel.dataPosition();
    }

    /** The answer to {@code reparcel}. */
    Fields describe() {
        Fields described = new Fields().with("read", (long) length).with("steps", trace.describe());
        if (thrown != null) {
            return described.with("thrown", describe(thrown));
        } else if (object == null) {
            return described.with("thrown", new Fields().with("text", "its CREATOR returned null"));
        }
        described.with("state", State.of(object, null));
        try {
            Parcelled writtenBack = Parcelables.write(object);
            return described.with("value", writtenBack);
        } catch (Throwable cause) {
            return described.with("thrown_by_writer", describe(cause));
        }
    }

    private Fields describe(Throwable cause) {
        StackTraceElement frame = OwnClasses.innermostFrame(cause);
        return (frame == null ? new Fields() : Trace.place(frame))
                .with("text", cause.toString())
                .with("lacks_creator", Parcelables.classLackingCreator(cause))
                .with("unloaded", classBeyondTheLoader());
    }

    /** The user's class that Parcel could not load though it exists, because it was given the wrong class loader. */
    String classBeyondTheLoader() {
        if (!(thrown instanceof BadParcelableException)) {
            return null;
        }
        // Parcel.readParcelableCreatorInternal and readSerializableInternal name the class only in their messages.
        List<String> words = List.of(String.valueOf(thrown.getMessage()).split("[ ()]+"));
        String name = words.get(words.size() - 1);
        try {
            return words.contains("ClassNotFoundException") && OwnClasses.has(OwnClasses.named(name, false)) ? name : null;
        } catch (ClassNotFoundException | LinkageError reallyMissing) {
            return null;
        }
    }
}
