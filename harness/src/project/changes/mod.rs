//! The files that have changed, and what in a project they can affect.

mod programs;
#[cfg(test)]
mod tests;
mod units;
pub mod watch;

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::files::{has_extension, real, shown};
use crate::base::git::{self, git};
use crate::base::{progress, tool};

const HEADERS: [&str; 6] = ["h", "hh", "hpp", "hxx", "inc", "inl"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Change {
    Edited,
    /// Such a file can also change what an import or a glob finds.
    AddedOrRemoved,
}

#[derive(Debug, Clone, Default)]
pub struct Changes {
    /// What the files are compared with, as reports name it.
    pub since: String,
    /// By their real paths. A folder stands for all that is in it, as git names a submodule.
    pub files: BTreeMap<PathBuf, Change>,
    /// The real paths that the stacks are built from under `--platform`. A change there affects everything.
    pub platform: Vec<PathBuf>,
}

impl Changes {
    /// How the work trees that hold `paths` differ from `revision`, with the files that git does not track or ignore.
    pub fn since(revision: &str, paths: &[PathBuf]) -> Result<Self> {
        let (here, mut trees) = ([PathBuf::from(".")], BTreeMap::new());
        for path in if paths.is_empty() { &here } else { paths } {
            trees.extend([git::resolve(path, revision, "--changed")?]);
        }
        let mut changes = Self { since: revision.to_owned(), ..Self::default() };
        for (top, tree) in trees {
            changes.files.extend(differing(&top, &tree)?);
        }
        Ok(changes)
    }

    /// Adds how `folders` of the tree of `--platform` differ from the same revision, each in its own repository. One
    /// for which git cannot tell counts as changed.
    pub fn add_platform(&mut self, folders: &[PathBuf]) -> Result<()> {
        self.platform.extend(folders.iter().map(|folder| real(folder)));
        let mut trees = BTreeMap::new();
        for folder in &self.platform {
            let is_ignored = || git::ask(folder, &["check-ignore", "."]).map(|answer| answer.is_ok());
            match git::resolve(folder, &self.since, "--changed") {
                Ok(tree) if !is_ignored()? => trees.extend([tree]),
                _ => {
                    let (folder_name, revision) = (shown(folder), &self.since);
                    progress::notice(&format!(
                        "git has no {revision} of {folder_name}, so it counts as changed"
                    ));
                    self.files.insert(folder.clone(), Change::Edited);
                    return Ok(());
                }
            }
        }
        for (top, tree) in trees {
            let is_read = |file: &PathBuf| self.platform.iter().any(|folder| file.starts_with(folder));
            self.files.extend(differing(&top, &tree)?.into_iter().filter(|(file, _)| is_read(file)));
        }
        Ok(())
    }

    /// Whether `file` has changed, or a folder that holds it.
    pub fn has(&self, file: &Path) -> bool {
        real_even_if_absent(file).ancestors().any(|path| self.files.contains_key(path))
    }

    /// The changed files that a program might read or be built from. AIDL is accounted for by what is built from it.
    fn other_than_aidl(&self) -> impl Iterator<Item = (&PathBuf, &Change)> {
        self.files.iter().filter(|(file, _)| !super::discover::is_aidl(file) && !has_extension(file, "md"))
    }

    /// Whether a command that may run anything can be affected.
    pub fn affect_any_command(&self) -> bool {
        self.other_than_aidl().next().is_some()
    }

    /// The changed Android.bp files, each with its text of today.
    fn blueprints(&self) -> impl Iterator<Item = (&PathBuf, String)> {
        let files = self.files.keys().filter(|file| has_extension(file, "bp"));
        files.map(|file| (file, text_of(file)))
    }
}

/// How the work tree at `top` differs from git's `tree`.
fn differing(top: &Path, tree: &str) -> Result<Vec<(PathBuf, Change)>> {
    let tracked = fields(top, &["diff", "--name-status", "--no-renames", "--no-relative", "-z", tree, "--"])?;
    let tracked = tracked.as_chunks().0.iter().map(|[status, name]| {
        (name, if status == Path::new("M") { Change::Edited } else { Change::AddedOrRemoved })
    });
    let untracked = fields(top, &["ls-files", "--others", "--exclude-standard", "-z"])?;
    let all = tracked.chain(untracked.iter().map(|name| (name, Change::AddedOrRemoved)));
    Ok(all.map(|(name, change)| (real(&top.join(name)), change)).collect())
}

/// As [`real`], also for a file that has been deleted or is yet to be written.
fn real_even_if_absent(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let resolved = |above: &Path| {
        let mut real = above.canonicalize().ok()?;
        real.extend(path.strip_prefix(above).ok()?);
        Some(real)
    };
    path.ancestors().find_map(resolved).unwrap_or_else(|| path.clone())
}

fn text_of(file: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(file).unwrap_or_default()).into_owned()
}

/// Whether `path` is in the folder that holds `file`, at any depth.
fn is_beside_or_below(path: &Path, file: &Path) -> bool {
    file.parent().is_some_and(|folder| path.starts_with(folder))
}

/// What git prints, split at each NUL.
fn fields(top: &Path, args: &[&str]) -> Result<Vec<PathBuf>> {
    let output = tool::attempt(git(top).args(args))?;
    if !output.status.success() {
        return Err(Error::environment(format!("git {} failed: {}", args[0], tool::printed(&output))));
    }
    let fields = output.stdout.split(|byte| *byte == 0).filter(|field| !field.is_empty());
    Ok(fields.map(|field| OsStr::from_bytes(field).into()).collect())
}
