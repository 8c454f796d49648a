//! Finds a mirror of Debian's archive in what the machine already has.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use super::apt::{self, MIRROR};
use super::machine;
use super::toolchain::Toolchain;
use crate::base::cache::Key;
use crate::base::error::{Context, Error, Result};
use crate::base::{files, progress, tool};

/// Debian and the distributions that derive from it have this package, which lists each one's archive.
const LIST_PACKAGE: &str = "python-apt-common";
/// Below a folder of `XDG_DATA_DIRS`.
const LIST: &str = "python-apt/templates/Debian.info";

const DEBIAN_RELEASES: &[&str] =
    &["bullseye", "bookworm", "trixie", "forky", "duke", "sid", "oldstable", "stable", "testing", "unstable"];

/// The root of a Debian archive.
pub struct Mirror(pub String);

impl Toolchain {
    pub(super) fn debian_mirror(&self) -> Result<Arc<Mirror>> {
        self.once_for_host(|| {
            apt::helper()?;
            let mirror = match machine::variable(MIRROR) {
                Some(mirror) => mirror,
                None => self.mirror_of_machine()?,
            };
            Ok(Mirror(mirror.trim_end_matches('/').to_owned()))
        })
    }

    fn mirror_of_machine(&self) -> Result<String> {
        let format = "$(RELEASE) $(REPO_URI)";
        let mut apt = Command::new("apt-get");
        let sources = tool::run(apt.args(["indextargets", "--no-release-info", "--format", format]))?;
        let data = machine::variable("XDG_DATA_DIRS").unwrap_or_else(|| "/usr/local/share:/usr/share".into());
        let installed = || std::env::split_paths(&data).find_map(|folder| listed_in(&folder));
        match among_sources(&sources).map(str::to_owned).or_else(installed) {
            Some(mirror) => Ok(mirror),
            None => self.cache.remember("mirror", &Key::default().with(&sources), from_downloaded_list),
        }
    }
}

/// Other vendors name their suites after Debian's too, above all `stable`, so this prefers the source that is
/// most likely to be Debian's own archive.
fn among_sources(sources: &str) -> Option<&str> {
    let sources: Vec<_> = sources.lines().filter_map(|line| line.split_once(' ')).collect();
    let has_updates =
        |(release, uri): &&(&str, &str)| sources.contains(&(&format!("{release}-updates"), uri));
    let candidates = || sources.iter().filter(|(release, _)| DEBIAN_RELEASES.contains(release));
    if let Some((_, uri)) = candidates().find(has_updates) {
        return Some(uri);
    }
    // This is another distribution, such as Ubuntu, so a source with a Debian suite's name is a vendor's.
    if sources.iter().any(|source| has_updates(&source)) {
        return None;
    }
    candidates()
        .find(|(_, uri)| uri.trim_end_matches('/').ends_with("/debian"))
        .or_else(|| candidates().find(|(release, _)| *release != "stable"))
        .map(|(_, uri)| *uri)
}

fn listed_in(data_folder: &Path) -> Option<String> {
    main_archive(&fs::read_to_string(data_folder.join(LIST)).ok()?)
}

/// The list also has the archive of security updates, which has no sid.
fn main_archive(list: &str) -> Option<String> {
    let mut addresses = list.lines().filter_map(|line| line.strip_prefix("BaseURI:"));
    // As in Debian's own sources. It needs no certificates, and every download is verified by a hash or a signature.
    Some(addresses.find(|address| !address.contains("security"))?.trim().replacen("https://", "http://", 1))
}

/// A container's image lacks the list, so it is downloaded from the machine's own sources. That needs no root.
fn from_downloaded_list() -> Result<String> {
    let _step = progress::step(format!("Downloading {LIST_PACKAGE}, which names Debian's archive"));
    let folder = tempfile::tempdir().context(|| "create a temporary folder".into())?;
    let mut apt = Command::new("apt-get");
    apt.current_dir(&folder).arg("-qq").args(apt::TIMEOUTS).args(["download", LIST_PACKAGE]);
    let output = tool::attempt(&mut apt)?;
    let archives: Vec<PathBuf> = files::with_extension(folder.path(), "deb");
    archives.iter().try_for_each(|archive| apt::extract(archive, &folder.path().join("root")))?;
    listed_in(&folder.path().join("root/usr/share")).ok_or_else(|| {
        Error::environment(format!(
            "apt has no Debian mirror among its sources, and {LIST_PACKAGE}, which names one, is not to be had:{}\n  \
             Run `sudo apt-get update`, or set {MIRROR}: see \"Other distributions\" in `aidl-interop setup --help`.",
            apt::reasons(&output)
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mirror_is_debians_own_archive() {
        let vendor = "bookworm http://vendor.test/linux/debian/\nbookworm-security http://a.test/security/\n";
        let debian = "bookworm http://a.test/proxy/\nbookworm-updates http://a.test/proxy/\n";
        assert_eq!(among_sources(&format!("{vendor}{debian}")), Some("http://a.test/proxy/"));
        assert_eq!(
            among_sources("stable http://vendor.test/apt/\nsid http://a.test/debian/"),
            Some("http://a.test/debian/")
        );
        assert_eq!(among_sources("noble http://a.test/ubuntu/\nstable http://vendor.test/apt/"), None);
        let ubuntu = "jammy http://a.test/ubuntu/\njammy-updates http://a.test/ubuntu/\n";
        assert_eq!(among_sources(&format!("{vendor}{ubuntu}")), None);
    }

    #[test]
    fn the_list_gives_the_main_archive() {
        let list =
            "Suite: a-security\nBaseURI: https://security.a.test/\n\nSuite: a\nBaseURI: https://a.test/d/\n";
        assert_eq!(main_archive(list).as_deref(), Some("http://a.test/d/"));
    }
}
