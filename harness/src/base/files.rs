//! Paths, and searches of folders.

use std::collections::HashSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::base::cache_names;

/// How many folders above a module [`enclosing`] gives: enough for `app/src/main/aidl` to reach its project.
const ENCLOSING_LEVELS: usize = 4;
/// The most entries that a search of an [`enclosing`] folder looks at, since the user did not ask for that search.
pub const ENCLOSING_BUDGET: usize = 100_000;
/// A folder that holds one of these is the top of a project.
const PROJECT_MARKS: [&str; 2] = [".git", ".repo"];

/// The absolute path with links resolved, or `path` itself if it does not exist.
pub fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// `path` without a leading `./`.
pub fn without_dot(path: &Path) -> PathBuf {
    path.strip_prefix(".").unwrap_or(path).to_owned()
}

/// `path` as messages give it: from the current folder, if it is inside that.
pub fn shown(path: &Path) -> String {
    path.strip_prefix(real(Path::new("."))).unwrap_or(path).display().to_string()
}

/// Whether the name starts with a dot, like an editor's lock file `.#IFoo.aidl` or macOS's `._IFoo.aidl`.
pub fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found == extension)
}

/// The entries at most `depth` below `folder`, sorted by name and with links followed. It skips hidden entries,
/// the harness's cache, and the entries that `is_skipped` picks, with all that is below them.
///
/// Folders that link to each other have endless paths, so an unlimited walk enters a folder by a link only once.
pub fn walk(
    folder: &Path,
    depth: usize,
    is_skipped: impl Fn(&DirEntry) -> bool,
) -> impl Iterator<Item = walkdir::Result<DirEntry>> {
    let entries = WalkDir::new(folder).follow_links(true).max_depth(depth).sort_by_file_name().into_iter();
    let (mut entered_by_link, mut link_depth) = (HashSet::new(), None);
    entries.filter_entry(move |entry| {
        if entry.depth() == 0 {
            return true;
        }
        // The depth of the outermost link on this entry's path.
        link_depth = link_depth
            .filter(|link| *link < entry.depth())
            .or(entry.path_is_symlink().then(|| entry.depth()));
        let mut is_repeated = || {
            let is_tracked = depth == usize::MAX && link_depth.is_some() && entry.file_type().is_dir();
            is_tracked && entry.metadata().is_ok_and(|it| !entered_by_link.insert((it.dev(), it.ino())))
        };
        !(is_hidden(entry.path())
            || cache_names::is_entry(entry.path())
            || is_skipped(entry)
            || is_repeated())
    })
}

/// The folder that a [`walk`] could not read, and why. A broken link or a loop of links hides nothing, so it is none.
pub fn unreadable(error: &walkdir::Error) -> Option<(PathBuf, String)> {
    let hides_files = |cause: &&std::io::Error| {
        !matches!(cause.raw_os_error(), Some(libc::ENOENT | libc::ELOOP | libc::ENOTDIR))
    };
    let path = error.path().filter(|path| !is_hidden(path) && !cache_names::is_entry(path))?;
    Some((without_dot(path), error.io_error().filter(hides_files)?.to_string()))
}

/// `module` and the folders above it that may hold its sibling modules, nearest first. The home folder and the
/// temporary folder are left out, because they hold unrelated projects.
pub fn enclosing(module: &Path) -> Vec<&Path> {
    let shared: Vec<_> =
        std::env::home_dir().into_iter().chain([std::env::temp_dir()]).map(|each| real(&each)).collect();
    let mut folders = Vec::new();
    for folder in module.ancestors().take(1 + ENCLOSING_LEVELS) {
        if folder.components().count() <= 2 || shared.iter().any(|shared| shared.starts_with(folder)) {
            break;
        }
        folders.push(folder);
        if PROJECT_MARKS.iter().any(|mark| folder.join(mark).exists()) {
            break;
        }
    }
    folders
}

/// The files below `folder` that have this extension, sorted by name.
pub fn with_extension(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = walk(folder, usize::MAX, |_| false).flatten().map(DirEntry::into_path);
    paths.filter(|path| has_extension(path, extension) && path.is_file()).collect()
}
