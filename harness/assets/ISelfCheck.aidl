// A compiler other than the one that the harness was tested with has to take this, for every back end.
interface ISelfCheck {
    union Choice {
        int number;
        @nullable String text;
    }

    Choice exchange(in byte[2] fixed, out long[] many, ISelfCheck callback);
}
