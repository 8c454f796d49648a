package aidlinterop.host;

import android.system.ErrnoException;
import android.system.Os;
import android.system.OsConstants;
import java.io.FileDescriptor;

/** The methods that Android adds to java.io.FileDescriptor. CoreJar sends the framework's calls here. */
public final class FileDescriptors {
    private FileDescriptors() {}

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
