package aidlinterop.peer;

import aidlinterop.peer.Frames.Parcelled;
import android.os.Parcelable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Values of a hand-written or framework parcelable, for the harness to try on every stack. */
final class Samples {
    private Samples() {}

    /** Each is a record of its bytes and of the values in its fields. {@code why} tells of one that failed. */
    static Fields of(Class<?> type) {
        List<Object> samples = new ArrayList<>();
        Throwable obstacle = null;
        try {
            for (Parcelable known : FrameworkSamples.of(type)) {
                samples.add(new Fields().with("value", Parcelables.write(known)));
            }
        } catch (RuntimeException | LinkageError cause) {
            obstacle = cause;
        }
        for (Filler.Flavour flavour : samples.isEmpty() ? Filler.Flavour.values() : new Filler.Flavour[0]) {
            try {
                Filler filler = new Filler(flavour);
                Parcelled bytes = Parcelables.write(filler.parcelable(type));
                if (!isFramework(type) || survives(bytes, type)) {
                    samples.add(new Fields().with("value", bytes).with("fields", filler.scalars));
                }
            } catch (ReflectiveOperationException | RuntimeException | LinkageError | StackOverflowError cause) {
                obstacle = obstacle == null ? cause : obstacle;
            }
        }
        return new Fields().with("samples", samples).with("why", obstacle == null ? "" : obstacle.toString());
    }

    /** As on a device, the framework is on the boot class path. */
    static boolean isFramework(Class<?> type) {
        return type.getClassLoader() == null;
    }

    /** Where a framework class does not read back what it wrote, the made-up fields broke one of its rules. */
    private static boolean survives(Parcelled bytes, Class<?> type) throws ReflectiveOperationException {
        Parcelables.Read read = Parcelables.read(bytes, type);
        return read.length() == bytes.bytes().length
                && Arrays.equals(Parcelables.write(read.value()).bytes(), bytes.bytes());
    }
}
