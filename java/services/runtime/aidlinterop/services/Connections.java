package aidlinterop.services;

import android.app.Service;
import android.content.ComponentName;
import android.content.Context;
import android.content.Intent;
import android.content.ServiceConnection;
import android.os.IBinder;
import android.os.RemoteException;
import android.util.Log;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;

/** What one process has bound. The exceptions are those of the framework's ContextImpl.java and LoadedApk.java. */
final class Connections {
    /** A ServiceConnection that was given to a context. It has no connections if no service was found. */
    private record Registration(Context owner, ServiceConnection callbacks, List<Connection> connections) {}

    private final AppProcess process;
    private final List<Registration> registrations = new ArrayList<>();

    Connections(AppProcess process) {
        this.process = process;
    }

    synchronized boolean bind(Context owner, Intent intent, boolean creates, Executor on, ServiceConnection callbacks) {
        if (callbacks == null) {
            throw new IllegalArgumentException("connection is null");
        }
        Registration registration = find(owner, callbacks);
        if (registration == null) {
            registrations.add(registration = new Registration(owner, callbacks, new ArrayList<>()));
        }
        DeclaredService service = resolve(intent, "bind to");
        if (service == null) {
            return false;
        }
        // Binding again brings no second callback, but it may be what creates the service.
        List<Connection> same = registration.connections.stream().filter(each -> each.isFor(intent)).toList();
        if (same.stream().noneMatch(each -> each.createsService || !creates)) {
            Connection connection = new Connection(service, intent, creates, on, same.isEmpty() ? callbacks : null);
            registration.connections.add(connection);
            connection.open();
        }
        return true;
    }

    synchronized void unbind(Context owner, ServiceConnection callbacks) {
        Registration registration = find(owner, callbacks);
        if (registration == null) {
            throw new IllegalArgumentException("Service not registered: " + callbacks);
        }
        registrations.removeIf(each -> each == registration);
        registration.connections.forEach(Connection::close);
    }

    synchronized void unbindLeaked(Service destroyed) {
        for (Registration each : List.copyOf(registrations)) {
            if (each.owner == destroyed.getBaseContext()) {
                Log.e("ActivityThread", destroyed.getClass().getName() + " has leaked " + each.callbacks);
                unbind(each.owner, each.callbacks);
            }
        }
    }

    /** Whether a service that is being created has yet to answer. */
    synchronized boolean isConnecting() {
        return registrations.stream().flatMap(each -> each.connections.stream()).anyMatch(Connection::isConnecting);
    }

    ComponentName start(Intent intent) {
        Connection.flush();
        DeclaredService service = resolve(intent, "start");
        if (service == null) {
            return null;
        }
        try {
            if (Processes.standIn(service) == null) {
                Protocol.send(Processes.findOrStart(service), Protocol.START, request -> {
                    request.writeString(service.className);
                    intent.writeToParcel(request, 0);
                });
            }
        } catch (RemoteException cause) {
            throw AppProcess.exit(1, "the process of " + service.className + " ended as the service was started");
        }
        return service.component();
    }

    boolean stop(Intent intent) {
        Connection.flush();
        DeclaredService service = resolve(intent, "stop");
        IBinder host = service == null ? null : Processes.find(service);
        try {
            return host != null && Protocol.send(host, Protocol.STOP, request -> request.writeString(service.className));
        } catch (RemoteException dead) {
            return false;
        }
    }

    private Registration find(Context owner, ServiceConnection callbacks) {
        return registrations.stream()
                .filter(each -> each.owner == owner && each.callbacks == callbacks)
                .findFirst()
                .orElse(null);
    }

    private DeclaredService resolve(Intent intent, String verb) {
        if (intent.getComponent() == null && intent.getPackage() == null) {
            throw new IllegalArgumentException("Service Intent must be explicit: " + intent);
        }
        List<DeclaredService> found = process.apps.resolve(intent);
        if (found.isEmpty()) {
            List<String> declared = process.apps.services().map(each -> each.component().flattenToString()).toList();
            Log.w("ActivityManager", "No enabled service matches " + intent + ". The manifests declare " + declared);
            return null;
        }
        found.get(0).enforceAccess(process.app, verb, intent);
        return found.get(0);
    }
}
