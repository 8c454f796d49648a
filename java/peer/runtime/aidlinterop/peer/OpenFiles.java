package aidlinterop.peer;

import aidlinterop.host.FileDescriptors;
import android.os.ParcelFileDescriptor;
import android.system.ErrnoException;
import android.system.Os;
import android.system.OsConstants;
import java.io.FileDescriptor;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import libcore.io.IoUtils;

/**
 * Files as tokens. Java's stubs close none, and one that throws half way drops those that it has read. So each
 * thread keeps all that it makes or reads, until the call that it is in is over.
 */
public final class OpenFiles {
    private static final ThreadLocal<List<FileDescriptor>> OPEN = new ThreadLocal<>() {
        @Override
        protected List<FileDescriptor> initialValue() {
            return new ArrayList<>();
        }
    };

    static {
        FileDescriptors.watch(new Consumer<>() {
            @Override
            public void accept(FileDescriptor file) {
                OPEN.get().add(file);
            }
        });
    }

    private OpenFiles() {}

    /** Marks the start of a call, which may be nested in another. */
    public static int mark() {
        return OPEN.get().size();
    }

    public static void closeSince(int mark) {
        List<FileDescriptor> open = OPEN.get();
        while (open.size() > mark) {
            IoUtils.closeQuietly(open.remove(open.size() - 1));
        }
    }

    static Object make(long token, Class<?> type) {
        try {
            FileDescriptor file = nameless();
            Os.lseek(file, token, OsConstants.SEEK_SET);
            return type == FileDescriptor.class ? file : new ParcelFileDescriptor(file);
        } catch (ErrnoException cause) {
            throw new IllegalStateException("cannot make a file", cause);
        }
    }

    static FileDescriptor nameless() throws ErrnoException {
        FileDescriptor file = Os.memfd_create("aidl-interop", OsConstants.MFD_CLOEXEC);
        OPEN.get().add(file);
        return file;
    }

    static long identify(FileDescriptor file) {
        try {
            return Os.lseek(file, 0, OsConstants.SEEK_CUR);
        } catch (ErrnoException notOpen) {
            return -1;
        }
    }
}
