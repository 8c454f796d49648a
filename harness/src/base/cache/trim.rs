//! Keeps the cache small. All of this is best effort: a run never fails because it could not tidy up.

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use tempfile::NamedTempFile;

use super::{Lock, manifest};
use crate::base::cache_names::has_digest;
use crate::base::error::{Error, Result};

const LIMIT: &str = "AIDL_INTEROP_CACHE_LIMIT";
const DEFAULT_LIMIT: u64 = 4 << 30;
const RUN_PREFIX: &str = ".run-";

/// How many bytes `builds/` may hold.
pub fn limit() -> Result<u64> {
    let Some(text) = std::env::var(LIMIT).ok().filter(|text| !text.is_empty()) else {
        return Ok(DEFAULT_LIMIT);
    };
    parse_size(&text)
        .ok_or_else(|| Error::input(format!("{LIMIT} is `{text}`: give a size such as 500M or 10G")))
}

pub(super) fn parse_size(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(|each: char| !each.is_ascii_digit()).unwrap_or(text.len()));
    let unit = unit.trim_start().trim_end_matches("IB").trim_end_matches('B');
    let power = ["", "K", "M", "G", "T"].iter().position(|each| *each == unit)?;
    number.parse::<u64>().ok()?.checked_mul(1 << (10 * power))
}

/// A file that stays locked while this run lasts. Other runs keep every build used since it was created.
#[derive(Debug)]
pub struct Run {
    _file: NamedTempFile,
}

impl Run {
    pub fn announce(area: &Path) -> Option<Self> {
        fs::create_dir_all(area).ok()?;
        loop {
            let file = NamedTempFile::with_prefix_in(RUN_PREFIX, area).ok()?;
            file.as_file().lock().ok()?;
            // Before the file was locked, another run may have removed it as a leftover.
            if file.path().exists() {
                return Some(Self { _file: file });
            }
        }
    }
}

/// When the oldest run that is still going began.
fn earliest_run(area: &Path) -> Option<SystemTime> {
    let began = |path: PathBuf| {
        let file = File::open(&path).ok()?;
        if file.try_lock().is_ok() {
            let _ = fs::remove_file(path);
            return None;
        }
        file.metadata().ok()?.modified().ok()
    };
    list(area, |name| name.starts_with(RUN_PREFIX)).filter_map(began).min()
}

fn list(area: &Path, wanted: impl Fn(&str) -> bool) -> impl Iterator<Item = PathBuf> {
    let files = fs::read_dir(area).into_iter().flatten().flatten();
    files.filter(move |file| file.file_name().to_str().is_some_and(&wanted)).map(|file| file.path())
}

fn entries(area: &Path) -> impl Iterator<Item = PathBuf> {
    list(area, has_digest)
}

/// Removes the entries that killed runs left unfinished.
pub fn remove_unfinished(area: &Path) {
    for entry in entries(area).filter(|entry| manifest::last_used(entry).is_none()) {
        remove_if(&entry, || manifest::last_used(&entry).is_none());
    }
}

/// When each entry was last used, and its size.
type Entries = HashMap<PathBuf, (SystemTime, u64)>;

/// The entries of `builds/`, listed once in a run. A full cache has thousands, too many to read after each build.
#[derive(Debug, Default)]
pub struct Inventory(Mutex<Option<Entries>>);

impl Inventory {
    /// Removes the unfinished entries and lists the others. Only the first call does anything.
    pub fn list(&self, area: &Path) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert_with(|| {
            remove_unfinished(area);
            entries(area).filter_map(described).collect()
        });
    }

    /// Adds a new entry to the list, and drops the least recently used ones down to `limit`, but none that a run may
    /// still be using. Call [`Self::list`] first.
    pub fn add(&self, area: &Path, entry: &Path, limit: u64) {
        let mut listed = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(listed) = listed.as_mut() else { return };
        listed.extend(described(entry.to_owned()));
        let mut total: u64 = listed.values().map(|(_, size)| size).sum();
        if total <= limit {
            return;
        }
        let mut oldest_first = Vec::from_iter(listed.iter().map(|(entry, about)| (*about, entry.clone())));
        oldest_first.sort();
        let in_use_since = earliest_run(area);
        for ((used, size), entry) in oldest_first {
            if total <= limit || in_use_since.is_some_and(|since| used >= since) {
                break;
            }
            // Another run may have dropped it since it was listed.
            if remove_if(&entry, || manifest::last_used(&entry) == Some(used)) || !entry.exists() {
                total -= size;
                listed.remove(&entry);
            }
        }
    }
}

fn described(entry: PathBuf) -> Option<(PathBuf, (SystemTime, u64))> {
    let about = (manifest::last_used(&entry)?, manifest::size(&entry));
    Some((entry, about))
}

fn remove_if(entry: &Path, still_unwanted: impl FnOnce() -> bool) -> bool {
    let Some(_lock) = Lock::take_if_free(entry) else { return false };
    still_unwanted() && {
        manifest::remove(entry);
        fs::remove_dir_all(entry).is_ok()
    }
}
