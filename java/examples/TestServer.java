import android.os.Binder;
import android.os.ServiceManager;
import java.util.concurrent.atomic.AtomicInteger;

/** Serves IHelloService as "hello": {@code CLASSPATH=TestServer.jar app_process / TestServer}. */
public final class TestServer extends IHelloService.Stub {
    private final AtomicInteger greetings = new AtomicInteger();

    @Override
    public void sayhello() {
        System.out.println("sayhello");
    }

    @Override
    public int sayhello_to(String name) {
        System.out.println("sayhello_to " + name);
        return greetings.incrementAndGet();
    }

    @Override
    public void putEvent(byte cmd, byte subcmd, byte[] data) {
        StringBuilder line = new StringBuilder("putEvent " + cmd + " " + subcmd + ":");
        for (byte each : data) {
            line.append(String.format(" %02x", each));
        }
        System.out.println(line);
    }

    public static void main(String[] args) {
        ServiceManager.addService("hello", new TestServer());
        Binder.joinThreadPool();
    }
}
