package aidlinterop.services;

import android.content.ComponentName;
import android.content.Intent;
import android.content.IntentFilter;
import android.content.pm.ServiceInfo;
import java.util.ArrayList;
import java.util.List;

/** A {@code <service>} of a manifest. */
final class DeclaredService {
    final App app;
    final String className;
    final List<IntentFilter> filters = new ArrayList<>();
    String process;
    String permission;
    boolean isExported;
    boolean isEnabled = true;

    DeclaredService(App app, String className) {
        this.app = app;
        this.className = className;
        process = app.packageName;
    }

    ComponentName component() {
        return new ComponentName(app.packageName, className);
    }

    boolean matches(Intent intent) {
        if (intent.getComponent() != null) {
            return isEnabled && intent.getComponent().equals(component());
        }
        // IntentResolver looks filters up by action, type or scheme, so an intent with none of them finds nothing.
        boolean isEmpty = intent.getAction() == null && intent.getType() == null && intent.getScheme() == null;
        boolean isForApp = intent.getPackage() == null || intent.getPackage().equals(app.packageName);
        return isEnabled && isForApp && !isEmpty && filters.stream().anyMatch(filter -> accepts(filter, intent));
    }

    private static boolean accepts(IntentFilter filter, Intent intent) {
        int match = filter.match(
                intent.getAction(), intent.getType(), intent.getScheme(), intent.getData(), intent.getCategories(), "");
        return match >= 0;
    }

    /** Follows {@code retrieveServiceLocked} in the framework's ActiveServices.java. */
    void enforceAccess(App caller, String verb, Intent intent) {
        String refusal = "Not allowed to " + verb + " service " + intent + ": ";
        if (caller != app && !isExported) {
            throw new SecurityException(refusal + "it is not exported");
        }
        if (caller != app && permission != null && !caller.usedPermissions.contains(permission)) {
            throw new SecurityException(refusal + caller.packageName + " has no <uses-permission> for " + permission);
        }
    }

    ServiceInfo info() {
        ServiceInfo info = new ServiceInfo();
        info.applicationInfo = app.info();
        info.packageName = app.packageName;
        info.name = className;
        info.processName = process;
        info.permission = permission;
        info.exported = isExported;
        info.enabled = isEnabled;
        return info;
    }
}
