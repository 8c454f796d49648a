package aidlinterop.host;

import android.os.Parcel;
import java.lang.reflect.Field;

/** The methods that {@code Fitting} makes the framework's Parcel call. */
public final class ParcelHooks {
    private static Parcel watched;
    private static Runnable watcher;

    private ParcelHooks() {}

    /** Runs {@code beforeEachUse} before each native method of {@code parcel}. Null ends that. */
    public static void watch(Parcel parcel, Runnable beforeEachUse) {
        watcher = beforeEachUse;
        watched = parcel;
    }

    public static void touched(Parcel parcel) {
        if (parcel == watched) {
            watcher.run();
        }
    }

    /**
     * Parcel gets a class's public CREATOR by reflection. ART looks only at the field's own access (VerifyAccess in
     * art/runtime/reflection.cc), whereas HotSpot also wants the class to be public.
     */
    public static Object get(Field field, Object object) throws IllegalAccessException {
        field.trySetAccessible();
        return field.get(object);
    }
}
