//! The cache: folders named by a hash of all that went into them, each made once.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::assets;
use crate::error::{Context, Error, Result};

/// Written last, so an entry without it is the remains of a run that died.
const COMPLETE: &str = ".complete";

/// The parts of the cache. The user may delete either at any time.
#[derive(Debug, Clone, Copy)]
pub enum Area {
    /// What set-up fetches and builds.
    Toolchain,
    /// What is built from the user's files.
    Builds,
}

/// All that affects an entry's contents.
#[derive(Clone, Default)]
pub struct Key(Sha256);

impl Key {
    pub fn with(mut self, part: impl AsRef<[u8]>) -> Self {
        self.0.update((part.as_ref().len() as u64).to_le_bytes());
        self.0.update(part);
        self
    }

    /// Adds one of the project's embedded folders.
    pub fn with_assets(self, folder: &str) -> Self {
        assets::folder(folder).into_iter().fold(self, |key, (path, data)| key.with(path).with(data))
    }

    /// Adds another entry, whose path holds its own key.
    pub fn with_entry(self, entry: &Path) -> Self {
        self.with(entry.as_os_str().as_encoded_bytes())
    }

    pub fn digest(&self) -> String {
        hex::encode(&self.0.clone().finalize()[..12])
    }
}

#[derive(Debug, Clone)]
pub struct Cache {
    root: PathBuf,
}

impl Cache {
    /// `$AIDL_INTEROP_CACHE`, else the XDG cache folder.
    pub fn locate() -> Result<Self> {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let root = variable("AIDL_INTEROP_CACHE")
            .or_else(|| Some(variable("XDG_CACHE_HOME")?.join("aidl-interop")))
            .or_else(|| Some(variable("HOME")?.join(".cache/aidl-interop")))
            .ok_or_else(|| Error::environment("there is no home folder: set AIDL_INTEROP_CACHE"))?;
        Ok(Self { root: std::path::absolute(&root).context(|| format!("resolve {}", root.display()))? })
    }

    pub fn area(&self, area: Area) -> PathBuf {
        self.root.join(match area {
            Area::Toolchain => "toolchain",
            Area::Builds => "builds",
        })
    }

    /// The entry's folder, filled by `make` unless a run has done so already.
    ///
    /// It is made in place, since run paths and precompiled headers remember where they were built.
    pub fn entry(
        &self,
        area: Area,
        name: &str,
        key: &Key,
        make: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<PathBuf> {
        let name = format!("{name}-{}", key.digest());
        let folder = self.area(area).join(&name);
        if folder.join(COMPLETE).exists() {
            return Ok(folder);
        }
        let creating = || format!("create {}", folder.display());
        let _lock = self.lock(area, &name)?;
        if folder.join(COMPLETE).exists() {
            return Ok(folder);
        }
        if folder.exists() {
            fs::remove_dir_all(&folder).context(creating)?;
        }
        fs::create_dir(&folder).context(creating)?;
        let made = make(&folder).and_then(|()| fs::write(folder.join(COMPLETE), "").context(creating));
        if made.is_err() {
            let _ = fs::remove_dir_all(&folder);
        }
        made.map(|()| folder)
    }

    /// A small answer that is slow to get, kept as an entry of its own.
    pub fn remember<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        key: &Key,
        ask: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let folder = self.entry(Area::Toolchain, &format!("about-{name}"), key, |folder| {
            let answer = serde_json::to_vec(&ask()?).context(|| format!("record the {name}"))?;
            crate::tool::write(&folder.join("answer.json"), answer)
        })?;
        let reading = || format!("read {}", folder.display());
        serde_json::from_slice(&fs::read(folder.join("answer.json")).context(reading)?).context(reading)
    }

    /// Keeps other threads and runs away from `name` until the file is dropped.
    pub fn lock(&self, area: Area, name: &str) -> Result<File> {
        let path = self.area(area).join(format!("{name}.lock"));
        let lock = fs::create_dir_all(self.area(area)).and_then(|()| File::create(&path));
        lock.and_then(|lock| lock.lock().map(|()| lock)).context(|| format!("create {}", path.display()))
    }
}
