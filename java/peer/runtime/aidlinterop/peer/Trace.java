package aidlinterop.peer;

import aidlinterop.host.ParcelHooks;
import android.os.Parcel;
import android.os.Parcelable;
import java.lang.StackWalker.StackFrame;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;

/** The values that the user's code writes to one parcel or reads from it, each with the line that does so. */
final class Trace implements AutoCloseable {
    enum Detail {
        FULL,
        /** Each step has only its offsets and its kind. Finding the line takes twenty times as long as the rest. */
        OUTLINE
    }

    /** One call of a native method of the parcel. */
    static final class Step {
        int offset;
        /** Equal to {@link #offset} if the parcel had too few bytes left to read. */
        int end;
        /** What is on the wire: Int, Long, String16, ByteArray and so on. */
        String kind;
        /** The method that the user's code called: {@code writeStringList}, or {@code Rect.writeToParcel}. */
        String call;
        /** Equal for the calls that undo each other. Empty for a call that is not one of Parcel's. */
        String family;
        /** Tells one call instruction from every other. */
        String instruction;
        /** Whether an earlier step belongs to the same call. */
        boolean continuesCall;
        /** Whether the writer came back to fill it in, as it does with a size. */
        boolean isRewritten;
        StackFrame source;

        boolean isOtherCallThan(Step other) {
            return !continuesCall && !other.continuesCall && !family.isEmpty() && !other.family.isEmpty()
                    && !family.equals(other.family);
        }
    }

    /** Ends a reader that loops on a count which it has misread. */
    private static final class FarPastTheEnd extends Error {
        private static final long serialVersionUID = 1;
    }

