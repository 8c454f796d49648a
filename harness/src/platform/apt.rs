//! The machine's apt, pointed at lists of our own in the cache. It needs no root, and checks every signature.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::Arc;

use super::machine;
use super::toolchain::Toolchain;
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

/// The error for a failed apt command, in apt's own words.
pub fn failure(doing: &str, mirror_variable: &str, output: &Output) -> Error {
    let printed = String::from_utf8_lossy(&output.stderr);
    let reasons =
        printed.lines().filter(|line| !line.contains("unsandboxed") && !line.contains("Download Failed"));
    let reasons: String = reasons.map(|line| format!("\n  {}", line.trim())).collect();
    let advice = format!("Try again, or set {mirror_variable} to another mirror.");
    Error::environment(format!("cannot {doing}:{reasons}\n  {advice}"))
}

/// The root of a Debian archive.
pub struct Mirror(pub String);

/// One suite's package lists, locked against other runs.
pub struct Lists {
    folder: PathBuf,
    _lock: Lock,
}

impl Toolchain {
    pub(super) fn debian_mirror(&self) -> Result<Arc<Mirror>> {
        self.once_for_host(|| {
            helper()?;
            let mirror = match machine::variable(MIRROR) {
                Some(mirror) => mirror,
                None => configured_mirror()?,
            };
            Ok(Mirror(mirror.trim_end_matches('/').to_owned()))
        })
    }
}

fn configured_mirror() -> Result<String> {
    let format = "$(RELEASE) $(REPO_URI)";
    let sources =
        tool::run(Command::new("apt-get").args(["indextargets", "--no-release-info", "--format", format]))?;
    choose_mirror(&sources).map(str::to_owned).ok_or_else(|| {
        Error::environment(format!(
            "apt has no Debian mirror among its sources\n  \
             Set {MIRROR} to one: see \"Other distributions\" in `aidl-interop setup --help`."
        ))
    })
}

/// Other vendors name their suites after Debian's too, above all `stable`, so this prefers the source that is
/// most likely to be Debian's own archive.
fn choose_mirror(sources: &str) -> Option<&str> {
    const RELEASES: &[&str] = &[
        "bullseye",
        "bookworm",
        "trixie",
        "forky",
        "duke",
        "sid",
        "oldstable",
        "stable",
        "testing",
        "unstable",
    ];
    let sources: Vec<_> = sources.lines().filter_map(|line| line.split_once(' ')).collect();
    let has_updates = |release: &str, uri: &str| sources.contains(&(&format!("{release}-updates"), uri));
    let candidates = || sources.iter().filter(|(release, _)| RELEASES.contains(release));
    candidates()
        .find(|(release, uri)| has_updates(release, uri))
        .or_else(|| candidates().find(|(_, uri)| uri.trim_end_matches('/').ends_with("/debian")))
        .or_else(|| candidates().find(|(release, _)| *release != "stable"))
        .map(|(_, uri)| *uri)
}

impl Lists {
    pub fn lock(cache: &Cache, suite: Suite) -> Result<Self> {
        let name = format!("apt-{}", suite.name());
        Ok(Self {
            _lock: cache.lock(Area::Toolchain, &name)?,
            folder: cache.area(Area::Toolchain).join(name),
        })
    }

    pub fn update(&self, mirror: &str, suite: Suite, keyring: &Path) -> Result<Output> {
        // Start afresh, because apt would trust lists that a killed run or a bad disk has damaged.
        cache::empty_folder(&self.folder)?;
        // A copy, since apt cannot take a keyring whose path has a space from a one-line source.
        let keys = fs::read(keyring).context(|| {
            format!("read {} (sudo apt-get install debian-archive-keyring)", keyring.display())
        })?;
        tool::write(&self.folder.join("keys/debian.gpg"), keys)?;
        tool::write(&self.folder.join("sources.list"), format!("deb {mirror} {} main\n", suite.name()))?;
        tool::write(&self.folder.join("status"), "")?;
        tool::write(&self.folder.join("apt.conf"), &*crate::base::assets::get("harness/assets/apt.conf")?)?;
        for folder in ["lists/partial", "empty"].map(|name| self.folder.join(name)) {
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

#[cfg(test)]
mod tests {
    use super::choose_mirror;

    #[test]
    fn the_mirror_is_debians_own_archive() {
        let vendor = "bookworm http://vendor.test/linux/debian/\nbookworm-security http://a.test/security/\n";
        let debian = "bookworm http://a.test/proxy/\nbookworm-updates http://a.test/proxy/\n";
        assert_eq!(choose_mirror(&format!("{vendor}{debian}")), Some("http://a.test/proxy/"));
        assert_eq!(
            choose_mirror("stable http://vendor.test/apt/\nsid http://a.test/debian/"),
            Some("http://a.test/debian/")
        );
        assert_eq!(choose_mirror("noble http://a.test/ubuntu/\nstable http://vendor.test/apt/"), None);
    }
}
