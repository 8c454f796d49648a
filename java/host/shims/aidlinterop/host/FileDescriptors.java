package aidlinterop.host;

import android.system.ErrnoException;
import android.system.Os;
import android.system.OsConstants;
import java.io.FileDescriptor;
import java.util.function.Consumer;

/** The methods that Android adds to java.io.FileDescriptor. CoreJar sends the framework's calls here. */
public final class FileDescriptors {
    private static volatile Consumer<FileDescriptor> watcher;

    private FileDescriptors() {}

    /** {@code told} is called with every descriptor that is read from a parcel, on the thread that reads it. */
    public static void watch(Consumer<FileDescriptor> told) {
        watcher = told;
    }

    /** For the framework's JNI, which then sets its number. */
    static FileDescriptor create() {
        FileDescriptor file = new FileDescriptor();
        if (watcher != null) {
            watcher.accept(file);
        }
        return file;
    }

    public static native int getInt$(FileDescriptor file);

    public static native void setInt$(FileDescriptor file, int number);

    /** Owners are for bionic's fdsan, so here no descriptor has one. */
    public static long getOwnerId$(FileDescriptor file) {
        return 0;
    }

    public static void setOwnerId$(FileDescriptor file, long owner) {}

    /** Moves the descriptor into a new object, so that only one caller gets to close it. */
    public static FileDescriptor release$(FileDescriptor file) {
        FileDescriptor released = new FileDescriptor();
        synchronized (file) {
            setInt$(released, getInt$(file));
            setInt$(file, -1);
        }
        return released;
    }

    public static boolean isSocket$(FileDescriptor file) {
        try {
            return OsConstants.S_ISSOCK(Os.fstat(file).st_mode);
        } catch (ErrnoException closed) {
            return false;
        }
    }
}
