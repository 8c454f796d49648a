//! A value of a hand-written parcelable, as the calls on a `Parcel` that write it.

use serde::Deserialize;

/// One call on a `Parcel`.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scalar {
    Int(i32),
    Bool(bool),
    String(String),
    Long(i64),
    Float(f32),
    Double(f64),
    /// `writeString8`.
    String8(String),
    /// `writeCString`.
    CString(String),
    /// `writeByteArray`.
    Bytes(Vec<u8>),
    /// Bytes whose type is not known.
    #[serde(skip)]
    Unknown(Vec<u8>),
}
