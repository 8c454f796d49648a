package aidlinterop.services;

import android.content.Intent;
import android.os.Binder;
import android.os.IBinder;
import android.os.Parcel;
import android.os.RemoteException;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Takes the requests for the services of this process, and carries them out on its main thread. */
final class ServiceHost extends Binder {
    private final AppProcess process;
    private final Map<String, HostedService> services = new ConcurrentHashMap<>();

    ServiceHost(AppProcess process) {
        this.process = process;
    }

    HostedService service(String className) {
        return services.computeIfAbsent(className, name -> new HostedService(process, name));
    }

    @Override
    protected boolean onTransact(int code, Parcel request, Parcel reply, int flags) throws RemoteException {
        switch (code) {
            case Protocol.BIND -> {
                HostedService service = service(request.readString());
                Intent intent = readIntent(request);
                RemoteClient client = new RemoteClient(request.readStrongBinder(), request.readBoolean());
                process.mainThread.post(() -> {
                    service.bind(intent, client);
                    unbindAtDeath(client.binder);
                });
            }
            case Protocol.UNBIND -> unbind(request.readStrongBinder());
            case Protocol.START -> {
                HostedService service = service(request.readString());
                service.start(readIntent(request));
            }
            case Protocol.STOP -> {
                return Protocol.reply(reply, service(request.readString()).stop(-1));
            }
            default -> {
                return super.onTransact(code, request, reply, flags);
            }
        }
        return Protocol.reply(reply, true);
    }

    private Intent readIntent(Parcel request) {
        Intent intent = Intent.CREATOR.createFromParcel(request);
        intent.setExtrasClassLoader(process.app.loader());
        return intent;
    }

    private void unbindAtDeath(IBinder connection) {
        try {
            connection.linkToDeath(() -> unbind(connection), 0);
        } catch (RemoteException alreadyDead) {
            unbind(connection);
        }
    }

    private void unbind(IBinder connection) {
        RemoteClient client = new RemoteClient(connection, false);
        process.mainThread.post(() -> services.values().forEach(service -> service.unbind(client::isSame)));
    }

    private record RemoteClient(IBinder binder, boolean createsService) implements HostedService.Client {
        boolean isSame(HostedService.Client other) {
            return other instanceof RemoteClient remote && remote.binder == binder;
        }

        @Override
        public void connected(IBinder service) {
            tell(Protocol.CONNECTED, service);
        }

        @Override
        public void destroyed() {
            tell(Protocol.DESTROYED, null);
        }

        private void tell(int code, IBinder service) {
            try {
                Protocol.send(binder, code, request -> request.writeStrongBinder(service));
            } catch (RemoteException dead) {
                // Its death notice unbinds it.
            }
        }
    }
}
