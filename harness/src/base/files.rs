//! Paths, and searches of folders.

use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::base::source::is_hidden;

/// The absolute path with links resolved, or `path` itself if it does not exist.
pub fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// `path` without a leading `./`.
pub fn without_dot(path: &Path) -> PathBuf {
    path.strip_prefix(".").unwrap_or(path).to_owned()
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found == extension)
}

/// The entries at most `depth` below `folder`, sorted by name and with links followed. It skips hidden entries,
/// and those that `is_skipped` picks, with all that is below them.
pub fn walk(
    folder: &Path,
    depth: usize,
    is_skipped: impl Fn(&DirEntry) -> bool,
) -> impl Iterator<Item = walkdir::Result<DirEntry>> {
    let entries = WalkDir::new(folder).follow_links(true).max_depth(depth).sort_by_file_name().into_iter();
    entries.filter_entry(move |entry| entry.depth() == 0 || !(is_hidden(entry.path()) || is_skipped(entry)))
}

/// The files below `folder` that have this extension, sorted by name.
pub fn with_extension(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = walk(folder, usize::MAX, |_| false).flatten().map(DirEntry::into_path);
    paths.filter(|path| has_extension(path, extension) && path.is_file()).collect()
}
