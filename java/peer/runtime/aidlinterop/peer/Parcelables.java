package aidlinterop.peer;

import aidlinterop.peer.Frames.Parcelled;
import android.os.BaseBundle;
import android.os.IBinder;
import android.os.Parcel;
import android.os.Parcelable;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;

/** Hand-written and framework parcelables, which the harness knows only by the bytes of their own code. */
final class Parcelables {
    /** {@code length} is how many bytes the type's reader took. */
    record Read(Parcelable value, int length) {}

    /** As in the message of Parcel.readParcelableCreatorInternal. */
    private static final String NO_CREATOR = "CREATOR on class ";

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
        Parcel parcel = holding(parcelled.bytes());
        return new Read(create(type, parcel), parcel.dataPosition());
    }

    /** The parcel is never recycled, since a Bundle may keep reading from it. */
    static Parcel holding(byte[] bytes) {
        Parcel parcel = Parcel.obtain();
        parcel.unmarshall(bytes, 0, bytes.length);
        parcel.setDataPosition(0);
        return parcel;
    }

    static Parcelable create(Class<?> type, Parcel parcel) throws ReflectiveOperationException {
        return (Parcelable) ((Parcelable.Creator<?>) creator(type).get(null)).createFromParcel(parcel);
    }

    /** The field that {@code Type.CREATOR} means in a stub, which need not be public if the stub is in its package. */
    static Field creator(Class<?> type) throws NoSuchFieldException {
        for (Class<?> each = type; each != null; each = each.getSuperclass()) {
            for (Field field : each.getDeclaredFields()) {
                if (field.getName().equals("CREATOR") && Modifier.isStatic(field.getModifiers())) {
                    field.setAccessible(true);
                    return field;
                }
            }
        }
        try {
            Field ofInterface = type.getField("CREATOR");
            ofInterface.setAccessible(true);
            return ofInterface;
        } catch (NoSuchFieldException none) {
            throw new NoSuchFieldException(NO_CREATOR + type.getName());
        }
    }

    /** The class that {@code thrown} says has no CREATOR, or null. */
    static String classLackingCreator(Throwable thrown) {
        String message = String.valueOf(thrown.getMessage());
        return message.contains(NO_CREATOR) ? message.substring(message.lastIndexOf(' ') + 1) : null;
    }

    /** Why none of the class's code can run here, or null if it can. */
    static String whyUnusable(Class<?> type) {
        try {
            OwnClasses.initializeAfresh(type);
            Class.forName(type.getName(), true, type.getClassLoader());
            type.getDeclaredFields();
            return Parcelable.class.isAssignableFrom(type) ? null : "it does not implement Parcelable";
        } catch (ClassNotFoundException | Error cause) {
            return Exceptions.describeCause(cause);
        }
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
