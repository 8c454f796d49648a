//! A sample's bytes, cut into the fields that can be told apart.

use std::collections::HashMap;

use crate::idl::model::Scalar;
use crate::idl::value::Value;

pub const WORD: usize = 4;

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

    fn of(value: &Value) -> Option<Self> {
        Some(match value {
            Value::Int(number) => Self::Long(*number),
            Value::Float(bits) => Self::Float(f32::from_bits(*bits)),
            Value::Double(bits) => Self::Double(f64::from_bits(*bits)),
            text => Self::String(text.as_string()?),
        })
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Piece {
    pub field: Option<String>,
    pub value: Scalar,
}

#[derive(Debug, Clone, Default)]
pub struct Layout {
    pub pieces: Vec<Piece>,
    /// Fields of the object that are nowhere in its bytes.
    pub unwritten: Vec<Piece>,
}

impl Layout {
    pub fn of(values: impl IntoIterator<Item = Scalar>) -> Self {
        Self {
            pieces: values.into_iter().map(|value| Piece { field: None, value }).collect(),
            unwritten: Vec::new(),
        }
    }

    /// Looks for the value of each of `fields` in `bytes`. What is left is cut into words.
    pub fn find(bytes: &[u8], fields: &[(String, Value)]) -> Self {
        let named = |(name, value): &(String, Value)| {
            Some(Piece { field: Some(name.clone()), value: Scalar::of(value)? })
        };
        let mut unwritten = Vec::from_iter(fields.iter().map(named));
        // By their first word, since a sample of nested lists has thousands of words and hundreds of fields.
        let mut forms = HashMap::<Vec<u8>, Vec<(usize, Vec<u8>, Scalar)>>::new();
        for (index, piece) in unwritten.iter().enumerate() {
            for form in piece.iter().flat_map(|piece| piece.value.encodings()) {
                let written = form.bytes();
                forms.entry(written[..WORD].to_vec()).or_default().push((index, written, form));
            }
        }
        let (mut pieces, mut rest) = (Vec::new(), bytes);
        while !rest.is_empty() {
            let word = &rest[..rest.len().min(WORD)];
            let mut fitting =
                forms.get(word).into_iter().flatten().filter(|(_, written, _)| rest.starts_with(written));
            let found = fitting.find_map(|(index, written, form)| {
                Some((Piece { value: form.clone(), ..unwritten[*index].take()? }, written.len()))
            });
            let (piece, length) = found.unwrap_or_else(|| {
                (Piece { field: None, value: Scalar::Unknown(word.to_vec()) }, word.len())
            });
            rest = &rest[length..];
            pieces.push(piece);
        }
        Self { pieces, unwritten: unwritten.into_iter().flatten().collect() }
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.pieces.iter().flat_map(|piece| piece.value.bytes()).collect()
    }

    /// Where the piece at `index` starts.
    pub fn offset(&self, index: usize) -> usize {
        self.pieces.iter().take(index).map(|piece| piece.value.bytes().len()).sum()
    }

    /// The piece at `index`, in a sentence.
    pub fn name(&self, index: usize) -> String {
        match self.pieces.get(index).map(|piece| &piece.field) {
            Some(Some(field)) => format!("`{field}`"),
            Some(None) => format!("the value at offset {}", self.offset(index)),
            None => "the end".to_owned(),
        }
    }

    /// The piece that the byte at `offset` is in.
    pub fn index_at(&self, offset: usize) -> usize {
        let ends = self.pieces.iter().scan(0, |end, piece| {
            *end += piece.value.bytes().len();
            Some(*end)
        });
        ends.take_while(|end| *end <= offset).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parcel::dump::spaced_hex;

    #[test]
    fn fields_are_found_in_whatever_order_and_form_they_were_written() {
        let written = [Scalar::Int(7), Scalar::Int(1), Scalar::String8("é".into())];
        let bytes = Layout::of(written).bytes();
        assert_eq!(spaced_hex(&bytes), "07000000 01000000 02000000 c3a90000");
        let fields = Value::record([
            ("name", "é".into()),
            ("year", Value::Int(9)),
            ("price", Value::Int(7 + (1 << 40))),
        ]);
        let layout = Layout::find(&bytes, fields.entries());
        let names: Vec<_> = (0..4).map(|index| layout.name(index)).collect();
        assert_eq!(names, ["`price`", "the value at offset 4", "`name`", "the end"]);
        assert_eq!(layout.pieces[2].value, Scalar::String8("é".into()));
        assert_eq!(layout.unwritten[0].field.as_deref(), Some("year"));
        assert_eq!((layout.bytes(), layout.index_at(12)), (bytes, 2));
    }
}
