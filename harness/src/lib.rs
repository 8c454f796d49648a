//! Proves that an AIDL's Rust, Java and C++ peers understand each other, on real Binder stacks.

mod aidl;
mod assets;
mod blueprint;
mod cache;
mod cases;
mod check;
#[doc(hidden)]
pub mod cli;
mod config;
mod driver;
mod error;
mod judge;
mod model;
mod peer;
mod progress;
mod project;
mod report;
mod rules;
mod session;
mod source;
mod stacks;
mod tool;
mod toolchain;
mod value;
mod wire;
mod world;
