//! The annotating decoder: labels every byte of a parcel with its field, and says what does not fit.

mod call;
mod compare;
pub mod dump;
pub mod equality;
pub mod flags;
mod known;
mod message;
mod objects;
pub mod pasted;
mod reader;
mod slips;
pub mod status;
mod tagged;
#[cfg(test)]
mod tests;
mod token;
mod transaction;
mod values;

use std::ops::Range;

pub use call::{Call, Reply, explain_call};
pub use compare::{Difference, differences, first_difference};
pub use known::{is_about_flags, may_exceed_out_limit};
pub use tagged::same_parcelable;
pub use token::name_at;
pub use transaction::Transaction;

use crate::idl::model::{Interface, Method, Model};
use crate::idl::value::Value;
use crate::rules::Finding;

/// A parcel as it was handed to the driver.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Parcel {
    pub data: Vec<u8>,
    /// Where its binder objects and descriptors start.
    pub objects: Vec<usize>,
}

/// A run of bytes with one meaning. A parcel's labels cover it exactly, in order.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Label {
    pub range: Range<usize>,
    /// The path of the value that the bytes belong to: `data`, `state.color`, `result[1]`, `token`, `status`.
    pub field: String,
    /// Which part of that value they are, such as `length` or `padding`. Empty for the value itself.
    pub part: &'static str,
    /// What they say, for people.
    pub shown: String,
    /// Set where the bytes vary by process, and so are not compared: the mask's name.
    pub mask: Option<&'static str>,
}

#[derive(Debug, Clone, Default)]
pub struct Decoded {
    pub labels: Vec<Label>,
    /// A record, as far as it could be read. A request has its arguments, where an `out` array is its length
    /// as an `Int`. A reply has `result` and `outs`, or `exception`, `message` and `code`, as a peer reports
    /// them. Binders and files are numbered 0: bytes cannot tell which they are.
    pub values: Value,
    /// Empty when the parcel fits the method exactly.
    pub findings: Vec<Finding>,
    /// The first hand-written value whose length was not known. It is given all the bytes up to the end of what
    /// holds it, so the values behind it are missing, and not checked.
    pub unmeasured: Option<String>,
    /// Whether the labels and values assume the slip that the last finding names, and so are not what a reader gets.
    pub is_guessed: bool,
    /// Whether the last finding left no way to read on.
    is_cut_short: bool,
    /// Indices of `labels`, with the entries of each map and bundle sorted by key.
    order: Vec<usize>,
}

/// What the caller knows of a parcel besides its bytes.
#[derive(Debug, Clone, Copy)]
pub struct Known<'a> {
    /// What it should hold: a request's arguments, or a reply's `result` and `outs`. Only the lengths of
    /// hand-written parcelables are taken from here.
    pub values: &'a Value,
    /// Which binder or file each of [`Parcel::objects`] is.
    pub objects: &'a [Value],
}

impl<'a> Known<'a> {
    pub const NOTHING: Known<'static> = Known { values: &Value::Null, objects: &[] };

    pub fn values(values: &'a Value) -> Self {
        Self { values, objects: &[] }
    }
}

pub fn decode_request(model: &Model, interface: &Interface, method: &Method, parcel: &Parcel) -> Decoded {
    decode_request_knowing(model, interface, method, parcel, Known::NOTHING)
}

pub fn decode_reply(model: &Model, method: &Method, parcel: &Parcel) -> Decoded {
    decode_reply_knowing(model, method, parcel, Known::NOTHING)
}

pub fn decode_request_knowing(
    model: &Model,
    interface: &Interface,
    method: &Method,
    parcel: &Parcel,
    known: Known,
) -> Decoded {
    slips::diagnose(model, parcel, known.objects, |reader| {
        reader.request(&interface.descriptor, &method.arguments, known.values)
    })
}

pub fn decode_reply_knowing(model: &Model, method: &Method, parcel: &Parcel, known: Known) -> Decoded {
    slips::diagnose(model, parcel, known.objects, |reader| {
        reader.reply(method.result.as_ref(), &method.arguments, known.values)
    })
}

impl Decoded {
    /// Whether all but the token is as declared. A value of unknown length makes anything fit, so it proves nothing.
    fn surely_fits(&self) -> bool {
        self.unmeasured.is_none() && self.findings.iter().all(slips::is_about_token)
    }

    /// The finding, if any, because of which [`Self::values`] are incomplete or not what a reader would get.
    pub fn unreadable(&self) -> Option<&Finding> {
        self.findings.last().filter(|_| self.is_guessed || self.is_cut_short)
    }
}

impl Label {
    /// The field, with the part if there is one: `data (length)`.
    pub fn title(&self) -> String {
        match (self.field.as_str(), self.part) {
            (name, "") | ("", name) => name.to_owned(),
            (field, part) => format!("{field} ({part})"),
        }
    }
}
