//! The machine's apt, pointed at lists of our own in the cache. It needs no root, and checks signatures.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use super::machine;
use crate::base::cache::{self, Area, Cache, Lock};
use crate::base::error::{Context, Error, Result};
use crate::base::tool;

pub const MIRROR: &str = "AIDL_INTEROP_DEBIAN_MIRROR";
const HELPER: &str = "/usr/lib/apt/apt-helper";

/// With these, apt gives up within a minute on a mirror that does not answer.
pub const TIMEOUTS: [&str; 4] = ["-o", "Acquire::Retries=1", "-o", "Acquire::http::Timeout=25"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Suite {
    Bookworm,
    Trixie,
    Forky,
    Sid,
}

impl Suite {
    pub fn name(self) -> &'static str {
        match self {
            Self::Bookworm => "bookworm",
            Self::Trixie => "trixie",
            Self::Forky => "forky",
            Self::Sid => "sid",
        }
    }
}

/// Packages to unpack together, at whatever version the archive has signed when they are first asked for.
pub struct Packages<'a> {
    /// The name in progress messages, and of the cache entry.
    pub name: &'a str,
    pub suite: Suite,
    /// Downloaded with all that they depend on.
    pub with_dependencies: &'a [&'a str],
    /// Downloaded without their dependencies. Names may be apt patterns (`man apt-patterns`).
    pub alone: &'a [&'a str],
}

/// apt's downloader and decompressor.
pub fn helper() -> Result<PathBuf> {
    machine::find_program("apt-get").and(machine::find_program(HELPER)).ok_or_else(|| {
        Error::environment(
            "set-up downloads with apt, which this machine does not have\n  \
             Fill the cache once from a Debian container: see \"Other distributions\" in `aidl-interop setup --help`.",
        )
    })
}

/// What a failed apt command says, as indented lines.
pub fn reasons(output: &Output) -> String {
    let printed = String::from_utf8_lossy(&output.stderr);
    let reasons =
        printed.lines().filter(|line| !line.contains("unsandboxed") && !line.contains("Download Failed"));
    reasons.map(|line| format!("\n  {}", line.trim())).collect()
}

/// The error for a failed apt command, in apt's own words.
pub fn failure(doing: &str, mirror_variable: &str, output: &Output) -> Error {
    let advice = format!("Try again, or set {mirror_variable} to another mirror.");
    Error::environment(format!("cannot {doing}:{}\n  {advice}", reasons(output)))
}

/// Unpacks a `.deb` file into `folder`.
pub fn extract(archive: &Path, folder: &Path) -> Result<()> {
    tool::run(Command::new("dpkg-deb").arg("--extract").arg(archive).arg(folder)).map(drop)
}

/// One suite's package lists.
pub struct Lists {
    folder: PathBuf,
    _lock: Option<Lock>,
}

impl Lists {
    /// The lists in the cache, locked against other runs.
    pub fn lock(cache: &Cache, suite: Suite) -> Result<Self> {
        let name = format!("apt-{}", suite.name());
        Ok(Self {
            _lock: Some(cache.lock(Area::Toolchain, &name)?),
            folder: cache.area(Area::Toolchain).join(name),
        })
    }

    /// Lists in a folder that no other run uses.
    pub fn in_folder(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), _lock: None }
    }

    /// Fetches the lists, which one of `keys` has to have signed. With `None`, nothing is verified.
    pub fn update(&self, mirror: &str, suite: Suite, keys: Option<&[u8]>) -> Result<Output> {
        // Start afresh, because apt would trust lists that a killed run or a bad disk has damaged.
        cache::empty_folder(&self.folder)?;
        keys.map_or(Ok(()), |keys| tool::write(&self.folder.join("keys/debian.gpg"), keys))?;
        let options = if keys.is_some() { "" } else { "[trusted=yes] " };
        tool::write(
            &self.folder.join("sources.list"),
            format!("deb {options}{mirror} {} main\n", suite.name()),
        )?;
        tool::write(&self.folder.join("status"), "")?;
        tool::write(&self.folder.join("apt.conf"), &*crate::base::assets::get("harness/assets/apt.conf")?)?;
        for folder in ["lists/partial", "empty", "keys"].map(|name| self.folder.join(name)) {
            fs::create_dir_all(&folder).context(|| format!("create {}", folder.display()))?;
        }
        tool::attempt(self.apt_get().args(["update", "--error-on=any"]))
    }

    fn apt_get(&self) -> Command {
        let mut apt = Command::new("apt-get");
        apt.env("LC_ALL", "C").arg("-qq").arg("-c").arg(self.folder.join("apt.conf")).args(TIMEOUTS);
        for (setting, path) in [
            ("Etc::SourceList", "sources.list"),
            ("Etc::SourceParts", "empty"),
            ("Etc::Preferences", "empty/none"),
            ("Etc::PreferencesParts", "empty"),
            ("Etc::Trusted", "empty/none"),
            ("Etc::TrustedParts", "keys"),
            ("State", ""),
            ("State::Lists", "lists"),
            ("State::Status", "status"),
            ("Cache", ""),
            ("Cache::PkgCache", "packages.bin"),
        ] {
            apt.arg("-o").arg(format!("Dir::{setting}={}", self.folder.join(path).display()));
        }
        apt
    }

    /// Puts the packages' `.deb` files in `folder`.
    pub fn download(&self, packages: &Packages, folder: &Path) -> Result<()> {
        fs::create_dir_all(folder.join("partial")).context(|| format!("create {}", folder.display()))?;
        let closure = ["install", "--download-only", "--no-install-recommends", "--yes"];
        for (verb, names) in [(&closure[..], packages.with_dependencies), (&["download"], packages.alone)] {
            if names.is_empty() {
                continue;
            }
            let mut apt = self.apt_get();
            apt.current_dir(folder).arg("-o").arg(format!("Dir::Cache::Archives={}", folder.display()));
            let output = tool::attempt(apt.args(verb).args(names))?;
            if !output.status.success() {
                return Err(failure(&format!("download {}", names.join(", ")), MIRROR, &output));
            }
        }
        Ok(())
    }
}
