package aidlinterop.peer;

import aidlinterop.peer.Frames.Parcelled;
import android.os.Parcelable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Values of a hand-written or framework parcelable, for the harness to try on every stack. */
final class Samples {
    private final Class<?> type;
    private final List<Object> found = new ArrayList<>();
    private Throwable obstacle;

    private Samples(Class<?> type) {
        this.type = type;
    }

    /** Each is a record of its bytes and of the values in its fields. {@code why} tells of a failure. */
    static Fields of(Class<?> type, List<?> given) {
        if (!isFramework(type)) {
            return OwnSamples.of(type, given);
        }
        Samples samples = new Samples(type);
        for (Parcelable known : FrameworkSamples.of(type)) {
            samples.found.add(new Fields().with("value", Parcelables.write(known)));
        }
        if (samples.found.isEmpty()) {
            for (Filler.Flavour flavour : List.of(Filler.Flavour.TYPICAL, Filler.Flavour.AWKWARD, Filler.Flavour.EMPTY)) {
                samples.makeUp(flavour);
            }
        }
        String why = samples.obstacle == null ? "" : samples.obstacle.toString();
        return new Fields().with("samples", samples.found).with("why", why);
    }

    /** As on a device, the framework is on the boot class path. */
    static boolean isFramework(Class<?> type) {
        return type.getClassLoader() == null;
    }

    /** An int is often a count or an ordinal, so a class that throws gets another try with smaller ints. */
    private void makeUp(Filler.Flavour flavour) {
        for (Integer everyInt : Arrays.asList(null, flavour.length, 1, 0)) {
            try {
                Filler filler = new Filler(flavour, everyInt);
                Parcelled bytes = Parcelables.write(filler.parcelable(type));
                if (survives(bytes)) {
                    found.add(new Fields().with("value", bytes).with("fields", filler.scalars));
                    return;
                }
            } catch (ReflectiveOperationException | RuntimeException | LinkageError | VirtualMachineError cause) {
                obstacle = obstacle == null ? cause : obstacle;
            }
        }
    }

    /** If a framework class cannot read back what it wrote, the made-up fields broke one of its rules. */
    private boolean survives(Parcelled bytes) throws ReflectiveOperationException {
        Parcelables.Read read = Parcelables.read(bytes, type);
        return read.length() == bytes.bytes().length
                && Arrays.equals(Parcelables.write(read.value()).bytes(), bytes.bytes());
    }
}
