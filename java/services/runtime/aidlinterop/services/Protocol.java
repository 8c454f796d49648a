package aidlinterop.services;

import android.os.IBinder;
import android.os.Parcel;
import android.os.RemoteException;
import java.util.function.Consumer;

/**
 * The transactions between a client and the process of a service, which on a device go through ActivityManager. The
 * codes are above every method's, and {@code harness/src/runtime/recorder.rs} knows them by their first three bytes.
 */
final class Protocol {
    private static final int BASE = '_' << 24 | 'A' << 16 | 'M' << 8;

    /** To the service's process: the class, the intent, the connection's binder, and whether to create the service. */
    static final int BIND = BASE + 1;
    /** To the service's process: the connection's binder. */
    static final int UNBIND = BASE + 2;
    /** To the service's process: the class and the intent. */
    static final int START = BASE + 3;
    /** To the service's process: the class. The reply says whether the service was running. */
    static final int STOP = BASE + 4;
    /** To a connection: what {@code onBind} returned. */
    static final int CONNECTED = BASE + 5;
    /** To a connection: the service was destroyed. */
    static final int DESTROYED = BASE + 6;

    private Protocol() {}

    /** The name under which a process that hosts services registers its {@link ServiceHost}. */
    static String nameOfProcess(String process) {
        return registrable("app-process/" + process);
    }

    /** The host has this name too if it has itself registered the binder of the service. */
    static String nameOfPublisher(DeclaredService service) {
        return registrable("app-service/" + service.className);
    }

    /** Follows {@code isValidServiceName} in servicemanager, keeping the end of a name that is too long. */
    static String registrable(String name) {
        return name.substring(Math.max(0, name.length() - 127)).replaceAll("[^A-Za-z0-9_./-]", "-");
    }

    /** No receiver runs the app's code before it replies, so waiting for the reply cannot deadlock. */
    static boolean send(IBinder target, int code, Consumer<Parcel> write) throws RemoteException {
        Parcel request = Parcel.obtain();
        Parcel reply = Parcel.obtain();
        try {
            write.accept(request);
            request.setDataPosition(0);
            target.transact(code, request, reply, 0);
            reply.readException();
            return reply.readBoolean();
        } finally {
            request.recycle();
            reply.recycle();
        }
    }

    static boolean reply(Parcel reply, boolean result) {
        reply.writeNoException();
        reply.writeBoolean(result);
        return true;
    }
}
