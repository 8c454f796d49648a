//! Programs from Debian's archive, unpacked into the cache and run on their own C library.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::{Mutex, PoisonError};

use super::apt::{self, Lists};
pub use super::apt::{Packages, Suite};
use super::keys::KEYRING_PACKAGE;
use super::machine;
use super::toolchain::Toolchain;
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::{files, progress, tool};

const OWN_KEYRING: &str = "AIDL_INTEROP_DEBIAN_KEYRING";
const KEYRING: &str = "usr/share/keyrings/debian-archive-keyring.gpg";
const LOADER: &str = "ld-linux-x86-64.so.2";

/// Before Debian 13, the C library's package has its files outside /usr.
const LIBRARIES: &[&str] =
    &["usr/lib/x86_64-linux-gnu", "usr/lib/x86_64-linux-gnu/android", "lib/x86_64-linux-gnu"];

/// Unpacked packages. The folder's name holds their contents' hash, so it can key what is built with them.
pub struct DebianRoot {
    pub folder: PathBuf,
    /// The `.deb` files.
    pub archives: Vec<PathBuf>,
}

impl DebianRoot {
    /// Starts `program`, a path inside this root or an absolute one, on this root's loader and libraries.
    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        command(std::slice::from_ref(&self.folder), &self.folder.join(program))
    }

    /// Read from the name of its archive: `NAME_VERSION_ARCHITECTURE.deb`.
    pub fn version(&self, package: &str) -> Option<String> {
        let mut names = self.archives.iter().filter_map(|archive| archive.file_name()?.to_str());
        let rest = names.find_map(|name| name.strip_prefix(package)?.strip_prefix('_'))?;
        Some(rest.split_once('_')?.0.replace("%3a", ":"))
    }
}

/// Starts `program` on the first root's loader, and the libraries of all.
pub(super) fn command(roots: &[PathBuf], program: &Path) -> Command {
    let folders: Vec<_> =
        roots.iter().flat_map(|root| LIBRARIES.iter().map(|folder| root.join(folder))).collect();
    let loader = folders.iter().map(|folder| folder.join(LOADER)).find(|loader| loader.exists());
    let path = folders.into_iter().map(PathBuf::into_os_string).collect::<Vec<_>>().join(":".as_ref());
    let mut command = Command::new(loader.unwrap_or_else(|| Path::new("/lib64").join(LOADER)));
    command.env_remove("LD_PRELOAD").arg("--library-path").arg(path).arg(program);
    command
}

/// The suites whose lists this run has brought up to date.
#[derive(Default)]
struct Updated(Mutex<HashSet<Suite>>);

impl Toolchain {
    /// The `.deb` files, for a caller that extracts only a few files from them.
    pub fn debian_archives(&self, packages: &Packages) -> Result<Vec<PathBuf>> {
        self.debian_archives_by(packages, |folder| self.download_debian(packages, folder))
    }

    /// As [`Self::debian_archives`], where `download` puts the files in a folder unless the cache has them.
    pub(super) fn debian_archives_by(
        &self,
        packages: &Packages,
        download: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<Vec<PathBuf>> {
        let Packages { name, suite, with_dependencies, alone } = packages;
        let request = Key::default().with(format!("{suite:?} {with_dependencies:?} {alone:?}"));
        let downloads = self.cache.entry(Area::Toolchain, &format!("download-{name}"), &request, download)?;
        Ok(files::with_extension(&downloads, "deb"))
    }

    pub(super) fn download_debian(&self, packages: &Packages, folder: &Path) -> Result<()> {
        let lists = self.package_lists(packages.suite)?;
        let _step =
            progress::step(format!("Downloading {} from Debian {}", packages.name, packages.suite.name()));
        lists.download(packages, folder)
    }

    pub fn debian(&self, packages: &Packages) -> Result<DebianRoot> {
        self.unpack_debian(packages.name, self.debian_archives(packages)?)
    }

    pub(super) fn unpack_debian(&self, name: &str, archives: Vec<PathBuf>) -> Result<DebianRoot> {
        // A file's name has its version, and Debian never gives one version to two builds.
        let names = archives.iter().filter_map(|archive| archive.file_name());
        let contents = names.fold(Key::default(), |key, name| key.with(name.as_encoded_bytes()));
        let folder = self.cache.entry(Area::Toolchain, name, &contents, |folder| {
            let _step = progress::step(format!("Unpacking {name}"));
            archives.iter().try_for_each(|archive| apt::extract(archive, folder))
        })?;
        Ok(DebianRoot { folder, archives })
    }

    fn package_lists(&self, suite: Suite) -> Result<Lists> {
        let mirror = self.debian_mirror()?;
        let lists = Lists::lock(&self.cache, suite)?;
        let updated = self.once_for_host(|| Ok(Updated::default()))?;
        let updated = || updated.0.lock().unwrap_or_else(PoisonError::into_inner);
        if updated().contains(&suite) {
            return Ok(lists);
        }
        let _step = progress::step(format!("Reading the package list of Debian {}", suite.name()));
        let update = |keys: &[u8]| -> Result<Option<Output>> {
            Ok(Some(lists.update(&mirror.0, suite, Some(keys))?).filter(|output| !lacks_key(output)))
        };
        let mut output = keys_of_machine()?.map_or(Ok(None), |keys| update(&keys))?;
        if output.is_none() {
            output = update(&self.pinned_keys()?)?;
        }
        // Each Debian release is given the next one's keys, so the pinned keys can verify those of later suites.
        if output.is_none() && suite != KEYRING_PACKAGE.suite {
            output = update(&read(&self.debian(&KEYRING_PACKAGE)?.folder.join(KEYRING))?)?;
        }
        let output = output.ok_or_else(|| {
            Error::environment(format!(
                "none of Debian's keys has signed {} at {}\n  \
                 Set {} to another mirror, or {OWN_KEYRING} to the keys of this one.",
                suite.name(),
                mirror.0,
                apt::MIRROR
            ))
        })?;
        if !output.status.success() {
            let doing = format!("read the package list of Debian {}", suite.name());
            return Err(apt::failure(&doing, apt::MIRROR, &output));
        }
        updated().insert(suite);
        Ok(lists)
    }
}

/// The keyring that the user names, else the installed one, which only Debian itself is sure to have.
fn keys_of_machine() -> Result<Option<Vec<u8>>> {
    match machine::variable(OWN_KEYRING) {
        Some(own) => read(Path::new(&own)).map(Some),
        None => Ok(fs::read(Path::new("/").join(KEYRING)).ok()),
    }
}

fn read(keyring: &Path) -> Result<Vec<u8>> {
    fs::read(keyring).context(|| format!("read the keyring {}", keyring.display()))
}

fn lacks_key(update: &Output) -> bool {
    let printed = tool::printed(update);
    !update.status.success()
        && ["NO_PUBKEY", "Missing key", "EXPKEYSIG"].iter().any(|sign| printed.contains(sign))
}
