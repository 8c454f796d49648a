//! Makes each part of the toolchain once in a run, however many threads ask for it.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::cpu::Cpu;
use super::machine;
use super::release::Release;
use super::user_tree::UserTree;
use crate::base::cache::Cache;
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
        Ok(Self { cache, release: Release::DEFAULT, cpu: Cpu::HOST, user_tree: None, parts: Arc::default() })
    }

    /// The toolchain for another release or CPU. It shares the host's tools with this one.
    pub fn targeting(&self, release: &'static Release, cpu: Cpu) -> Self {
        let (cache, user_tree) = (self.cache.clone(), self.user_tree.clone());
        Self { cache, release, cpu, user_tree, parts: Arc::clone(&self.parts) }
    }

    /// Blames the user's tree, if there is one, for a failure to build Android's libraries or our code on them.
    pub fn blame_tree(&self, error: Error) -> Error {
        self.user_tree.iter().fold(error, |error, tree| tree.explain(error))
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
