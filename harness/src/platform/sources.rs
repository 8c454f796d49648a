//! AOSP's source, from the tarballs in Debian's archive.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use super::{Toolchain, apt, download, machine, patch};
use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::{progress, tool};

pub(super) const BINDER: &str = "frameworks/native/libs/binder";

pub(super) struct Tarball {
    package: &'static str,
    version: &'static str,
    sha256: &'static str,
    /// Only these are unpacked.
    folders: &'static [&'static str],
    /// An embedded folder.
    patches: Option<&'static str>,
}

pub(super) const PLATFORM_TOOLS: Tarball = Tarball {
    package: "android-platform-tools",
    version: "34.0.5",
    sha256: "4893f6a85b205f1df2c35cde5d6ca3bedd5e9f19afdb3b5ac781e647aa2243f4",
    folders: &[
        "external/fmtlib/include",
        "frameworks/native/cmds/service",
        "frameworks/native/cmds/servicemanager",
        "frameworks/native/libs/binder",
        "frameworks/native/libs/binderthreadstate",
        "libnativehelper",
        "system/core/libcutils",
        "system/core/libprocessgroup/include",
        "system/core/libsystem/include",
        "system/core/libutils",
        "system/core/libvndksupport/include",
        "system/libbase",
        "system/logging/liblog",
    ],
    patches: Some("harness/assets/patches"),
};

const FRAMEWORKS_BASE: Tarball = Tarball {
    package: "android-platform-frameworks-base",
    version: "14~beta1",
    sha256: "c1d64d78588fc7641923ad05b5ef12c3366f73b8bbca429f13f60c981e166d35",
    folders: &["core/jni", "core/java/android/os"],
    patches: None,
};

/// Read-only: to change a file, take it with [`patch::copy`].
pub struct Sources {
    /// Laid out as the root of an AOSP tree.
    pub platform_tools: PathBuf,
    /// Laid out as `frameworks/base`.
    pub frameworks_base: PathBuf,
    pub key: String,
}

impl Sources {
    /// libbinder's folder, with `ndk`, `rust` and `tests` in it.
    pub fn binder(&self) -> PathBuf {
        self.platform_tools.join(BINDER)
    }
}

impl Tarball {
    fn key(&self) -> Key {
        let key = Key::default().with(self.sha256).with(self.folders.join(" "));
        self.patches.into_iter().fold(key, Key::with_assets)
    }
}

impl Toolchain {
    pub fn sources(&self) -> Result<Arc<Sources>> {
        self.once(|| {
            let mut trees = tool::side_by_side([&PLATFORM_TOOLS, &FRAMEWORKS_BASE], |each| self.tree(each))?;
            let key = PLATFORM_TOOLS.key().with(FRAMEWORKS_BASE.key().digest()).digest();
            Ok(Sources { frameworks_base: trees.remove(1), platform_tools: trees.remove(0), key })
        })
    }

    pub(super) fn tree(&self, tarball: &Tarball) -> Result<PathBuf> {
        let Tarball { package, version, .. } = tarball;
        self.cache.entry(Area::Toolchain, package, &tarball.key(), |tree| {
            let name = format!("{package}_{version}.orig.tar.xz");
            let file = download::pinned(&self.cache, &name, tarball.sha256, |file| {
                download::fetch(
                    apt::MIRROR,
                    &format!("{}/pool/main/a/{package}/{name}", self.debian_mirror()?.0),
                    file,
                )
            })?;
            let _step = progress::step(format!("Unpacking {package}"));
            // A fresh Debian has no `xz`, but its apt reads the format.
            let mut unpack = Command::new("sh");
            let script = r#""$1" "$2" "$3" | { shift 3; tar "$@"; }"#;
            unpack.current_dir(tree).args(["-c", script, "sh"]);
            match machine::find_program("xz") {
                Some(xz) => unpack.arg(xz).arg("-dc"),
                None => unpack.arg(apt::helper()?).arg("cat-file"),
            };
            unpack.arg(file).args(["-xf", "-", "--no-same-owner", "--strip-components=1"]);
            unpack.args(["--wildcards", "--no-wildcards-match-slash"]);
            tool::run(unpack.args(tarball.folders.iter().map(|folder| format!("*/{folder}"))))?;
            tarball.patches.map_or(Ok(()), |patches| patch::apply(patches, tree))
        })
    }
}
