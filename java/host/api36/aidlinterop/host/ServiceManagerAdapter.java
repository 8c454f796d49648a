package aidlinterop.host;

import android.os.Binder;
import android.os.IBinder;
import android.os.Parcel;
import android.os.RemoteException;
import com.android.internal.os.BinderInternal;

/**
 * Takes the calls of Android 16's IServiceManager, and makes them on the world's servicemanager, which is Android 14's.
 * On a device too, Android 16's ServiceManagerProxy calls an object in its own process, which libbinder supplies.
 */
final class ServiceManagerAdapter extends Binder {
    // Android 16 puts getService2 after getService and checkService2 after checkService. The others keep their order.
    private static final int GET_SERVICE_2 = 2;
    private static final int CHECK_SERVICE_2 = 4;
    private static final int NOT_NULL = 1;
    /** The tag of {@code serviceWithMetadata} in the union android.os.Service. */
    private static final int SERVICE_WITH_METADATA = 0;

    private final IBinder serviceManager = Binder.allowBlocking(BinderInternal.getContextObject());

    /** For the JNI. */
    static IBinder create() {
        return new ServiceManagerAdapter();
    }

    @Override
    protected boolean onTransact(int code, Parcel data, Parcel reply, int flags) throws RemoteException {
        int olderCode = code - (code >= GET_SERVICE_2 ? 1 : 0) - (code >= CHECK_SERVICE_2 ? 1 : 0);
        boolean isKnown = serviceManager.transact(code <= LAST_CALL_TRANSACTION ? olderCode : code, data, reply, flags);
        if (isKnown && (code == GET_SERVICE_2 || code == CHECK_SERVICE_2)) {
            reply.readException();
            IBinder service = reply.readStrongBinder();
            reply.setDataSize(0);
            reply.writeNoException();
            writeService(reply, service);
        }
        return isKnown;
    }

    private static void writeService(Parcel reply, IBinder service) {
        reply.writeInt(NOT_NULL);
        reply.writeInt(SERVICE_WITH_METADATA);
        reply.writeInt(NOT_NULL);
        int start = reply.dataPosition();
        reply.writeInt(0);
        reply.writeStrongBinder(service);
        // The size ends the parcelable here, so that its other field, isLazyService, stays false.
        int size = reply.dataPosition() - start;
        reply.setDataPosition(start);
        reply.writeInt(size);
    }
}
