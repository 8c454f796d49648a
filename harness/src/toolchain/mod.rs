//! Set-up: AOSP's compiler and runtimes, fetched, verified and built into the cache on first use.

use crate::cache::Cache;
use crate::error::Result;

/// Hands out the parts of the toolchain. Each is made when first asked for, and remembered.
pub struct Toolchain {
    pub cache: Cache,
}

impl Toolchain {
    /// Checks the machine's prerequisites. Does no long work.
    pub fn open() -> Result<Self> {
        Ok(Self { cache: Cache::locate()? })
    }
}
