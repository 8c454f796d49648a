//! Compares two models, and names each edit once, where it was made. Calls between peers then decide what it does.

mod members;
mod order;
mod slots;

use members::{Kind, Lists};
use slots::Slot;

use super::candidate::{Candidate, Reach, changed};
use super::comparison::Comparison;
use super::matching::{Versions, counterpart, paired};
use super::sites::{RESULT, Site};
use crate::base::source::Span;
use crate::idl::model::json::to_json;
use crate::idl::model::{Annotation, Code, Decl, DeclKind, Field, Method, Model, Opaque, TypeKind};
use crate::idl::value::Value;
use crate::idl::value::json::one_line;
use crate::report::changes::{Age, Both};
use crate::rules::{Edit, Rule};

const PERMISSION: &str = "EnforcePermission";
/// Code may rely on what these generate, so it can be hurt by their loss.
const GENERATING: [&str; 6] =
    ["FixedSize", "JavaDefault", "JavaDelegator", "JavaDerive", "JavaOnlyImmutable", "RustDerive"];

/// `own` are the old declarations whose loss counts. An import may simply be out of use.
pub fn candidates(versions: &Versions, own: &[&String]) -> Vec<Candidate> {
    let is_gone = |name: &String| versions.counterpart(Age::Old, name).is_none();
    let gone = own.iter().filter(|name| is_gone(name)).map(|name| versions.models.old.decl(name));
    let gone = gone.filter(|decl| decl.interface().is_some() || !decl.parent.as_ref().is_some_and(is_gone));
    let mut candidates: Vec<_> = gone.filter(|decl| !decl.is_union_tag()).map(removed).collect();
    for decls in versions.pairs().filter(|decls| !decls.old.is_union_tag()) {
        let within =
            decls.old.interface().or(decls.new.interface()).is_none().then(|| decls.old.name.clone());
        let found = Pair { versions, decls }.candidates().into_iter();
        candidates.extend(found.map(|candidate| Candidate { within: within.clone(), ..candidate }));
    }
    candidates
}

fn removed(decl: &Decl) -> Candidate {
    let about = |rule| Candidate::new(rule, &decl.name, &decl.span, Edit::Of(decl.simple_name().into()));
    if decl.methods().is_empty() {
        return about(Rule::TypeRemoved);
    }
    about(Rule::InterfaceRemoved).touching(Age::Old, Reach::Dispatch, [Site::Whole(decl.name.clone())])
}

/// One declaration in both versions.
struct Pair<'a> {
    versions: &'a Versions<'a>,
    decls: Both<&'a Decl>,
}

