package aidlinterop.app;

import com.sun.source.tree.AnnotationTree;
import com.sun.source.tree.BlockTree;
import com.sun.source.tree.CaseTree;
import com.sun.source.tree.ClassTree;
import com.sun.source.tree.CompilationUnitTree;
import com.sun.source.tree.IdentifierTree;
import com.sun.source.tree.ImportTree;
import com.sun.source.tree.LambdaExpressionTree;
import com.sun.source.tree.MemberSelectTree;
import com.sun.source.tree.MethodTree;
import com.sun.source.tree.ReturnTree;
import com.sun.source.tree.StatementTree;
import com.sun.source.tree.ThrowTree;
import com.sun.source.tree.Tree;
import com.sun.source.tree.VariableTree;
import com.sun.source.util.TreePath;
import com.sun.source.util.TreePathScanner;
import com.sun.source.util.Trees;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import javax.lang.model.element.Element;
import javax.lang.model.element.ElementKind;
import javax.lang.model.element.Modifier;
import javax.tools.Diagnostic;

/**
 * Takes the smallest part around each of javac's errors out of a file. A statement is replaced by one that throws, so
 * code that needs what is missing never seems to have worked. A declaration is removed, and its users follow in the
 * next round.
 */
final class JavaTrimmer {
    private final Trees trees;
    private final CompilationUnitTree unit;
    private final String original;
    private final Losses losses;
    final Edits edits;

    JavaTrimmer(Trees trees, CompilationUnitTree unit, String original, Losses losses, Edits edits) {
        this.trees = trees;
        this.unit = unit;
        this.original = original;
        this.losses = losses;
        this.edits = edits;
    }

    void trim(Diagnostic<?> error) {
        TreePath innermost = pathAt(error.getPosition());
        String name = innermost.getLeaf() instanceof IdentifierTree identifier ? identifier.getName().toString()
                : innermost.getLeaf() instanceof MemberSelectTree selection ? selection.getIdentifier().toString()
                : "";
        String cause = losses.cause(original, error.getLineNumber(), name, error.getMessage(Locale.ROOT));
        Tree child = null;
        for (TreePath path = innermost; path.getParentPath() != null; path = path.getParentPath()) {
            if (takeOut(path, child, cause)) {
                return;
            }
            child = path.getLeaf();
        }
    }

    /** Returns false if the tree cannot go by itself. {@code child} is its part that has the error. */
    private boolean takeOut(TreePath path, Tree child, String cause) {
        Tree tree = path.getLeaf();
        Tree parent = path.getParentPath().getLeaf();
        if (tree instanceof ImportTree imported) {
            String name = imported.getQualifiedIdentifier().toString();
            losses.loseImport(original, name.substring(name.lastIndexOf('.') + 1), name);
            return remove(tree);
        } else if (tree instanceof AnnotationTree) {
            return remove(tree);
        } else if (tree instanceof ClassTree type) {
            return !type.getSimpleName().isEmpty() && trimClass(type, child, cause);
        } else if (tree instanceof MethodTree method) {
            return trimMethod(path, method, child, cause);
        } else if (parent instanceof ClassTree type) {
            return tree instanceof VariableTree field ? removeField(path, type, field, cause)
                    : tree instanceof BlockTree && remove(tree);
        }
        return tree instanceof StatementTree statement && replaceStatement(path, statement, cause);
    }

    /** The statements that follow in its block go too, since they could no longer be reached. */
    private boolean replaceStatement(TreePath path, StatementTree statement, String cause) {
        TreePath around = path.getParentPath();
        List<? extends StatementTree> siblings = around.getLeaf() instanceof BlockTree block ? block.getStatements()
                : around.getLeaf() instanceof CaseTree branch ? branch.getStatements()
                : null;
        boolean isReplacedAlready = isReplacement(statement);
        boolean isHeader = siblings == null && (statement instanceof VariableTree || isInLoopHeader(statement));
        if (isReplacedAlready || isHeader || statement instanceof BlockTree) {
            return false;
        }
        Tree last = siblings == null ? statement : siblings.get(siblings.size() - 1);
        Tree owner = around.getLeaf() instanceof BlockTree ? around.getParentPath().getLeaf() : null;
        boolean endsAbruptly = last instanceof ReturnTree || last instanceof ThrowTree
                || owner instanceof MethodTree || owner instanceof LambdaExpressionTree;
        // After `if (true) throw`, javac takes the code that follows as reachable and its variables as assigned.
        String thrower = (endsAbruptly ? "" : "if (true) ") + "throw new " + Losses.error(cause) + ";";
        edits.replace(start(statement), end(last), siblings == null ? "{ " + thrower + " }" : thrower);
        if (owner instanceof MethodTree) {
            noteParcelCode(around.getParentPath(), cause);
        }
        return true;
    }

