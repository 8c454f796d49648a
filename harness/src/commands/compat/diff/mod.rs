//! Compares two models, and names each edit once, where it was made. It only suspects: the peers decide.

mod members;
mod order;
mod slots;

use members::{Kind, Lists};
use slots::Slot;

use super::agree::Comparison;
use super::matching::{Versions, counterpart, paired};
use super::sites::{RESULT, Site};
use super::suspect::{Suspect, Weight};
use crate::base::source::Span;
use crate::idl::model::json::to_json;
use crate::idl::model::{Annotation, Code, Decl, DeclKind, Field, Method, Model, Opaque, TypeKind};
use crate::idl::value::Value;
use crate::idl::value::json::one_line;
use crate::report::changes::{Age, Both};

pub const NO_DEFAULT: &str = "field-added-without-default";
pub const HAND_WRITTEN: &str = "hand-written-code-changed";
const PERMISSION: &str = "EnforcePermission";
/// Code may rely on what these generate, so it can be hurt by their loss.
const GENERATING: [&str; 6] =
    ["FixedSize", "JavaDefault", "JavaDelegator", "JavaDerive", "JavaOnlyImmutable", "RustDerive"];

/// `own` are the old declarations whose loss counts. An import may simply be out of use.
pub fn suspects(versions: &Versions, own: &[&String]) -> Vec<Suspect> {
    let is_gone = |name: &String| versions.counterpart(Age::Old, name).is_none();
    let gone = own.iter().filter(|name| is_gone(name)).map(|name| versions.models.old.decl(name));
    let gone = gone.filter(|decl| decl.interface().is_some() || !decl.parent.as_ref().is_some_and(is_gone));
    let mut suspects: Vec<_> = gone.filter(|decl| !decl.is_union_tag()).map(removed).collect();
    for decls in versions.pairs().filter(|decls| !decls.old.is_union_tag()) {
        let within =
            decls.old.interface().or(decls.new.interface()).is_none().then(|| decls.old.name.clone());
        let found = Pair { versions, decls }.suspects().into_iter();
        suspects.extend(found.map(|suspect| Suspect { within: within.clone(), ..suspect }));
    }
    suspects
}

fn removed(decl: &Decl) -> Suspect {
    let about =
        |rule| Suspect::new(rule, &decl.name, &decl.span, format!("{} was removed", decl.simple_name()));
    if decl.methods().is_empty() {
        return about("type-removed");
    }
    about("interface-removed").touching(Age::Old, Weight::Dispatch, [Site::Whole(decl.name.clone())])
}

/// One declaration in both versions.
struct Pair<'a> {
    versions: &'a Versions<'a>,
    decls: Both<&'a Decl>,
}

