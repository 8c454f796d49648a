package aidlinterop.peer;

/** Java cannot hold the value that the harness asked for. */
final class Inexpressible extends Exception {
    private static final long serialVersionUID = 1;

    Inexpressible(String why) {
        super(why);
    }
}
