package aidlinterop.services;

import android.content.Context;
import android.os.Looper;
import android.os.SystemClock;
import java.io.IOException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;

/**
 * {@code app_client CLASS [ARGUMENT…]} calls the class's {@code main} in a new process of its app. As with an
 * instrumented test, the main looper runs beside it, so it may wait for a callback.
 */
public final class ClientMain {
    private ClientMain() {}

    public static void main(String[] args) throws IOException, ReflectiveOperationException {
        if (args.length == 0 || args[0].startsWith("-")) {
            throw AppProcess.exit(2, "usage: app_client CLASS [ARGUMENT...]");
        }
        Apps apps = new Apps();
        App app = apps.withClass(args[0]);
        Method main = mainOf(app.loader().loadClass(Apps.className(args[0])));
        AppProcess process = new AppProcess(apps, app, app.packageName + ":app_client");
        String[] rest = Arrays.copyOfRange(args, 1, args.length);
        Object[] arguments = main.getParameterCount() == 2 ? new Object[] {process.application, rest} : new Object[] {rest};
        Runnable run = () -> {
            try {
                main.invoke(null, arguments);
                finish(process);
            } catch (ReflectiveOperationException | InterruptedException | ExecutionException thrown) {
                throw AppProcess.crash(thrown);
            }
        };
        process.mainThread.post(new Thread(run, "app_client")::start);
        Looper.loop();
    }

    private static Method mainOf(Class<?> client) {
        for (Class<?>[] types : new Class<?>[][] {{Context.class, String[].class}, {String[].class}}) {
            for (Method method : client.getDeclaredMethods()) {
                boolean isMain = method.getName().equals("main") && Modifier.isStatic(method.getModifiers());
                if (isMain && Arrays.equals(method.getParameterTypes(), types)) {
                    method.setAccessible(true);
                    return method;
                }
            }
        }
        throw AppProcess.exit(2, client.getName() + " has no static main(Context, String[]) or main(String[])");
    }

    /** A client may do all its work in onServiceConnected, after main has returned. */
    private static void finish(AppProcess process) throws InterruptedException, ExecutionException {
        do {
            while (process.connections.isConnecting()) {
                SystemClock.sleep(Processes.POLL_MILLIS);
            }
            CompletableFuture<Void> idle = new CompletableFuture<>();
            process.mainThread.post(() -> Looper.myQueue().addIdleHandler(() -> !idle.complete(null)));
            idle.get();
        } while (process.connections.isConnecting());
        Connection.flush();
        System.out.flush();
        Runtime.getRuntime().halt(0);
    }
}
