import android.os.IBinder;
import android.os.Parcel;
import android.os.RemoteException;
import android.os.ServiceManager;

/** Calls the service "hello": {@code CLASSPATH=TestClient.jar app_process / TestClient hello NAME}. */
public final class TestClient {
    private static final int PUT_EVENT = 3;

    private TestClient() {}

    public static void main(String[] args) throws RemoteException {
        IBinder binder = ServiceManager.getService("hello");
        if (binder == null) {
            System.err.println("there is no service hello");
            System.exit(1);
        }
        IHelloService service = IHelloService.Stub.asInterface(binder);

        String command = args.length > 0 ? args[0] : "";
        if (command.equals("hello") && args.length == 1) {
            service.sayhello();
        } else if (command.equals("hello") && args.length == 2) {
            System.out.println(service.sayhello_to(args[1]));
        } else if (command.equals("event") && args.length >= 3) {
            service.putEvent(Byte.parseByte(args[1]), Byte.parseByte(args[2]), bytesFrom(args, 3));
        } else if (command.equals("raw-event") && args.length >= 3) {
            putEventRaw(binder, Byte.parseByte(args[1]), Byte.parseByte(args[2]), bytesFrom(args, 3));
        } else {
            System.err.println("usage: TestClient hello [NAME] | event|raw-event CMD SUBCMD [BYTE...]");
            System.exit(2);
        }
    }

    /** What the generated proxy does, written out. */
    private static void putEventRaw(IBinder binder, byte cmd, byte subcmd, byte[] bytes)
            throws RemoteException {
        Parcel data = Parcel.obtain();
        Parcel reply = Parcel.obtain();
        try {
            data.writeInterfaceToken("IHelloService");
            data.writeByte(cmd);
            data.writeByte(subcmd);
            data.writeByteArray(bytes);
            if (!binder.transact(PUT_EVENT, data, reply, 0)) {
                throw new RemoteException("the service does not know transaction " + PUT_EVENT);
            }
            reply.readException();
        } finally {
            reply.recycle();
            data.recycle();
        }
    }

    private static byte[] bytesFrom(String[] args, int first) {
        byte[] bytes = new byte[args.length - first];
        for (int i = 0; i < bytes.length; i++) {
            bytes[i] = (byte) Integer.parseInt(args[first + i]);
        }
        return bytes;
    }
}
