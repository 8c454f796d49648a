package aidlinterop.services;

/**
 * The app asked for a part of Android that the host lacks. It is an Error because Binder sends an
 * UnsupportedOperationException to the caller as a valid reply, and the call would then seem to have been tried.
 */
final class NotOnHostError extends Error {
    private static final long serialVersionUID = 1;

    NotOnHostError(String what) {
        super(what + " needs a device");
    }
}
