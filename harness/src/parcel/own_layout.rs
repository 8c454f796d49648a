//! Labels a hand-written parcelable by the calls that its own reader made on these bytes.

use std::ops::Range;

use super::reader::{Read, Reader, member, signed};
use crate::idl::value::Value;

/// How a class's reader took the bytes at one place of a parcel.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct OwnLayout {
    /// The qualified name.
    pub class: String,
    pub range: Range<usize>,
    /// In the order of their offsets.
    pub values: Vec<OwnValue>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct OwnValue {
    /// Counted from the start of the parcel.
    pub range: Range<usize>,
    /// What is on the wire, as `Parcel`'s native methods name it: `Int`, `String16` and so on.
    pub kind: String,
    /// The path of the field that holds it, if one does.
    pub field: Option<String>,
    /// The reader's call and its line.
    pub call: String,
}

impl Reader<'_> {
    pub fn hand_written(&mut self, class: &str, path: &str, known: &Value) -> Read<Value> {
        let (parcel, start, end) = (self.parcel, self.at, self.at + self.left());
        let is_here = |it: &&OwnLayout| it.class == class && it.range.start == start && it.range.end <= end;
        let Some(layout) = parcel.own_layouts.iter().find(is_here) else {
            let is_first = self.decoded.unmeasured.is_none();
            let value = self.opaque(path, known);
            if is_first && self.decoded.unmeasured.is_some() {
                self.decoded.unmeasured_class = Some((class.to_owned(), start..end));
            }
            return Ok(value);
        };
        for value in &layout.values {
            // A reader may go back, or pass over bytes.
            if value.range.start >= self.at && value.range.end <= layout.range.end {
                self.uninterpreted(value.range.start - self.at, path, "skipped by its reader");
                self.own_value(path, value)?;
            }
        }
        self.uninterpreted(layout.range.end - self.at, path, "skipped by its reader");
        Ok(Value::Parcelled(parcel.data[layout.range.clone()].to_vec()))
    }

    fn own_value(&mut self, path: &str, OwnValue { range, kind, field, call }: &OwnValue) -> Read<()> {
        let path = &field.as_ref().map_or_else(|| path.to_owned(), |field| member(path, field));
        let first = self.decoded.labels.len();
        let is_text_of = |width: usize| match self.peek().map(usize::try_from) {
            Some(Ok(count)) => range.len() == 4 + ((count + 1) * width).next_multiple_of(4),
            _ => false,
        };
        match (kind.as_str(), range.len()) {
            ("String16", _) if is_text_of(2) => drop(self.string16(path)?),
            ("String8", _) if is_text_of(1) => drop(self.string8(path)?),
            ("Int" | "Long" | "Float" | "Double" | "String16" | "String8", length @ (4 | 8)) => {
                let number = signed(self.take(length, path, "")?);
                self.show(match kind.as_str() {
                    "Float" => f32::from_bits(number as u32).to_string(),
                    "Double" => f64::from_bits(number as u64).to_string(),
                    "String16" | "String8" if number == -1 => "-1, null".to_owned(),
                    _ => number.to_string(),
                });
            }
            (_, length) => self.uninterpreted(length, path, ""),
        }
        if let Some(label) = self.decoded.labels.get_mut(first) {
            label.shown += &format!("  ({call})");
        }
        Ok(())
    }
}
