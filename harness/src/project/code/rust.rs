//! The crate that a `rust_type` names.

use std::path::{Path, PathBuf};

use super::{Candidates, text_of};
use crate::base::reachable;
use crate::base::source::c_like::{code_only, words};
use crate::idl::model::Code;
use crate::stacks::{Handwritten, Stack};

/// Finds the crate written for the Binder crate `library`. One that mentions no such crate is for AOSP's.
pub fn find(candidates: &Candidates, rust_type: &str, library: Option<&str>) -> Option<Code> {
    let mut path = words(rust_type.split('<').next()?);
    let (name, item) = (path.next()?, path.last()?);
    let declared = candidates.crates.iter().filter(|(other, _)| other == name).map(|(_, root)| root);
    let mut roots =
        declared.chain(candidates.ending_with(format!("{name}.rs"))).chain(candidates.ending_with("lib.rs"));
    roots.find_map(|root| {
        let mut files: Vec<_> = reachable([root.clone()], |file| modules(file, file == root)).collect();
        let code: String = files.iter().map(|file| code_only(&text_of(file))).collect();
        let has = |wanted: &str| words(&code).any(|word| word == wanted);
        let named = Stack::all().iter().find_map(|stack| match stack.facts().handwritten {
            Handwritten::RustType { library } => library.filter(|library| has(library)),
            _ => None,
        });
        let fits = has(item) && has("Parcelable") | has("Serialize") && named == library;
        fits.then(|| Code { other_files: files.split_off(1), sources: files, ..Code::default() })
    })
}

/// The files of the `mod NAME;` items in `file`.
fn modules(file: &Path, is_root: bool) -> Vec<PathBuf> {
    let folder =
        if is_root || file.ends_with("mod.rs") { file.with_file_name("") } else { file.with_extension("") };
    let code = code_only(&text_of(file));
    let names = code.split(';').filter_map(|item| match words(item).collect::<Vec<_>>()[..] {
        [.., "mod", name] => Some(name),
        _ => None,
    });
    let places = names.flat_map(|name| [folder.join(format!("{name}.rs")), folder.join(name).join("mod.rs")]);
    places.filter(|place| place.is_file()).collect()
}
