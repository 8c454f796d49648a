package aidlinterop.services;

import android.content.ComponentName;
import android.content.Intent;
import android.content.pm.ResolveInfo;
import android.content.pm.ServiceInfo;
import android.os.Process;
import java.util.ArrayList;
import java.util.List;

/** Answers from the manifests of the project's apps. Clients use it to make an intent explicit. */
final class AppPackageManager extends LackingPackageManager {
    private final Apps apps;

    AppPackageManager(Apps apps) {
        this.apps = apps;
    }

    @Override
    public List<ResolveInfo> queryIntentServices(Intent intent, int flags) {
        if ((flags & GET_META_DATA) != 0) {
            throw new NotOnHostError("PackageManager.GET_META_DATA");
        }
        List<ResolveInfo> found = new ArrayList<>();
        for (DeclaredService service : apps.resolve(intent)) {
            ResolveInfo resolved = new ResolveInfo();
            resolved.serviceInfo = service.info();
            found.add(resolved);
        }
        return found;
    }

    @Override
    public List<ResolveInfo> queryIntentServices(Intent intent, ResolveInfoFlags flags) {
        return queryIntentServices(intent, (int) flags.getValue());
    }

    @Override
    public ResolveInfo resolveService(Intent intent, int flags) {
        return queryIntentServices(intent, flags).stream().findFirst().orElse(null);
    }

    @Override
    public ResolveInfo resolveService(Intent intent, ResolveInfoFlags flags) {
        return resolveService(intent, (int) flags.getValue());
    }

    @Override
    public ServiceInfo getServiceInfo(ComponentName component, int flags) throws NameNotFoundException {
        ResolveInfo resolved = resolveService(new Intent().setComponent(component), flags);
        if (resolved == null) {
            throw new NameNotFoundException(component.toString());
        }
        return resolved.serviceInfo;
    }

    /** The apps share a uid. */
    @Override
    public String[] getPackagesForUid(int uid) {
        return uid == Process.myUid() ? apps.all.stream().map(app -> app.packageName).toArray(String[]::new) : null;
    }
}
