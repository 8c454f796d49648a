package libcore.util;

import java.lang.ref.Cleaner;

/** Replaces libcore's class, which needs ART's sun.misc.Cleaner and its accounting of native memory. */
public class NativeAllocationRegistry {
    private static final Cleaner CLEANER = Cleaner.create();

    private final long freeFunction;

    public NativeAllocationRegistry(ClassLoader loader, long freeFunction, long size) {
        this.freeFunction = freeFunction;
    }

    public static NativeAllocationRegistry createMalloced(ClassLoader loader, long freeFunction) {
        return new NativeAllocationRegistry(loader, freeFunction, 0);
    }

    public static NativeAllocationRegistry createMalloced(ClassLoader loader, long freeFunction, long size) {
        return new NativeAllocationRegistry(loader, freeFunction, size);
    }

    /** Frees {@code pointer} when {@code owner} is collected or the result is run, whichever is first. */
    public Runnable registerNativeAllocation(Object owner, long pointer) {
        Cleaner.Cleanable allocation = CLEANER.register(owner, new Free(freeFunction, pointer));
        return new Runnable() {
            @Override
            public void run() {
                allocation.clean();
            }
        };
    }

    public static native void applyFreeFunction(long freeFunction, long pointer);

    private record Free(long function, long pointer) implements Runnable {
        @Override
        public void run() {
            applyFreeFunction(function, pointer);
        }
    }
}
