//! Tells the names that a shrinker made from those that people wrote, and finds what they stood for.

use std::collections::{BTreeMap, BTreeSet};

use crate::idl::aidl;
use crate::idl::model::Decl;

/// R8 and ProGuard count `a`, `b`, … `aa`, with capitals and digits where a class has many members, and the dictionary
/// of Google Play services gives `zza` or `zaa`.
pub fn is_made_up(name: &str) -> bool {
    let is_googles = ["zz", "za", "zb"].iter().any(|start| name.starts_with(start)) && name.len() <= 6;
    name.len() <= 2 || is_googles || !aidl::is_name(name)
}

pub fn is_qualified_name(name: &str) -> bool {
    name.split('.').all(aidl::is_name)
}

/// A class's name as AIDL spells it, unless it was made up. In a large package, those reach three small letters.
pub fn of_class(class: &str) -> Option<String> {
    let name = class.replace(['/', '$'], ".");
    let simple = name.rsplit('.').next()?;
    let is_counted = simple.len() == 3 && simple.starts_with(char::is_lowercase);
    (is_qualified_name(&name) && !is_made_up(simple) && !is_counted).then_some(name)
}

/// As `a/b/Outer$Inner`.
pub fn class_of(decl: &Decl) -> String {
    format!("{}/{}", decl.package.replace('.', "/"), decl.nesting().join("$"))
        .trim_start_matches('/')
        .to_owned()
}

/// For each of `codes` whose method has lost its name, the name in `known` that it most likely had. `known` has the
/// unused names by their codes, and `fits` says whether a code's types are those of a name's method.
pub fn matched<'a>(
    codes: &BTreeSet<u32>,
    mut known: BTreeMap<u32, &'a str>,
    fits: impl Fn(u32, &str) -> bool,
) -> BTreeMap<u32, &'a str> {
    let mut names = BTreeMap::new();
    for code in codes {
        names.extend(known.get(code).filter(|name| fits(*code, name)).map(|name| (*code, *name)));
    }
    known.retain(|code, _| !names.contains_key(code));
    // A method that has moved is found by its types. Of several alike, the first takes the first.
    for code in codes {
        let moved =
            known.iter().find(|(_, name)| !names.contains_key(code) && fits(*code, name)).map(|(at, _)| *at);
        names.extend(moved.and_then(|at| known.remove(&at)).map(|name| (*code, name)));
    }
    for code in codes {
        if let Some(name) = known.remove(code) {
            names.entry(*code).or_insert(name);
        }
    }
    names
}
