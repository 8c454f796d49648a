//! Programs from Debian's archive, unpacked into the cache and run on their own C library.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::Toolchain;
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Result};
use crate::base::{progress, tool};

const LOADER: &str = "ld-linux-x86-64.so.2";

/// Before Debian 13, the C library's package has its files outside /usr.
const LIBRARIES: &[&str] =
    &["usr/lib/x86_64-linux-gnu", "usr/lib/x86_64-linux-gnu/android", "lib/x86_64-linux-gnu"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Suite {
    Bookworm,
    Trixie,
    Sid,
}

impl Suite {
    pub fn name(self) -> &'static str {
        match self {
            Self::Bookworm => "bookworm",
            Self::Trixie => "trixie",
            Self::Sid => "sid",
        }
    }

    pub(super) fn earlier(self) -> Option<Self> {
        match self {
            Self::Bookworm => None,
            Self::Trixie => Some(Self::Bookworm),
            Self::Sid => Some(Self::Trixie),
        }
    }
}

/// Packages to unpack together, at whatever version the archive has signed when they are first asked for.
pub struct Packages<'a> {
    /// What the user is told, and what the cache entry is called.
    pub name: &'a str,
    pub suite: Suite,
    /// Taken with all that they depend on.
    pub with_dependencies: &'a [&'a str],
    /// Taken without. Names may be apt patterns (`man apt-patterns`).
    pub alone: &'a [&'a str],
}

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

impl Toolchain {
    /// The `.deb` files, for a caller that wants only a little of them.
    pub fn debian_archives(&self, packages: &Packages) -> Result<Vec<PathBuf>> {
        let Packages { name, suite, with_dependencies, alone } = packages;
        let request = Key::default().with(format!("{suite:?} {with_dependencies:?} {alone:?}"));
        let downloads =
            self.cache.entry(Area::Toolchain, &format!("download-{name}"), &request, |folder| {
                let lists = self.package_lists(*suite)?;
                let _step = progress::step(format!("Downloading {name} from Debian {}", suite.name()));
                lists.download(packages, folder)
            })?;
        archives(&downloads)
    }

    pub fn debian(&self, packages: &Packages) -> Result<DebianRoot> {
        let (name, archives) = (packages.name, self.debian_archives(packages)?);
        // A file's name has its version, and Debian never gives one version to two builds.
        let names = archives.iter().filter_map(|archive| archive.file_name());
        let contents = names.fold(Key::default(), |key, name| key.with(name.as_encoded_bytes()));
        let folder = self.cache.entry(Area::Toolchain, name, &contents, |folder| {
            let _step = progress::step(format!("Unpacking {name}"));
            archives.iter().try_for_each(|archive| {
                tool::run(Command::new("dpkg-deb").arg("--extract").arg(archive).arg(folder)).map(drop)
            })
        })?;
        Ok(DebianRoot { folder, archives })
    }
}

fn archives(folder: &Path) -> Result<Vec<PathBuf>> {
    let files = fs::read_dir(folder).context(|| format!("read {}", folder.display()))?;
    let mut archives: Vec<_> = files
        .flatten()
        .map(|file| file.path())
        .filter(|file| file.extension() == Some("deb".as_ref()))
        .collect();
    archives.sort();
    Ok(archives)
}
