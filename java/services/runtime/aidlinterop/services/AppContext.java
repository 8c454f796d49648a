package aidlinterop.services;

import android.content.BroadcastReceiver;
import android.content.ComponentName;
import android.content.ContentCaptureOptions;
import android.content.Context;
import android.content.Intent;
import android.content.IntentFilter;
import android.content.ServiceConnection;
import android.content.pm.ApplicationInfo;
import android.content.pm.PackageManager;
import android.os.Handler;
import android.os.HandlerExecutor;
import android.os.Looper;
import java.io.File;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;

/** The base Context of an Application or of a Service. */
final class AppContext extends StorageContext {
    private final AppProcess process;
    private final Set<BroadcastReceiver> receivers = ConcurrentHashMap.newKeySet();

    AppContext(AppProcess process) {
        this.process = process;
    }

    @Override
    public String getPackageName() {
        return process.app.packageName;
    }

    @Override
    public String getBasePackageName() {
        return getPackageName();
    }

    @Override
    public String getOpPackageName() {
        return getPackageName();
    }

    @Override
    public String getAttributionTag() {
        return null;
    }

    @Override
    public ApplicationInfo getApplicationInfo() {
        return process.app.info();
    }

    @Override
    public Context getApplicationContext() {
        return process.application;
    }

    @Override
    public ClassLoader getClassLoader() {
        return process.app.loader();
    }

    @Override
    public Looper getMainLooper() {
        return process.mainThread.getLooper();
    }

    @Override
    public Executor getMainExecutor() {
        return new HandlerExecutor(process.mainThread);
    }

    @Override
    public PackageManager getPackageManager() {
        return new AppPackageManager(process.apps);
    }

    @Override
    public File getDataDir() {
        return process.app.dataFolder();
    }

    @Override
    public Object getSystemService(String name) {
        throw new NotOnHostError("Context.getSystemService(\"" + name + "\")");
    }

    /** Context's final {@code getSystemService(Class)} asks this first. */
    @Override
    public String getSystemServiceName(Class<?> type) {
        throw new NotOnHostError("Context.getSystemService(" + type.getSimpleName() + ".class)");
    }

    // Service.attach calls these two.

    @Override
    public ContentCaptureOptions getContentCaptureOptions() {
        return null;
    }

    @Override
    public void setContentCaptureOptions(ContentCaptureOptions options) {}

    @Override
    public boolean bindService(Intent intent, ServiceConnection connection, int flags) {
        return bindService(intent, flags, getMainExecutor(), connection);
    }

    @Override
    public boolean bindService(Intent intent, ServiceConnection connection, BindServiceFlags flags) {
        return bindService(intent, flags, getMainExecutor(), connection);
    }

    @Override
    public boolean bindService(Intent intent, BindServiceFlags flags, Executor executor, ServiceConnection connection) {
        return bindService(intent, (int) flags.getValue(), executor, connection);
    }

    @Override
    public boolean bindService(Intent intent, int flags, Executor executor, ServiceConnection connection) {
        return process.connections.bind(this, intent, (flags & BIND_AUTO_CREATE) != 0, executor, connection);
    }

    @Override
    public void unbindService(ServiceConnection connection) {
        process.connections.unbind(this, connection);
    }

    @Override
    public ComponentName startService(Intent intent) {
        return process.connections.start(intent);
    }

    @Override
    public ComponentName startForegroundService(Intent intent) {
        return startService(intent);
    }

    @Override
    public boolean stopService(Intent intent) {
        return process.connections.stop(intent);
    }

    // All of a world's processes have one uid, so no caller can be told from another. Each has every permission.

    @Override
    public int checkPermission(String permission, int pid, int uid) {
        return PackageManager.PERMISSION_GRANTED;
    }

    @Override
    public int checkCallingPermission(String permission) {
        return PackageManager.PERMISSION_GRANTED;
    }

    @Override
    public int checkCallingOrSelfPermission(String permission) {
        return PackageManager.PERMISSION_GRANTED;
    }

    @Override
    public int checkSelfPermission(String permission) {
        return PackageManager.PERMISSION_GRANTED;
    }

    @Override
    public void enforcePermission(String permission, int pid, int uid, String message) {}

    @Override
    public void enforceCallingPermission(String permission, String message) {}

    @Override
    public void enforceCallingOrSelfPermission(String permission, String message) {}

    // Nothing in a world can send a broadcast, so a receiver is only remembered.

    @Override
    public Intent registerReceiver(BroadcastReceiver receiver, IntentFilter filter) {
        if (receiver == null) {
            throw new NotOnHostError("Context.registerReceiver(null), which reads a sticky broadcast,");
        }
        receivers.add(receiver);
        return null;
    }

    @Override
    public Intent registerReceiver(BroadcastReceiver receiver, IntentFilter filter, int flags) {
        return registerReceiver(receiver, filter);
    }

    @Override
    public Intent registerReceiver(BroadcastReceiver receiver, IntentFilter filter, String permission, Handler on) {
        return registerReceiver(receiver, filter);
    }

    @Override
    public Intent registerReceiver(
            BroadcastReceiver receiver, IntentFilter filter, String permission, Handler on, int flags) {
        return registerReceiver(receiver, filter);
    }

    @Override
    public void unregisterReceiver(BroadcastReceiver receiver) {
        if (!receivers.remove(receiver)) {
            throw new IllegalArgumentException("Receiver not registered: " + receiver);
        }
    }
}
