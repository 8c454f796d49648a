package aidlinterop.services;

import android.content.Intent;
import android.content.ServiceConnection;
import android.os.Binder;
import android.os.IBinder;
import android.os.Parcel;
import android.os.RemoteException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;

/** One call of bindService. The callbacks follow {@code doConnected} and {@code doDeath} in LoadedApk.java. */
final class Connection extends Binder implements IBinder.DeathRecipient {
    /** {@code DEFAULT_SERVICE_RESTART_DURATION} in the framework's ActivityManagerConstants.java. */
    private static final int RESTART_MILLIS = 1000;

    private static final String WORKER_NAME = "bindService";

    /** Talks to the services' processes in the order of the app's calls, which do not wait for it. */
    private static final ScheduledExecutorService WORKER =
            Executors.newSingleThreadScheduledExecutor(work -> new Thread(work, WORKER_NAME));

    final boolean createsService;
    private final DeclaredService service;
    private final Intent intent;
    private final Executor executor;
    /** Null if another connection already makes the calls. */
    private final ServiceConnection callbacks;

    /** The service's host, or the program that stands in for the service. Only the worker uses these three. */
    private IBinder partner;
    private boolean hasStandIn;
    private boolean hasAnswer;

    /** Only the executor uses it. */
    private boolean isConnected;

    private volatile boolean hasCalledBack;
    private volatile boolean isClosed;

    Connection(DeclaredService service, Intent intent, boolean creates, Executor on, ServiceConnection callbacks) {
        this.service = service;
        this.intent = new Intent(intent);
        this.createsService = creates;
        this.executor = on;
        this.callbacks = callbacks;
    }

    /** Returns when all that the app has asked for so far has been sent. */
    static void flush() {
        // A callback runs on the worker if the app's executor runs it at once.
        if (!Thread.currentThread().getName().equals(WORKER_NAME)) {
            CompletableFuture.runAsync(() -> {}, WORKER).join();
        }
    }

    boolean isFor(Intent other) {
        return !isClosed && intent.filterEquals(other);
    }

    boolean isConnecting() {
        return createsService && !hasCalledBack && !isClosed;
    }

    void open() {
        later(0, this::connect);
    }

    void close() {
        isClosed = true;
        later(0, () -> {
            try {
                if (partner != null && partner.unlinkToDeath(this, 0) && !hasStandIn) {
                    Protocol.send(partner, Protocol.UNBIND, request -> request.writeStrongBinder(this));
                }
            } catch (RemoteException dead) {
                // There is nothing left to unbind from.
            }
            partner = null;
        });
    }

    private void connect() {
        IBinder standIn = Processes.standIn(service);
        hasStandIn |= standIn != null;
        IBinder found = hasStandIn ? standIn : createsService ? Processes.findOrStart(service) : Processes.find(service);
        if (found == null) {
            reconnect(Processes.POLL_MILLIS);
            return;
        }
        try {
            found.linkToDeath(this, 0);
        } catch (RemoteException justDied) {
            reconnect(Processes.POLL_MILLIS);
            return;
        }
        partner = found;
        hasAnswer = false;
        if (hasStandIn) {
            connected(standIn);
            return;
        }
        try {
            Protocol.send(partner, Protocol.BIND, request -> {
                request.writeString(service.className);
                intent.writeToParcel(request, 0);
                request.writeStrongBinder(this);
                request.writeBoolean(createsService);
            });
        } catch (RemoteException justDied) {
            // The death notice follows.
        }
    }

    private void reconnect(int millis) {
        later(millis, () -> {
            if (!isClosed) {
                connect();
            }
        });
    }

    @Override
    protected boolean onTransact(int code, Parcel request, Parcel reply, int flags) throws RemoteException {
        if (code != Protocol.CONNECTED && code != Protocol.DESTROYED) {
            return super.onTransact(code, request, reply, flags);
        }
        IBinder binder = request.readStrongBinder();
        later(0, code == Protocol.CONNECTED ? () -> connected(binder) : this::destroyed);
        return Protocol.reply(reply, true);
    }

    private void connected(IBinder binder) {
        hasAnswer = true;
        callBack(() -> {
            isConnected = binder != null;
            if (isConnected) {
                callbacks.onServiceConnected(service.component(), binder);
            } else {
                callbacks.onNullBinding(service.component());
            }
        });
    }

    private void destroyed() {
        callBack(() -> {
            isClosed = true;
            disconnected();
            callbacks.onBindingDied(service.component());
        });
    }

    @Override
    public void binderDied() {
        later(0, () -> {
            // A device would leave the client waiting for ever, which a test could only report as a hang.
            if (createsService && !hasAnswer && !isClosed) {
                throw AppProcess.exit(1, "the process of " + service.className + " ended before onBind returned");
            }
            partner = null;
            callBack(this::disconnected);
            reconnect(RESTART_MILLIS);
        });
    }

    private void disconnected() {
        if (isConnected) {
            isConnected = false;
            callbacks.onServiceDisconnected(service.component());
        }
    }

    private void callBack(Runnable call) {
        executor.execute(() -> {
            if (callbacks != null && !isClosed) {
                call.run();
            }
            hasCalledBack = true;
        });
    }

    /** An executor would keep an exception to itself. */
    private static void later(int millis, Runnable work) {
        Runnable loudly = () -> {
            try {
                work.run();
            } catch (RuntimeException | Error thrown) {
                throw AppProcess.crash(thrown);
            }
        };
        WORKER.schedule(loudly, millis, TimeUnit.MILLISECONDS);
    }
}
