//! Files that are pinned by their hash: fetched once, verified, and kept.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use super::apt;
use crate::base::cache::{Area, Cache, Key, manifest};
use crate::base::error::{Error, Result};
use crate::base::{progress, tool};

/// The file called `name`, which `fetch` writes to the path that it is given unless the cache has it.
pub fn pinned(
    cache: &Cache,
    name: &str,
    sha256: &str,
    fetch: impl FnOnce(&Path) -> Result<()>,
) -> Result<PathBuf> {
    let folder =
        cache.entry(Area::Toolchain, "download", &Key::default().with(name).with(sha256), |folder| {
            let _step = progress::step(format!("Downloading {name}"));
            fetch(&folder.join(name))?;
            verify(&folder.join(name), sha256)
        })?;
    Ok(folder.join(name))
}

pub fn verify(file: &Path, sha256: &str) -> Result<()> {
    let found = manifest::hash(file)?;
    if found == sha256 {
        return Ok(());
    }
    Err(Error::environment(format!(
        "the download of {} is cut short or altered: its SHA-256 is {found}, not {sha256}\n  \
         Try again, or choose another mirror: see docs/setup.md.",
        file.file_name().unwrap_or_default().display()
    )))
}

/// Fetches with apt's downloader, which knows the machine's proxies and credentials.
pub fn fetch(mirror_variable: &str, url: &str, file: &Path) -> Result<()> {
    outcome(mirror_variable, file, &attempt(url, file)?)
}

/// As [`fetch`], but false if the mirror answers that it has no such file. Some answer "Forbidden" for that.
pub fn fetch_if_present(mirror_variable: &str, url: &str, file: &Path) -> Result<bool> {
    let output = attempt(url, file)?;
    let printed = tool::printed(&output);
    let is_absent = [" 403 ", " 404 ", " 410 ", "File not found"].iter().any(|sign| printed.contains(sign));
    if is_absent && !output.status.success() {
        return Ok(false);
    }
    outcome(mirror_variable, file, &output).map(|()| true)
}

fn attempt(url: &str, file: &Path) -> Result<Output> {
    let mut helper = Command::new(apt::helper()?);
    // A file of a local mirror is copied, and not linked to.
    helper.env("LC_ALL", "C").args(apt::TIMEOUTS).args(["-o", "Acquire::Source-Symlinks=false"]);
    tool::attempt(helper.arg("download-file").arg(url).arg(file))
}

fn outcome(mirror_variable: &str, file: &Path, output: &Output) -> Result<()> {
    if output.status.success() {
        return Ok(());
    }
    let doing = format!("download {}", file.file_name().unwrap_or_default().display());
    Err(apt::failure(&doing, mirror_variable, output))
}
