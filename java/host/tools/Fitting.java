import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;

/** What is changed in the framework's classes. Nothing here changes the bytes of a parcel. */
final class Fitting {
    private static final String PARCEL = "android/os/Parcel";
    private static final String HOOKS = "aidlinterop/host/ParcelHooks";
    private static final byte LDC_W = 0x13;
    private static final byte ALOAD_0 = 0x2a;
    private static final byte LRETURN = (byte) 0xad;

    private Fitting() {}

    /** May change {@code bytes}. */
    static byte[] apply(String fileName, byte[] bytes) throws IOException {
        ClassFile file = new ClassFile(bytes);
        redirectDescriptorCalls(file);
        if (fileName.equals(PARCEL + ".class")) {
            announceNativeCalls(file);
            for (ClassFile.Member member : file.membersOf("java/lang/reflect/Field")) {
                if (member.name().equals("get")) {
                    file.redirectCalls(member, HOOKS);
                }
            }
        }
        return file.finish();
    }

    /**
     * Turns {@code file.getInt$()} into {@code FileDescriptors.getInt$(file)}, and likewise every other method that
     * Android adds to java.io.FileDescriptor. Patching java.base instead would switch off class-data sharing.
     */
    private static void redirectDescriptorCalls(ClassFile file) throws IOException {
        for (ClassFile.Member member : file.membersOf("java/io/FileDescriptor")) {
            if (member.name().endsWith("$")) {
                file.redirectCalls(member, "aidlinterop/host/FileDescriptors");
            }
        }
    }

    /**
     * Parcel.java passes {@code mNativePtr} to each of its native methods, so it reads that field before every value
     * that it writes or reads. Each such read becomes a call of a method that does
     * {@code ParcelHooks.touched(parcel, "writeInt"); return parcel.mNativePtr}, with the name of the reading method.
     */
    private static void announceNativeCalls(ClassFile file) throws IOException {
        for (ClassFile.Member member : file.membersOf(PARCEL)) {
            if (member.name().equals("mNativePtr")) {
                Map<String, Integer> getters = new HashMap<>();
                file.redirect(ClassFile.GETFIELD, member, method -> {
                    if (!getters.containsKey(method)) {
                        getters.put(method, addGetter(file, member, method, "nativePointer" + getters.size()));
                    }
                    return getters.get(method);
                });
                return;
            }
        }
        throw new IOException("this release's Parcel has no mNativePtr");
    }

    private static int addGetter(ClassFile file, ClassFile.Member field, String user, String name) throws IOException {
        String type = "(L" + PARCEL + ";)J";
        int touched = file.method(HOOKS, "touched", "(L" + PARCEL + ";Ljava/lang/String;)V");
        ByteBuffer code = ByteBuffer.allocate(12);
        code.put(ALOAD_0).put(LDC_W).putChar((char) file.string(user));
        code.put((byte) ClassFile.INVOKESTATIC).putChar((char) touched);
        code.put(ALOAD_0).put((byte) ClassFile.GETFIELD).putChar((char) field.index());
        file.addStaticMethod(name, type, code.put(LRETURN).array());
        return file.method(PARCEL, name, type);
    }
}
