//! The framework's parcelables, which AIDL may use with no declaration, as with the SDK's `framework.aidl`.

use std::collections::BTreeSet;
use std::sync::LazyLock;

static COMMON: LazyLock<BTreeSet<String>> = LazyLock::new(|| read(include_str!("common.txt")));
static OTHERS: LazyLock<BTreeSet<String>> = LazyLock::new(|| read(include_str!("others.txt")));

/// Reads a list, which is a sequence of `package: Name Name…` groups.
fn read(list: &str) -> BTreeSet<String> {
    let mut package = "";
    let mut types = BTreeSet::new();
    for word in list.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace) {
        match word.strip_suffix(':') {
            Some(next) => package = next,
            None => drop(types.insert(format!("{package}.{word}"))),
        }
    }
    types
}

pub fn is_framework_type(qualified: &str) -> bool {
    qualified.starts_with("android.") && (COMMON.contains(qualified) || OTHERS.contains(qualified))
}

/// Whether `written`, qualified or not, means one of the types that need no import.
pub fn is_common_framework_name(written: &str) -> bool {
    COMMON.contains(written) || by_simple_name(written).is_some()
}

/// The common type with this name inside its package, unless there are several.
pub fn by_simple_name(name: &str) -> Option<&'static str> {
    let mut matches = COMMON.iter().filter(|each| each.ends_with(name) && split_package(each).1 == name);
    matches.next().filter(|_| matches.next().is_none()).map(String::as_str)
}

pub fn all() -> impl Iterator<Item = &'static str> {
    COMMON.iter().chain(OTHERS.iter()).map(String::as_str)
}

/// Splits `a.b.Outer.Inner` into package and type before the first capital letter, since no declaration tells.
pub fn split_package(qualified: &str) -> (&str, &str) {
    let mut dots = qualified.match_indices('.').map(|(dot, _)| dot);
    match dots.find(|dot| qualified[dot + 1..].starts_with(char::is_uppercase)) {
        Some(dot) if !qualified.starts_with(char::is_uppercase) => (&qualified[..dot], &qualified[dot + 1..]),
        _ => ("", qualified),
    }
}
