//! Notices that files have changed.
//!
//! It compares listings. inotify would need a watch for each folder, which an Android tree has more of than the usual
//! limit allows, and it is silent on the network and container mounts that such trees often lie on.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use walkdir::DirEntry;

use super::{Change, real_even_if_absent};
use crate::base::files::{has_extension, real, walk};
use crate::project::discover;

const LEAST_PAUSE: Duration = Duration::from_millis(150);
/// The endings of files that are no output of a run.
const WRITTEN_BY_HAND: [&str; 22] = [
    "aidl", "bp", "toml", "gradle", "kts", "java", "kt", "rs", "c", "cc", "cpp", "cxx", "h", "hh", "hpp",
    "inc", "xml", "rc", "sh", "py", "go", "sysprop",
];

/// A file's inode, size and time of last change.
type Stamp = (u64, u64, i64, i64);

/// Takes the folders that a run reads, as soon as the run knows them. Only a watch has them worked out.
pub type Reads<'a> = &'a mut dyn FnMut(&dyn Fn() -> Vec<PathBuf>);

#[derive(Default)]
pub struct Watch {
    folders: BTreeSet<PathBuf>,
    /// The report files, which each run writes.
    ignored: Vec<PathBuf>,
    /// What [`Self::add`] was given. A file among them is read by the run.
    named: BTreeSet<PathBuf>,
    /// The other files that have changed during a run, as a program's log does.
    possible_outputs: BTreeSet<PathBuf>,
    seen: BTreeMap<PathBuf, Stamp>,
}

impl Watch {
    pub fn ignoring(files: impl IntoIterator<Item = PathBuf>) -> Self {
        Self { ignored: files.into_iter().collect(), ..Self::default() }
    }

    /// From now on, also watches these files, and all that is in these folders.
    pub fn add(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        for path in BTreeSet::from_iter(paths).into_iter().map(|path| real_even_if_absent(&path)) {
            self.named.insert(path.clone());
            if !path.ancestors().any(|folder| self.folders.contains(folder)) {
                listing(&path).for_each(|(file, stamp)| _ = self.seen.entry(file).or_insert(stamp));
                self.folders.insert(path);
            }
        }
    }

    /// Waits until some files have changed, and then until they are at rest, since one save may write several.
    pub fn wait(&mut self) -> BTreeMap<PathBuf, Change> {
        let mut changed = self.edits_during_the_run();
        let mut pause = LEAST_PAUSE;
        loop {
            std::thread::sleep(pause);
            let start = Instant::now();
            let more = self.look();
            if more.is_empty() && !changed.is_empty() {
                return changed;
            }
            // While nothing happens, a large tree costs no more than a fifth of a core.
            pause = if more.is_empty() { LEAST_PAUSE.max(4 * start.elapsed()) } else { LEAST_PAUSE / 3 };
            more.into_iter().for_each(|(file, change)| note(&mut changed, file, change));
        }
    }

    /// A run's programs may write files, which must not start one run after another. So a file of an unknown kind counts
    /// only if it was there before, and only the first time.
    fn edits_during_the_run(&mut self) -> BTreeMap<PathBuf, Change> {
        let mut changed = self.look();
        changed.retain(|file, change| {
            self.named.contains(file)
                || WRITTEN_BY_HAND.iter().any(|it| has_extension(file, it))
                || (self.possible_outputs.insert(file.clone()) && *change == Change::Edited)
        });
        changed
    }

    fn look(&mut self) -> BTreeMap<PathBuf, Change> {
        let now = self.folders.iter().flat_map(|folder| listing(folder)).collect();
        let before = std::mem::replace(&mut self.seen, now);
        let change = |file: &PathBuf| match (before.get(file), self.seen.get(file)) {
            (Some(before), Some(now)) => (before != now).then(|| (real(file), Change::Edited)),
            _ => Some((real(file), Change::AddedOrRemoved)),
        };
        let mut changed: BTreeMap<_, _> = before.keys().chain(self.seen.keys()).filter_map(change).collect();
        changed.retain(|file, _| !self.ignored.iter().any(|ignored| real(ignored) == *file));
        changed
    }
}

/// Adds a change to `files`. A file that was added and then edited still counts as added.
pub fn note(files: &mut BTreeMap<PathBuf, Change>, file: PathBuf, change: Change) {
    let known = files.entry(file).or_insert(change);
    if change == Change::AddedOrRemoved {
        *known = change;
    }
}

fn listing(folder: &Path) -> impl Iterator<Item = (PathBuf, Stamp)> {
    let is_skipped = |entry: &DirEntry| {
        let (name, path) = (entry.file_name().to_string_lossy(), entry.path());
        let is_gradles =
            || ["build.gradle", "build.gradle.kts"].iter().any(|it| path.with_file_name(it).exists());
        match entry.file_type().is_dir() {
            true => discover::is_marked_as_output(path) || (name == "build" && is_gradles()),
            // The backups of editors.
            false => name.ends_with('~') || name.starts_with('#'),
        }
    };
    walk(folder, usize::MAX, is_skipped).flatten().filter(|entry| entry.file_type().is_file()).filter_map(
        |entry| {
            let file = entry.metadata().ok()?;
            Some((entry.into_path(), (file.ino(), file.size(), file.mtime(), file.mtime_nsec())))
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_during_a_run_counts_and_a_programs_output_starts_no_endless_runs() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        for name in ["cases.json", "data.txt"] {
            std::fs::write(path(name), "").unwrap();
        }
        let mut watch = Watch::default();
        watch.add(["", "cases.json", "IFoo.snap"].map(path));
        let mut run_with_writes = |text: &str| {
            for name in ["IFoo.aidl", "IFoo.snap", "cases.json", "data.txt", "log.txt"] {
                std::fs::write(path(name), text).unwrap();
            }
            let names = watch.edits_during_the_run().into_keys();
            Vec::from_iter(names.map(|file| file.file_name().unwrap().to_owned()))
        };
        assert_eq!(run_with_writes("1"), ["IFoo.aidl", "IFoo.snap", "cases.json", "data.txt"]);
        assert_eq!(run_with_writes("22"), ["IFoo.aidl", "IFoo.snap", "cases.json"]);
    }
}
