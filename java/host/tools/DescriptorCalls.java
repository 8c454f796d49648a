import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.BitSet;

/**
 * Turns {@code file.getInt$()} into {@code FileDescriptors.getInt$(file)} in a class file, and likewise every
 * other method that Android adds to java.io.FileDescriptor. Patching java.base instead would switch off
 * class-data sharing. Both calls take three bytes and the same stack, so no code moves.
 *
 * <p>The layout is that of The Java Virtual Machine Specification, chapters 4 and 6.
 */
final class DescriptorCalls {
    private static final int UTF8 = 1;
    private static final int LONG = 5;
    private static final int DOUBLE = 6;
    private static final int CLASS = 7;
    private static final int METHOD = 10;
    private static final int NAME_AND_TYPE = 12;
    /** The size of a constant after its tag, by tag. */
    private static final int[] CONSTANT_SIZES = {0, 2, 0, 4, 4, 8, 8, 2, 2, 4, 4, 4, 4, 0, 0, 3, 2, 4, 4, 2, 2};

    private static final int IINC = 0x84;
    private static final int TABLESWITCH = 0xaa;
    private static final int LOOKUPSWITCH = 0xab;
    private static final int INVOKEVIRTUAL = 0xb6;
    private static final int INVOKESTATIC = 0xb8;
    private static final int WIDE = 0xc4;
    /** The length of an instruction, by opcode, sixteen to a line. */
    private static final String INSTRUCTION_LENGTHS = "1111111111111111"
            + "2323322222111111"
            + "1111111111111111"
            + "1111112222211111"
            + "1111111111111111"
            + "1111111111111111"
            + "1111111111111111"
            + "1111111111111111"
            + "1111311111111111"
            + "1111111113333333"
            + "3333333332001111"
            + "1133333335532311"
            + "3311043355";

    private final ByteBuffer file;
    /** Where each constant's tag is. */
    private final int[] constants;
    private final BitSet redirected = new BitSet();
    private final ByteArrayOutputStream addedBytes = new ByteArrayOutputStream();
    private final DataOutputStream added = new DataOutputStream(addedBytes);
    private int constantCount;

    private DescriptorCalls(byte[] bytes) {
        file = ByteBuffer.wrap(bytes).position(10);
        constantCount = file.getChar(8);
        constants = new int[constantCount];
        for (int index = 1; index < constantCount; index++) {
            constants[index] = file.position();
            int tag = file.get();
            skip(CONSTANT_SIZES[tag] + (tag == UTF8 ? file.getChar(file.position()) : 0));
            if (tag == LONG || tag == DOUBLE) {
                index++;
            }
        }
    }

    /** May change {@code bytes}. */
    static byte[] redirect(byte[] bytes) throws IOException {
        DescriptorCalls calls = new DescriptorCalls(bytes);
        int poolEnd = calls.file.position();
        calls.redirectConstants();
        if (calls.redirected.isEmpty()) {
            return bytes;
        }
        calls.redirectInstructions();
        return ByteBuffer.allocate(bytes.length + calls.addedBytes.size())
                .put(bytes, 0, poolEnd)
                .put(calls.addedBytes.toByteArray())
                .put(bytes, poolEnd, bytes.length - poolEnd)
                .putChar(8, (char) calls.constantCount)
                .array();
    }

    private void redirectConstants() throws IOException {
        for (int index = 1; index < constants.length; index++) {
            if (constants[index] == 0 || file.get(constants[index]) != METHOD) {
                continue;
            }
            int name = link(link(index, 1), 0);
            if (text(link(link(index, 0), 0)).equals("java/io/FileDescriptor") && text(name).endsWith("$")) {
                String type = "(Ljava/io/FileDescriptor;" + text(link(link(index, 1), 1)).substring(1);
                file.putChar(constants[index] + 1, add(CLASS, addText("aidlinterop/host/FileDescriptors")));
                file.putChar(constants[index] + 3, add(NAME_AND_TYPE, name, addText(type)));
                redirected.set(index);
            }
        }
    }

    private void redirectInstructions() {
        skip(6); // access flags, this class, superclass
        skip(2 * file.getChar()); // interfaces
        redirectInMembers(); // fields
        redirectInMembers(); // methods
    }

    private void redirectInMembers() {
        for (int members = file.getChar(); members > 0; members--) {
            skip(6); // access flags, name, type
            for (int attributes = file.getChar(); attributes > 0; attributes--) {
                boolean isCode = text(file.getChar()).equals("Code");
                int size = file.getInt();
                if (isCode) {
                    redirectInCode(file.slice(file.position() + 8, file.getInt(file.position() + 4)));
                }
                skip(size);
            }
        }
    }

    private void redirectInCode(ByteBuffer code) {
        for (int at = 0; at < code.limit(); at = nextInstruction(code, at)) {
            if (code.get(at) == (byte) INVOKEVIRTUAL && redirected.get(code.getChar(at + 1))) {
                code.put(at, (byte) INVOKESTATIC);
            }
        }
    }

    private static int nextInstruction(ByteBuffer code, int at) {
        int opcode = Byte.toUnsignedInt(code.get(at));
        int aligned = (at + 4) & ~3;
        return switch (opcode) {
            case TABLESWITCH -> aligned + 16 + 4 * (code.getInt(aligned + 8) - code.getInt(aligned + 4));
            case LOOKUPSWITCH -> aligned + 8 + 8 * code.getInt(aligned + 4);
            case WIDE -> at + (code.get(at + 1) == (byte) IINC ? 6 : 4);
            default -> at + INSTRUCTION_LENGTHS.charAt(opcode) - '0';
        };
    }

    /** The first or second constant that this one refers to. */
    private int link(int constant, int which) {
        return file.getChar(constants[constant] + 1 + 2 * which);
    }

    private String text(int constant) {
        int at = constants[constant];
        return new String(file.array(), at + 3, file.getChar(at + 1), StandardCharsets.UTF_8);
    }

    private int addText(String text) throws IOException {
        added.write(UTF8);
        added.writeUTF(text);
        return constantCount++;
    }

    private char add(int tag, int... links) throws IOException {
        added.write(tag);
        for (int link : links) {
            added.writeChar(link);
        }
        return (char) constantCount++;
    }

    private void skip(int bytes) {
        file.position(file.position() + bytes);
    }
}
