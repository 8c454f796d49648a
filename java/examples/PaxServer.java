import android.content.pm.PackageManager;
import android.os.Binder;
import android.os.ServiceManager;
import com.pax.aidl.PaxSystemUtil;
import java.nio.charset.StandardCharsets;

/** Serves PaxSystemUtil as "PaxSystemUtil". It grants nothing and has no modem. */
public final class PaxServer extends PaxSystemUtil.Stub {
    private static final int NO_MODEM = -1;

    @Override
    public int checkPermission(byte[] packageName, byte[] permission) {
        System.out.println("checkPermission " + new String(packageName, StandardCharsets.UTF_8) + " "
                + new String(permission, StandardCharsets.UTF_8));
        return PackageManager.PERMISSION_DENIED;
    }

    @Override
    public int forceCMWapConnection(String newAPN, String userName, String passwd) {
        System.out.println("forceCMWapConnection " + newAPN + " " + userName);
        return NO_MODEM;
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
        ServiceManager.addService("PaxSystemUtil", new PaxServer());
        Binder.joinThreadPool();
    }
}
