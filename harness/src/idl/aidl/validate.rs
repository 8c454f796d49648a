//! Checks that need the whole model. After earlier mistakes, the model may lack some declarations.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::reachable;
use crate::base::source::{Diagnostic, Span};
use crate::idl::model::{Decl, DeclKind, Field, Model, Type, TypeKind};

/// The most values that a type may hold in fixed-size arrays and nested parcelables. Binder's buffer is 1 MB.
pub const MAX_ELEMENTS: usize = 1 << 20;

pub fn validate(model: &Model) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    let sizes = expanded_sizes(model, &mut errors);
    for decl in model.decls.values() {
        for method in decl.methods() {
            errors.extend(
                method
                    .types()
                    .any(|ty| expanded_size(ty, &sizes) > MAX_ELEMENTS)
                    .then(|| too_large(&method.name, &method.span)),
            );
        }
        // A declaration that has a size is in no cycle, which spares nearly all of them the search.
        let suspects = if sizes.contains_key(decl.name.as_str()) { &[] } else { decl.fields() };
        if let Some(field) = suspects.iter().find(|field| holds(model, field, decl)) {
            let error = Diagnostic::new(format!("`{}` holds itself, through `{}`", decl.name, field.name));
            errors.push(error.at(&field.span).help("mark the field `@nullable(heap=true)`"));
        }
        errors.extend(decl.vintf.then(|| unstable_parts(model, decl)).into_iter().flatten());
    }
    errors
}

/// How many values each declaration holds in place. Those that lead to a cycle have no size.
fn expanded_sizes<'a>(model: &'a Model, errors: &mut Vec<Diagnostic>) -> BTreeMap<&'a str, usize> {
    let (mut sizes, mut users, mut unsized_fields) =
        (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new(), BTreeMap::new());
    for decl in model.decls.values() {
        let held = decl.fields().iter().filter_map(|field| held_in_place(&field.ty).1);
        let held = held.filter(|name| model.decls.contains_key(*name));
        let count = held.map(|name| users.entry(name).or_default().push(decl)).count();
        unsized_fields.insert(&decl.name, count);
    }
    let mut ready: Vec<_> = model.decls.values().filter(|decl| unsized_fields[&decl.name] == 0).collect();
    while let Some(decl) = ready.pop() {
        let fields = decl.fields().iter().map(|field| expanded_size(&field.ty, &sizes));
        let size = fields.fold(
            0,
            if matches!(decl.kind, DeclKind::Union(_)) { usize::max } else { usize::saturating_add },
        );
        errors.extend((size > MAX_ELEMENTS).then(|| too_large(&decl.name, &decl.span)));
        // A type that is too large counts as one value, so that the types around it are not reported too.
        sizes.insert(decl.name.as_str(), if size > MAX_ELEMENTS { 1 } else { size.max(1) });
        for user in users.remove(decl.name.as_str()).unwrap_or_default() {
            let left = unsized_fields.entry(&user.name).and_modify(|left| *left -= 1).or_default();
            ready.extend((*left == 0).then_some(user));
        }
    }
    sizes
}

/// How many elements a `ty` holds in place, and their declaration if they have one.
fn held_in_place(ty: &Type) -> (usize, Option<&str>) {
    match &ty.kind {
        TypeKind::FixedArray(element, length) => {
            let (count, name) = held_in_place(element);
            (count.saturating_mul(*length), name)
        }
        TypeKind::Named { name, .. } if !ty.heap => (1, Some(name)),
        _ => (1, None),
    }
}

fn expanded_size(ty: &Type, sizes: &BTreeMap<&str, usize>) -> usize {
    let (count, name) = held_in_place(ty);
    count.saturating_mul(*name.and_then(|name| sizes.get(name)).unwrap_or(&1))
}

fn too_large(name: &str, span: &Span) -> Diagnostic {
    span.error(format!("`{name}` expands to more than {MAX_ELEMENTS} values, which is the limit"))
        .help("a Binder transaction holds at most 1 MB: make its fixed-size arrays smaller")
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
