package dalvik.system;

import java.lang.reflect.Array;

/** Replaces ART's class with what the framework's Binder, Parcel and collection classes ask of it. */
public final class VMRuntime {
    public static final int SDK_VERSION_CUR_DEVELOPMENT = 10000;

    private static final VMRuntime INSTANCE = new VMRuntime();

    private VMRuntime() {}

    public static VMRuntime getRuntime() {
        return INSTANCE;
    }

    public static int getSdkVersion() {
        return Integer.getInteger("aidlinterop.api");
    }

    /** As in any process that is not an app. */
    public int getTargetSdkVersion() {
        return SDK_VERSION_CUR_DEVELOPMENT;
    }

    public boolean is64Bit() {
        return true;
    }

    public Object newUnpaddedArray(Class<?> element, int length) {
        return Array.newInstance(element, length);
    }

    public void requestConcurrentGC() {
        System.gc();
    }
}
