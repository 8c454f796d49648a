//! AOSP's source, from the tarballs in Debian's archive.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use super::release::{Release, Tarball};
use super::toolchain::Toolchain;
use super::{apt, download, machine, patch};
use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::{progress, tool};

pub(super) const BINDER: &str = "frameworks/native/libs/binder";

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
            let Release { platform_tools: tools, frameworks_base: base, .. } = self.release;
            let (platform_tools, frameworks_base) = tool::both(|| self.tree(tools), || self.tree(base))?;
            Ok(Sources {
                platform_tools,
                frameworks_base,
                key: tools.key().with(base.key().digest()).digest(),
            })
        })
    }

    pub(super) fn tree(&self, tarball: &Tarball) -> Result<PathBuf> {
        let Tarball { package, version, .. } = tarball;
        self.cache.entry(Area::Toolchain, package, &tarball.key(), |tree| {
            let name = format!("{package}_{version}.orig.tar.xz");
            let file = download::pinned(&self.cache, &name, tarball.sha256, |file| {
                let url = format!("{}/pool/main/a/{package}/{name}", self.debian_mirror()?.0);
                download::fetch(apt::MIRROR, &url, file)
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
