//! Fetches Debian's `aidl`. Only the suites after trixie have one with all four back ends.

use std::fs;
use std::path::Path;

use crate::base::cache;
use crate::base::error::{Context, Error, Result};
use crate::base::{files, progress};
use crate::platform::apt::{self, Packages, Suite};
use crate::platform::debian::DebianRoot;
use crate::platform::download;
use crate::platform::toolchain::Toolchain;

const POOL_FOLDER: &str = "pool/main/a/android-platform-system-tools-aidl";
const COMPILER: Packages =
    Packages { name: "aidl", suite: Suite::Sid, with_dependencies: &[], alone: &["aidl"] };

/// The libraries that the tested compiler runs on. Trixie's change far less often than sid's.
pub const LIBRARIES: Packages = Packages {
    name: "aidl-libraries",
    suite: Suite::Trixie,
    with_dependencies: &[
        "android-libbase",
        "android-libcutils",
        "android-liblog",
        "libatomic1",
        "libstdc++6",
    ],
    alone: &[],
};

/// For a later compiler that needs sid's own libraries.
pub const ALL_FROM_SID: Packages =
    Packages { name: "aidl-sid", suite: Suite::Sid, with_dependencies: &["aidl"], alone: &[] };

/// The tested package, else another build of the same source, else sid's newer one.
pub fn compiler(toolchain: &Toolchain) -> Result<DebianRoot> {
    let archives = toolchain.debian_archives_by(&COMPILER, |folder| {
        if download_tested(toolchain, folder)? { Ok(()) } else { download_closest(toolchain, folder) }
    })?;
    toolchain.unpack_debian(COMPILER.name, archives)
}

/// All suites share one pool, so the file is there for as long as any of them has this version. False if none has.
fn download_tested(toolchain: &Toolchain, folder: &Path) -> Result<bool> {
    let tested = toolchain.release.tested_aidl;
    let _step = progress::step(format!("Downloading aidl {} from Debian", tested.id));
    // The pool leaves a version's epoch out of the file's name, and `apt-get download` keeps it.
    let without_epoch = tested.id.rsplit(':').next().unwrap_or_default();
    let url = format!("{}/{POOL_FOLDER}/aidl_{without_epoch}_amd64.deb", toolchain.debian_mirror()?.0);
    let file = folder.join(format!("aidl_{}_amd64.deb", tested.id.replace(':', "%3a")));
    if !download::fetch_if_present(apt::MIRROR, &url, &file)? {
        return Ok(false);
    }
    download::verify(&file, tested.sha256).map(|()| true)
}

fn download_closest(toolchain: &Toolchain, folder: &Path) -> Result<()> {
    let from = |suite| -> Result<DebianRoot> {
        let folder = folder.join(Suite::name(suite));
        toolchain.download_debian(&Packages { suite, ..COMPILER }, &folder)?;
        Ok(DebianRoot { archives: files::with_extension(&folder, "deb"), folder })
    };
    let is_of_tested_source = |root: &DebianRoot| {
        let tested = toolchain.release.tested_aidl.id;
        root.version(COMPILER.name).is_some_and(|version| upstream(&version) == upstream(tested))
    };
    cache::empty_folder(folder)?;
    let chosen = match from(Suite::Sid) {
        Ok(sid) if is_of_tested_source(&sid) => sid,
        sid => match from(Suite::Forky) {
            Ok(forky) if is_of_tested_source(&forky) || sid.is_err() => forky,
            _ => sid?,
        },
    };
    let archive = chosen.archives.first().ok_or_else(|| Error::environment("apt downloaded no aidl"))?;
    fs::rename(archive, folder.join(archive.file_name().unwrap_or_default()))
        .context(|| format!("move {}", archive.display()))?;
    for suite in [Suite::Sid, Suite::Forky] {
        // The folder is not there if that suite was not asked.
        let _ = fs::remove_dir_all(folder.join(suite.name()));
    }
    Ok(())
}

/// A Debian version without the revision of its packaging.
fn upstream(version: &str) -> &str {
    version.rsplit_once('-').map_or(version, |(upstream, _)| upstream)
}
