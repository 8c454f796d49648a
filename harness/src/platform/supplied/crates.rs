//! The crates that set-up builds for the user's Rust: published ones, and Android's `logger` and `binder_tokio`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::{assets, progress, tool};
use crate::platform::Toolchain;
use crate::platform::rust::{AS_LIBRARY, Rlib, RustRuntime};

const PACKAGE: &str = "rust/program_crates";
const LOGGER: &str = "system/logging/rust/logger.rs";

pub const ASYNC_TRAIT: &str = "async-trait";
/// Cargo does not build this one, because it depends on libbinder_rs.
pub const BINDER_TOKIO: &str = "binder_tokio";

/// Each one's module in Android's tree, and its name as an optional dependency of [`PACKAGE`].
pub(super) const CRATES: &[(&str, &str)] = &[
    ("libandroid_logger", "android_logger"),
    ("libanyhow", "anyhow"),
    ("libasync_trait", ASYNC_TRAIT),
    ("libbinder_tokio_rs", BINDER_TOKIO),
    ("libbitflags", "bitflags"),
    ("libenv_logger", "env_logger"),
    ("libfutures", "futures"),
    ("libhex", "hex"),
    ("liblazy_static", "lazy_static"),
    ("liblog_rust", "log"),
    ("liblogger", "logger"),
    ("libnix", "nix"),
    ("libonce_cell", "once_cell"),
    ("libthiserror", "thiserror"),
    ("libtokio", "tokio"),
    ("libtokio_util", "tokio-util"),
];

impl Toolchain {
    /// Builds `names` together, so that they agree on the crates that they share. Returns the folder of them all.
    pub fn crates(&self, names: &BTreeSet<&str>) -> Result<PathBuf> {
        let features = names.iter().map(|name| if *name == BINDER_TOKIO { "tokio" } else { name });
        let features = Vec::from_iter(BTreeSet::from_iter(features)).join(",");
        let logger = self.logger_source()?;
        let key = Key::default().with(&self.rustc()?.key).with(&logger);
        self.cache.entry(Area::Toolchain, "crates", &key.with_assets(PACKAGE).with(&features), |folder| {
            let package = folder.join("package");
            assets::unpack(PACKAGE, &package)?;
            tool::write(&package.join("logger/lib.rs"), &logger)?;
            let _step = progress::step(format!("Building the crates {}", features.replace(',', ", ")));
            let built = self.cargo_build(&package, |cargo| _ = cargo.args(["--features", &features]))?;
            let libraries = built.files.iter().filter_map(|file| file.file_name()?.to_str());
            libraries.filter(|name| is_library(name)).try_for_each(|name| built.copy(name, folder))
        })
    }

    /// AOSP's file, changed to take the path that it takes on a device, where each line has its tag.
    fn logger_source(&self) -> Result<Vec<u8>> {
        let text = tool::read_text(&self.tree(&self.release.platform_tools.part(&[LOGGER]))?.join(LOGGER))?;
        let mut source = text.replace("target_os = \"android\"", "unix").into_bytes();
        if !text.contains("fn with_max_level") {
            source.extend_from_slice(&assets::get(&format!("{PACKAGE}/logger/addition.rs"))?);
        }
        Ok(source)
    }

    /// The crate `name`, which was among those that [`Self::crates`] built into `folder`.
    pub fn supplied_crate(&self, runtime: &RustRuntime, folder: &Path, name: &str) -> Result<Rlib> {
        if name == BINDER_TOKIO {
            return self.binder_tokio(runtime, &self.supplied_crate(runtime, folder, "tokio")?);
        }
        let name = name.replace('-', "_");
        let files = fs::read_dir(folder).context(|| format!("read {}", folder.display()))?.flatten();
        let mut found =
            files.filter(|file| file.file_name().to_string_lossy().starts_with(&format!("lib{name}-")));
        match (found.next(), found.next()) {
            (Some(file), None) => Ok(Rlib { name, path: file.path() }),
            _ => Err(Error::environment(format!("cargo did not build exactly one {name}"))),
        }
    }

    fn binder_tokio(&self, runtime: &RustRuntime, tokio: &Rlib) -> Result<Rlib> {
        let key = Key::default().with(&runtime.key).with_entry(&tokio.path);
        let folder = self.cache.entry(Area::Toolchain, BINDER_TOKIO, &key, |folder| {
            let mut rustc =
                runtime.rustc(BINDER_TOKIO, &self.sources()?.binder().join("rust/binder_tokio/lib.rs"));
            tokio.add_to(&mut rustc);
            tool::run(rustc.args(AS_LIBRARY).arg("--out-dir").arg(folder)).map(drop)
        })?;
        Ok(Rlib::in_folder(BINDER_TOKIO, &folder))
    }
}

/// A procedural macro is a shared library.
fn is_library(file: &str) -> bool {
    file.ends_with(".rlib") || file.ends_with(".so")
}