    private static final int MOST_READS_PAST_THE_END = 64;
    private static final StackWalker STACK = StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE);
    private static final ClassValue<Boolean> IS_PARCEL_CODE = new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
            return Parcelable.class.isAssignableFrom(type) || Parcelable.Creator.class.isAssignableFrom(type);
        }
    };
    /** Bytes that a writer copies from another parcel. A reader may take them in any way. */
    private static final String COPIED = "Copied";
    private static final Set<String> BYTE_ARRAYS = Set.of("ByteArray", "Blob");
    private static final List<String> VERBS = List.of("write", "read", "create");
    private static final Map<String, String> SAME_ON_THE_WIRE =
            Map.of("Byte", "Int", "Boolean", "Int", "String16", "String", "HashMap", "Map");

    final List<Step> steps = new ArrayList<>();
    private final TreeMap<Integer, Step> byOffset = new TreeMap<>();
    private final Parcel parcel;
    private final boolean isReading;
    private final Detail detail;
    /** Whether any value was written or read by the framework's code alone, and so is no step. */
    boolean hasGaps;
    private Step open;
    private boolean isBusy;
    private int readsPastTheEnd;

    Trace(Parcel parcel, boolean isReading, Detail detail) {
        this.parcel = parcel;
        this.detail = detail;
        this.isReading = isReading;
        ParcelHooks.watch(parcel, this::beforeUse);
    }

    @Override
    public void close() {
        ParcelHooks.watch(null, null);
        endStep(parcel.dataPosition());
    }

    boolean readsPastTheEnd() {
        return readsPastTheEnd > 0;
    }

    /** The step that holds the byte at {@code offset}, or null. */
    Step at(int offset) {
        Map.Entry<Integer, Step> found = byOffset.floorEntry(offset);
        return found == null || offset >= found.getValue().end ? null : found.getValue();
    }

    /** Whether this writer wrote just what the reader's {@code step} took. An outline says so when in doubt. */
    boolean wrote(Step step) {
        Step written = at(step.offset);
        if (written == null || step.end <= step.offset) {
            return false;
        }
        boolean isInDoubt =
                detail == Detail.OUTLINE && (BYTE_ARRAYS.contains(written.kind) || BYTE_ARRAYS.contains(step.kind));
        return written.kind.equals(COPIED) || written.offset == step.offset && (isInDoubt || written.kind.equals(step.kind));
    }

    /** Equal for two runs that took the same branches, however often they looped. */
    Set<String> path() {
        Set<String> path = new HashSet<>();
        for (Step step : steps) {
            path.add(step.instruction);
        }
        return path;
    }

    List<Object> describe() {
        List<Object> described = new ArrayList<>();
        for (Step step : steps) {
            described.add(place(step.source.toStackTraceElement())
                    .with("offset", (long) step.offset)
                    .with("end", (long) step.end)
                    .with("kind", step.kind)
                    .with("call", step.call)
                    .with("family", step.family)
                    .with("continues", step.continuesCall));
        }
        return described;
    }

    /** A class without a line table gives no file, and the line 0. */
    static Fields place(StackTraceElement frame) {
        return new Fields()
                .with("class", frame.getClassName())
                .with("file", frame.getFileName())
                .with("line", (long) Math.max(0, frame.getLineNumber()));
    }

    private void beforeUse(String method) {
        if (isBusy) {
            return;
        }
        isBusy = true;
        try {
            int position = parcel.dataPosition();
            endStep(position);
            if (readsPastTheEnd > MOST_READS_PAST_THE_END) {
                throw new FarPastTheEnd();
            }
            String kind = kind(method);
            if (kind != null) {
                Step step = new Step();
                step.offset = position;
                step.kind = kind;
                open = detail == Detail.OUTLINE || STACK.walk(stack -> findSource(step, stack)) ? step : null;
                hasGaps |= open == null;
            }
        } finally {
            isBusy = false;
        }
    }

    private void endStep(int position) {
        Step step = open;
        open = null;
        if (step == null) {
            return;
        }
        step.end = position;
        if (detail == Detail.FULL && !steps.isEmpty()) {
            boolean isOneValue = step.family.equals(family(step.kind));
            step.continuesCall = !isOneValue && steps.get(steps.size() - 1).instruction.equals(step.instruction);
        }
        readsPastTheEnd += isReading && step.end == step.offset ? 1 : 0;
        Step earlier = byOffset.get(step.offset);
        if (earlier != null && !isReading) {
            earlier.isRewritten = true;
        } else {
            byOffset.put(step.offset, step);
            steps.add(step);
        }
    }

    /** False if none of the user's code is on the stack. */
    private static boolean findSource(Step step, Stream<StackFrame> stack) {
        StackFrame called = null;
        for (Iterator<StackFrame> frames = stack.iterator(); frames.hasNext(); ) {
            StackFrame frame = frames.next();
            Class<?> type = frame.getDeclaringClass();
            if (!OwnClasses.has(type)) {
                called = frame;
                continue;
            }
            if (step.source == null) {
                name(step, called);
                step.source = frame;
                step.instruction = "";
            }
            step.instruction += type.getName() + "." + frame.getMethodName() + "@" + frame.getByteCodeIndex();
            // A helper's line would be the same for every field, so the line that calls the helper is reported.
            if (IS_PARCEL_CODE.get(type)) {
                step.source = frame;
                break;
            }
        }
        return step.source != null;
    }

    private static void name(Step step, StackFrame called) {
        boolean isParcels = called.getDeclaringClass() == Parcel.class;
        String owner = isParcels ? "" : called.getClassName().replaceAll("^.*\\.|\\$.*$", "") + ".";
        step.call = owner + called.getMethodName();
        step.family = isParcels ? family(withoutVerb(step.call)) : "";
        // Parcel.writeByteArray and writeBlob write null with writeInt, but their readers take it in one step.
        if (BYTE_ARRAYS.contains(step.family)) {
            step.kind = step.family;
        }
    }

    /** Null if the parcel is only asked for its position or the like. */
    private String kind(String method) {
        if (method.equals("appendFrom")) {
            return isReading ? null : COPIED;
        }
        String kind = withoutVerb(method);
        return kind.equals(method) ? null : kind.replace("NoHelper", "").replace("Raw", "");
    }

    private static String withoutVerb(String method) {
        for (String verb : VERBS) {
            if (method.startsWith(verb)) {
                return method.substring(verb.length());
            }
        }
        return method;
    }

    private static String family(String name) {
        return SAME_ON_THE_WIRE.getOrDefault(name, name.replace("ArrayList", "List"));
    }
}
