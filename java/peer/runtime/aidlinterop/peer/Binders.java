package aidlinterop.peer;

import android.os.Binder;
import android.os.IBinder;
import android.os.Parcel;
import android.os.Parcelable;
import android.os.RemoteException;
import android.system.ErrnoException;
import android.system.Os;
import android.system.OsConstants;
import java.io.FileDescriptor;
import java.io.IOException;
import java.io.PrintWriter;
import java.lang.reflect.Constructor;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Binder objects as tokens. */
final class Binders {
    private static final Map<String, IBinder> MADE = new HashMap<>();

    /** By token. */
    private static final List<IBinder> KEPT = new ArrayList<>();

    /** The thread that keeps each binder that it reports, under a new token, instead of calling its dump. */
    static volatile Thread keeper;

    private Binders() {}

    static synchronized void forget() {
        MADE.clear();
        KEPT.clear();
    }

    /** The binder that the service name {@code #TOKEN} stands for, or null for another name. */
    static IBinder kept(String service) {
        return service.startsWith("#") ? KEPT.get(Integer.parseInt(service.substring(1))) : null;
    }

    /** The one local object of this type that answers with {@code token}. */
    static synchronized Object make(long token, Class<?> type) throws ReflectiveOperationException {
        if (Parcelable.class.isAssignableFrom(type)) {
            return Parcelables.wrap((IBinder) make(token, IBinder.class), type);
        }
        String key = type.getName() + " " + token;
        IBinder binder = MADE.get(key);
        if (binder == null) {
            binder = type == IBinder.class ? plain(token) : serverOf(Schema.named(type.getName()), token);
            MADE.put(key, binder);
        }
        return binder;
    }

    static IBinder serverOf(Schema.Decl decl, long token) throws ReflectiveOperationException {
        Constructor<?> constructor = decl.server().getDeclaredConstructor(long.class);
        constructor.setAccessible(true);
        return (IBinder) constructor.newInstance(token);
    }

    private static IBinder plain(long token) {
        return new Binder() {
            @Override
            protected void dump(FileDescriptor file, PrintWriter out, String[] args) {
                out.print(token);
            }

            @Override
            protected boolean onTransact(int code, Parcel data, Parcel reply, int flags) throws RemoteException {
                int mark = OpenFiles.mark();
                try {
                    return super.onTransact(code, data, reply, flags);
                } finally {
                    OpenFiles.closeSince(mark);
                }
            }
        };
    }

    /** Asks the object, wherever it lives, for its token. */
    static long identify(IBinder binder) {
        if (keeper == Thread.currentThread()) {
            KEPT.add(binder);
            return KEPT.size() - 1;
        }
        int mark = OpenFiles.mark();
        try {
            FileDescriptor file = OpenFiles.nameless();
            binder.dump(file, new String[0]);
            Os.lseek(file, 0, OsConstants.SEEK_SET);
            byte[] digits = new byte[32];
            int length = Os.read(file, digits, 0, digits.length);
            return Long.parseLong(new String(digits, 0, length, StandardCharsets.US_ASCII).trim());
        } catch (RemoteException | ErrnoException | IOException | RuntimeException noAnswer) {
            System.err.println("a binder gave no token: " + noAnswer);
            return -1;
        } finally {
            OpenFiles.closeSince(mark);
        }
    }
}
