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

// The printing macros panic when their stream is closed.
#![cfg_attr(not(test), deny(clippy::print_stderr, clippy::print_stdout))]

mod base;
mod cases;
mod commands;
mod idl;
mod judge;
mod parcel;
mod platform;
mod project;
mod report;
mod rules;
mod runtime;
mod stacks;

pub use base::error::Error;
#[doc(hidden)]
pub use commands::cli;
pub use commands::suite::Suite;
pub use runtime::world::Driver;
pub use stacks::public::Stack;
