//! What the tests of several modules share: constants for the built-in stacks, and ways to build and talk to peers.
#![allow(non_upper_case_globals, reason = "the constants are spelt as the public enum's variants are")]

use std::io::{Read, Write};

use super::backend::BuildOptions;
use super::build::{Peer, Reason, build_peer};
use super::registry::BUILT_IN;
use crate::idl::model::{Model, Stack};
use crate::idl::value::Value;
use crate::platform::Toolchain;
use crate::runtime::peer::frame;
use crate::runtime::world::Process;

macro_rules! constants {
    ($($name:ident = $position:literal),*) => {
        $(pub const $name: Stack = Stack { position: $position, name: BUILT_IN[$position].name };)*
        impl Stack {
            $(pub const $name: Self = $name;)*
            pub const ALL: &[Self] = &[$($name),*];
        }
    };
}
constants!(Cpp = 0, Ndk = 1, Rust = 2, Java = 3, Rsbinder = 4);

pub fn build(stack: Stack, model: &Model) -> Peer {
    let built = build_peer(&Toolchain::open().unwrap(), &BuildOptions::default(), stack, model);
    built.unwrap_or_else(|error| panic!("{error}"))
}

pub fn quote(reason: Option<&Reason>) -> &str {
    match reason {
        Some(Reason::Refused { quote }) => quote,
        other => panic!("not refused: {other:?}"),
    }
}

/// The peer's next message, which has to have this `op`.
pub fn expect(peer: &Process, op: &str) -> Value {
    let mut channel = std::fs::File::from(peer.channel.try_clone().unwrap());
    let (mut received, mut byte) = (Vec::new(), [0]);
    loop {
        channel.read_exact(&mut byte).unwrap_or_else(|_| panic!("{}", peer.last_output()));
        received.extend(byte);
        if let Some(message) = frame::take_with(&mut received, frame::decode).unwrap() {
            assert_eq!(message.get("op"), Some(&op.into()), "{message:?}");
            return message;
        }
    }
}

pub fn send(peer: &Process, message: &Value) {
    let mut channel = std::fs::File::from(peer.channel.try_clone().unwrap());
    channel.write_all(&frame::encode(message)).unwrap();
}
