package android.os;

/**
 * Android 16's Looper and MessageQueue trace each message through native code that a host lacks. This has what they
 * call, and traces nothing.
 */
public final class PerfettoTrace {
    public static final Category MQ_CATEGORY = new Category();
    private static final PerfettoTrackEventExtra.Builder IGNORED = new PerfettoTrackEventExtra.Builder();

    /** A kind of event. */
    public static final class Category {
        private Category() {}
    }

    private PerfettoTrace() {}

    public static PerfettoTrackEventExtra.Builder begin(Category category, String name) {
        return IGNORED;
    }

    public static PerfettoTrackEventExtra.Builder end(Category category) {
        return IGNORED;
    }

    public static PerfettoTrackEventExtra.Builder instant(Category category, String name) {
        return IGNORED;
    }

    public static PerfettoTrackEventExtra.Builder counter(Category category, long value) {
        return IGNORED;
    }

    public static int getFlowId() {
        return 0;
    }
}
