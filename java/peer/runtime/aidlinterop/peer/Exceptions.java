package aidlinterop.peer;

import android.os.BadParcelableException;
import android.os.NetworkOnMainThreadException;
import android.os.Parcel;
import android.os.ServiceSpecificException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Java's exceptions and their wire codes, as {@code Parcel.getExceptionCode} pairs them. */
final class Exceptions {
    /** What java/app throws in place of code that it left out, or a class that was asked for by its name. */
    private static final Pattern LACK =
            Pattern.compile("NoClassDefFoundError: not built: (.*?)(?: \\[in thread .*)?$|ClassNotFoundException: ([\\w.$]+)");

    private Exceptions() {}

    static RuntimeException make(int exception, String message, int code) throws Inexpressible {
        return switch (exception) {
            case -1 -> new SecurityException(message);
            case -2 -> new BadParcelableException(message);
            case -3 -> new IllegalArgumentException(message);
            case -4 -> new NullPointerException(message);
            case -5 -> new IllegalStateException(message);
            case -6 -> networkOnMainThread(message);
            case -7 -> new UnsupportedOperationException(message);
            case -8 -> new ServiceSpecificException(code, message);
            default -> throw new Inexpressible("Java has no plain exception with the code " + exception);
        };
    }

    /** Its constructor takes no message. */
    private static RuntimeException networkOnMainThread(String message) {
        return new NetworkOnMainThreadException() {
            private static final long serialVersionUID = 1;

            @Override
            public String getMessage() {
                return message;
            }
        };
    }

    /** The answer for a call that ended in {@code thrown}. */
    static Fields report(Throwable thrown) {
        int exception = Parcel.getExceptionCode(thrown);
        if (exception == 0 || !cameInReply(thrown)) {
            return Message.failed(thrown);
        }
        long code = thrown instanceof ServiceSpecificException specific ? specific.errorCode : 0;
        return Message.of("threw")
                .with("exception", (long) exception)
                .with("message", thrown.getMessage())
                .with("code", code);
    }

    /** The first cause of {@code thrown}, with the line of the user's code that it came from. */
    static String describeCause(Throwable thrown) {
        Throwable cause = thrown;
        StackTraceElement frame = OwnClasses.innermostFrame(cause);
        for (int depth = 0; cause.getCause() != null && depth < 16; depth++) {
            cause = cause.getCause();
            frame = OwnClasses.innermostFrame(cause) == null ? frame : OwnClasses.innermostFrame(cause);
        }
        String lack = lackIn(cause);
        if (lack != null) {
            return lack;
        }
        boolean hasLine = frame != null && frame.getFileName() != null;
        return hasLine ? frame.getFileName() + ":" + frame.getLineNumber() + " throws " + cause : cause.toString();
    }

    /** The JVM keeps only the text of the exception with which a class first failed to initialise. */
    private static String lackIn(Throwable cause) {
        Matcher lack = LACK.matcher(cause.toString());
        if (!lack.find()) {
            return null;
        }
        return lack.group(1) != null ? lack.group(1) : "it needs the class " + lack.group(2)
                + ", which is in no source or library that was found; if your build generates it, build the project once";
    }

    /** The proxy, and the JNI for a failed transaction, throw the same classes. */
    private static boolean cameInReply(Throwable thrown) {
        StackTraceElement[] frames = thrown.getStackTrace();
        return frames.length > 0
                && frames[0].getClassName().equals("android.os.Parcel")
                && frames[0].getMethodName().startsWith("createException");
    }
}
