//! Finds each stack's code for the parcelables that AIDL only declares.

pub mod app;
mod candidates;
mod cpp;
pub mod framework;
mod java;
mod libraries;
mod rust;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use candidates::Candidates;

use crate::base::error::Result;
use crate::base::files::real;
use crate::base::source::Source;
use crate::idl::model::{Decl, DeclKind, Model};
use crate::project::config::{self, Config, Written};
use crate::project::gradle::Builds;
use crate::project::graph::AidlLibrary;
use crate::stacks::{Handwritten, Stack};

/// What the searches for all units share.
#[derive(Default)]
pub struct Search {
    pub builds: Builds,
    /// Set while a commit's files are loaded: the work tree, and the folder that stands for it.
    pub export: Option<(PathBuf, PathBuf)>,
    scans: java::Scans,
}

impl Search {
    /// The configurations that apply to `roots`. A commit's may name paths that it lacks, such as a build's output.
    fn configs(&self, roots: &[PathBuf]) -> Result<Vec<Config>> {
        let load = |folder: &PathBuf| match self.export {
            Some(_) => Config::load_mended(folder).map(|(config, _)| config),
            None => Config::load(folder),
        };
        candidates::folders_with(roots, config::FILE_NAME).iter().map(load).collect()
    }

    /// The `sources` of `configs`. For a commit these are its own, so that no code of today is taken for its code.
    fn configured(&self, configs: &[Config]) -> Vec<PathBuf> {
        let in_commit = |path: PathBuf| {
            let moved = self
                .export
                .as_ref()
                .and_then(|(top, tree)| Some(tree.join(real(&path).strip_prefix(top).ok()?)));
            moved.unwrap_or(path)
        };
        configs.iter().flat_map(Config::sources).map(in_commit).collect()
    }
}

/// Fills in the `code` and the `samples` of each opaque type. `roots` are the include roots of the model's files.
pub fn attach(
    model: &mut Model,
    roots: &[PathBuf],
    library: Option<&AidlLibrary>,
    include: &[PathBuf],
    search: &Search,
) -> Result<()> {
    let needs_search = model.decls.values().any(Decl::is_hand_written);
    let configs = if needs_search { search.configs(roots)? } else { Vec::new() };
    let candidates = if needs_search {
        let places = roots.iter().filter_map(|root| search.builds.place_of(root)).collect();
        Candidates::gather(&search.configured(&configs), places, roots, library, include)
    } else {
        Candidates::default()
    };
    let generated = model.decls.values().filter(|decl| decl.opaque().is_none());
    let classes =
        java::Classes::new(&candidates, &search.scans, generated.map(|decl| decl.name.clone()).collect());
    for decl in model.decls.values_mut() {
        let nested = decl.nesting().join(".");
        let DeclKind::Opaque(opaque) = &mut decl.kind else { continue };
        if opaque.is_framework {
            framework::attach(decl);
            continue;
        }
        let given = configs.iter().find_map(|config| config.samples.get(decl.name.as_str()));
        let scalars = |sample: &Vec<Written>| sample.iter().map(|written| written.0.clone()).collect();
        opaque.samples = given.into_iter().flatten().map(scalars).collect();
        let find = |stack: &Stack| match stack.facts().handwritten {
            Handwritten::CppHeader => cpp::find(&candidates, opaque.cpp_header.as_deref()?, false),
            Handwritten::NdkHeader => cpp::find(&candidates, opaque.ndk_header.as_deref()?, true),
            Handwritten::JavaClass => classes.find(&decl.package, &nested),
            Handwritten::None => None,
            Handwritten::RustType { library } => {
                rust::find(&candidates, opaque.rust_type.as_deref()?, library)
            }
        };
        // Stacks that differ only in their release share one search.
        let mut found = HashMap::new();
        let code_of = |stack: &Stack| {
            let code = found.entry(stack.facts().handwritten).or_insert_with(|| find(stack));
            Some((stack.name(), code.clone()?))
        };
        opaque.code = Stack::all().iter().filter_map(code_of).collect();
    }
    Ok(())
}

/// An unreadable file counts as empty here, because its compiler will report the error.
fn text_of(file: &Path) -> String {
    Source::read(file).map(|source| source.text.clone()).unwrap_or_default()
}
