package aidlinterop.peer;

import android.system.ErrnoException;
import android.system.Os;
import android.system.OsConstants;
import java.io.BufferedInputStream;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Queue;

/** The channel on which the peer and the harness exchange messages. */
final class Channel {
    private final InputStream in;
    private final OutputStream out;

    // One waiting thread at a time reads the channel, and leaves here what is meant for another.
    private final Object inbox = new Object();
    private final Queue<Fields> commands = new ArrayDeque<>();
    private final Queue<Fields> answers = new ArrayDeque<>();
    private boolean hasReader;

    private Channel(FileDescriptor in, FileDescriptor out) {
        this.in = new BufferedInputStream(new FileInputStream(in));
        this.out = new FileOutputStream(out);
    }

    /** Leaves standard output pointing at standard error, so that a user's code may print. */
    static Channel takeOverStandardStreams() throws ErrnoException {
        Channel channel = new Channel(Os.dup(FileDescriptor.in), Os.dup(FileDescriptor.out));
        FileDescriptor nothing = Os.open("/dev/null", OsConstants.O_RDONLY, 0);
        Os.dup2(nothing, OsConstants.STDIN_FILENO);
        Os.close(nothing);
        Os.dup2(FileDescriptor.err, OsConstants.STDOUT_FILENO);
        return channel;
    }

    void send(Fields message) throws IOException {
        ByteBuffer frame = Frames.encode(message);
        synchronized (out) {
            out.write(frame.array(), 0, frame.limit());
        }
    }

    /** The next command. Null once the harness has closed the channel. */
    Fields receive() throws IOException {
        return next(commands);
    }

    /** What the method that was just reported is to answer. Null once the harness has closed the channel. */
    Fields receiveAnswer() throws IOException {
        return next(answers);
    }

    private Fields next(Queue<Fields> own) throws IOException {
        while (true) {
            synchronized (inbox) {
                try {
                    while (own.isEmpty() && hasReader) {
                        inbox.wait();
                    }
                } catch (InterruptedException cause) {
                    throw new InterruptedIOException();
                }
                if (!own.isEmpty()) {
                    return own.remove();
                }
                hasReader = true;
            }
            Fields message = read();
            synchronized (inbox) {
                hasReader = false;
                inbox.notifyAll();
                if (message == null) {
                    return null;
                }
                String op = message.text("op");
                (op.equals("return") || op.equals("throw") ? answers : commands).add(message);
            }
        }
    }

    private Fields read() throws IOException {
        byte[] header = new byte[4];
        if (in.readNBytes(header, 0, 4) < 4) {
            return null;
        }
        int length = ByteBuffer.wrap(header).order(ByteOrder.LITTLE_ENDIAN).getInt();
        byte[] frame = Arrays.copyOf(header, 4 + length);
        return in.readNBytes(frame, 4, length) < length ? null : Frames.decode(frame);
    }
}
