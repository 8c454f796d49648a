//! AOSP's source, from the tarballs in Debian's archive.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use super::release::{BINDER, Release, Tarball};
use super::toolchain::Toolchain;
use super::{apt, download, host_edits, machine};
use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::{progress, tool};

/// Read-only: to change a file, take it with [`super::patch::copy`].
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

impl Toolchain {
    pub fn sources(&self) -> Result<Arc<Sources>> {
        self.once(|| {
            let Release { platform_tools: tools, frameworks_base: base, .. } = self.release;
            let (platform_tools, frameworks_base) = tool::both(|| self.tree(tools), || self.tree(base))?;
            let key = Key::default().with_entry(&platform_tools).with_entry(&frameworks_base).digest();
            Ok(Sources { platform_tools, frameworks_base, key })
        })
    }

    pub(super) fn tree(&self, tarball: &Tarball) -> Result<PathBuf> {
        if let Some(tree) = self.user_tree.as_ref().filter(|tree| tree.replaces(tarball)) {
            return tree.copy(&self.cache, tarball.folders);
        }
        let Tarball { package, version, .. } = tarball;
        let folders = [tarball.folders, tarball.further_folders].concat();
        let edits = host_edits::within(&folders);
        let key = Key::default().with(tarball.sha256).with(folders.join(" "));
        let key = edits.iter().fold(key, |key, edit| key.with(format!("{edit:?}")));
        self.cache.entry(Area::Toolchain, package, &key, |tree| {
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
            tool::run(unpack.args(folders.iter().map(|folder| format!("*/{folder}"))))?;
            edits.iter().try_for_each(|edit| edit.apply(tree))
        })
    }
}
