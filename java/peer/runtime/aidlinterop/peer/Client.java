package aidlinterop.peer;

import aidlinterop.peer.Frames.Parcelled;
import aidlinterop.peer.Schema.Argument;
import aidlinterop.peer.Schema.Decl;
import aidlinterop.peer.Schema.Signature;
import android.os.IBinder;
import android.os.Parcel;
import android.os.RemoteException;
import android.os.ServiceManager;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationTargetException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The client's role: carries out the harness's commands. */
final class Client {
    private final Map<String, IBinder> services = new HashMap<>();
    private final Map<String, Object> proxies = new HashMap<>();

    Fields answer(Fields command) {
        int mark = OpenFiles.mark();
        Binders.keeper = Boolean.TRUE.equals(command.get("keep")) ? Thread.currentThread() : null;
        try {
            return carryOut(command);
        } catch (InvocationTargetException thrown) {
            return Exceptions.report(thrown.getCause());
        } catch (RemoteException thrown) {
            return Message.failed(thrown);
        } catch (Inexpressible cause) {
            return Message.inexpressible(cause);
        } catch (ReflectiveOperationException | RuntimeException | LinkageError cause) {
            cause.printStackTrace();
            return Message.of("error").with("why", cause.toString());
        } finally {
            OpenFiles.closeSince(mark);
        }
    }

    private Fields carryOut(Fields command) throws Inexpressible, ReflectiveOperationException, RemoteException {
        String service = command.text("service");
        return switch (command.text("op")) {
            case "call" -> call(command);
            case "version" -> Message.returned(version(service, Schema.named(command.text("interface"))));
            case "constants" -> Message.returned(constants(Schema.named(command.text("type"))));
            case "default" -> Message.returned(defaults(Schema.named(command.text("type"))));
            case "reparcel" -> reparcel(parcelable(command), (Parcelled) command.get("value"));
            case "samples" -> Message.returned(Samples.of(parcelable(command), command.list("value")));
            case "load" -> Message.returned(whyUnusable(command));
            case "become" -> become(binder(service), command);
            case "lookup" -> Message.returned(ServiceManager.checkService(service) != null);
            case "ping" -> Message.returned(binder(service).pingBinder());
            case "descriptor" -> Message.returned(binder(service).getInterfaceDescriptor());
            case "transact" -> transact(binder(service), command.number("code"), command.text("token"));
            default -> throw new IllegalArgumentException("unknown command " + command.text("op"));
        };
    }

    private Fields become(IBinder server, Fields command) throws RemoteException {
        services.clear();
        proxies.clear();
        try {
            Loader.loadInBoth(server, command);
        } catch (IOException cause) {
            throw new UncheckedIOException(cause);
        }
        return Message.returned(null);
    }

    private IBinder binder(String service) throws RemoteException {
        IBinder known = services.getOrDefault(service, Binders.kept(service));
        IBinder binder = known != null ? known : ServiceManager.getService(service);
        if (binder == null) {
            throw new RemoteException("there is no service " + service);
        }
        services.put(service, binder);
        return binder;
    }

    private Object proxy(String service, Decl decl) throws ReflectiveOperationException, RemoteException {
        String key = service + "=" + decl.name;
        if (!proxies.containsKey(key)) {
            IBinder binder = binder(service);
            proxies.put(key, decl.nested("Stub").getMethod("asInterface", IBinder.class).invoke(null, binder));
        }
        return proxies.get(key);
    }

    private Fields call(Fields command) throws Inexpressible, ReflectiveOperationException, RemoteException {
        Decl decl = Schema.named(command.text("interface"));
        Signature signature = decl.signature(command.text("method"));
        List<Argument> declared = signature.arguments();
        Fields given = command.fields("args");
        Object[] arguments = new Object[declared.size()];
        for (int index = 0; index < arguments.length; index++) {
            Argument argument = declared.get(index);
            arguments[index] = given.containsKey(argument.name())
                    ? ToJava.convert(given.get(argument.name()), argument.type())
                    : ToJava.blank(argument.type(), argument.dimensions());
        }
        Object result = signature.method().invoke(proxy(command.text("service"), decl), arguments);
        Fields answer = Message.returned(FromJava.convert(result, signature.method().getGenericReturnType()));
        for (int index = 0; index < arguments.length; index++) {
            Argument argument = declared.get(index);
            if (argument.isOut()) {
                answer.fields("outs").put(argument.name(), FromJava.convert(arguments[index], argument.type()));
            }
        }
        return answer;
    }

    private Fields version(String service, Decl decl) throws ReflectiveOperationException, RemoteException {
        Object proxy = proxy(service, decl);
        return new Fields()
                .with("version", FromJava.convert(decl.method("getInterfaceVersion", 0).invoke(proxy), int.class))
                .with("hash", decl.method("getInterfaceHash", 0).invoke(proxy));
    }

    private static Fields constants(Decl decl) throws ReflectiveOperationException {
        Fields values = new Fields();
        for (Object name : decl.constants()) {
            Field constant = decl.field((String) name);
            values.put(constant.getName(), FromJava.convert(constant.get(null), constant.getType()));
        }
        return values;
    }

    private static Object defaults(Decl decl) throws ReflectiveOperationException {
        return FromJava.convert(ToJava.construct(decl), decl.type());
    }

    private static Class<?> parcelable(Fields command) throws ClassNotFoundException {
        return Schema.named(command.text("type")).type();
    }

    private static String whyUnusable(Fields command) {
        try {
            return Parcelables.whyUnusable(parcelable(command));
        } catch (ClassNotFoundException | LinkageError cause) {
            return Exceptions.describeCause(cause);
        }
    }

    private static Fields reparcel(Class<?> type, Parcelled bytes) throws ReflectiveOperationException {
        if (!Samples.isFramework(type)) {
            return Message.returned(new Reading(bytes.bytes(), type, Trace.Detail.FULL).describe());
        }
        try {
            Parcelables.Read read = Parcelables.read(bytes, type);
            Parcelled written = Parcelables.write(read.value());
            return Message.returned(new Fields().with("value", written).with("read", (long) read.length()));
        } catch (RuntimeException | OutOfMemoryError | LinkageError thrown) {
            return Message.failed(thrown);
        }
    }

    private static Fields transact(IBinder binder, int code, String descriptor) throws RemoteException {
        Parcel data = Parcel.obtain();
        Parcel reply = Parcel.obtain();
        try {
            data.writeInterfaceToken(descriptor);
            if (!binder.transact(code, data, reply, 0)) {
                // android_os_BinderProxy_transact returns false for this status, and throws for any other.
                return Message.of("failed").with("status", -74L).with("message", "UNKNOWN_TRANSACTION");
            }
            reply.readException();
            return Message.returned(null);
        } catch (RuntimeException thrown) {
            return Exceptions.report(thrown);
        } finally {
            reply.recycle();
            data.recycle();
        }
    }
}
