//! Checks that need the whole model. After earlier mistakes, the model may lack some declarations.

use std::collections::BTreeSet;

use crate::base::reachable;
use crate::base::source::Diagnostic;
use crate::idl::model::{Decl, DeclKind, Field, Model, Type, TypeKind};

pub fn validate(model: &Model) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for decl in model.decls.values() {
        if let Some(field) = decl.fields().iter().find(|field| holds(model, field, decl)) {
            let error = Diagnostic::new(format!("`{}` holds itself, through `{}`", decl.name, field.name));
            errors.push(error.at(&field.span).help("mark the field `@nullable(heap=true)`"));
        }
        errors.extend(decl.vintf.then(|| unstable_parts(model, decl)).into_iter().flatten());
    }
    errors
}

/// Whether every value of `field` contains a value of `target`.
fn holds(model: &Model, field: &Field, target: &Decl) -> bool {
    let fields_of = |name: &str| model.decls.get(name).into_iter().flat_map(Decl::fields);
    let held =
        reachable(always_held(&field.ty), |name| fields_of(name).filter_map(|field| always_held(&field.ty)));
    held.into_iter().any(|name| name == target.name)
}

/// The declaration of which every value of `ty` has an instance.
fn always_held(ty: &Type) -> Option<&str> {
    match &ty.kind {
        _ if ty.nullable => None,
        TypeKind::FixedArray(element, _) => always_held(element),
        TypeKind::Named { name, .. } => Some(name),
        _ => None,
    }
}

/// Non-VINTF types that a VINTF type uses. AOSP's compiler refuses them too, but with a less useful location.
fn unstable_parts(model: &Model, decl: &Decl) -> Vec<Diagnostic> {
    let fields = decl.fields().iter().map(|field| (&field.ty, &field.span));
    let methods = decl.methods().iter().flat_map(|method| method.types().map(|ty| (ty, &method.span)));
    let in_types =
        fields.chain(methods).flat_map(|(ty, span)| ty.names().into_iter().map(move |name| (name, span)));
    let mut seen = BTreeSet::new();
    let is_unstable = |used: &Decl| !used.vintf && !matches!(used.kind, DeclKind::Opaque(_));
    (in_types.chain(decl.uses().map(|name| (name, &decl.span))))
        .filter(|(name, _)| model.decls.get(*name).is_some_and(is_unstable) && seen.insert(*name))
        .map(|(name, span)| {
            let error = Diagnostic::new(format!("`{name}` is not `@VintfStability`, and `{}` is", decl.name));
            error.at(span).help(format!("put `@VintfStability` on `{name}` too"))
        })
        .collect()
}
