//! Loads the two versions, and pairs their modules.

use std::path::{Path, PathBuf};

use super::binaries::Paired;
use super::git::Export;
use crate::base::error::{Error, Result};
use crate::base::source::Span;
use crate::idl::model::Model;
use crate::project::binaries::{Binary, is_binary};
use crate::project::classes::ClassRoot;
use crate::project::{self, Loaded, Loader, Omission, Unit};
use crate::report::changes::{Age, Both, NotChecked};
use crate::rules::Location;

#[derive(Default)]
pub struct Input {
    pub pairs: Vec<Both<Unit>>,
    pub class_roots: Both<Vec<ClassRoot>>,
    /// Of both versions.
    pub left_out: Vec<Omission>,
    pub passed_over: Vec<Omission>,
    /// Whether a version is compiled code.
    pub has_binary: bool,
    /// What such code does not tell.
    pub not_checked: Vec<NotChecked>,
    /// Where the old version's files lie, if it came from git.
    export: Option<Export>,
}

/// One version, as it was found.
enum Version {
    Sources(Loaded, Vec<ClassRoot>),
    Binary(Box<Binary>),
}

impl Version {
    fn load(path: &Path, include: &[PathBuf]) -> Result<Self> {
        if is_binary(path) {
            return Ok(Self::Binary(Binary::read(path)?.into()));
        }
        let load_units = |paths: &[PathBuf]| project::load(paths, include);
        let (loaded, classes) =
            project::classes::load(&[path.to_owned()], &Loader::new(include)?, load_units)?;
        Ok(Self::Sources(loaded, classes))
    }
}

impl From<Paired> for Input {
    fn from(Paired { pairs, class_roots, not_checked, left_out }: Paired) -> Self {
        Self { pairs, class_roots, not_checked, left_out, has_binary: true, ..Self::default() }
    }
}

impl Input {
    pub fn load(old_path: &Path, new_path: &Path, include: &[PathBuf]) -> Result<Self> {
        let new = Version::load(new_path, include);
        let revision =
            old_path.to_str().and_then(|old| old.strip_prefix("git:")).filter(|_| !old_path.exists());
        let export = revision
            .filter(|_| new_path.exists())
            .map(|revision| Export::of(revision, new_path))
            .transpose()?;
        let old = match &export {
            Some(export) if is_binary(&export.path) => Version::load(&export.path, include).map(|mut old| {
                if let Version::Binary(binary) = &mut old {
                    binary.name = export.name_of(&export.path).unwrap_or_default();
                }
                old
            }),
            Some(export) => export.load(include).map(|(loaded, classes)| Version::Sources(loaded, classes)),
            None if revision.is_some() => Ok(Version::Sources(Loaded::default(), Vec::new())),
            None => Version::load(old_path, include),
        };
        let with_sources = |binary: &Binary, age, loaded: Loaded, classes, path| {
            let mut input = Self::from(Paired::of_one(binary, age, &loaded.units, classes, path)?);
            input.left_out.extend(loaded.left_out);
            Ok::<_, Error>(Self { passed_over: loaded.passed_over, ..input })
        };
        let input = match (old, new) {
            (Ok(Version::Sources(old, old_classes)), Ok(Version::Sources(new, new_classes))) => {
                let class_roots = Both { old: old_classes, new: new_classes };
                let mut pairs = pairs(old.units, &new.units);
                // A module that could not be loaded has not been removed.
                pairs.retain(|pair| new.left_out.iter().all(|module| module.name != pair.old.name));
                let (left_out, passed_over) =
                    ([old.left_out, new.left_out].concat(), [old.passed_over, new.passed_over].concat());
                Self { pairs, class_roots, left_out, passed_over, ..Self::default() }
            }
            (Ok(Version::Binary(old)), Ok(Version::Binary(new))) => {
                Paired::of_two(Both { old: &old, new: &new })?.into()
            }
            (Ok(Version::Binary(old)), Ok(Version::Sources(new, classes))) => {
                with_sources(&old, Age::Old, new, classes, new_path)?
            }
            (Ok(Version::Sources(old, classes)), Ok(Version::Binary(new))) => {
                with_sources(&new, Age::New, old, classes, old_path)?
            }
            (old, new) => {
                let errors = old.err().into_iter().chain(new.err());
                let (mistakes, others): (Vec<_>, Vec<_>) = errors.partition(|error| error.exit_code() == 2);
                let mistakes = mistakes.into_iter().flat_map(Error::into_diagnostics).collect::<Vec<_>>();
                return Err(others.into_iter().next().unwrap_or(mistakes.into()));
            }
        };
        input.passed_over.iter().for_each(|omission| omission.note("passing over"));
        Ok(Self { export, ..input })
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
        keep_own_flavour(&old, &mut successors);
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

/// Each flavour of a Gradle module may define the same types. The one whose roots end most like those of `old` is its
/// successor.
fn keep_own_flavour(old: &Unit, successors: &mut Vec<&Unit>) {
    let likeness = |new: &Unit| -> usize {
        old.roots.iter().zip(&new.roots).map(|(ours, theirs)| shared_end(ours, theirs)).sum()
    };
    let has = |unit: &Unit, name: &String| unit.interfaces.contains(name) || unit.types.contains(name);
    let all = successors.clone();
    successors.retain(|new| {
        let is_outdone = |name: &String| all.iter().any(|it| has(it, name) && likeness(it) > likeness(new));
        let mut shared = old.interfaces.iter().chain(&old.types).filter(|name| has(new, name));
        new.stacks.is_some() || !shared.all(is_outdone)
    });
}

/// How many of their last components two paths have in common.
pub fn shared_end(one: &Path, other: &Path) -> usize {
    one.iter().rev().zip(other.iter().rev()).take_while(|(ours, theirs)| ours == theirs).count()
}
