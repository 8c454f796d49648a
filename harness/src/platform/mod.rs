//! Set-up: AOSP's compiler and runtimes, fetched, verified and built into the cache on first use.
//!
//! Each part is one cache entry, so parts build side by side and a change rebuilds only what depends on it.

mod aidl;
mod apt;
pub mod cargo;
pub mod compiler;
pub mod debian;
mod download;
pub mod java;
pub mod machine;
mod maven;
pub mod native;
pub mod patch;
pub mod rsbinder;
pub mod rust;
mod sccache;
pub mod sources;

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::base::cache::Cache;
use crate::base::error::Result;

type Part = Arc<OnceLock<Result<Arc<dyn Any + Send + Sync>>>>;

/// Hands out the parts of the toolchain. Each is made when first asked for, and remembered.
pub struct Toolchain {
    pub cache: Cache,
    parts: Mutex<HashMap<TypeId, Part>>,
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
        Ok(Self { cache, parts: Mutex::default() })
    }

    /// The one value of type `T`. The first caller makes it while others wait; a failure is remembered too.
    pub fn once<T: Any + Send + Sync>(&self, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let mut parts = self.parts.lock().unwrap_or_else(PoisonError::into_inner);
        let part = Arc::clone(parts.entry(TypeId::of::<T>()).or_default());
        drop(parts);
        let made = part.get_or_init(|| Ok(Arc::new(make()?))).clone()?;
        Ok(made.downcast().expect("parts are stored by type"))
    }
}
