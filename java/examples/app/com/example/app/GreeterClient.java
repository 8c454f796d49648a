package com.example.app;

import android.content.ComponentName;
import android.content.Context;
import android.content.Intent;
import android.content.ServiceConnection;
import android.os.IBinder;
import android.os.RemoteException;
import com.example.AIDLTest;

/** Binds to GreeterService by its class, and does its work in the callback, as an Activity would. */
public final class GreeterClient implements ServiceConnection {
    private final Context context;
    private final String name;

    private GreeterClient(Context context, String name) {
        this.context = context;
        this.name = name;
    }

    public static void main(Context context, String[] args) {
        if (args.length != 1) {
            System.err.println("usage: app_client com.example.app.GreeterClient NAME");
            System.exit(2);
        }
        Intent intent = new Intent(context, GreeterService.class);
        if (!context.bindService(intent, new GreeterClient(context, args[0]), Context.BIND_AUTO_CREATE)) {
            throw new IllegalStateException("the manifest has no GreeterService");
        }
    }

    @Override
    public void onServiceConnected(ComponentName service, IBinder binder) {
        try {
            System.out.println(AIDLTest.Stub.asInterface(binder).hello(name));
        } catch (RemoteException cause) {
            throw new IllegalStateException(cause);
        }
        context.unbindService(this);
    }

    @Override
    public void onServiceDisconnected(ComponentName service) {
        System.err.println("GreeterService has died");
    }
}
