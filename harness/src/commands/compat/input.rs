//! Loads the two versions, and pairs their modules.

use std::path::{Path, PathBuf};

use super::git::Export;
use crate::base::error::{Error, Result};
use crate::base::source::Span;
use crate::idl::model::Model;
use crate::project::classes::ClassRoot;
use crate::project::{self, Loader, Omission, Unit};
use crate::report::changes::Both;
use crate::rules::Location;

pub struct Input {
    pub pairs: Vec<Both<Unit>>,
    pub class_roots: Both<Vec<ClassRoot>>,
    /// Of both versions.
    pub left_out: Vec<Omission>,
    pub passed_over: Vec<Omission>,
    /// Where the old version's files lie, if it came from git.
    export: Option<Export>,
}

impl Input {
    pub fn load(old: &Path, new: &Path, include: &[PathBuf]) -> Result<Self> {
        let load = |path: &Path, include: &[PathBuf]| {
            project::classes::load(&[path.to_owned()], &Loader::new(include)?, |paths| {
                project::load(paths, include)
            })
        };
        let new_units = load(new, include);
        let revision = old.to_str().and_then(|old| old.strip_prefix("git:")).filter(|_| !old.exists());
        let export =
            revision.filter(|_| new.exists()).map(|revision| Export::of(revision, new)).transpose()?;
        let old_units = match &export {
            Some(export) => export.load(include),
            None if revision.is_some() => Ok(Default::default()),
            None => load(old, include),
        };
        match (old_units, new_units) {
            (Ok((old, old_classes)), Ok((new, new_classes))) => {
                let class_roots = Both { old: old_classes, new: new_classes };
                let mut pairs = pairs(old.units, &new.units);
                // A module that could not be loaded has not been removed.
                pairs.retain(|pair| new.left_out.iter().all(|module| module.name != pair.old.name));
                let (left_out, passed_over) =
                    ([old.left_out, new.left_out].concat(), [old.passed_over, new.passed_over].concat());
                passed_over.iter().for_each(|omission| omission.note("passing over"));
                Ok(Self { pairs, class_roots, left_out, passed_over, export })
            }
            (old, new) => {
                let errors = old.err().into_iter().chain(new.err());
                Err(errors.flat_map(Error::into_diagnostics).collect::<Vec<_>>().into())
            }
        }
    }

    pub fn locate(&self, span: &Span) -> Location {
        let path = &span.source.path;
        let in_git = self.export.as_ref().and_then(|export| export.name_of(path));
        Location { file: in_git.unwrap_or_else(|| path.display().to_string()), line: span.line() }
    }
}

/// Each old unit, with all the new ones that hold a part of it as one. A module that is all new harms no old peer.
fn pairs(old: Vec<Unit>, new: &[Unit]) -> Vec<Both<Unit>> {
    let own = |unit: &Unit| [&unit.interfaces[..], &unit.types[..]].concat();
    let shares = |one: &Unit, other: &Unit| {
        let theirs = own(other);
        own(one).iter().any(|name| theirs.contains(name))
    };
    let unmatched: Vec<_> = new.iter().filter(|unit| !old.iter().any(|old| shares(old, unit))).collect();
    let pair = |old: Unit| {
        let mut successors: Vec<_> = new.iter().filter(|unit| shares(&old, unit)).collect();
        if successors.iter().any(|successor| {
            successor.name == old.name
                && own(&old).iter().all(|name| successor.model.decls.contains_key(name))
        }) {
            successors.retain(|successor| successor.name == old.name);
        }
        // It may have been renamed, types and all.
        let successors = if successors.is_empty() { &unmatched } else { &successors };
        let mut new =
            Unit { model: Model::default(), interfaces: Vec::new(), types: Vec::new(), ..old.clone() };
        for successor in successors {
            new.model.decls.extend(successor.model.decls.clone());
            new.interfaces.extend(successor.interfaces.clone());
            new.types.extend(successor.types.clone());
            new.stacks.clone_from(&successor.stacks);
        }
        Both { old, new }
    };
    old.into_iter().map(pair).collect()
}
