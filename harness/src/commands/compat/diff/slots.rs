//! Changes to the type of an argument, a result or a field.

use crate::base::source::Span;
use crate::commands::compat::candidate::{Candidate, Reach, changed};
use crate::commands::compat::matching::Versions;
use crate::commands::compat::sites::{Site, member};
use crate::idl::model::{DeclKind, Model, Type, TypeKind};
use crate::report::changes::{Age, Both};
use crate::rules::{Edit, Rule};

pub struct Slot<'a> {
    pub owners: Both<&'a str>,
    pub names: Both<&'a str>,
    pub types: Both<&'a Type>,
    pub element: String,
    /// In a sentence.
    pub title: String,
    pub span: &'a Span,
}

impl Slot<'_> {
    pub fn candidates(&self, versions: &Versions) -> Vec<Candidate> {
        let (Both { old, new }, title) = (self.types, &self.title);
        let about = |rule, cause| Candidate::new(rule, &self.element, self.span, cause);
        let site = |age: Age| [member(self.owners[age], self.names[age])];
        let null = |age: Age| [Site::Null(self.owners[age].to_owned(), self.names[age].to_owned())];
        let mut candidates = Vec::new();
        if !versions.is_same_type(old, new) {
            let forms = Both::from_fn(|age| form(versions.models[age], self.types[age], false));
            let reach = if forms.old == forms.new { Reach::Unlikely } else { Reach::Layout };
            let candidate = about(Rule::TypeChanged, changed(title, &old.kind, &new.kind))
                .touching(Age::Old, reach, site(Age::Old))
                .touching(Age::New, reach, site(Age::New));
            // Not every stack asks a binder for its descriptor, but the first call on it will.
            let is_binder = forms.new.contains(BINDER) && !new.names().is_empty();
            candidates.push(if is_binder { candidate.hazardous() } else { candidate });
        } else if (old.utf8_in_cpp, old.heap && new.nullable) != (new.utf8_in_cpp, new.heap && old.nullable) {
            let cause = changed(title, old, new);
            candidates.push(about(Rule::AnnotationChanged, cause).touching(
                Age::Old,
                Reach::Harmless,
                site(Age::Old),
            ));
        }
        if old.nullable != new.nullable {
            let (rule, age) = if new.nullable {
                (Rule::NullableAdded, Age::New)
            } else {
                (Rule::NullableRemoved, Age::Old)
            };
            candidates.push(
                about(rule, Edit::Of(title.clone())).touching(age, Reach::Layout, null(age)).hazardous(),
            );
        }
        candidates
    }
}

const BINDER: &str = "binder";

/// Roughly how a type is laid out. It only ranks candidates: the peers decide what a change does.
fn form(model: &Model, ty: &Type, is_element: bool) -> String {
    match (&ty.kind, ty.element()) {
        (_, Some(element)) => format!("{}[]", form(model, element, true)),
        (TypeKind::Byte, _) if is_element => "packed".to_owned(),
        (TypeKind::Boolean | TypeKind::Byte | TypeKind::Char | TypeKind::Int, _) => "word".to_owned(),
        (TypeKind::IBinder, _) => BINDER.to_owned(),
        (TypeKind::Named { name, .. }, _) => match &model.decl(name).kind {
            DeclKind::Enum(listing) => form(model, &listing.backing.clone().into(), is_element),
            DeclKind::Interface(_) => BINDER.to_owned(),
            DeclKind::Parcelable(_) => "parcelable".to_owned(),
            DeclKind::Union(_) => "union".to_owned(),
            DeclKind::Opaque(_) => name.clone(),
        },
        (other, _) => other.to_string(),
    }
}
