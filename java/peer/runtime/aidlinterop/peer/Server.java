package aidlinterop.peer;

import aidlinterop.peer.Schema.Argument;
import aidlinterop.peer.Schema.Signature;
import android.content.AttributionSource;
import android.content.PermissionChecker;
import android.os.IBinder;
import android.os.PermissionEnforcer;
import android.os.ServiceManager;
import java.io.IOException;
import java.util.List;

/** The server's role. Every method of the generated subclasses of the stubs ends up here. */
public final class Server {
    private static Channel channel;

    private Server() {}

    /** A client has objects too: the callbacks that it passes. */
    static void answerMethodsOn(Channel harness) {
        channel = harness;
    }

    /** Each is {@code SERVICE=INTERFACE}. One without an interface is a {@link Loader}. */
    static void register(List<String> services) throws ReflectiveOperationException {
        for (String service : services) {
            int equals = service.lastIndexOf('=');
            String served = service.substring(equals + 1);
            IBinder binder = served.isEmpty() ? new Loader() : Binders.serverOf(Schema.named(served), 0);
            ServiceManager.addService(service.substring(0, equals), binder);
        }
    }

    static void run(Channel harness, List<String> services) throws Exception {
        register(services);
        synchronized (harness) {
            harness.send(Message.of("ready"));
        }
        Thread.currentThread().join();
    }

    /** Called as each transaction begins. Binder's threads are attached without a class loader. */
    public static void enter() {
        OwnClasses.becomeContextLoader();
    }

    /** Tells the harness of a call, and answers as it says. */
    @SuppressWarnings("unchecked")
    public static <T> T invoked(String interfaceName, String method, Object[] arguments) {
        try {
            Signature signature = Schema.named(interfaceName).signature(method);
            Fields seen = new Fields();
            for (Argument argument : signature.arguments()) {
                seen.put(argument.name(), FromJava.convert(arguments[seen.size()], argument.type()));
            }
            Fields call = Message.of("invoked").with("interface", interfaceName).with("method", method);
            synchronized (channel) {
                return (T) ask(call.with("args", seen), signature, arguments);
            }
        } catch (IOException | ReflectiveOperationException cause) {
            // The JNI ends the process on an Error, so no caller can mistake this failure for the method's answer.
            throw new AssertionError(cause);
        }
    }

    private static Object ask(Fields call, Signature signature, Object[] arguments)
            throws IOException, ReflectiveOperationException {
        channel.send(call);
        Fields answer = channel.receiveAnswer();
        if (answer == null) {
            Runtime.getRuntime().halt(0);
        }
        try {
            if (answer.text("op").equals("throw")) {
                throw Exceptions.make(answer.number("exception"), answer.text("message"), answer.number("code"));
            }
            Fields outs = answer.fields("outs");
            for (int index = 0; index < arguments.length; index++) {
                Argument argument = signature.arguments().get(index);
                if (outs.containsKey(argument.name())) {
                    ToJava.assign(arguments[index], ToJava.convert(outs.get(argument.name()), argument.type()));
                }
            }
            return ToJava.convert(answer.get("result"), signature.method().getGenericReturnType());
        } catch (Inexpressible cause) {
            channel.send(Message.of("cannot-answer").with("why", cause.getMessage()));
            throw new UnsupportedOperationException(cause.getMessage());
        }
    }

    /** For the stub of an interface with {@code @EnforcePermission}. */
    public static final class GrantAll extends PermissionEnforcer {
        public GrantAll() {}

        @Override
        protected int checkPermission(String permission, AttributionSource source) {
            return PermissionChecker.PERMISSION_GRANTED;
        }

        @Override
        protected int checkPermission(String permission, int pid, int uid) {
            return PermissionChecker.PERMISSION_GRANTED;
        }
    }
}
