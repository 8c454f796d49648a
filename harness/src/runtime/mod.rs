//! Runs processes on a Binder driver, and records the calls that they make. Nothing here judges a call.

mod driver;
pub mod peer;
pub mod recorder;
pub mod session;
pub mod world;