impl Pair<'_> {
    fn candidates(&self) -> Vec<Candidate> {
        let Both { old, new } = self.decls;
        let mut candidates = match (&old.kind, &new.kind) {
            (DeclKind::Interface(_), DeclKind::Interface(_)) => self.of_interface(),
            (DeclKind::Parcelable(_), DeclKind::Parcelable(_)) => self.of_fields(Kind::Field),
            (DeclKind::Union(_), DeclKind::Union(_)) => self.of_fields(Kind::UnionMember),
            (DeclKind::Enum(before), DeclKind::Enum(after)) => self.of_enum(&before.backing, &after.backing),
            (DeclKind::Opaque(before), DeclKind::Opaque(after)) => {
                let cause = Edit::Of(new.simple_name().into());
                let is_changed = code_of(before) != code_of(after);
                return Vec::from_iter(
                    is_changed
                        .then(|| self.whole(Rule::HandWrittenCodeChanged, Reach::Unlikely, cause).silent()),
                );
            }
            _ => {
                let cause = changed(new.simple_name(), kind_of(old), kind_of(new));
                return vec![self.whole(Rule::KindChanged, Reach::Dispatch, cause)];
            }
        };
        let follows_its_parent =
            old.simple_name() == new.simple_name() && old.parent.is_some() && new.parent.is_some();
        if old.name != new.name && !follows_its_parent && !self.has_another_descriptor() {
            candidates.push(self.whole(Rule::Renamed, Reach::Harmless, changed("", &old.name, &new.name)));
        }
        if old.vintf != new.vintf && new.parent.is_none() {
            let stability = |is_vintf| if is_vintf { "@VintfStability" } else { "not @VintfStability" };
            let cause = changed(new.simple_name(), stability(old.vintf), stability(new.vintf));
            candidates.push(self.whole(Rule::StabilityChanged, Reach::Unlikely, cause).hazardous());
        }
        candidates.extend(annotations(self.decls.map(|decl| &decl.annotations[..]), &new.name, &new.span));
        candidates.extend(self.of_constants());
        candidates
    }

    fn owners(&self) -> Both<&str> {
        self.decls.map(|decl| decl.name.as_str())
    }

    fn whole(&self, rule: Rule, reach: Reach, cause: Edit) -> Candidate {
        let Both { old, new } = self.decls;
        Candidate::new(rule, &new.name, &new.span, cause).touching(
            Age::Old,
            reach,
            [Site::Whole(old.name.clone())],
        )
    }

    fn descriptors(&self) -> Both<&str> {
        self.decls.map(|decl| decl.interface().map_or("", |interface| &interface.descriptor))
    }

    fn has_another_descriptor(&self) -> bool {
        self.descriptors().old != self.descriptors().new
    }

    fn of_interface(&self) -> Vec<Candidate> {
        let members = self.decls.map(Decl::methods);
        let is_versioned = self.decls.new.interface().is_some_and(|interface| interface.version.is_some());
        let advised = |_: &_, added: Candidate| match is_versioned {
            true => Some(added.repaired_by("Ask `getInterfaceVersion` before calling it.".into())),
            false => Some(added),
        };
        let mut candidates = Lists { kind: Kind::Method, owners: self.owners(), members }.candidates(advised);
        if self.has_another_descriptor() {
            let Both { old, new } = self.descriptors();
            let candidate = self.whole(
                Rule::DescriptorChanged,
                Reach::Dispatch,
                changed("the descriptor", format!("{old:?}"), format!("{new:?}")),
            );
            candidates.push(candidate.repaired_by(format!("keep it with `@Descriptor(value={old:?})`")));
        }
        candidates.extend(
            paired(members.old, members.new).flat_map(|(old, new)| self.of_method(Both { old, new })),
        );
        candidates
    }

    fn of_method(&self, methods: Both<&Method>) -> Vec<Candidate> {
        let Both { old, new } = methods;
        let owners = Both::from_fn(|age| format!("{}.{}", self.decls[age].name, methods[age].name));
        let owners = Both::from_fn(|age| owners[age].as_str());
        let members = methods.map(|method| &method.arguments[..]);
        let mut candidates =
            Lists { kind: Kind::Argument, owners, members }.candidates(|_, added| Some(added));
        let whole = |rule: Rule, element: &str, span: &Span, cause: Edit| {
            Candidate::new(rule, element, span, cause).touching(
                Age::Old,
                Reach::Layout,
                [Site::Whole(owners.old.to_owned())],
            )
        };
        for (before, after) in paired(members.old, members.new) {
            let (element, span) = (format!("{}.{}", owners.new, after.name), &after.span);
            if before.direction != after.direction {
                let cause =
                    changed(&after.name, format!("`{}`", before.direction), format!("`{}`", after.direction));
                candidates.push(whole(Rule::DirectionChanged, &element, span, cause).hazardous());
            }
            let (names, types) =
                (Both { old: &*before.name, new: &*after.name }, Both { old: &before.ty, new: &after.ty });
            candidates.extend(
                Slot { owners, names, types, element, title: after.name.clone(), span }
                    .candidates(self.versions),
            );
        }
        let (element, title) = (owners.new.to_owned(), format!("the result of {}", new.name));
        match (&old.result, &new.result) {
            (None, None) => {}
            (Some(before), Some(after)) => {
                let (names, types) = (Both { old: RESULT, new: RESULT }, Both { old: before, new: after });
                candidates.extend(
                    Slot { owners, names, types, element, title, span: &new.span }.candidates(self.versions),
                );
            }
            _ => {
                let types = methods
                    .map(|method| method.result.as_ref().map_or("void".to_owned(), |ty| ty.kind.to_string()));
                let cause = changed(&title, types.old, types.new);
                candidates.push(whole(Rule::TypeChanged, &element, &new.span, cause));
            }
        }
        if old.oneway != new.oneway {
            let rule = if new.oneway { Rule::OnewayAdded } else { Rule::OnewayRemoved };
            candidates.push(whole(rule, owners.new, &new.span, Edit::Of(new.name.clone())).hazardous());
        }
        candidates.extend(annotations(methods.map(|method| &method.annotations[..]), owners.new, &new.span));
        candidates
    }

    fn of_fields(&self, kind: Kind) -> Vec<Candidate> {
        let (owners, members) = (self.owners(), self.decls.map(Decl::fields));
        let added = |field: &Field, candidate| {
            Some(if kind == Kind::Field { self.appended(field, candidate) } else { candidate })
        };
        let mut candidates = Lists { kind, owners, members }.candidates(added);
        for (old, new) in paired(members.old, members.new) {
            let (names, types) =
                (Both { old: &*old.name, new: &*new.name }, Both { old: &old.ty, new: &new.ty });
            let element = format!("{}.{}", owners.new, new.name);
            candidates.extend(self.of_default(Both { old, new }, &element));
            candidates.extend(
                Slot { owners, names, types, element, title: new.name.clone(), span: &new.span }
                    .candidates(self.versions),
            );
        }
        candidates
    }

    fn appended(&self, field: &Field, mut candidate: Candidate) -> Candidate {
        let reworded =
            |candidate, rule: Rule, cause| Candidate { rule, edit: cause, ..candidate }.hazardous();
        if self.decls.old.has_annotation("FixedSize") {
            return reworded(candidate, Rule::FixedSizeGrew, Edit::Of(field.name.clone()));
        }
        if has_default(self.versions.models.new, field) {
            return candidate.silent();
        }
        candidate.sites.new.push(Site::Null(self.decls.new.name.clone(), field.name.clone()));
        reworded(candidate, Rule::FieldAddedWithoutDefault, Edit::Of(field.name.clone()))
    }

    fn of_default(&self, fields: Both<&Field>, element: &str) -> Option<Candidate> {
        let (models, Both { old, new }) = (self.versions.models, fields);
        old.default
            .as_ref()
            .or(new.default.as_ref())
            .filter(|_| self.versions.is_same_type(&old.ty, &new.ty))?;
        let values = Both::from_fn(|age| match &fields[age].default {
            Some(default) => default.value.clone(),
            None => models[age].default_value(&fields[age].ty, None),
        });
        Comparison::new(self.versions, Age::Old, Age::New).value(
            "",
            (&old.ty, &values.old),
            (&new.ty, &values.new),
        )?;
        let shown = Both::from_fn(|age| one_line(&to_json(models[age], &fields[age].ty, &values[age])));
        let cause = changed(&new.name, shown.old, shown.new);
        Some(Candidate::new(Rule::DefaultChanged, element, &new.span, cause).hazardous())
    }

    fn of_enum(&self, before: &TypeKind, after: &TypeKind) -> Vec<Candidate> {
        let (owners, members) = (self.owners(), self.decls.map(Decl::enumerators));
        let mut candidates =
            Lists { kind: Kind::EnumMember, owners, members }.candidates(|_, added| Some(added));
        if before != after {
            let reach =
                if [before, after].contains(&&TypeKind::Long) { Reach::Layout } else { Reach::Unlikely };
            let cause = changed(self.decls.new.simple_name(), before, after);
            let sites = [Site::Whole(owners.new.to_owned())];
            candidates.push(self.whole(Rule::BackingChanged, reach, cause).touching(Age::New, reach, sites));
        }
        candidates
    }

    fn of_constants(&self) -> Vec<Candidate> {
        let Both { old, new } = self.decls.map(|decl| &decl.constants[..]);
        let edited = old.iter().filter_map(|before| {
            let element = |name: &str| format!("{}.{name}", self.decls.new.name);
            let Some(after) = counterpart(old, &before.name, new) else {
                let cause = Edit::Of(before.name.clone());
                return Some(Candidate::new(
                    Rule::ConstantRemoved,
                    element(&before.name),
                    &before.span,
                    cause,
                ));
            };
            let (name, was, is) = (&after.name, &before.expression.value, &after.expression.value);
            let about = |rule, cause| Candidate::new(rule, element(name), &after.span, cause);
            if was != is {
                Some(about(Rule::ConstantChanged, changed(name, was.brief(), is.brief())).hazardous())
            } else if before.name != *name {
                Some(about(Rule::Renamed, changed("", &before.name, name)))
            } else {
                (before.ty != after.ty)
                    .then(|| about(Rule::TypeChanged, changed(name, &before.ty, &after.ty)))
            }
        });
        edited.collect()
    }
}

