// With an `aidl` other than the tested one, each stack has to build all of this, and to carry a call of `exchange`.
interface ISelfCheck {
    const int LIMIT = 7;
    const String NAME = "self-check";

    @Backing(type="long")
    enum Level { LOW, HIGH }

    union Choice {
        int number;
        @nullable String text;
    }

    @FixedSize
    parcelable Sample {
        byte small;
        long large;
        Level level = Level.HIGH;
    }

    @FixedSize
    union Reading {
        boolean flag;
        double number;
    }

    parcelable Extensible {
        ParcelableHolder extension;
        List<String> names;
    }

    Choice exchange(in byte[2] fixed, in Sample sample, inout long[] many, @nullable String text);
    Reading read(in Extensible extensible, out Sample[] samples, in ParcelFileDescriptor file);
    oneway void listen(ISelfCheck callback, @nullable IBinder token);
}
