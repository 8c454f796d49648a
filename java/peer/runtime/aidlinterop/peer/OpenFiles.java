package aidlinterop.peer;

import android.os.ParcelFileDescriptor;
import android.system.ErrnoException;
import android.system.Os;
import android.system.OsConstants;
import java.io.FileDescriptor;
import java.util.ArrayList;
import java.util.List;
import libcore.io.IoUtils;

/** Files as tokens. Java closes none by itself, so each thread keeps those of the calls that it is in. */
public final class OpenFiles {
    private static final ThreadLocal<List<Object>> OPEN = new ThreadLocal<>() {
        @Override
        protected List<Object> initialValue() {
            return new ArrayList<>();
        }
    };

    private OpenFiles() {}

    /** Marks the start of a call, which may be nested in another. */
    public static int mark() {
        return OPEN.get().size();
    }

    public static void closeSince(int mark) {
        List<Object> open = OPEN.get();
        while (open.size() > mark) {
            Object file = open.remove(open.size() - 1);
            if (file instanceof FileDescriptor raw) {
                IoUtils.closeQuietly(raw);
            } else {
                IoUtils.closeQuietly((ParcelFileDescriptor) file);
            }
        }
    }

    static Object make(long token, Class<?> type) {
        try {
            FileDescriptor raw = nameless();
            Object file = type == FileDescriptor.class ? raw : new ParcelFileDescriptor(raw);
            OPEN.get().add(file);
            Os.lseek(raw, token, OsConstants.SEEK_SET);
            return file;
        } catch (ErrnoException cause) {
            throw new IllegalStateException("cannot make a file", cause);
        }
    }

    static FileDescriptor nameless() throws ErrnoException {
        return Os.memfd_create("aidl-interop", OsConstants.MFD_CLOEXEC);
    }

    static long identify(ParcelFileDescriptor file) {
        OPEN.get().add(file);
        return offset(file.getFileDescriptor());
    }

    static long identify(FileDescriptor file) {
        OPEN.get().add(file);
        return offset(file);
    }

    private static long offset(FileDescriptor file) {
        try {
            return Os.lseek(file, 0, OsConstants.SEEK_CUR);
        } catch (ErrnoException notOpen) {
            return -1;
        }
    }
}
