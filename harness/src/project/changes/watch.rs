//! Notices that files have changed.
//!
//! It compares listings. inotify would need a watch for each folder, which an Android tree has more of than the usual
//! limit allows, and it is silent on the network and container mounts that such trees often lie on.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use walkdir::DirEntry;

use super::Change;
use crate::base::files::{has_extension, real, walk};
use crate::project::discover;

const LEAST_PAUSE: Duration = Duration::from_millis(150);
/// The files that count even if they change during a run. Any other may be the output of a program that it ran.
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
    seen: BTreeMap<PathBuf, Stamp>,
}

impl Watch {
    pub fn ignoring(files: impl IntoIterator<Item = PathBuf>) -> Self {
        Self { ignored: files.into_iter().collect(), ..Self::default() }
    }

    /// From now on, also watches these files, and all that is in these folders.
    pub fn add(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        for path in BTreeSet::from_iter(paths).into_iter().map(|path| real(&path)) {
            if !path.ancestors().any(|folder| self.folders.contains(folder)) {
                listing(&path).for_each(|(file, stamp)| _ = self.seen.entry(file).or_insert(stamp));
                self.folders.insert(path);
            }
        }
    }

    /// Waits until some files have changed, and then until they are at rest, since one save may write several.
    pub fn wait(&mut self) -> BTreeMap<PathBuf, Change> {
        let mut changed = self.look();
        changed.retain(|file, _| WRITTEN_BY_HAND.iter().any(|it| has_extension(file, it)));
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
