package aidlinterop.services;

import android.os.IBinder;
import android.os.ServiceManager;
import android.os.SystemClock;
import java.io.File;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.StandardOpenOption;

/** Finds the process of a service, and starts it when it is needed. */
final class Processes {
    static final int POLL_MILLIS = 20;

    private Processes() {}

    /** The {@link ServiceHost} of the service's process, or null if that is not running. */
    static IBinder find(DeclaredService service) {
        return alive(Protocol.nameOfProcess(service.process));
    }

    /**
     * The binder of another program that serves in the service's place. It is registered under the name of the class,
     * or under the name that {@code BOUND_SERVICES} gives in a list of {@code CLASS=NAME}.
     */
    static IBinder standIn(DeclaredService service) {
        String name = Protocol.registrable(service.className);
        for (String pair : System.getenv().getOrDefault("BOUND_SERVICES", "").split(",")) {
            if (pair.startsWith(service.className + "=")) {
                name = pair.substring(pair.indexOf('=') + 1);
            }
        }
        IBinder registered = alive(name);
        return registered != null && alive(Protocol.nameOfPublisher(service)) == null ? registered : null;
    }

    /** servicemanager takes a moment to drop the name of a process that has died. */
    private static IBinder alive(String name) {
        IBinder binder = ServiceManager.checkService(name);
        return binder != null && binder.isBinderAlive() ? binder : null;
    }

    static synchronized IBinder findOrStart(DeclaredService service) {
        File lock = new File(service.app.dataFolder().getParentFile(), service.process.hashCode() + ".lock");
        // Two clients may want the same process at once. Closing the file releases the lock.
        try (FileChannel file = FileChannel.open(lock.toPath(), StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
            file.lock();
            IBinder host = find(service);
            return host != null ? host : start(service);
        } catch (IOException cause) {
            throw AppProcess.exit(1, "cannot start the process of " + service.className + ": " + cause);
        }
    }

    private static IBinder start(DeclaredService service) throws IOException {
        String launcher = System.getProperty("aidlinterop.service-launcher");
        // It outlives its client, so it must not hold the pipe from which a script reads the client's output.
        Process process = new ProcessBuilder(launcher, service.component().flattenToString(), ServiceMain.ON_DEMAND)
                .redirectInput(new File("/dev/null"))
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        while (process.isAlive()) {
            IBinder host = find(service);
            if (host != null) {
                return host;
            }
            SystemClock.sleep(POLL_MILLIS);
        }
        throw AppProcess.exit(1, "the process of " + service.className + " ended as it started");
    }
}
