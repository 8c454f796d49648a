//! Mistakes that show only in the whole model, and that leave a type with no value at all.

use std::collections::BTreeSet;

use crate::model::{Decl, DeclKind, Field, Model, Type, TypeKind};
use crate::source::Diagnostic;

pub fn validate(model: &Model) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for decl in model.decls.values() {
        let is_empty = match &decl.kind {
            DeclKind::Union(members) => members.is_empty(),
            DeclKind::Enum(enumeration) => enumeration.members.is_empty() && !enumeration.is_union_tag,
            _ => false,
        };
        if is_empty {
            errors.push(Diagnostic::new(format!("`{}` needs at least one member", decl.name)).at(&decl.span));
        }
        if let Some(field) = decl.fields().iter().find(|field| holds(model, field, decl)) {
            let error = Diagnostic::new(format!("`{}` holds itself, through `{}`", decl.name, field.name));
            errors.push(error.at(&field.span).help("mark the field `@nullable(heap=true)`"));
        }
    }
    errors
}

/// Whether every value of `field` has a `target` inside it.
fn holds(model: &Model, field: &Field, target: &Decl) -> bool {
    let mut seen = BTreeSet::new();
    let mut waiting: Vec<&Type> = vec![&field.ty];
    while let Some(ty) = waiting.pop() {
        match &ty.kind {
            _ if ty.nullable => {}
            TypeKind::FixedArray(element, _) => waiting.push(element),
            TypeKind::Named { name, .. } if *name == target.name => return true,
            TypeKind::Named { name, .. } if seen.insert(name) => {
                waiting.extend(model.decl(name).fields().iter().map(|field| &field.ty));
            }
            _ => {}
        }
    }
    false
}
