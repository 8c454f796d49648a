//! A sample's bytes, cut into the fields that can be told apart.

use std::collections::HashMap;

use crate::idl::model::Scalar;
use crate::idl::value::Value;

pub const WORD: usize = 4;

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