/// Whether every stack has a valid value for a field that a parcel lacks, as `aidl_checkapi.cpp` has it.
fn has_default(model: &Model, field: &Field) -> bool {
    let has_zero = |name: &str| model.decl(name).enumerators().iter().any(|each| each.value == 0);
    field.default.is_some()
        || field.ty.nullable
        || match &field.ty.kind {
            TypeKind::Named { name, .. } => has_zero(name),
            kind => kind.is_primitive() || *kind == TypeKind::ParcelableHolder,
        }
}

fn code_of(opaque: &Opaque) -> Vec<Option<Vec<u8>>> {
    opaque.code.values().flat_map(Code::files).map(|file| std::fs::read(file).ok()).collect()
}

fn kind_of(decl: &Decl) -> &'static str {
    match decl.kind {
        DeclKind::Interface(_) => "an interface",
        DeclKind::Parcelable(_) => "a parcelable",
        DeclKind::Union(_) => "a union",
        DeclKind::Enum(_) => "an enum",
        DeclKind::Opaque(_) => "a hand-written parcelable",
    }
}

fn annotations(lists: Both<&[Annotation]>, element: &str, span: &Span) -> Vec<Candidate> {
    let lacking = |age: Age| {
        lists[age].iter().filter(move |each| !lists[age.other()].iter().any(|other| covers(other, each)))
    };
    let lost = lacking(Age::Old).filter(|each| GENERATING.contains(&&*each.name));
    let lost =
        lost.map(|each| Candidate::new(Rule::AnnotationChanged, element, span, Edit::Of(each.name.clone())));
    let guarded = lacking(Age::New).filter(|each| each.name == PERMISSION).map(|_| {
        Candidate::new(Rule::PermissionChanged, element, span, Edit::Of(PERMISSION.into())).hazardous()
    });
    lost.chain(guarded).collect()
}

