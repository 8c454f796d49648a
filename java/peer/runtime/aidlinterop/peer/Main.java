package aidlinterop.peer;

import java.io.IOException;
import java.util.List;

/** {@code Main SCHEMA client} or {@code Main SCHEMA server SERVICE=INTERFACE…}: see docs/peer-protocol.md. */
public final class Main {
    private Main() {}

    public static void main(String[] args) throws Exception {
        Channel channel = Channel.takeOverStandardStreams();
        Server.answerMethodsOn(channel);
        Loader.load(args[0], System.getenv(OwnClasses.VARIABLE));
        if (args[1].equals("server")) {
            Server.run(channel, List.of(args).subList(2, args.length));
        } else {
            serve(channel, new Client());
        }
    }

    private static void serve(Channel channel, Client client) throws IOException {
        channel.send(Message.of("ready"));
        for (Fields command = channel.receive(); command != null; command = channel.receive()) {
            channel.send(client.answer(command));
        }
    }
}
