//! The cache. Each entry is a folder that is built once, and is named by a hash of all its inputs.

mod lock;
pub mod manifest;
#[cfg(test)]
mod tests;
pub mod tracked;
mod trim;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

pub use self::lock::Lock;
use self::manifest::State;
use crate::base::cache_names::DIGEST_LENGTH;
use crate::base::error::{Context, Error, Result};
use crate::base::{assets, progress};

/// The two folders of the cache. The user may delete either at any time.
#[derive(Debug, Clone, Copy)]
pub enum Area {
    /// What set-up fetches and builds.
    Toolchain,
    /// What is built from the user's files.
    Builds,
}

/// A hash of everything that affects an entry's contents.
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

    /// Adds another entry as an input. Its path is enough, because the path contains that entry's key.
    pub fn with_entry(self, entry: &Path) -> Self {
        self.with(entry.as_os_str().as_encoded_bytes())
    }

    pub fn digest(&self) -> String {
        hex::encode(&self.0.clone().finalize()[..DIGEST_LENGTH / 2])
    }
}

#[derive(Debug, Clone)]
pub struct Cache {
    root: PathBuf,
    toolchain: PathBuf,
    /// The size limit of `builds/`, in bytes.
    limit: u64,
    may_install: bool,
    run: Arc<OnceLock<Option<trim::Run>>>,
    builds: Arc<trim::Inventory>,
}

impl Cache {
    /// `$AIDL_INTEROP_CACHE`, else the XDG cache folder.
    pub fn locate() -> Result<Self> {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let root = variable("AIDL_INTEROP_CACHE")
            .or_else(|| Some(variable("XDG_CACHE_HOME")?.join("aidl-interop")))
            .or_else(|| Some(variable("HOME")?.join(".cache/aidl-interop")))
            .ok_or_else(|| Error::environment("there is no home folder: set AIDL_INTEROP_CACHE"))?;
        let root = std::path::absolute(&root).context(|| format!("resolve {}", root.display()))?;
        // Class paths and library paths use these characters as separators.
        if root.to_str().is_none_or(|root| root.contains([':', ';'])) {
            return Err(Error::environment(format!(
                "the cache cannot be at {}: set AIDL_INTEROP_CACHE to a UTF-8 path with no `:` or `;`",
                root.display()
            )));
        }
        Ok(Self { limit: trim::limit()?, ..Self::at(&root) })
    }

    /// The cache in `root`, an absolute path, with no size limit.
    pub fn at(root: &Path) -> Self {
        // Keys contain the paths of other entries, so a link to another cache's toolchain has to be resolved.
        let toolchain =
            root.join(fs::read_link(root.join("toolchain")).unwrap_or_else(|_| "toolchain".into()));
        Self {
            root: root.to_owned(),
            toolchain,
            limit: u64::MAX,
            may_install: true,
            run: Arc::default(),
            builds: Arc::default(),
        }
    }

    /// From now on, an entry that is not there is an error.
    pub fn install_nothing(&mut self) {
        self.may_install = false;
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn area(&self, area: Area) -> PathBuf {
        match area {
            Area::Toolchain => self.toolchain.clone(),
            Area::Builds => self.root.join("builds"),
        }
    }

    /// The entry's folder, filled by `make` unless a run has done so already.
    ///
    /// It is made in place, since run paths and precompiled headers remember where they were built.
    /// Its files must not change afterwards: that counts as damage, and it is made again.
    pub fn entry(
        &self,
        area: Area,
        name: &str,
        key: &Key,
        make: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<PathBuf> {
        let digest = match area {
            Area::Toolchain => key.digest(),
            // The harness's own code generators are inputs too. `build.rs` computes their digest.
            Area::Builds => key.clone().with(env!("BUILDERS_DIGEST")).digest(),
        };
        let folder = self.area(area).join(format!("{name}-{digest}"));
        if let Area::Builds = area {
            self.run.get_or_init(|| trim::Run::announce(&self.area(area)));
            manifest::mark_used(&folder);
        }
        if manifest::check(&folder) == State::Intact {
            return Ok(folder);
        }
        if !self.may_install {
            return Err(Error::environment(format!("{name} is not installed")));
        }
        let _lock = Lock::take(&folder)?;
        match manifest::check(&folder) {
            State::Intact => return Ok(folder),
            State::Unfinished => {}
            State::Damaged(file) => {
                progress::notice(&format!("{} is damaged: making it again", file.display()))
            }
        }
        let tidy = || match area {
            Area::Toolchain => trim::remove_unfinished(&self.area(area)),
            Area::Builds => self.builds.list(&self.area(area)),
        };
        let made = std::thread::scope(|scope| {
            scope.spawn(tidy);
            empty_folder(&folder).and_then(|()| make(&folder)).and_then(|()| manifest::write(&folder))
        });
        if let Err(error) = made {
            let error = self.explain_full_disk(error);
            let _ = fs::remove_dir_all(&folder);
            return Err(error);
        }
        if let Area::Builds = area {
            self.builds.add(&self.area(area), &folder, self.limit);
        }
        Ok(folder)
    }

    /// Rewords `error` if the disk is full, because tools report that in many ways, or not at all.
    fn explain_full_disk(&self, error: Error) -> Error {
        const NEARLY_NOTHING: u64 = 1 << 20;
        let free = rustix::fs::statvfs(&self.root).map_or(u64::MAX, |disk| disk.f_bavail * disk.f_frsize);
        let said = error.to_string();
        let said = said.trim_start_matches("error: ").trim_end();
        if (free >= NEARLY_NOTHING && !said.contains(crate::base::tool::DISK_FULL))
            || said.contains("the disk is full")
        {
            return error;
        }
        Error::environment(format!(
            "the disk is full: free some space, or move the cache from {} with AIDL_INTEROP_CACHE\n{said}",
            self.root.display()
        ))
    }

    /// Caches the result of `ask`, a small value that is slow to compute.
    pub fn remember<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        key: &Key,
        ask: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let cache = Self { may_install: true, ..self.clone() };
        let folder = cache.entry(Area::Toolchain, &format!("about-{name}"), key, |folder| {
            let answer = serde_json::to_vec(&ask()?).context(|| format!("record the {name}"))?;
            crate::base::tool::write(&folder.join("answer.json"), answer)
        })?;
        let reading = || format!("read {}", folder.display());
        serde_json::from_slice(&fs::read(folder.join("answer.json")).context(reading)?).context(reading)
    }

    /// Locks a folder whose contents change, such as cargo's target folder, and which therefore is not an entry.
    pub fn lock(&self, area: Area, name: &str) -> Result<Lock> {
        Lock::take(&self.area(area).join(name))
    }
}

/// Creates `folder`, or empties it if it exists.
pub fn empty_folder(folder: &Path) -> Result<()> {
    // The manifest is removed first, so that a run killed here leaves nothing that looks complete.
    manifest::remove(folder);
    let _ = fs::remove_file(folder).or_else(|_| fs::remove_dir_all(folder));
    fs::create_dir(folder).context(|| format!("create {}", folder.display()))
}
