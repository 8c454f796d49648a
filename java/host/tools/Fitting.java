import java.io.IOException;
import java.nio.ByteBuffer;

/** What is changed in the framework's classes. Nothing here changes the bytes of a parcel. */
final class Fitting {
    private static final String PARCEL = "android/os/Parcel";
    private static final String HOOKS = "aidlinterop/host/ParcelHooks";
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
     * that it writes or reads. Each such read becomes {@code ParcelHooks.touched(parcel); return parcel.mNativePtr}.
     */
    private static void announceNativeCalls(ClassFile file) throws IOException {
        String name = "nativePointer";
        String type = "(L" + PARCEL + ";)J";
        for (ClassFile.Member member : file.membersOf(PARCEL)) {
            if (member.name().equals("mNativePtr")) {
                int touched = file.method(HOOKS, "touched", "(L" + PARCEL + ";)V");
                ByteBuffer code = ByteBuffer.allocate(9);
                code.put(ALOAD_0).put((byte) ClassFile.INVOKESTATIC).putChar((char) touched);
                code.put(ALOAD_0).put((byte) ClassFile.GETFIELD).putChar((char) member.index());
                file.addStaticMethod(name, type, code.put(LRETURN).array());
                file.redirect(ClassFile.GETFIELD, member, file.method(PARCEL, name, type));
                return;
            }
        }
        throw new IOException("this release's Parcel has no mNativePtr");
    }
}
