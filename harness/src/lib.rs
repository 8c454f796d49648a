//! Proves that an AIDL's Rust, Java and C++ peers understand each other, on real Binder stacks.
//!
//! [`Suite`] runs the checks under `cargo test`. All else is in the `aidl-interop` command.
//!
//! This is all of a test target that has `harness = false`:
//!
//! ```
//! fn main() -> std::process::ExitCode {
//!     aidl_interop::Suite::new().path("aidl/IHelloService.aidl").run()
//! }
//! ```

mod aidl;
mod assets;
mod blueprint;
mod cache;
mod cases;
mod check;
#[doc(hidden)]
pub mod cli;
mod compat;
mod config;
mod driver;
mod error;
mod judge;
mod model;
mod parcelables;
mod peer;
mod programs;
mod progress;
mod project;
mod report;
mod rules;
mod run;
mod serve;
mod session;
mod snapshots;
mod source;
mod stacks;
mod suite;
mod text;
mod tool;
mod toolchain;
mod traffic;
mod value;
mod wire;
mod world;

pub use error::Error;
pub use model::Stack;
pub use suite::Suite;
pub use world::Driver;
