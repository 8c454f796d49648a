//! Set-up: AOSP's compiler and runtimes, fetched, verified and built into the cache on first use.
//!
//! Each part is one cache entry, so parts build side by side and a change rebuilds only what depends on it.

// What is asked for, and the `Toolchain` that hands out the parts.
pub mod cpu;
pub mod release;
pub mod service_manager;
mod toolchain;
pub mod user_tree;
mod vendor_binder;

// The host's tools, which are the same for every release.
mod apt;
pub mod cargo;
pub mod compiler;
pub mod cross;
pub mod debian;
pub mod dex;
mod download;
pub mod jar;
mod keys;
mod kotlin;
pub mod machine;
pub mod maven;
mod mirror;
pub mod patch;
mod sccache;
pub mod script;

// The parts of Android, which are set up from a `Release`.
pub mod aidl;
mod further_sources;
mod host_edits;
pub mod java;
mod manager_stubs;
pub mod native;
pub mod native_window;
pub mod rust;
pub mod sdk;
pub mod sources;
pub mod supplied;

pub use toolchain::Toolchain;
