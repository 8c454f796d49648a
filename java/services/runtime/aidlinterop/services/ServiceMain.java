package aidlinterop.services;

import android.content.Intent;
import android.content.IntentFilter;
import android.os.IBinder;
import android.os.Looper;
import android.os.RemoteException;
import android.os.ServiceManager;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * {@code app_service CLASS [NAME [DESCRIPTOR]]} starts the process of a Service, binds to the service, and registers its
 * binder with servicemanager, where any Binder client finds it.
 */
public final class ServiceMain {
    /** {@code app_service CLASS --on-demand} only starts the process, for a client's {@code bindService}. */
    static final String ON_DEMAND = "--on-demand";

    private ServiceMain() {}

    public static void main(String[] args) throws IOException, ReflectiveOperationException {
        boolean isOnDemand = args.length == 2 && args[1].equals(ON_DEMAND);
        if (args.length == 0 || args.length > 3 || args[0].startsWith("-")) {
            throw AppProcess.exit(2, "usage: app_service CLASS [NAME [DESCRIPTOR]]");
        }
        if (isOnDemand) {
            System.setOut(System.err);
        }
        Apps apps = new Apps();
        DeclaredService service = declaration(apps, args[0]);
        AppProcess process = new AppProcess(apps, service.app, service.process);
        ServiceHost host = new ServiceHost(process);
        ServiceManager.addService(Protocol.nameOfProcess(process.name), host);
        if (!isOnDemand) {
            process.mainThread.post(() -> {
                IBinder binder = bind(host.service(service.className), service, args.length > 2 ? args[2] : null);
                ServiceManager.addService(Protocol.nameOfPublisher(service), host);
                ServiceManager.addService(args.length > 1 ? args[1] : Protocol.registrable(service.className), binder);
            });
        }
        Looper.loop();
    }

    /** A service that no manifest declares can still be hosted, though {@code bindService} does not find it. */
    private static DeclaredService declaration(Apps apps, String name) {
        App app = apps.withClass(name);
        String className = Apps.className(name);
        return app.services.stream()
                .filter(each -> each.className.equals(className))
                .findFirst()
                .orElseGet(() -> new DeclaredService(app, className));
    }

    /** A service may have a binder for each action, so each is tried until one gives the wanted interface. */
    private static IBinder bind(HostedService hosted, DeclaredService service, String descriptor) {
        List<String> actions = new ArrayList<>();
        for (IntentFilter filter : service.filters) {
            for (int index = 0; index < filter.countActions(); index++) {
                actions.add(filter.getAction(index));
            }
        }
        actions.add(null);
        // By custom, the name of an interface is also the action that asks for it.
        if (descriptor != null && !actions.contains(descriptor)) {
            actions.add(descriptor);
        }
        List<IBinder> binders = new ArrayList<>();
        HostedService.Client client = new HostedService.Client() {
            @Override
            public boolean createsService() {
                return true;
            }

            @Override
            public void connected(IBinder binder) {
                binders.add(binder);
            }
        };
        for (String action : actions) {
            hosted.bind(new Intent(action).setComponent(service.component()), client);
            IBinder binder = binders.get(binders.size() - 1);
            if (binder != null && (descriptor == null || descriptor.equals(descriptorOf(binder)))) {
                return binder;
            }
        }
        // The check then says how this binder differs from the interface.
        return binders.stream().filter(binder -> binder != null).findFirst().orElseThrow(() ->
                AppProcess.exit(1, service.className + ".onBind returned null for each of the actions " + actions));
    }

    private static String descriptorOf(IBinder binder) {
        try {
            return binder.getInterfaceDescriptor();
        } catch (RemoteException dead) {
            return null;
        }
    }
}
