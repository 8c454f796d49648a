//! The evidence that a parcel's bytes give on their own. The finding's `field` says which value it is about.

use crate::idl::value::Value;

/// How a parcel departs from its AIDL. Sizes are in bytes.
#[derive(Debug, Clone, PartialEq)]
pub enum Misfit {
    /// The parcel fits once this mistake of its writer is assumed.
    Assumed(Mistake),
    NoToken {
        expected: String,
    },
    BareDescriptor,
    OldToken {
        has_work_source: bool,
        /// False where the reader has none either.
        lacks_header: bool,
    },
    /// The reader has the API level `api`.
    NewerToken {
        has_header: bool,
        api: u32,
    },
    TokenHeader([u8; 4]),
    Descriptor {
        sent: String,
        expected: String,
    },
    /// The reply's first word, if it has one, is no status.
    NoStatus(Option<i32>),
    LeftOver(usize),
    /// `part` of the value takes more than is left of the parcel, or of the parcelable that holds it.
    EndsEarly {
        part: &'static str,
        needed: usize,
        left: usize,
        is_nested: bool,
    },
    CountTooLarge {
        count: usize,
        needed: usize,
        left: usize,
    },
    NegativeCount(i32),
    NegativeOutLength(i32),
    SizeTooSmall,
    SizeTooLarge {
        size: usize,
        left: usize,
    },
    PaddingMissing(usize),
    PaddingNotZero(Vec<u8>),
    Unterminated {
        length: usize,
    },
    UnknownFields(usize),
    MissingField {
        owner: String,
        name: String,
    },
    TooDeep(usize),
    Null {
        is_interface: bool,
    },
    NullMarker(i32),
    /// The word holds more than the type can.
    OutOfRange {
        scalar: Scalar,
        word: i64,
        read: Value,
    },
    FixedLength {
        length: usize,
        fixed: usize,
    },
    UnionTag {
        tag: i32,
        members: usize,
    },
    NotAnObject {
        word: i32,
        is_file: bool,
    },
    BinderStability {
        level: i32,
        is_null: bool,
        /// Whether the reader is Android 12.
        wants_version: bool,
    },
    HolderStability {
        level: i32,
        owner: String,
        is_vintf: bool,
    },
    UnlistedObject,
    ValueKind(i32),
    BundleMagic(u32),
}

/// A mistake that people make when they write a parcel by hand.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mistake {
    /// 8 bytes for 4, or 4 for 8.
    OtherWidth(Scalar),
    OtherElementWidth(Scalar),
    /// Booleans, bytes and chars as in memory, with or without padding behind each run of them.
    Packed {
        padded: bool,
    },
    PackedArray,
    UnpackedBytes,
    Unpadded,
    Utf8,
    NoNullMarker,
    NoSize,
    NoOutLength,
    NoStatus,
}

/// The types that are one number on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scalar {
    Boolean,
    Byte,
    Char,
    Int,
    Long,
    Float,
    Double,
}

impl Scalar {
    /// Its size in a parcel.
    pub fn width(self) -> usize {
        if matches!(self, Self::Long | Self::Double) { 8 } else { 4 }
    }

    /// Its size in memory.
    pub fn packed_width(self) -> usize {
        match self {
            Self::Boolean | Self::Byte => 1,
            Self::Char => 2,
            _ => self.width(),
        }
    }
}
