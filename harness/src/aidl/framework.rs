//! The framework's parcelables, which an app's AIDL may use with no declaration and no import.

use std::collections::BTreeSet;
use std::sync::LazyLock;

static TYPES: LazyLock<BTreeSet<String>> = LazyLock::new(|| {
    let mut package = "";
    let mut types = BTreeSet::new();
    let lines = include_str!("framework.txt").lines().filter(|line| !line.starts_with('#'));
    for word in lines.flat_map(str::split_whitespace) {
        match word.strip_suffix(':') {
            Some(next) => package = next,
            None => drop(types.insert(format!("{package}.{word}"))),
        }
    }
    types
});

pub fn is_framework_type(qualified: &str) -> bool {
    TYPES.contains(qualified)
}

/// Whether `written`, qualified or not, can mean a framework type.
pub fn is_framework_name(written: &str) -> bool {
    is_framework_type(written) || by_simple_name(written).is_some()
}

/// The one framework type that is called so within its package.
pub fn by_simple_name(name: &str) -> Option<&'static str> {
    let mut matches = all().filter(|qualified| split_package(qualified).1 == name);
    matches.next().filter(|_| matches.next().is_none())
}

pub fn all() -> impl Iterator<Item = &'static str> {
    TYPES.iter().map(String::as_str)
}

/// Splits `a.b.Outer.Inner` before the first capital, which is all there is to go by.
pub fn split_package(qualified: &str) -> (&str, &str) {
    let mut dots = qualified.match_indices('.').map(|(dot, _)| dot);
    match dots.find(|dot| qualified[dot + 1..].starts_with(char::is_uppercase)) {
        Some(dot) if !qualified.starts_with(char::is_uppercase) => (&qualified[..dot], &qualified[dot + 1..]),
        _ => ("", qualified),
    }
}
