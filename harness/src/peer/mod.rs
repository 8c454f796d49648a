//! The harness's end of the channel to a generated peer. `docs/peer-protocol.md` is the contract.

pub mod frame;
