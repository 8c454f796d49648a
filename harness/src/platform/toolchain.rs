//! Makes each part of the toolchain once in a run, however many threads ask for it.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::cpu::Cpu;
use super::machine;
use super::release::Release;
use super::user_tree::UserTree;
use crate::base::assets;
use crate::base::cache::{Area, Cache, Key};
use crate::base::error::{Error, Result};

type Part = Arc<OnceLock<Result<Arc<dyn Any + Send + Sync>>>>;

/// A part's type, and the API level and CPU that it is for, unless it is one of the host's tools.
type PartId = (TypeId, Option<(u32, Cpu)>);

/// Hands out the host's tools, and Android's libraries for one release and CPU.
pub struct Toolchain {
    pub cache: Cache,
    pub release: &'static Release,
    pub cpu: Cpu,
    /// The tree that `--platform` names.
    pub user_tree: Option<Arc<UserTree>>,
    /// The release whose wire format is spoken in the worlds that it starts.
    pub world: &'static Release,
    parts: Arc<Mutex<HashMap<PartId, Part>>>,
}

impl Toolchain {
    #[cfg(test)]
    pub fn open() -> Result<Self> {
        Self::open_with(&[])
    }

    /// Checks the machine's prerequisites and these further ones, naming all that is missing. Does no long work.
    pub fn open_with(further: &[machine::Prerequisite]) -> Result<Self> {
        let cache = Cache::locate()?;
        machine::require(&[machine::FOR_BUILDING, further].concat(), &cache)?;
        Ok(Self {
            cache,
            release: Release::DEFAULT,
            world: Release::DEFAULT,
            cpu: Cpu::HOST,
            user_tree: None,
            parts: Arc::default(),
        })
    }

    /// The toolchain for another release or CPU. It shares the host's tools with this one.
    pub fn targeting(&self, release: &'static Release, cpu: Cpu) -> Self {
        let (cache, user_tree) = (self.cache.clone(), self.user_tree.clone());
        Self { cache, release, world: self.world, cpu, user_tree, parts: Arc::clone(&self.parts) }
    }

    /// Blames the user's tree, if there is one, for a failure to build Android's libraries or our code on them.
    pub fn blame_tree(&self, error: Error) -> Error {
        self.user_tree.iter().fold(error, |error, tree| tree.explain(error))
    }

    /// The toolchain for worlds of the release that `--api` gives, if it gives one, and for the programs in them.
    pub fn for_world(&self, world: Option<&'static Release>) -> Self {
        let release = world.map_or(self.release, Release::of_programs);
        Self { world: world.unwrap_or(self.world), ..self.targeting(release, self.cpu) }
    }

    /// The toolchain of the classes that the user's Java programs run on.
    pub fn for_java_programs(&self) -> Self {
        let is_default = self.world.api == Release::DEFAULT.api;
        self.targeting(if is_default { self.release } else { self.world.of_classes() }, self.cpu)
    }

    /// The toolchain whose classes the user's Java is compiled against, to run on this one's. An app too is compiled
    /// against a newer SDK than its oldest device has, and asks for `SDK_INT` before it calls what is new.
    pub fn for_compiling_java(&self) -> Self {
        self.targeting(
            if self.release.api < Release::DEFAULT.api { Release::DEFAULT } else { self.release },
            self.cpu,
        )
    }

    /// The cache entry `name`, with a copy of the embedded `folder`.
    pub(super) fn unpacked(&self, name: &str, folder: &str) -> Result<PathBuf> {
        let key = Key::default().with_assets(folder);
        self.cache.entry(Area::Toolchain, name, &key, |into| assets::unpack(folder, into))
    }

    /// The one value of type `T` for this release and CPU. The first caller makes it while others wait. A failure is
    /// remembered too.
    pub fn once<T: Any + Send + Sync>(&self, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        self.part((TypeId::of::<T>(), Some((self.release.api, self.cpu))), make)
    }

    /// As [`Self::once`], for a tool that is the same for every release and CPU.
    pub fn once_for_host<T: Any + Send + Sync>(&self, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        self.part((TypeId::of::<T>(), None), make)
    }

    fn part<T: Any + Send + Sync>(&self, id: PartId, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let part =
            Arc::clone(self.parts.lock().unwrap_or_else(PoisonError::into_inner).entry(id).or_default());
        let made = part.get_or_init(|| Ok(Arc::new(make()?))).clone()?;
        Ok(made.downcast().expect("parts are stored by type"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_release_has_its_own_parts_and_the_same_host_tools() {
        static NEXT: Release = Release { api: Release::DEFAULT.api + 1, ..*Release::DEFAULT };
        let first = Toolchain::open().unwrap();
        let toolchains =
            [&first, &first.targeting(&NEXT, Cpu::HOST), &first.targeting(first.release, Cpu::HOST)];
        let numbered = || toolchains.iter().enumerate();
        assert_eq!(Vec::from_iter(numbered().map(|(n, each)| *each.once(|| Ok(n)).unwrap())), [0, 1, 0]);
        assert_eq!(
            Vec::from_iter(numbered().map(|(n, each)| *each.once_for_host(|| Ok(n)).unwrap())),
            [0; 3]
        );
    }
}
