package aidlinterop.peer;

import android.os.Binder;
import android.os.IBinder;
import android.os.Parcel;
import android.os.RemoteException;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;

/**
 * Makes this process the peer of a build. A JVM that has served one unit is warm, so it may be given the next.
 *
 * <p>A server's channel is read only by its methods, so the client passes the command on to it through this object.
 */
final class Loader extends Binder {
    static void load(String schemaFile, String classPath) throws IOException {
        OwnClasses.loadFrom(classPath);
        Binders.forget();
        try (InputStream schema = new FileInputStream(schemaFile)) {
            Schema.load(Frames.decode(schema.readAllBytes()));
        }
        OwnClasses.becomeContextLoader();
    }

    /** {@code command} has the arguments and the environment with which a new server would be started. */
    static void loadInBoth(IBinder server, Fields command) throws IOException, RemoteException {
        List<String> words = new ArrayList<>();
        for (Object word : command.list("args")) {
            words.add((String) word);
        }
        words = words.subList(words.indexOf(Main.class.getName()) + 1, words.size());
        String classPath = command.fields("env").text(OwnClasses.VARIABLE);
        load(words.get(0), classPath);
        Parcel data = Parcel.obtain();
        Parcel reply = Parcel.obtain();
        data.writeString(classPath);
        data.writeStringList(words);
        server.transact(FIRST_CALL_TRANSACTION, data, reply, 0);
        reply.readException();
    }

    @Override
    protected boolean onTransact(int code, Parcel data, Parcel reply, int flags) throws RemoteException {
        if (code != FIRST_CALL_TRANSACTION) {
            return super.onTransact(code, data, reply, flags);
        }
        String classPath = data.readString();
        List<String> words = data.createStringArrayList();
        try {
            load(words.get(0), classPath);
            Server.register(words.subList(2, words.size()));
        } catch (IOException | ReflectiveOperationException | RuntimeException cause) {
            throw new IllegalStateException(cause.toString());
        }
        reply.writeNoException();
        return true;
    }
}
