//! A cache entry's manifest lists its files. It is written last, and is used to detect files that changed later.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use sha2::{Digest, Sha256};
use walkdir::WalkDir;

use crate::base::error::{Context, Result};

/// Each line is `SIZE MODIFIED SHA256 PATH`. The manifest's own modification time is when the entry was last used.
const FILE_NAME: &str = ".complete";
/// Before the size of an executable file. The first release, which may share the cache, reads it as a plus sign.
const EXECUTABLE: &str = "+";
/// The manifest's last line. A manifest without it was truncated.
const END: &str = "end\n";

#[derive(Debug, PartialEq, Eq)]
pub enum State {
    /// The entry is missing, is being built, or was left by a run that died.
    Unfinished,
    Intact,
    Damaged(PathBuf),
}

pub fn write(folder: &Path) -> Result<()> {
    let finishing = || format!("finish {}", folder.display());
    let mut list = String::new();
    for file in WalkDir::new(folder) {
        let file = file.context(finishing)?;
        let name = file.path().strip_prefix(folder).ok().and_then(Path::to_str);
        if let Some(name) =
            name.filter(|name| file.file_type().is_file() && *name != FILE_NAME && !name.contains('\n'))
        {
            let about = file.metadata().context(finishing)?;
            list += &line_of(&about, &hash(file.path())?, name);
        }
    }
    replace(folder, &list).context(finishing)
}

fn replace(folder: &Path, list: &str) -> io::Result<()> {
    let mut draft = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    draft.write_all([list, END].concat().as_bytes())?;
    draft.persist(folder.join(FILE_NAME)).map(drop).map_err(|failure| failure.error)
}

/// Hashes only the files whose modification time has changed, as happens when a cache is copied or restored.
pub fn check(folder: &Path) -> State {
    let list = match fs::read_to_string(folder.join(FILE_NAME)) {
        Ok(list) => list,
        Err(error) if error.kind() == io::ErrorKind::InvalidData => {
            return State::Damaged(folder.join(FILE_NAME));
        }
        Err(_) => return State::Unfinished,
    };
    let Some(list) = list.strip_suffix(END) else { return State::Damaged(folder.join(FILE_NAME)) };
    let mut current = String::with_capacity(list.len());
    for line in list.lines() {
        let [size, time, sha256, name] = line.splitn(4, ' ').collect::<Vec<_>>()[..] else {
            return State::Damaged(folder.join(FILE_NAME));
        };
        let file = folder.join(name);
        let is_unchanged = |about: &fs::Metadata| {
            size.parse() == Ok(about.len())
                && (modified(about) == time || hash(&file).is_ok_and(|found| found == sha256))
        };
        let mut about = file.metadata().ok().filter(is_unchanged);
        if size.starts_with(EXECUTABLE) {
            about = about.and_then(|about| make_executable(&file, about));
        }
        let Some(about) = about else { return State::Damaged(file) };
        current += &line_of(&about, sha256, name);
    }
    if current != list {
        let _ = replace(folder, &current);
    }
    State::Intact
}

/// Copying a cache through a zip file drops its permissions. The contents are intact, so nothing is built again.
fn make_executable(file: &Path, about: fs::Metadata) -> Option<fs::Metadata> {
    if is_executable(&about) {
        return Some(about);
    }
    let readers = about.mode() & 0o444;
    fs::set_permissions(file, fs::Permissions::from_mode(about.mode() | readers >> 2)).ok()?;
    file.metadata().ok().filter(is_executable)
}

fn is_executable(file: &fs::Metadata) -> bool {
    file.mode() & 0o100 != 0
}

fn line_of(file: &fs::Metadata, sha256: &str, name: &str) -> String {
    let mark = if is_executable(file) { EXECUTABLE } else { "" };
    format!("{mark}{} {} {sha256} {name}\n", file.len(), modified(file))
}

fn modified(file: &fs::Metadata) -> String {
    format!("{}.{}", file.mtime(), file.mtime_nsec())
}

pub fn remove(folder: &Path) {
    let _ = fs::remove_file(folder.join(FILE_NAME));
}

pub fn mark_used(folder: &Path) {
    let _ = File::open(folder.join(FILE_NAME)).and_then(|manifest| manifest.set_modified(SystemTime::now()));
}

pub fn last_used(folder: &Path) -> Option<SystemTime> {
    folder.join(FILE_NAME).metadata().and_then(|manifest| manifest.modified()).ok()
}

/// The bytes in the listed files.
pub fn size(folder: &Path) -> u64 {
    let list = fs::read_to_string(folder.join(FILE_NAME)).unwrap_or_default();
    list.lines().filter_map(|line| line.split_once(' ')?.0.parse::<u64>().ok()).sum()
}

/// A file's SHA-256.
pub fn hash(file: &Path) -> Result<String> {
    let mut hasher = Sha256::new();
    File::open(file)
        .and_then(|file| io::copy(&mut io::BufReader::with_capacity(1 << 16, file), &mut hasher))
        .context(|| format!("read {}", file.display()))?;
    Ok(hex::encode(hasher.finalize()))
}
