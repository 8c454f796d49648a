import android.os.Binder;
import android.os.RemoteException;
import android.os.ServiceManager;
import com.example.AIDLTest;

/**
 * Shows what {@code asInterface} gives: the object itself in the process that serves it, so that a call is no
 * transaction, and a proxy in any other.
 */
public final class Greeter extends AIDLTest.Stub {
    @Override
    public String hello(String name) {
        return "Hello, " + name;
    }

    public static void main(String[] args) throws RemoteException {
        if (args.length != 2 || !(args[0].equals("serve") || args[0].equals("call"))) {
            System.err.println("usage: Greeter serve|call NAME");
            System.exit(2);
        }
        boolean serves = args[0].equals("serve");
        if (serves) {
            ServiceManager.addService("greeter", new Greeter());
        }

        AIDLTest service = AIDLTest.Stub.asInterface(ServiceManager.getService("greeter"));
        System.out.println((service instanceof Greeter ? "local: " : "proxy: ") + service.hello(args[1]));

        if (serves) {
            Binder.joinThreadPool();
        }
    }
}