/// Whether `one` says all that `other` does.
fn covers(one: &Annotation, other: &Annotation) -> bool {
    let values = |annotation: &Annotation| -> Vec<(String, Value)> {
        annotation.parameters.iter().map(|(name, given)| (name.clone(), given.value.clone())).collect()
    };
    one.name == other.name && values(other).iter().all(|parameter| values(one).contains(parameter))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::idl::aidl::model_of;
    use crate::rules::Rule::*;

    #[test]
    fn each_edit_that_the_table_of_edits_lacks_has_its_rule() {
        let edits = [
            (
                "interface I { void f(int a, long b, char c); }",
                "int a, long b, char c",
                "long b, char c, int a",
                ArgumentMoved,
            ),
            ("parcelable P { int a; }", "int a;", "int a; int b;", FieldAdded),
            (
                "parcelable P { int a; long b; char c; }",
                "int a; long b; char c;",
                "long b; char c; int a;",
                FieldMoved,
            ),
            ("union U { int a; long b; }", " long b;", "", UnionMemberRemoved),
            ("union U { int a; long b; }", "int a; long b;", "long b; int a;", UnionMembersSwapped),
            (
                "union U { int a; long b; char c; }",
                "int a; long b; char c;",
                "long b; char c; int a;",
                UnionMemberMoved,
            ),
            ("enum E { A, B }", "A, B", "B, A", EnumMembersSwapped),
            ("parcelable P { parcelable Inner { int a; } }", "parcelable Inner { int a; }", "", TypeRemoved),
            ("interface I { void f(); }", "void", "@EnforcePermission(\"CAMERA\") void", PermissionChanged),
            ("parcelable P { int a; }", "parcelable", "@VintfStability parcelable", StabilityChanged),
        ];
        for (old, from, to, rule) in edits {
            let models = Both { old: model_of(&[old]), new: model_of(&[&old.replace(from, to)]) };
            let found =
                candidates(&Versions::new(models.each_ref()), &Vec::from_iter(models.old.decls.keys()));
            assert_eq!(Vec::from_iter(found.iter().map(|candidate| candidate.rule)), [rule], "{old}");
        }
    }
}
