package android.os;

/** The events of the {@link PerfettoTrace} that traces nothing. */
public final class PerfettoTrackEventExtra {
    private PerfettoTrackEventExtra() {}

    /** Ignores all that it is told. */
    public static final class Builder {
        Builder() {}

        public Builder addField(long id, long value) {
            return this;
        }

        public Builder addField(long id, String value) {
            return this;
        }

        public Builder beginNested(long id) {
            return this;
        }

        public Builder endNested() {
            return this;
        }

        public Builder beginProto() {
            return this;
        }

        public Builder endProto() {
            return this;
        }

        public Builder setFlow(long id) {
            return this;
        }

        public Builder setTerminatingFlow(long id) {
            return this;
        }

        public Builder usingThreadCounterTrack(long thread, String name) {
            return this;
        }

        public void emit() {}
    }
}
