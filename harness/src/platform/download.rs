//! Files that are pinned by their hash: fetched once, verified, and kept.

use std::path::{Path, PathBuf};
use std::process::Command;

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
            let found = manifest::hash(&folder.join(name))?;
            if found == sha256 {
                return Ok(());
            }
            Err(Error::environment(format!(
                "the download of {name} is cut short or altered: its SHA-256 is {found}, not {sha256}\n  \
             Try again, or choose another mirror: see docs/setup.md."
            )))
        })?;
    Ok(folder.join(name))
}

/// Fetches with apt's downloader, which knows the machine's proxies and credentials.
pub fn fetch(mirror_variable: &str, url: &str, file: &Path) -> Result<()> {
    let mut helper = Command::new(apt::helper()?);
    let output = tool::attempt(helper.args(apt::TIMEOUTS).arg("download-file").arg(url).arg(file))?;
    if output.status.success() {
        return Ok(());
    }
    Err(apt::failure(
        &format!("download {}", file.file_name().unwrap_or_default().display()),
        mirror_variable,
        &output,
    ))
}