impl Pair<'_> {
    fn suspects(&self) -> Vec<Suspect> {
        let Both { old, new } = self.decls;
        let mut suspects = match (&old.kind, &new.kind) {
            (DeclKind::Interface(_), DeclKind::Interface(_)) => self.of_interface(),
            (DeclKind::Parcelable(_), DeclKind::Parcelable(_)) => self.of_fields(Kind::Field),
            (DeclKind::Union(_), DeclKind::Union(_)) => self.of_fields(Kind::UnionMember),
            (DeclKind::Enum(before), DeclKind::Enum(after)) => self.of_enum(&before.backing, &after.backing),
            (DeclKind::Opaque(before), DeclKind::Opaque(after)) => {
                let cause = format!("the hand-written code of {} has changed", new.simple_name());
                let is_changed = code_of(before) != code_of(after);
                return Vec::from_iter(
                    is_changed.then(|| self.whole(HAND_WRITTEN, Weight::Doubtful, cause).silent()),
                );
            }
            _ => {
                let cause = format!("{} was {} and is now {}", new.simple_name(), kind_of(old), kind_of(new));
                return vec![self.whole("kind-changed", Weight::Dispatch, cause)];
            }
        };
        let follows_its_parent =
            old.simple_name() == new.simple_name() && old.parent.is_some() && new.parent.is_some();
        if old.name != new.name && !follows_its_parent && !self.has_another_descriptor() {
            suspects.push(self.whole(
                "renamed",
                Weight::Harmless,
                format!("{} is now called {}", old.name, new.name),
            ));
        }
        if old.vintf != new.vintf && new.parent.is_none() {
            let cause = format!(
                "{} is {} @VintfStability",
                new.simple_name(),
                if new.vintf { "now" } else { "no longer" }
            );
            suspects.push(self.whole("stability-changed", Weight::Doubtful, cause).hazardous());
        }
        suspects.extend(annotations(self.decls.map(|decl| &decl.annotations[..]), &new.name, &new.span));
        suspects.extend(self.of_constants());
        suspects
    }

    fn owners(&self) -> Both<&str> {
        self.decls.map(|decl| decl.name.as_str())
    }

    fn whole(&self, rule: &str, weight: Weight, cause: String) -> Suspect {
        let Both { old, new } = self.decls;
        Suspect::new(rule, &new.name, &new.span, cause).touching(
            Age::Old,
            weight,
            [Site::Whole(old.name.clone())],
        )
    }

    fn descriptors(&self) -> Both<&str> {
        self.decls.map(|decl| decl.interface().map_or("", |interface| &interface.descriptor))
    }

    fn has_another_descriptor(&self) -> bool {
        self.descriptors().old != self.descriptors().new
    }

    fn of_interface(&self) -> Vec<Suspect> {
        let members = self.decls.map(Decl::methods);
        let mut suspects =
            Lists { kind: Kind::Method, owners: self.owners(), members }.suspects(|_, added| Some(added));
        if self.has_another_descriptor() {
            let Both { old, new } = self.descriptors();
            let suspect = self.whole(
                "descriptor-changed",
                Weight::Dispatch,
                format!("the descriptor was {old:?} and is now {new:?}"),
            );
            suspects.push(suspect.repaired_by(format!("keep it with `@Descriptor(value={old:?})`")));
        }
        suspects.extend(
            paired(members.old, members.new).flat_map(|(old, new)| self.of_method(Both { old, new })),
        );
        suspects
    }

    fn of_method(&self, methods: Both<&Method>) -> Vec<Suspect> {
        let Both { old, new } = methods;
        let owners = Both::from_fn(|age| format!("{}.{}", self.decls[age].name, methods[age].name));
        let owners = Both::from_fn(|age| owners[age].as_str());
        let members = methods.map(|method| &method.arguments[..]);
        let mut suspects = Lists { kind: Kind::Argument, owners, members }.suspects(|_, added| Some(added));
        let whole = |rule: &str, element: &str, span: &Span, cause: String| {
            Suspect::new(rule, element, span, cause).touching(
                Age::Old,
                Weight::Layout,
                [Site::Whole(owners.old.to_owned())],
            )
        };
        for (before, after) in paired(members.old, members.new) {
            let (element, span) = (format!("{}.{}", owners.new, after.name), &after.span);
            if before.direction != after.direction {
                let cause =
                    format!("{} was `{}` and is now `{}`", after.name, before.direction, after.direction);
                suspects.push(whole("direction-changed", &element, span, cause).hazardous());
            }
            let (names, types) =
                (Both { old: &*before.name, new: &*after.name }, Both { old: &before.ty, new: &after.ty });
            suspects.extend(
                Slot { owners, names, types, element, title: after.name.clone(), span }
                    .suspects(self.versions),
            );
        }
        let (element, title) = (owners.new.to_owned(), format!("the result of {}", new.name));
        match (&old.result, &new.result) {
            (None, None) => {}
            (Some(before), Some(after)) => {
                let (names, types) = (Both { old: RESULT, new: RESULT }, Both { old: before, new: after });
                suspects.extend(
                    Slot { owners, names, types, element, title, span: &new.span }.suspects(self.versions),
                );
            }
            _ => {
                let types = methods
                    .map(|method| method.result.as_ref().map_or("void".to_owned(), |ty| ty.kind.to_string()));
                let cause = format!("{title} was {} and is now {}", types.old, types.new);
                suspects.push(whole("type-changed", &element, &new.span, cause));
            }
        }
        if old.oneway != new.oneway {
            let (rule, what) =
                if new.oneway { ("oneway-added", "now") } else { ("oneway-removed", "no longer") };
            suspects.push(
                whole(rule, owners.new, &new.span, format!("{} is {what} oneway", new.name)).hazardous(),
            );
        }
        suspects.extend(annotations(methods.map(|method| &method.annotations[..]), owners.new, &new.span));
        suspects
    }

    fn of_fields(&self, kind: Kind) -> Vec<Suspect> {
        let (owners, members) = (self.owners(), self.decls.map(Decl::fields));
        let added = |field: &Field, suspect| {
            Some(if kind == Kind::Field { self.appended(field, suspect) } else { suspect })
        };
        let mut suspects = Lists { kind, owners, members }.suspects(added);
        for (old, new) in paired(members.old, members.new) {
            let (names, types) =
                (Both { old: &*old.name, new: &*new.name }, Both { old: &old.ty, new: &new.ty });
            let element = format!("{}.{}", owners.new, new.name);
            suspects.extend(self.of_default(Both { old, new }, &element));
            suspects.extend(
                Slot { owners, names, types, element, title: new.name.clone(), span: &new.span }
                    .suspects(self.versions),
            );
        }
        suspects
    }

    fn appended(&self, field: &Field, mut suspect: Suspect) -> Suspect {
        let reworded =
            |suspect, rule: &str, cause| Suspect { rule: rule.to_owned(), cause, ..suspect }.hazardous();
        if self.decls.old.has_annotation("FixedSize") {
            return reworded(
                suspect,
                "fixed-size-grew",
                format!("{} was added to a @FixedSize type", field.name),
            );
        }
        if has_default(self.versions.models.new, field) {
            return suspect.silent();
        }
        suspect.sites.new.push(Site::Null(self.decls.new.name.clone(), field.name.clone()));
        reworded(
            suspect,
            NO_DEFAULT,
            format!("{} is new and has no default for the parcels of old peers", field.name),
        )
    }

    fn of_default(&self, fields: Both<&Field>, element: &str) -> Option<Suspect> {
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
        let cause = format!("the default of {} was {} and is now {}", new.name, shown.old, shown.new);
        Some(Suspect::new("default-changed", element, &new.span, cause).hazardous())
    }

    fn of_enum(&self, before: &TypeKind, after: &TypeKind) -> Vec<Suspect> {
        let (owners, members) = (self.owners(), self.decls.map(Decl::enumerators));
        let mut suspects = Lists { kind: Kind::EnumMember, owners, members }.suspects(|_, added| Some(added));
        if before != after {
            let weight =
                if [before, after].contains(&&TypeKind::Long) { Weight::Layout } else { Weight::Doubtful };
            let cause = format!(
                "{} was backed by {before} and is now backed by {after}",
                self.decls.new.simple_name()
            );
            let sites = [Site::Whole(owners.new.to_owned())];
            suspects.push(self.whole("backing-changed", weight, cause).touching(Age::New, weight, sites));
        }
        suspects
    }

    fn of_constants(&self) -> Vec<Suspect> {
        let Both { old, new } = self.decls.map(|decl| &decl.constants[..]);
        let changed = old.iter().filter_map(|before| {
            let element = |name: &str| format!("{}.{name}", self.decls.new.name);
            let Some(after) = counterpart(old, &before.name, new) else {
                let cause = format!("{} was removed", before.name);
                return Some(Suspect::new("constant-removed", element(&before.name), &before.span, cause));
            };
            let (name, was, is) = (&after.name, &before.expression.value, &after.expression.value);
            let about = |rule, cause| Suspect::new(rule, element(name), &after.span, cause);
            if was != is {
                Some(
                    about(
                        "constant-changed",
                        format!("{name} was {} and is now {}", was.brief(), is.brief()),
                    )
                    .hazardous(),
                )
            } else if before.name != *name {
                Some(about("renamed", format!("{} is now called {name}", before.name)))
            } else {
                (before.ty != after.ty).then(|| {
                    about("type-changed", format!("{name} was {} and is now {}", before.ty, after.ty))
                })
            }
        });
        changed.collect()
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

fn annotations(lists: Both<&[Annotation]>, element: &str, span: &Span) -> Vec<Suspect> {
    let lacking = |age: Age| {
        lists[age].iter().filter(move |each| !lists[age.other()].iter().any(|other| covers(other, each)))
    };
    let lost = lacking(Age::Old).filter(|each| GENERATING.contains(&&*each.name));
    let lost = lost.map(|each| {
        Suspect::new("annotation-changed", element, span, format!("@{} was removed or narrowed", each.name))
    });
    let guarded = lacking(Age::New).filter(|each| each.name == PERMISSION).map(|_| {
        Suspect::new(
            "permission-changed",
            element,
            span,
            format!("@{PERMISSION} asks for a permission that it did not"),
        )
        .hazardous()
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
