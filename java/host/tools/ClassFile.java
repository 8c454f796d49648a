import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * A class file in which calls and field reads can be turned into calls of static methods. Each of those
 * instructions takes three bytes, so no code moves.
 *
 * <p>The layout is that of The Java Virtual Machine Specification, chapters 4 and 6.
 */
final class ClassFile {
    static final int GETFIELD = 0xb4;
    static final int INVOKEVIRTUAL = 0xb6;
    static final int INVOKESTATIC = 0xb8;

    /** A constant that names a field or a method. */
    record Member(int index, String owner, String name, String type) {}

    /** Gives the static method that takes an instruction's place in the method of this name. */
    interface Replacement {
        int in(String method) throws IOException;
    }

    private record Instruction(int opcode, int constant) {}

    private static final int UTF8 = 1;
    private static final int LONG = 5;
    private static final int DOUBLE = 6;
    private static final int CLASS = 7;
    private static final int STRING = 8;
    private static final int FIELD = 9;
    private static final int METHOD = 10;
    private static final int NAME_AND_TYPE = 12;
    /** The size of a constant after its tag, by tag. */
    private static final int[] CONSTANT_SIZES = {0, 2, 0, 4, 4, 8, 8, 2, 2, 4, 4, 4, 4, 0, 0, 3, 2, 4, 4, 2, 2};
    private static final int PRIVATE_STATIC_SYNTHETIC = 0x100a;

    private static final int IINC = 0x84;
    private static final int TABLESWITCH = 0xaa;
    private static final int LOOKUPSWITCH = 0xab;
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
    private final int poolEnd;
    private final Map<Instruction, Replacement> redirected = new HashMap<>();
    private final ByteArrayOutputStream addedConstants = new ByteArrayOutputStream();
    private final ByteArrayOutputStream addedMethods = new ByteArrayOutputStream();
    private int constantCount;
    private int addedMethodCount;

    /** May change {@code bytes}. */
    ClassFile(byte[] bytes) {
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
        poolEnd = file.position();
    }

    /** The fields and methods of {@code owner} that the class uses. */
    Member[] membersOf(String owner) {
        return IntStream.range(1, constants.length)
                .filter(index -> constants[index] != 0)
                .filter(index -> file.get(constants[index]) == FIELD || file.get(constants[index]) == METHOD)
                .filter(index -> text(link(link(index, 0), 0)).equals(owner))
                .mapToObj(index -> new Member(index, owner, text(link(link(index, 1), 0)), text(link(link(index, 1), 1))))
                .toArray(Member[]::new);
    }

    /** Returns the new constant that names the method. */
    int method(String owner, String name, String type) throws IOException {
        return add(METHOD, add(CLASS, addText(owner)), add(NAME_AND_TYPE, addText(name), addText(type)));
    }

    /** Returns the new constant. */
    int string(String text) throws IOException {
        return add(STRING, addText(text));
    }

    /** The replacement has to take and leave the same values on the stack. */
    void redirect(int opcode, Member member, Replacement replacement) {
        redirected.put(new Instruction(opcode, member.index()), replacement);
    }

    /** Turns {@code object.method(…)} into {@code Shim.method(object, …)}. */
    void redirectCalls(Member member, String shim) throws IOException {
        String type = "(L" + member.owner() + ";" + member.type().substring(1);
        int replacement = method(shim, member.name(), type);
        redirect(INVOKEVIRTUAL, member, anyMethod -> replacement);
    }

    /** {@code code} has no branch, and needs at most two words each of stack and of local variables. */
    void addStaticMethod(String name, String type, byte[] code) throws IOException {
        DataOutputStream out = new DataOutputStream(addedMethods);
        for (int word : new int[] {PRIVATE_STATIC_SYNTHETIC, addText(name), addText(type), 1, addText("Code")}) {
            out.writeChar(word);
        }
        out.writeInt(12 + code.length);
        out.writeChar(2);
        out.writeChar(2);
        out.writeInt(code.length);
        out.write(code);
        out.writeInt(0); // no exception handlers, no attributes
        addedMethodCount++;
    }

    /** The class with its changes. Call it once. */
    byte[] finish() throws IOException {
        if (redirected.isEmpty()) {
            return file.array();
        }
        skip(6); // access flags, this class, superclass
        skip(2 * file.getChar()); // interfaces
        redirectInMembers(); // fields
        int methodCount = file.position();
        redirectInMembers(); // methods
        file.putChar(methodCount, (char) (file.getChar(methodCount) + addedMethodCount));
        return ByteBuffer.allocate(file.limit() + addedConstants.size() + addedMethods.size())
                .put(file.array(), 0, poolEnd)
                .put(addedConstants.toByteArray())
                .put(file.array(), poolEnd, file.position() - poolEnd)
                .put(addedMethods.toByteArray())
                .put(file)
                .putChar(8, (char) constantCount)
                .array();
    }

    private void redirectInMembers() throws IOException {
        for (int members = file.getChar(); members > 0; members--) {
            String name = text(file.getChar(file.position() + 2));
            skip(6); // access flags, name, type
            for (int attributes = file.getChar(); attributes > 0; attributes--) {
                boolean isCode = text(file.getChar()).equals("Code");
                int size = file.getInt();
                if (isCode) {
                    redirectInCode(name, file.slice(file.position() + 8, file.getInt(file.position() + 4)));
                }
                skip(size);
            }
        }
    }

    private void redirectInCode(String method, ByteBuffer code) throws IOException {
        for (int at = 0; at + 2 < code.limit(); at = nextInstruction(code, at)) {
            Replacement other = redirected.get(new Instruction(Byte.toUnsignedInt(code.get(at)), code.getChar(at + 1)));
            if (other != null) {
                code.put(at, (byte) INVOKESTATIC).putChar(at + 1, (char) other.in(method));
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
        DataOutputStream added = new DataOutputStream(addedConstants);
        added.write(UTF8);
        added.writeUTF(text);
        return constantCount++;
    }

    private int add(int tag, int... links) throws IOException {
        DataOutputStream added = new DataOutputStream(addedConstants);
        added.write(tag);
        for (int link : links) {
            added.writeChar(link);
        }
        return constantCount++;
    }

    private void skip(int bytes) {
        file.position(file.position() + bytes);
    }
}
