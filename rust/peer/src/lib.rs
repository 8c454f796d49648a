//! What the `rust` and `rsbinder` peers have in common: all of `docs/peer-protocol.md` but the types.
//!
//! Set-up builds this once for each of the two Binder libraries. A peer adds the stubs and a [`Catalog`].

#![deny(unsafe_code, clippy::undocumented_unsafe_blocks)]

mod catalog;
mod channel;
mod client;
mod convert;
mod objects;
mod os;
pub mod parcelled;
mod server;
#[cfg_attr(feature = "rsbinder", path = "stack/rsbinder.rs")]
#[cfg_attr(not(feature = "rsbinder"), path = "stack/aosp.rs")]
mod stack;
mod value;

pub use catalog::{Catalog, Held, Interface, Method, Stub, Type};
pub use client::Call;
pub use convert::{Converted, Fault, FromValue, ToValue, fill, member, record};
pub use server::{Argument, Object};
pub use stack::Strong;
pub use value::Value;

/// The whole program: `PEER client` or `PEER server SERVICE=INTERFACE…`.
pub fn main(catalog: &'static Catalog) -> Result<(), String> {
    catalog.install();
    let channel = channel::Channel::open().map_err(|cause| format!("cannot reach the harness: {cause}"))?;
    let channel = server::answer_methods_on(channel);
    stack::start_thread_pool()?;
    match std::env::args().skip(1).collect::<Vec<_>>().split_first() {
        Some((role, [])) if role == "client" => client::run(channel),
        Some((role, services)) if role == "server" => server::run(channel, services),
        _ => Err("usage: PEER client | PEER server SERVICE=INTERFACE...".to_owned()),
    }
}
