package aidlinterop.app;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.jetbrains.kotlin.com.intellij.psi.PsiElement;
import org.jetbrains.kotlin.com.intellij.psi.PsiErrorElement;
import org.jetbrains.kotlin.com.intellij.psi.util.PsiTreeUtil;
import org.jetbrains.kotlin.psi.KtAnnotationEntry;
import org.jetbrains.kotlin.psi.KtBlockExpression;
import org.jetbrains.kotlin.psi.KtClass;
import org.jetbrains.kotlin.psi.KtClassBody;
import org.jetbrains.kotlin.psi.KtClassOrObject;
import org.jetbrains.kotlin.psi.KtConstructor;
import org.jetbrains.kotlin.psi.KtContainerNodeForControlStructureBody;
import org.jetbrains.kotlin.psi.KtDeclaration;
import org.jetbrains.kotlin.psi.KtDeclarationWithBody;
import org.jetbrains.kotlin.psi.KtEnumEntry;
import org.jetbrains.kotlin.psi.KtExpression;
import org.jetbrains.kotlin.psi.KtFile;
import org.jetbrains.kotlin.psi.KtFunction;
import org.jetbrains.kotlin.psi.KtImportDirective;
import org.jetbrains.kotlin.psi.KtObjectDeclaration;
import org.jetbrains.kotlin.psi.KtParameter;
import org.jetbrains.kotlin.psi.KtSuperTypeList;
import org.jetbrains.kotlin.psi.KtSuperTypeListEntry;

/** What {@link JavaTrimmer} does, for a Kotlin file. */
final class KotlinTrimmer {
    private final KtFile file;
    private final String original;
    private final Losses losses;
    final Edits edits;

    KotlinTrimmer(KtFile file, String original, Losses losses, Edits edits) {
        this.file = file;
        this.original = original;
        this.losses = losses;
        this.edits = edits;
    }

    void trim(int line, int column, String message) {
        int lineStart = edits.text.lines().limit(line - 1).mapToInt(each -> each.length() + 1).sum();
        PsiElement innermost = file.findElementAt(lineStart + Math.max(column, 1) - 1);
        String cause = losses.cause(original, line, innermost == null ? "" : innermost.getText(), message);
        if (innermost != null && PsiTreeUtil.findChildOfType(file, PsiErrorElement.class) == null) {
            for (PsiElement element = innermost; element != file; element = element.getParent()) {
                if (takeOut(element, cause)) {
                    return;
                }
            }
        }
        loseAll(cause);
        edits.replace(0, edits.text.length(), "");
    }

    void loseAll(String cause) {
        for (KtClassOrObject type : PsiTreeUtil.findChildrenOfType(file, KtClassOrObject.class)) {
            losses.loseDeclaration(String.valueOf(type.getName()), cause);
        }
    }

    /** Returns false if the element cannot go by itself. */
    private boolean takeOut(PsiElement element, String cause) {
        PsiElement parent = element.getParent();
        if (element instanceof KtImportDirective imported) {
            losses.loseImport(original, String.valueOf(imported.getImportedName()), "" + imported.getImportedFqName());
            return replace(element, element, "");
        } else if (element instanceof KtAnnotationEntry) {
            return replace(element, element, "");
        } else if (element instanceof KtSuperTypeListEntry entry) {
            return removeSupertype((KtSuperTypeList) parent, entry, cause);
        } else if (element instanceof KtClassOrObject type && holdsClasses(type) && type.getSuperTypeList() != null) {
            // The class's own error mostly comes of a supertype, and a parcelable inside it needs none of those.
            return removeSupertype(type.getSuperTypeList(), type.getSuperTypeListEntries().get(0), cause);
        } else if (parent instanceof KtClassBody || parent == file) {
            return element instanceof KtDeclaration member && !(member instanceof KtEnumEntry) && remove(member, cause);
        } else if (!(element instanceof KtExpression) || element.getText().startsWith("throw java.lang.NoClassDef")) {
            return false;
        }
        String thrower = "throw " + Losses.error(cause);
        if (parent instanceof KtBlockExpression block) {
            noteParcelCode(block.getParent(), cause);
            return replace(element, block.getStatements().get(block.getStatements().size() - 1), thrower);
        }
        // A function whose type is inferred may not just throw, so the next round removes it.
        boolean isBody = parent instanceof KtDeclarationWithBody function && function.getBodyExpression() == element
                && !(element instanceof KtBlockExpression);
        boolean isDefault = parent instanceof KtParameter parameter && parameter.getDefaultValue() == element;
        if (isBody || isDefault || parent instanceof KtContainerNodeForControlStructureBody) {
            noteParcelCode(parent, cause);
            return replace(element, element, thrower);
        }
        return false;
    }

    private static boolean holdsClasses(KtClassOrObject type) {
        boolean isNamed = type.getName() != null && !(type instanceof KtEnumEntry);
        return isNamed && type.getDeclarations().stream().anyMatch(member -> member instanceof KtClass);
    }

    private boolean remove(KtDeclaration member, String cause) {
        noteParcelCode(member, cause);
        if ("CREATOR".equals(member.getName())) {
            losses.loseParcelCode(original, classAround(member), cause);
        } else if (member.getName() != null && !(member instanceof KtConstructor)) {
            losses.loseDeclaration(member.getName(), cause);
        }
        return replace(member, member, "");
    }

    private boolean removeSupertype(KtSuperTypeList list, KtSuperTypeListEntry entry, String cause) {
        KtClassOrObject type = (KtClassOrObject) list.getParent();
        if (type.getName() == null || type instanceof KtEnumEntry) {
            return false;
        }
        losses.loseShape(classAround(list), cause);
        List<KtSuperTypeListEntry> kept = new ArrayList<>(list.getEntries());
        kept.remove(entry);
        String rest = kept.stream().map(PsiElement::getText).collect(Collectors.joining(", "));
        return replace(type.getColon(), list, rest.isEmpty() ? "" : ": " + rest);
    }

    private void noteParcelCode(PsiElement element, String cause) {
        if (element instanceof KtFunction function && !function.getValueParameters().isEmpty()
                && function.getValueParameters().get(0).getText().matches(".*[ :.]Parcel\\??")
                && (function instanceof KtConstructor || Losses.isParcelMethod(String.valueOf(function.getName())))) {
            losses.loseParcelCode(original, classAround(function), cause);
        }
    }

    /** A companion or an anonymous object counts as part of its class. */
    private static String classAround(PsiElement element) {
        KtClassOrObject type = PsiTreeUtil.getParentOfType(element, KtClassOrObject.class);
        boolean isPart = type instanceof KtObjectDeclaration object && (object.isCompanion() || object.isObjectLiteral());
        return type == null ? "" : isPart ? classAround(type) : String.valueOf(type.getName());
    }

    private boolean replace(PsiElement first, PsiElement last, String replacement) {
        edits.replace(first.getTextRange().getStartOffset(), last.getTextRange().getEndOffset(), replacement);
        return true;
    }
}
