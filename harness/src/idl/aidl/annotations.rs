//! The annotations that AIDL has, from `AidlAnnotation::AllSchemas` in `aidl_language.cpp`.

use super::syntax::Annotation;
use crate::base::source::{Diagnostic, did_you_mean};

/// What an annotation is written on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Decl,
    Method,
    /// A field, a constant, an argument, or a type argument after the first.
    Variable,
    /// Only the first argument of a generic type: `type_args` in `aidl_language_y.yy` checks no other.
    FirstTypeArgument,
}

/// These become part of a [`Type`](crate::idl::model::Type).
pub const OF_TYPES: [&str; 2] = ["nullable", "utf8InCpp"];

/// These matter only to linters and Java's annotation processors, which are not used when peers are built.
pub const IGNORED: [&str; 5] =
    ["Hide", "JavaPassthrough", "JavaSuppressLint", "SuppressWarnings", "UnsupportedAppUsage"];

const OF_METHODS: [&str; 4] =
    ["EnforcePermission", "PermissionManuallyEnforced", "PropagateAllowBlocking", "RequiresNoPermission"];

const OF_DECLS: [&str; 16] = [
    "Backing",
    "Descriptor",
    "EnforcePermission",
    "FixedSize",
    "JavaDefault",
    "JavaDelegator",
    "JavaDerive",
    "JavaOnlyImmutable",
    "JavaOnlyStableParcelable",
    "NdkOnlyStableParcelable",
    "PermissionManuallyEnforced",
    "RequiresNoPermission",
    "RustDerive",
    "RustOnlyStableParcelable",
    "SensitiveData",
    "VintfStability",
];

/// What is wrong with `annotation` being at `place`.
pub fn misplaced(annotation: &Annotation, place: Place) -> Option<Diagnostic> {
    let name = annotation.name.text.as_str();
    let allowed: &[&[&str]] = match place {
        Place::Decl => &[&IGNORED, &OF_DECLS],
        Place::Method => &[&IGNORED, &OF_TYPES, &OF_METHODS],
        Place::Variable => &[&IGNORED, &OF_TYPES],
        Place::FirstTypeArgument => &[],
    };
    if allowed.iter().any(|names| names.contains(&name)) {
        return None;
    }
    let all = [&OF_TYPES[..], &IGNORED, &OF_METHODS, &OF_DECLS].concat();
    let (message, help) = if !all.contains(&name) {
        (format!("unknown annotation `@{name}`"), did_you_mean(name, all))
    } else if place == Place::FirstTypeArgument {
        (
            "the first type argument cannot be annotated".to_owned(),
            Some(format!("put `@{name}` before the whole type")),
        )
    } else {
        (format!("`@{name}` does not apply here"), None)
    };
    Some(Diagnostic { message, help, span: Some(annotation.name.span.clone()) })
}