    private boolean isInLoopHeader(StatementTree statement) {
        return !source(statement).endsWith(";") && !source(statement).endsWith("}");
    }

    private boolean isReplacement(Tree statement) {
        return source(statement).matches("(?s)(if \\(true\\) )?throw new [\\w.]+\\(\"" + Losses.MARK + "[^\"]*\"\\);");
    }

    private boolean trimMethod(TreePath path, MethodTree method, Tree child, String cause) {
        noteParcelCode(path, cause);
        BlockTree body = method.getBody();
        if (body != null && child == body
                && !(body.getStatements().size() <= 2 && body.getStatements().stream().anyMatch(this::isReplacement))) {
            edits.replace(start(body), end(body), "{ throw new " + Losses.error(cause) + "; }");
            return true;
        }
        return remove(method);
    }

    private void noteParcelCode(TreePath path, String cause) {
        MethodTree method = (MethodTree) path.getLeaf();
        boolean takesParcel = !method.getParameters().isEmpty()
                && method.getParameters().get(0).getType().toString().matches("(android\\.os\\.)?Parcel");
        if (takesParcel && (method.getReturnType() == null || Losses.isParcelMethod(method.getName().toString()))) {
            for (Tree around : path) {
                if (around instanceof ClassTree type && !type.getSimpleName().isEmpty()) {
                    losses.loseParcelCode(original, type.getSimpleName().toString(), cause);
                    return;
                }
            }
        }
    }

    /** An enum's constants and a record's components stay, because the others' positions depend on them. */
    private boolean removeField(TreePath path, ClassTree type, VariableTree field, String cause) {
        Element element = trees.getElement(path);
        boolean isComponent =
                type.getKind() == Tree.Kind.RECORD && !field.getModifiers().getFlags().contains(Modifier.STATIC);
        if (isComponent || element == null || element.getKind() == ElementKind.ENUM_CONSTANT) {
            return false;
        }
        if (field.getName().contentEquals("CREATOR")) {
            losses.loseParcelCode(original, type.getSimpleName().toString(), cause);
        } else {
            losses.loseDeclaration(field.getName().toString(), cause);
        }
        // The fields of `int a, b;` all start at `int`.
        type.getMembers().stream().filter(member -> start(member) == start(field)).forEach(this::remove);
        return true;
    }

    private boolean trimClass(ClassTree type, Tree child, String cause) {
        String name = type.getSimpleName().toString();
        List<Tree> supertypes = new ArrayList<>(type.getImplementsClause());
        if (child != null && child == type.getExtendsClause()) {
            edits.replace(start(child), end(child), "java.lang.Object");
        } else if (supertypes.contains(child)) {
            String keyword = type.getKind() == Tree.Kind.INTERFACE ? "extends" : "implements";
            int start = edits.text.lastIndexOf(keyword, start(supertypes.get(0)) - keyword.length());
            int end = end(supertypes.get(supertypes.size() - 1));
            supertypes.remove(child);
            String kept = supertypes.stream().map(Tree::toString).collect(Collectors.joining(", "));
            edits.replace(start, end, kept.isEmpty() ? "" : keyword + " " + kept);
        } else {
            losses.loseDeclaration(name, cause);
            remove(type);
        }
        losses.loseShape(name, cause);
        return true;
    }

    private boolean remove(Tree tree) {
        edits.replace(start(tree), end(tree), " ");
        return true;
    }

    /** The trees that javac adds, such as default constructors, have no end and so hold no position. */
    private TreePath pathAt(long position) {
        TreePath[] innermost = {new TreePath(unit)};
        new TreePathScanner<Void, Void>() {
            @Override
            public Void scan(Tree tree, Void nothing) {
                if (tree != null && start(tree) <= position && position < end(tree)) {
                    innermost[0] = new TreePath(getCurrentPath(), tree);
                    super.scan(tree, nothing);
                }
                return null;
            }
        }.scan(innermost[0], null);
        return innermost[0];
    }

    private String source(Tree tree) {
        return end(tree) < 0 ? "" : edits.text.substring(start(tree), end(tree));
    }

    private int start(Tree tree) {
        return (int) trees.getSourcePositions().getStartPosition(unit, tree);
    }

    private int end(Tree tree) {
        return (int) trees.getSourcePositions().getEndPosition(unit, tree);
    }
}
