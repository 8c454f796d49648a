//! The harness's end of the channel to a generated peer. `docs/peer-protocol.md` is the contract.

pub mod frame;
mod link;
pub mod messages;

pub use link::{Gone, Link, wait};
pub use messages::Invocation;
