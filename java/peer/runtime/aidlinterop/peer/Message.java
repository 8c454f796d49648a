package aidlinterop.peer;

/** The messages that a peer sends. */
final class Message {
    private Message() {}

    static Fields of(String op) {
        return new Fields().with("op", op);
    }

    static Fields returned(Object result) {
        return of("returned").with("result", result).with("outs", new Fields());
    }

    static Fields failed(Throwable cause) {
        return of("failed").with("status", 0L).with("message", cause.toString());
    }

    static Fields inexpressible(Inexpressible cause) {
        return of("inexpressible").with("why", cause.getMessage());
    }
}
