//! Keeps the libraries that were fetched in the cache, and remembers for a while those that could not be.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use super::MIRROR;
use super::batch::Batch;
use super::pom::Coordinates;
use crate::base::cache::{Area, Cache, Key};
use crate::base::error::Result;
use crate::base::text::some_of;
use crate::base::{progress, tool};
use crate::platform::machine;

/// How long a library that could not be fetched is not asked for again.
const RETRY_SECONDS: u64 = 3600;

/// The folder with the POM and the jar or aar, for each of `wanted` that can be had.
pub fn folders(cache: &Cache, wanted: &[&Coordinates]) -> BTreeMap<Coordinates, PathBuf> {
    let mut as_it_is = cache.clone();
    as_it_is.install_nothing();
    let kept = |each: &Coordinates| library(&as_it_is, each, |_| Ok(())).ok();
    let unknown = || {
        let is_unknown = |each: &&Coordinates| kept(each).is_none() && failure(&as_it_is, each, "").is_err();
        wanted.iter().copied().filter(is_unknown).collect::<Vec<_>>()
    };
    if !unknown().is_empty() {
        // Two runs of Maven may damage a file that both fetch into the user's repository.
        let fetched = cache.lock(Area::Toolchain, "libraries").and_then(|_lock| fetch(cache, &unknown()));
        fetched.unwrap_or_else(|error| progress::detail(|| error.to_string()));
    }
    wanted.iter().filter_map(|each| Some(((*each).clone(), kept(each)?))).collect()
}

/// Only a library's POM tells whether it is a jar or an aar. Both are asked for, which saves a second run of Maven.
fn fetch(cache: &Cache, wanted: &[&Coordinates]) -> Result<()> {
    if wanted.is_empty() {
        return Ok(());
    }
    let names = some_of(wanted.iter().map(|each| each.to_string()), 2);
    let _step = progress::step(format!("Looking for {names} in your Maven repositories"));
    let files = wanted.iter().flat_map(|each| ["pom", "jar", "aar"].map(|extension| (*each, extension)));
    let batch = Batch::fetch(&Vec::from_iter(files))?;
    for (index, each) in wanted.iter().enumerate() {
        let [pom, jar, aar] = [0, 1, 2].map(|file| 3 * index + file);
        let kept = library(cache, each, |folder| {
            let text = fs::read(batch.file(pom)?).unwrap_or_default();
            let is_aar = String::from_utf8_lossy(&text).contains("<packaging>aar<");
            [pom, if is_aar { aar } else { jar }].into_iter().try_for_each(|file| batch.copy(file, folder))
        });
        if let Err(error) = kept {
            failure(cache, each, &error.to_string())?;
        }
    }
    Ok(())
}

fn key(wanted: &Coordinates) -> Key {
    Key::default().with(wanted.to_string()).with(machine::variable(MIRROR).unwrap_or_default())
}

fn library(cache: &Cache, wanted: &Coordinates, make: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
    cache.entry(Area::Toolchain, "library", &key(wanted), make)
}

/// Shows why the library could not be fetched in this period. `why` is recorded unless a reason has been.
fn failure(cache: &Cache, wanted: &Coordinates, why: &str) -> Result<()> {
    let period = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() / RETRY_SECONDS;
    let key = key(wanted).with(period.to_le_bytes());
    let folder =
        cache.entry(Area::Toolchain, "missing-library", &key, |it| tool::write(&it.join("why"), why))?;
    progress::detail(|| fs::read_to_string(folder.join("why")).unwrap_or_default());
    Ok(())
}
