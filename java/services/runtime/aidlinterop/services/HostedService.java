package aidlinterop.services;

import android.app.IActivityManager;
import android.app.Service;
import android.content.Intent;
import android.os.Binder;
import android.os.IBinder;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;

/**
 * The life cycle of one Service. It follows {@code bindServiceLocked}, {@code removeConnectionLocked} and
 * {@code bringDownServiceLocked} in the framework's ActiveServices.java. Any thread may start or stop it, and all else
 * is done on the main thread.
 */
final class HostedService {
    interface Client {
        /** Whether it was bound with BIND_AUTO_CREATE. */
        boolean createsService();

        void connected(IBinder service);

        default void destroyed() {}
    }

    /** The clients whose intents are equal by {@code Intent.filterEquals}. They share one call of {@code onBind}. */
    private static final class Binding {
        final List<Client> clients = new ArrayList<>();
        IBinder binder;
        boolean hasBinder;
        boolean awaitsUnbind;
        boolean wantsRebind;
    }

    private final AppProcess process;
    private final String className;
    private final Map<Intent.FilterComparison, Binding> bindings = new LinkedHashMap<>();
    private volatile Service service;
    private boolean isStarted;

    // The latest request to start or stop, which the main thread may have yet to carry out.
    private boolean isStartRequested;
    private int lastStartId;

    HostedService(AppProcess process, String className) {
        this.process = process;
        this.className = className;
    }

    void bind(Intent intent, Client client) {
        if (client.createsService()) {
            create();
        }
        Binding binding = bindings.computeIfAbsent(new Intent.FilterComparison(intent), key -> new Binding());
        binding.clients.add(client);
        if (binding.hasBinder) {
            client.connected(binding.binder);
            if (binding.wantsRebind) {
                binding.wantsRebind = false;
                binding.awaitsUnbind = true;
                service.onRebind(intent);
            }
        } else if (service != null) {
            callOnBind(intent, binding);
        }
    }

    void unbind(Predicate<Client> isLeaving) {
        bindings.forEach((key, binding) -> {
            if (binding.clients.removeIf(isLeaving) && binding.clients.isEmpty()) {
                callOnUnbind(key.getIntent(), binding);
            }
        });
        destroyIfUnneeded();
    }

    synchronized void start(Intent intent) {
        isStartRequested = true;
        int id = ++lastStartId;
        process.mainThread.post(() -> {
            isStarted = true;
            create();
            service.onStartCommand(intent, 0, id);
        });
    }

    /** A {@code startId} that is not negative has to be the latest. Returns whether the service was running. */
    synchronized boolean stop(int startId) {
        if ((startId >= 0 && startId != lastStartId) || (!isStartRequested && service == null)) {
            return false;
        }
        isStartRequested = false;
        process.mainThread.post(() -> {
            isStarted = false;
            destroyIfUnneeded();
        });
        return true;
    }

    private void create() {
        if (service != null) {
            return;
        }
        service = process.createService(className);
        AppContext context = new AppContext(process);
        service.attach(context, process.activityThread, className, new Binder(), process.application, manager());
        service.onCreate();
        bindings.values().removeIf(binding -> binding.clients.isEmpty());
        bindings.forEach((key, binding) -> callOnBind(key.getIntent(), binding));
    }

    private void callOnBind(Intent intent, Binding binding) {
        binding.binder = service.onBind(intent);
        binding.hasBinder = true;
        binding.awaitsUnbind = true;
        binding.clients.forEach(client -> client.connected(binding.binder));
    }

    private void callOnUnbind(Intent intent, Binding binding) {
        if (binding.awaitsUnbind) {
            binding.awaitsUnbind = false;
            binding.wantsRebind = service.onUnbind(intent);
        }
    }

    private void destroyIfUnneeded() {
        List<Client> clients = bindings.values().stream().flatMap(binding -> binding.clients.stream()).toList();
        if (service == null || isStarted || clients.stream().anyMatch(Client::createsService)) {
            return;
        }
        synchronized (this) {
            lastStartId = isStartRequested ? lastStartId : 0;
        }
        clients.forEach(Client::destroyed);
        bindings.forEach((key, binding) -> callOnUnbind(key.getIntent(), binding));
        bindings.clear();
        service.onDestroy();
        process.connections.unbindLeaked(service);
        service = null;
    }

    /** Answers the calls that Service's own final methods make. No process is ever killed for being in the background. */
    private Object manager() {
        return Proxy.newProxyInstance(
                getClass().getClassLoader(),
                new Class<?>[] {IActivityManager.class},
                (proxy, method, arguments) -> switch (method.getName()) {
                    case "stopServiceToken" -> stop((Integer) arguments[2]);
                    case "setServiceForeground" -> null;
                    default -> throw new NotOnHostError("ActivityManager." + method.getName() + "()");
                });
    }
}
