package com.example.app;

import android.app.Service;
import android.content.Intent;
import android.os.IBinder;
import android.util.Log;
import com.example.AIDLTest;

/** Serves AIDLTest as an app does. */
public final class GreeterService extends Service {
    @Override
    public IBinder onBind(Intent intent) {
        return new AIDLTest.Stub() {
            @Override
            public String hello(String name) {
                return "Hello, " + name;
            }
        };
    }

    @Override
    public boolean onUnbind(Intent intent) {
        Log.i("GreeterService", "the last client has left");
        return false;
    }
}
