//! The one judge: from what a command expects of a call and what was recorded of it, to findings.
//!
//! `call` follows a call from the client to the server and back. What it is given to expect depends on the command:
//! `case` knows all of a generated case, `program_call` knows only what `decoded` reads from the bytes of a user's
//! program, and `compat` gives its own expectation across two versions. `run` and `decode` stop at `decoded`.

mod call;
mod case;
mod case_call;
pub mod declarations;
pub mod decoded;
mod delivery;
pub mod device;
mod differences;
mod elimination;
mod faults;
pub mod fixed_size;
mod known;
pub mod labels;
pub mod lack;
pub mod parcelables;
mod parcels;
pub mod program_call;
pub mod protocol;
mod result;
pub mod sanitizer;
pub mod search;
pub mod service_manager;
mod site;
pub mod snapshots;
#[cfg(test)]
mod tests;

pub use self::call::{CallUnderTest, Expectation, of_failure};
pub use self::case::{PairingRun, case};
pub use self::differences::is_about_flags;
pub use self::elimination::blame_by_elimination;
pub use self::result::{CallPath, CallResult, EVERY_CASE, Pairing, Seen, Status, label_table};
use crate::idl::model::{Decl, Interface, Method, Model};
use crate::idl::value::Value;
use crate::parcel::{self, Decoded, Known, Parcel};

/// The method under test.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub model: &'a Model,
    pub decl: &'a Decl,
    pub interface: &'a Interface,
    pub method: &'a Method,
}

impl<'a> Subject<'a> {
    /// `decl` is the interface that has `method`.
    pub fn new(model: &'a Model, decl: &'a Decl, method: &'a Method) -> Self {
        Self { model, decl, interface: decl.interface().expect("only an interface has methods"), method }
    }

    /// `args` are those that the request should hold, or null. They tell how long its hand-written parcelables are.
    pub fn decode_request(self, request: &Parcel, args: &Value) -> Decoded {
        parcel::decode_request(self.model, self.interface, self.method, request, Known::values(args))
    }

    /// `answer` is the `result` and `outs` that the reply should hold, or null.
    pub fn decode_reply(self, reply: &Parcel, answer: &Value) -> Decoded {
        parcel::decode_reply(self.model, self.method, reply, Known::values(answer))
    }
}
