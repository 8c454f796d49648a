//! Works out what stand-ins for `R` and `BuildConfig` have to hold.

use std::collections::BTreeMap;

use super::scan::Scan;
use crate::idl::model::JvmCode;
use crate::project::gradle::Place;

pub const CLASSES: [&str; 2] = ["R", "BuildConfig"];
/// The fields that the Android plug-in generates, as for a release build.
const USUAL_FIELDS: [(&str, &str, &str); 7] = [
    ("DEBUG", "boolean", "false"),
    ("APPLICATION_ID", "String", "\"PACKAGE\""),
    ("LIBRARY_PACKAGE_NAME", "String", "\"PACKAGE\""),
    ("BUILD_TYPE", "String", "\"release\""),
    ("FLAVOR", "String", "\"FLAVOUR\""),
    ("VERSION_CODE", "int", "1"),
    ("VERSION_NAME", "String", "\"1.0\""),
];

/// Adds to `code` what the file of `scan` uses. `exists` tells whether a package has the real class.
pub fn add(code: &mut JvmCode, scan: &Scan, place: Option<&Place>, exists: impl Fn(&str, &str) -> bool) {
    for run in &scan.dotted {
        let parts: Vec<_> = run.split('.').collect();
        let Some(at) = parts.iter().position(|part| CLASSES.contains(part)) else { continue };
        let class = parts[at];
        let imported = || scan.dotted.iter().find_map(|run| run.strip_suffix(class)?.strip_suffix('.'));
        let package =
            if at > 0 { parts[..at].join(".") } else { imported().unwrap_or(&scan.package).to_owned() };
        if package == "android" || !package.split('.').all(|part| part.is_empty() || is_lower_name(part)) {
            continue;
        }
        match parts[at..] {
            _ if exists(&package, class) => {}
            ["R", kind, name, ..] if is_lower_name(kind) && is_name(name) => {
                code.resources.insert((package, kind.to_owned(), name.to_owned()));
            }
            ["BuildConfig", ..] => {
                drop(code.build_configs.insert(package.clone(), build_config(&package, place)))
            }
            _ => {}
        }
    }
}

/// A field whose value only Gradle can work out is left out, so that code which depends on it is not judged.
fn build_config(package: &str, place: Option<&Place>) -> BTreeMap<String, (String, String)> {
    let flavour = place.map(|place| place.set.as_str()).filter(|set| *set != "main").unwrap_or_default();
    let usual = USUAL_FIELDS.iter().map(|(name, ty, value)| {
        (
            (*name).to_owned(),
            ((*ty).to_owned(), value.replace("PACKAGE", package).replace("FLAVOUR", flavour)),
        )
    });
    let mut fields: BTreeMap<_, _> = usual.collect();
    let Some(place) = place else { return fields };
    let module = place.modules().find(|module| module.namespace.as_deref() == Some(package));
    let sets: Vec<_> = module.unwrap_or(place.module()).sets_for(&place.set).collect();
    for (name, (ty, value)) in sets.into_iter().rev().flat_map(|set| &set.build_config) {
        if let Some(value) = value.as_ref().filter(|value| is_name(name) && is_literal(ty, value)) {
            fields.insert(name.clone(), (ty.clone(), value.clone()));
        }
    }
    fields
}

fn is_literal(ty: &str, value: &str) -> bool {
    let is_decimal = |digits: &str| digits == "0" || !digits.trim_start_matches('-').starts_with('0');
    match ty {
        "boolean" | "Boolean" => value.parse::<bool>().is_ok(),
        "int" | "Integer" => value.parse::<i32>().is_ok() && is_decimal(value),
        "long" => {
            let digits = value.strip_suffix('L');
            digits.map_or(value.parse::<i32>().is_ok(), |it| it.parse::<i64>().is_ok()) && is_decimal(value)
        }
        "String" => {
            let inner = value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            value == "null" || inner.is_some_and(|text| !text.contains(['"', '\\', '\n']))
        }
        _ => false,
    }
}

fn is_name(text: &str) -> bool {
    let is_keyword = ["class", "this", "new", "super"].contains(&text);
    !is_keyword
        && text.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && text.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
}

fn is_lower_name(text: &str) -> bool {
    is_name(text) && !text.starts_with(char::is_uppercase)
}
