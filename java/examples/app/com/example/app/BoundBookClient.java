package com.example.app;

import android.content.ComponentName;
import android.content.Context;
import android.content.Intent;
import android.content.ServiceConnection;
import android.os.IBinder;
import android.os.RemoteException;
import com.example.books.BookClient;
import com.example.books.IBookManager;
import java.util.concurrent.CompletableFuture;

/** Binds to BookService by its action, waits for the connection, and then does what BookClient does. */
public final class BoundBookClient implements ServiceConnection {
    private final CompletableFuture<IBinder> connected = new CompletableFuture<>();

    public static void main(Context context, String[] args) throws RemoteException {
        BoundBookClient connection = new BoundBookClient();
        Intent intent = new Intent("com.example.books.BIND").setPackage("com.example.app");
        if (!context.bindService(intent, connection, Context.BIND_AUTO_CREATE)) {
            throw new IllegalStateException("no service has the action " + intent.getAction());
        }
        BookClient.run(IBookManager.Stub.asInterface(connection.connected.join()), args);
        context.unbindService(connection);
    }

    @Override
    public void onServiceConnected(ComponentName service, IBinder binder) {
        connected.complete(binder);
    }

    @Override
    public void onServiceDisconnected(ComponentName service) {
        System.err.println("BookService has died");
    }
}
