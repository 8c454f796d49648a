package aidlinterop.services;

import android.app.ActivityThread;
import android.app.Application;
import android.app.Service;
import android.content.Context;
import android.content.ContextWrapper;
import android.os.Handler;
import android.os.Looper;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.stream.Stream;

/** One process of an app: its main looper and its Application. On a device, ActivityThread sets these up. */
final class AppProcess {
    /** judge/lack.rs looks for a line that starts so. */
    private static final String NOT_ON_HOST = "not on the host: ";

    /** Why the app's Application did not start as it does on a device, or null if it did. */
    private static volatile String unfinishedStart;

    final Apps apps;
    final App app;
    final String name;
    final Handler mainThread;
    final ActivityThread activityThread;
    final Application application;
    final Connections connections = new Connections(this);

    /** The calling thread becomes the main thread, and has to call {@link Looper#loop} next. */
    @SuppressWarnings("deprecation")
    AppProcess(Apps apps, App app, String name) throws ReflectiveOperationException {
        this.apps = apps;
        this.app = app;
        this.name = name;
        Thread.setDefaultUncaughtExceptionHandler((thread, thrown) -> crash(thrown));
        Thread.currentThread().setContextClassLoader(app.loader());
        Looper.prepareMainLooper();
        mainThread = new Handler(Looper.getMainLooper());

        // Every transaction uses this class. Zygote initialises it before there is an Application for it to ask.
        Class.forName("android.app.AppOpsManager");
        // Application.getProcessName and ActivityThread.currentApplication read these fields.
        activityThread = create(ActivityThread.class);
        Object boundApplication = create(Class.forName("android.app.ActivityThread$AppBindData"));
        set(boundApplication, "processName", name);
        set(boundApplication, "appInfo", app.info());
        set(activityThread, "mBoundApplication", boundApplication);
        set(activityThread, "sCurrentActivityThread", activityThread);

        application = createApplication();
        set(activityThread, "mInitialApplication", application);
        mainThread.post(this::startApplication);
    }

    /** An Application often extends or starts libraries that the host lacks, and that its services never use. */
    private Application createApplication() {
        Throwable lack;
        try {
            return create(app.loader().loadClass(app.applicationClass).asSubclass(Application.class));
        } catch (ReflectiveOperationException | ClassCastException | LinkageError thrown) {
            lack = thrown instanceof InvocationTargetException ? thrown.getCause() : thrown;
            if (lack != thrown && !(lack instanceof LinkageError)) {
                throw crash(lack);
            }
        }
        unfinishedStart = app.applicationClass + " could not be created: " + describeLack(lack);
        System.err.println("warning: going on with a plain Application in place of " + app.applicationClass + ": " + lack);
        return new Application();
    }

    private void startApplication() {
        try {
            // Application.attach would cast the context to the framework's ContextImpl.
            Method attach = ContextWrapper.class.getDeclaredMethod("attachBaseContext", Context.class);
            attach.setAccessible(true);
            attach.invoke(application, new AppContext(this));
            application.onCreate();
        } catch (ReflectiveOperationException | RuntimeException | Error thrown) {
            Throwable lack = firstCause(thrown);
            if (!isLack(lack)) {
                throw crash(thrown);
            }
            unfinishedStart = app.applicationClass + ".onCreate stopped early: " + describeLack(lack);
            System.err.println("warning: going on without the rest of " + app.applicationClass + ".onCreate: " + lack);
        }
    }

    Service createService(String className) {
        try {
            Class<?> found = app.loader().loadClass(className);
            if (!Service.class.isAssignableFrom(found)) {
                throw exit(2, className + " does not extend android.app.Service, or its superclass was not found");
            }
            return (Service) found.getDeclaredConstructor().newInstance();
        } catch (ClassNotFoundException missing) {
            throw exit(2, app.buildFailure + "the app " + app.packageName + " has no class " + className);
        } catch (NoSuchMethodException | IllegalAccessException | InstantiationException unusable) {
            throw exit(2, className + " has to be public and concrete, with a public constructor without arguments");
        } catch (InvocationTargetException thrown) {
            throw crash(thrown);
        }
    }

    /** Ends the process, as an uncaught exception does on a device. The first cause is printed last. */
    static Error crash(Throwable thrown) {
        (thrown instanceof InvocationTargetException ? thrown.getCause() : thrown).printStackTrace();
        Throwable cause = firstCause(thrown);
        if (isLack(cause)) {
            throw exit(1, NOT_ON_HOST + describeLack(cause));
        } else if (unfinishedStart != null && isUseOfUnsetState(cause) && isInLifeCycle(thrown)) {
            throw exit(1, NOT_ON_HOST + unfinishedStart + "; then " + cause + place(cause, " at "));
        }
        throw exit(1, cause + place(cause, "\n  at "));
    }

    private static Throwable firstCause(Throwable thrown) {
        Throwable cause = thrown;
        while (cause.getCause() != null) {
            cause = cause.getCause();
        }
        return cause;
    }

    /** Whether a device would have had what was asked for: a part of Android, a library or native code. */
    private static boolean isLack(Throwable cause) {
        // The JVM keeps only the text of the exception with which a class first failed to initialise.
        String text = cause instanceof ExceptionInInitializerError ? cause.toString() : cause.getClass().getName();
        return text.matches("(?s).*(NotOnHostError|NoClassDefFoundError|ClassNotFoundException|UnsatisfiedLinkError"
                + "|ServiceNotFoundException).*");
    }

    private static String describeLack(Throwable lack) {
        String message = String.valueOf(lack.getMessage());
        if (message.startsWith("not built: ")) {
            return message.substring("not built: ".length());
        }
        String what = lack instanceof NotOnHostError ? message
                : lack instanceof UnsatisfiedLinkError ? "it needs native code: " + message
                : lack instanceof ClassNotFoundException ? message + " is in no source or library that was found"
                : lack.toString();
        return what + place(lack, ", at ");
    }

    /** How code fails that counts on something which the Application sets up. */
    private static boolean isUseOfUnsetState(Throwable cause) {
        return cause instanceof NullPointerException || cause instanceof IllegalStateException
                || cause instanceof ClassCastException
                || cause.getClass().getName().equals("kotlin.UninitializedPropertyAccessException");
    }

    /** No argument of a call can have caused what is thrown while a service is created, bound or started. */
    private static boolean isInLifeCycle(Throwable thrown) {
        return Stream.of(thrown.getStackTrace()).anyMatch(frame -> frame.getClassName().equals(HostedService.class.getName()));
    }

    /** The innermost frame of the app's own code after {@code start}, or nothing if there is none. */
    private static String place(Throwable thrown, String start) {
        return Stream.of(thrown.getStackTrace())
                .filter(frame -> !frame.getClassName().matches("(aidlinterop|android|java|jdk|kotlin)\\..*"))
                .findFirst()
                .map(frame -> start + frame)
                .orElse("");
    }

    /** Never returns. Its result is there to be thrown, so that the compiler knows that too. */
    static Error exit(int status, String message) {
        System.out.flush();
        System.err.println("error: " + message);
        Runtime.getRuntime().halt(status);
        return new AssertionError();
    }

    private static <T> T create(Class<T> type) throws ReflectiveOperationException {
        Constructor<T> constructor = type.getDeclaredConstructor();
        constructor.setAccessible(true);
        return constructor.newInstance();
    }

    private static void set(Object owner, String name, Object value) throws ReflectiveOperationException {
        Field field = owner.getClass().getDeclaredField(name);
        field.setAccessible(true);
        field.set(owner, value);
    }
}
