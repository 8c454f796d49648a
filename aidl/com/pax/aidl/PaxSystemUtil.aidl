package com.pax.aidl;

interface PaxSystemUtil {
    int checkPermission(in byte[] packageName, in byte[] permission);
    int forceCMWapConnection(in String newAPN, in String userName, in String passwd);
    // Native callers send this as a bare transact(3).
    void putEvent(byte cmd, byte subcmd, in byte[] data);
}
