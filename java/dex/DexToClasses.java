import com.googlecode.d2j.Method;
import com.googlecode.d2j.dex.ExDex2Asm;
import com.googlecode.d2j.dex.BaseDexExceptionHandler;
import com.googlecode.d2j.node.DexClassNode;
import com.googlecode.d2j.node.DexFileNode;
import com.googlecode.d2j.node.DexMethodNode;
import com.googlecode.d2j.node.insn.MethodStmtNode;
import com.googlecode.d2j.reader.DexFileReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.objectweb.asm.ClassVisitor;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodVisitor;
import org.objectweb.asm.Opcodes;

/**
 * {@code DexToClasses FOLDER DEX…} writes the classes that use Binder as numbered class files, to be read and not run.
 * It prints a line for each that it cannot translate, and exits with 2 if a file is no dex.
 */
final class DexToClasses {
    private static final String PARCEL = "Landroid/os/Parcel;";

    private record Place(DexFileReader file, int index) {
        DexClassNode read() {
            DexFileNode node = new DexFileNode();
            file.accept(node, index, DexFileReader.DONT_SANITIZE_NAMES);
            return node.clzs.get(0);
        }
    }

    private DexToClasses() {}

    public static void main(String[] args) throws IOException {
        Map<String, Place> places = new HashMap<>();
        Deque<String> wanted = new ArrayDeque<>();
        try {
            for (String path : List.of(args).subList(1, args.length)) {
                DexFileReader file = new DexFileReader(Path.of(path));
                for (int index = 0; index < file.getClassSize(); index++) {
                    Place place = new Place(file, index);
                    DexClassNode node = place.read();
                    if (places.putIfAbsent(node.className, place) == null && usesBinder(node)) {
                        wanted.add(node.className);
                    }
                }
            }
        } catch (RuntimeException | OutOfMemoryError cause) {
            System.out.println(cause.getMessage() != null ? cause.getMessage() : "its tables point outside the file");
            System.exit(2);
        }
        Set<String> seen = new HashSet<>();
        while (!wanted.isEmpty()) {
            String name = wanted.remove();
            if (places.containsKey(name) && seen.add(name)) {
                DexClassNode node = places.get(name).read();
                wanted.addAll(interfaces(node));
                wanted.add(node.superClass == null ? name : node.superClass);
                translate(node, Path.of(args[0], seen.size() + ".class"));
            }
        }
    }

    private static List<String> interfaces(DexClassNode node) {
        return node.interfaceNames == null ? List.of() : List.of(node.interfaceNames);
    }

    /** An AIDL enum is an annotation that has only constants. */
    private static boolean usesBinder(DexClassNode node) {
        return interfaces(node).contains("Landroid/os/IInterface;")
                || node.methods == null && interfaces(node).contains("Ljava/lang/annotation/Annotation;")
                || node.methods != null && node.methods.stream().anyMatch(DexToClasses::usesParcel);
    }

    private static boolean usesParcel(DexMethodNode node) {
        return namesParcel(node.method)
                || node.codeNode != null
                        && node.codeNode.stmts.stream()
                                .anyMatch(each -> each instanceof MethodStmtNode call && namesParcel(call.method));
    }

    private static boolean namesParcel(Method method) {
        return method.getOwner().equals(PARCEL) || method.getDesc().contains(PARCEL);
    }

    private static void translate(DexClassNode node, Path file) throws IOException {
        ClassWriter writer = new ClassWriter(ClassWriter.COMPUTE_MAXS);
        // Only from Java 8 on may an interface have code.
        ClassVisitor asJava8 = new ClassVisitor(Opcodes.ASM9, writer) {
            @Override
            public void visit(int version, int access, String name, String signature, String parent, String[] more) {
                super.visit(Opcodes.V1_8, access, name, signature, parent, more);
            }
        };
        BaseDexExceptionHandler handler = new BaseDexExceptionHandler() {
            @Override
            public void handleMethodTranslateException(Method method, DexMethodNode code, MethodVisitor out, Exception cause) {
                if (usesParcel(code)) {
                    System.out.println(node.className);
                }
                out.visitInsn(Opcodes.ACONST_NULL);
                out.visitInsn(Opcodes.ATHROW);
            }
        };
        try {
            new ExDex2Asm(handler).convertClass(node, name -> asJava8);
            Files.write(file, writer.toByteArray());
        } catch (RuntimeException cause) {
            System.out.println(node.className);
        }
    }
}
