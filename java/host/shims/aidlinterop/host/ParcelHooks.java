package aidlinterop.host;

import android.os.Parcel;
import java.lang.reflect.Field;
import java.util.function.Consumer;

/** The methods that {@code Fitting} makes the framework's Parcel call. */
public final class ParcelHooks {
    private static Parcel watched;
    private static Consumer<String> watcher;

    private ParcelHooks() {}

    /** {@code beforeEachUse} is told each method of {@code parcel} that is about to call a native one. Null ends that. */
    public static void watch(Parcel parcel, Consumer<String> beforeEachUse) {
        watcher = beforeEachUse;
        watched = parcel;
    }

    public static void touched(Parcel parcel, String method) {
        if (parcel == watched) {
            watcher.accept(method);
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
