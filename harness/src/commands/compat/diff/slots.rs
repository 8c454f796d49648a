//! Changes to the type of an argument, a result or a field.

use crate::base::source::Span;
use crate::commands::compat::matching::Versions;
use crate::commands::compat::sites::{Site, member};
use crate::commands::compat::suspect::{Suspect, Weight};
use crate::idl::model::{DeclKind, Model, Type, TypeKind};
use crate::report::changes::{Age, Both};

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
    pub fn suspects(&self, versions: &Versions) -> Vec<Suspect> {
        let (Both { old, new }, title) = (self.types, &self.title);
        let about = |rule: &str, cause: String| Suspect::new(rule, &self.element, self.span, cause);
        let site = |age: Age| [member(self.owners[age], self.names[age])];
        let null = |age: Age| [Site::Null(self.owners[age].to_owned(), self.names[age].to_owned())];
        let mut suspects = Vec::new();
        if !versions.is_same_type(old, new) {
            let forms = Both::from_fn(|age| form(versions.models[age], self.types[age], false));
            let weight = if forms.old == forms.new { Weight::Doubtful } else { Weight::Layout };
            let suspect = about("type-changed", format!("{title} was {} and is now {}", old.kind, new.kind))
                .touching(Age::Old, weight, site(Age::Old))
                .touching(Age::New, weight, site(Age::New));
            // Not every stack asks a binder for its descriptor, but the first call on it will.
            let is_binder = forms.new.contains(BINDER) && !new.names().is_empty();
            suspects.push(if is_binder { suspect.hazardous() } else { suspect });
        } else if (old.utf8_in_cpp, old.heap && new.nullable) != (new.utf8_in_cpp, new.heap && old.nullable) {
            let cause = format!("{title} was {old} and is now {new}");
            suspects.push(about("annotation-changed", cause).touching(
                Age::Old,
                Weight::Harmless,
                site(Age::Old),
            ));
        }
        if old.nullable != new.nullable {
            let (rule, age, what) = match new.nullable {
                true => ("nullable-added", Age::New, "may now be null"),
                false => ("nullable-removed", Age::Old, "may no longer be null"),
            };
            suspects.push(
                about(rule, format!("{title} {what}")).touching(age, Weight::Layout, null(age)).hazardous(),
            );
        }
        suspects
    }
}

const BINDER: &str = "binder";

/// Roughly how a type is laid out. It only ranks suspects: the peers decide what a change does.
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
