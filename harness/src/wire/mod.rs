//! The annotating decoder: labels every byte of a parcel with its field, and says what does not fit.

use std::ops::Range;

use crate::model::{Interface, Method, Model};
use crate::rules::Finding;
use crate::value::Value;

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
}

pub fn decode_request(_model: &Model, _interface: &Interface, _method: &Method, _parcel: &Parcel) -> Decoded {
    todo!()
}

pub fn decode_reply(_model: &Model, _method: &Method, _parcel: &Parcel) -> Decoded {
    todo!()
}
