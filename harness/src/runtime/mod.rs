//! Runs processes on a Binder driver, and records the calls that they make. Nothing here judges a call.

mod driver;
pub mod peer;
pub mod session;
pub mod traffic;
pub mod world;
