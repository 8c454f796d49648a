package aidlinterop.peer;

import aidlinterop.peer.Frames.Parcelled;
import android.os.BaseBundle;
import android.os.IBinder;
import android.os.Parcel;
import android.os.Parcelable;
import java.lang.reflect.Field;

/** Hand-written and framework parcelables, which the harness knows only by the bytes of their own code. */
final class Parcelables {
    /** {@code length} is how many bytes the type's reader took. */
    record Read(Parcelable value, int length) {}

    private Parcelables() {}

    static Parcelled write(Parcelable value) {
        Parcel parcel = Parcel.obtain();
        try {
            unpack(value);
            value.writeToParcel(parcel, 0);
            return new Parcelled(parcel.marshall());
        } finally {
            parcel.recycle();
        }
    }

    static Read read(Parcelled parcelled, Class<?> type) throws ReflectiveOperationException {
        // Not recycled, since a Bundle may keep reading from it.
        Parcel parcel = Parcel.obtain();
        parcel.unmarshall(parcelled.bytes(), 0, parcelled.bytes().length);
        parcel.setDataPosition(0);
        return new Read(create(type, parcel), parcel.dataPosition());
    }

    private static Parcelable create(Class<?> type, Parcel parcel) throws ReflectiveOperationException {
        Field creator = type.getField("CREATOR");
        creator.setAccessible(true);
        return (Parcelable) ((Parcelable.Creator<?>) creator.get(null)).createFromParcel(parcel);
    }

    /** Until its values are asked for, a bundle only passes on the bytes that it was given. */
    @SuppressWarnings("deprecation")
    private static void unpack(Object value) {
        if (value instanceof BaseBundle bundle) {
            for (String key : bundle.keySet()) {
                unpack(bundle.get(key));
            }
        }
    }

    static Parcelable wrap(IBinder binder, Class<?> type) throws ReflectiveOperationException {
        Parcel parcel = Parcel.obtain();
        try {
            parcel.writeStrongBinder(binder);
            parcel.setDataPosition(0);
            return create(type, parcel);
        } finally {
            parcel.recycle();
        }
    }

    static IBinder unwrap(Parcelable wrapper) {
        Parcel parcel = Parcel.obtain();
        try {
            wrapper.writeToParcel(parcel, 0);
            parcel.setDataPosition(0);
            return parcel.readStrongBinder();
        } finally {
            parcel.recycle();
        }
    }

    static Parcelable readWhole(Parcelled parcelled, Class<?> type)
            throws Inexpressible, ReflectiveOperationException {
        Read read;
        try {
            read = read(parcelled, type);
        } catch (RuntimeException | OutOfMemoryError refused) {
            throw new Inexpressible(type.getName() + " does not read these bytes: " + refused);
        }
        if (read.length() != parcelled.bytes().length) {
            throw new Inexpressible(type.getName() + " reads only " + read.length() + " of these bytes");
        }
        return read.value();
    }
}
