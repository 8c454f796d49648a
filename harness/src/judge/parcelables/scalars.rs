//! The bytes of a single value, and the other ways in which hand-written code might write it.

use super::layout::WORD;
use crate::idl::model::Scalar;
use crate::idl::value::Value;

impl Scalar {
    /// As in libbinder's `Parcel.cpp`.
    pub fn bytes(&self) -> Vec<u8> {
        let counted = |count: usize, rest: &[u8]| [&(count as u32).to_le_bytes(), rest].concat();
        let ended = |text: &str| [text.as_bytes(), &[0]].concat();
        let mut bytes = match self {
            Self::Int(number) => number.to_le_bytes().into(),
            Self::Bool(flag) => i32::from(*flag).to_le_bytes().into(),
            Self::Long(number) => number.to_le_bytes().into(),
            Self::Float(number) => number.to_le_bytes().into(),
            Self::Double(number) => number.to_le_bytes().into(),
            Self::String(text) => {
                let units: Vec<_> = text.encode_utf16().chain([0]).flat_map(u16::to_le_bytes).collect();
                counted(units.len() / 2 - 1, &units)
            }
            Self::String8(text) => counted(text.len(), &ended(text)),
            Self::CString(text) => ended(text),
            Self::Bytes(bytes) => counted(bytes.len(), bytes),
            Self::Unknown(bytes) => bytes.clone(),
        };
        bytes.resize(bytes.len().next_multiple_of(WORD), 0);
        bytes
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Int(_) => "a 4-byte int",
            Self::Bool(_) => "a boolean",
            Self::Long(_) => "an 8-byte long",
            Self::Float(_) => "a 4-byte float",
            Self::Double(_) => "an 8-byte double",
            Self::String(_) => "a UTF-16 string",
            Self::String8(_) => "a UTF-8 string (String8)",
            Self::CString(_) => "a UTF-8 C string",
            Self::Bytes(_) => "a byte array, as for UTF-8 text",
            Self::Unknown(_) => "some bytes",
        }
    }

    /// Every way to write the same value, or as much of it as fits, from the widest to the narrowest.
    pub fn encodings(&self) -> Vec<Self> {
        let integers = |number: i64| vec![Self::Long(number), Self::Int(number as i32)];
        let reals = |number: f64| vec![Self::Double(number), Self::Float(number as f32)];
        let texts = |text: &str| {
            let forms =
                [Self::String, Self::String8, |text: String| Self::Bytes(text.into_bytes()), Self::CString];
            forms.map(|form| form(text.to_owned())).into()
        };
        match self {
            Self::Int(number) => integers((*number).into()),
            Self::Long(number) => integers(*number),
            Self::Float(number) => reals((*number).into()),
            Self::Double(number) => reals(*number),
            Self::String(text) | Self::String8(text) | Self::CString(text) => texts(text),
            Self::Bytes(bytes) => texts(&String::from_utf8_lossy(bytes)),
            Self::Bool(_) | Self::Unknown(_) => Vec::new(),
        }
    }

    pub(super) fn of(value: &Value) -> Option<Self> {
        Some(match value {
            Value::Int(number) => Self::Long(*number),
            Value::Float(bits) => Self::Float(f32::from_bits(*bits)),
            Value::Double(bits) => Self::Double(f64::from_bits(*bits)),
            text => Self::String(text.as_string()?),
        })
    }
}
