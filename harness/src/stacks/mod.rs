//! The Binder stacks. Each is one module that turns a model into a peer: a program that is client or server.

mod android_15;
mod aosp;
mod backend;
mod blame;
pub mod build;
mod edit;
pub mod external;
mod facts;
mod java;
pub mod native;
pub mod public;
pub mod raw;
mod registry;
pub mod releases;
mod rsbinder;
mod rust;
mod rust_peer;
mod support;
#[cfg(test)]
pub mod tests;
pub mod user_stubs;

pub use backend::{BuildOptions, DEFAULT_MIN_SDK, Versions};
pub use edit::StubEdit;
pub use facts::{Handwritten, Quirk};
pub use java::app::compile as compile_app;
pub use java::compiled::Compiled;
pub use registry::{known_stacks, open_toolchain, open_toolchain_on};

pub use crate::idl::model::Stack;
