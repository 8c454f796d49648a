//! A cursor on a parcel that labels what it passes, and the encodings that every type is made of.

use std::ops::Range;

use super::guess::Guess;
use super::wire::Wire;
use super::{Decoded, Label, Parcel};
use crate::idl::model::Model;
use crate::idl::value::Value;
use crate::rules::{Evidence, Finding, Misfit, Mistake, Rule};

/// Deep enough for any real value, and shallow enough for a thread's stack.
const MAX_DEPTH: usize = 200;
/// A longer path loses its middle, so that labels cannot outgrow the parcel by much.
const MAX_PATH: usize = 240;

/// The parcel cannot be followed any further. A finding says why.
pub struct CannotFollow;

pub type Read<T> = Result<T, CannotFollow>;

pub struct Reader<'a> {
    pub model: &'a Model,
    pub parcel: &'a Parcel,
    /// The parcel's, but for a bundle that is known to be of another release.
    pub wire: Wire,
    pub identities: &'a [Value],
    pub guess: Guess<'a>,
    pub at: usize,
    /// Whether a hand-written value of unknown length was given all bytes up to `end`, so nothing more can be read.
    pub is_rest_opaque: bool,
    /// Whether values were packed, and padding is due before the next.
    pub padding_due: bool,
    pub widens_fixed_byte_enums: bool,
    pub decoded: Decoded,
    /// Where the innermost value with a size ends.
    end: usize,
    depth: usize,
}

impl<'a> Reader<'a> {
    pub fn new(model: &'a Model, parcel: &'a Parcel) -> Self {
        Self {
            model,
            parcel,
            wire: parcel.wire,
            identities: &[],
            guess: Guess::default(),
            at: 0,
            is_rest_opaque: false,
            padding_due: false,
            widens_fixed_byte_enums: false,
            decoded: Decoded { values: Value::Record(Vec::new()), ..Decoded::default() },
            end: parcel.data.len(),
            depth: 0,
        }
    }

    /// Runs `read` over the whole parcel, and labels whatever it leaves.
    pub fn run(&mut self, read: impl FnOnce(&mut Self) -> Read<()>) {
        let followed = read(self).and_then(|()| self.take_due_padding()).is_ok();
        self.decoded.is_cut_short = !followed;
        self.end = self.parcel.data.len();
        let left = self.left();
        if followed && left > 0 {
            let last = self.decoded.labels.last().map_or("", |label| &label.field).to_owned();
            self.report(Rule::TooManyBytes, &last, self.at, Misfit::LeftOver(left));
        }
        self.uninterpreted(left, "", if followed { "left over" } else { "not read" });
    }

    pub fn left(&self) -> usize {
        self.end - self.at
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.parcel.data[self.at..self.end]
    }

    pub fn peek(&self) -> Option<i32> {
        word_at(self.rest(), 0)
    }

    pub fn report(&mut self, rule: Rule, field: &str, offset: usize, misfit: Misfit) {
        self.decoded.findings.push(Finding::new(rule, Evidence::Parcel(misfit)).in_field(field).at(offset));
    }

    pub fn give_up<T>(&mut self, rule: Rule, field: &str, offset: usize, misfit: Misfit) -> Read<T> {
        self.report(rule, field, offset, misfit);
        Err(CannotFollow)
    }

    /// Adds an entry to the decoded record.
    pub fn keep(&mut self, name: &str, value: Value) {
        if let Value::Record(entries) = &mut self.decoded.values {
            entries.push((name.to_owned(), value));
        }
    }

    /// Labels the next `length` bytes. [`Self::show`] then says what they mean.
    pub fn take(&mut self, length: usize, field: &str, part: &'static str) -> Read<&'a [u8]> {
        self.take_due_padding()?;
        let Some(taken) = self.rest().get(..length) else {
            let is_nested = self.end != self.parcel.data.len();
            let misfit = Misfit::EndsEarly { part, needed: length, left: self.left(), is_nested };
            return self.give_up(Rule::TooFewBytes, field, self.at, misfit);
        };
        self.label(length, field, part);
        Ok(taken)
    }

    /// Labels bytes that are known to be there.
    pub fn label(&mut self, length: usize, field: &str, part: &'static str) {
        if length > 0 {
            let range = self.at..self.at + length;
            self.at = range.end;
            self.decoded.order.push(self.decoded.labels.len());
            let label =
                Label { range, field: field.to_owned(), part, shown: String::new(), mask: None, masked: 0 };
            self.decoded.labels.push(label);
        }
    }

    pub fn show(&mut self, shown: impl Into<String>) {
        if let Some(label) = self.decoded.labels.last_mut() {
            label.shown = shown.into();
        }
    }

    /// Marks the first `length` bytes of the last label as varying by process.
    pub fn mask(&mut self, name: &'static str, length: usize) {
        if let Some(label) = self.decoded.labels.last_mut() {
            (label.mask, label.masked) = (Some(name), length);
        }
    }

    pub fn word(&mut self, field: &str, part: &'static str) -> Read<i32> {
        let word = signed(self.take(4, field, part)?) as i32;
        self.show(word.to_string());
        Ok(word)
    }

    /// A word that is a set of bits.
    pub fn bits(&mut self, field: &str, part: &'static str) -> Read<u32> {
        let bits = self.word(field, part)? as u32;
        self.show(format!("{bits:#x}"));
        Ok(bits)
    }

    /// How many things of at least `width` bytes follow, or `None` for null. They are sure to fit what is left.
    pub fn count(&mut self, field: &str, width: usize) -> Read<Option<usize>> {
        let count = self.word(field, "length")?;
        let offset = self.at - 4;
        match usize::try_from(count) {
            Ok(count) if count * width <= self.left() => Ok(Some(count)),
            Ok(count) => {
                let misfit = Misfit::CountTooLarge { count, needed: count * width, left: self.left() };
                self.give_up(Rule::TooFewBytes, field, offset, misfit)
            }
            Err(_) if count == -1 => {
                self.show("-1, null");
                Ok(None)
            }
            Err(_) => self.give_up(Rule::ImpossibleLength, field, offset, Misfit::NegativeCount(count)),
        }
    }

    /// The zeros that `Parcel::writeInplace` puts behind `length` bytes.
    pub fn padding(&mut self, length: usize, field: &str) -> Read<()> {
        let due = length.next_multiple_of(4) - length;
        if due == 0 || self.assumes(Mistake::Unpadded, field) {
            return Ok(());
        }
        let offset = self.at;
        let padding = self.take(due.min(self.left()), field, super::names::PADDING)?;
        if padding.len() < due {
            self.report(Rule::MissingPadding, field, offset, Misfit::PaddingMissing(due - padding.len()));
        } else if let Some(first) = padding.iter().position(|byte| *byte != 0) {
            self.report(
                Rule::NonZeroPadding,
                field,
                offset + first,
                Misfit::PaddingNotZero(padding.to_vec()),
            );
        }
        Ok(())
    }

    fn take_due_padding(&mut self) -> Read<()> {
        if !std::mem::take(&mut self.padding_due) {
            return Ok(());
        }
        let field = self.decoded.labels.last().map(|label| label.field.clone()).unwrap_or_default();
        self.padding(self.at, &field)
    }

    /// `Parcel::writeString16`.
    pub fn string16(&mut self, field: &str) -> Read<Value> {
        self.string(field, 2, |text| text.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect())
    }

    /// `Parcel::writeString8`.
    pub fn string8(&mut self, field: &str) -> Read<Value> {
        self.string(field, 1, utf16_from_jni)
    }

    fn string(&mut self, field: &str, width: usize, units: fn(&[u8]) -> Vec<u16>) -> Read<Value> {
        let count = self.count(field, width).inspect_err(|_| self.text_cut_short(field, width));
        let Some(count) = count? else { return Ok(Value::Null) };
        let text = Value::Text(units(self.take(count * width, field, "")?));
        if count > 0 {
            self.show(text.brief());
        }
        let offset = self.at;
        if self.take(width, field, "terminator")?.iter().any(|byte| *byte != 0) {
            return self.give_up(
                Rule::UnterminatedString,
                field,
                offset,
                Misfit::Unterminated { length: count },
            );
        }
        self.padding((count + 1) * width, field)?;
        Ok(text)
    }

    /// Reads a value that its size word, just read, says takes the next `length` bytes.
    pub fn sized<T>(&mut self, field: &str, length: i64, read: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        let offset = self.at.saturating_sub(4);
        let Ok(length) = usize::try_from(length) else {
            return self.give_up(Rule::ImpossibleLength, field, offset, Misfit::SizeTooSmall);
        };
        if length > self.left() {
            let misfit = Misfit::SizeTooLarge { size: length, left: self.left() };
            return self.give_up(Rule::TooFewBytes, field, offset, misfit);
        }
        let outer_end = std::mem::replace(&mut self.end, self.at + length);
        let value = read(self)?;
        self.take_due_padding()?;
        if self.left() > 0 {
            self.report(Rule::UnknownFields, field, self.at, Misfit::UnknownFields(self.left()));
            self.uninterpreted(self.left(), field, "unknown fields");
        }
        (self.end, self.is_rest_opaque) = (outer_end, false);
        Ok(value)
    }

    /// Reads a value that may hold its own kind.
    pub fn nested(&mut self, field: &str, read: impl FnOnce(&mut Self) -> Read<Value>) -> Read<Value> {
        if self.depth == MAX_DEPTH {
            return self.give_up(Rule::NestedTooDeeply, field, self.at, Misfit::TooDeep(MAX_DEPTH));
        }
        self.depth += 1;
        let value = read(self);
        self.depth -= 1;
        value
    }

    /// Reads `count` entries whose order means nothing. `read` gives each one's key and value.
    pub fn entries(
        &mut self,
        field: &str,
        count: usize,
        read_key: impl Fn(&mut Self, &str) -> Read<Value>,
        read_value: impl Fn(&mut Self, &str, &str) -> Read<Value>,
    ) -> Read<Value> {
        let first = self.decoded.labels.len();
        let mut entries = Vec::new();
        let mut spans: Vec<(Vec<u8>, Range<usize>)> = Vec::new();
        while entries.len() < count && !self.is_rest_opaque {
            let (start, offset) = (self.decoded.labels.len(), self.at);
            let key = read_key(self, field)?;
            let key_bytes = self.parcel.data[offset..self.at].to_vec();
            let path = index(field, key.brief());
            for label in &mut self.decoded.labels[start..] {
                label.field.clone_from(&path);
                label.part = key_part(label.part);
            }
            let key = key.as_string().unwrap_or_else(|| key.brief());
            let value = read_value(self, &path, &key)?;
            entries.push((key, value));
            spans.push((key_bytes, start..self.decoded.labels.len()));
        }
        spans.sort_by(|one, other| one.0.cmp(&other.0));
        let sorted: Vec<_> =
            spans.into_iter().flat_map(|(_, span)| self.decoded.order[span].to_vec()).collect();
        self.decoded.order[first..].copy_from_slice(&sorted);
        Ok(Value::Record(entries))
    }
}

fn key_part(part: &str) -> &'static str {
    match part {
        "kind" => "key kind",
        "length" => "key length",
        "terminator" => "key terminator",
        "padding" => "key padding",
        _ => "key",
    }
}

pub fn member(path: &str, name: &str) -> String {
    shortened(format!("{path}.{name}"))
}

pub fn index(path: &str, index: impl std::fmt::Display) -> String {
    shortened(format!("{path}[{index}]"))
}

fn shortened(path: String) -> String {
    if path.len() <= MAX_PATH {
        return path;
    }
    let boundary = |from: usize| (from..).find(|at| path.is_char_boundary(*at)).unwrap_or(from);
    format!("{}…{}", &path[..boundary(MAX_PATH / 4)], &path[boundary(path.len() - MAX_PATH / 2)..])
}

pub fn word_at(data: &[u8], offset: usize) -> Option<i32> {
    Some(i32::from_le_bytes(*data.get(offset..)?.first_chunk()?))
}

/// Up to 8 little-endian bytes, sign-extended.
pub fn signed(bytes: &[u8]) -> i64 {
    let negative = bytes.last().is_some_and(|byte| *byte >= 0x80);
    let mut wide = [if negative { 0xff } else { 0 }; 8];
    wide[..bytes.len()].copy_from_slice(bytes);
    i64::from_le_bytes(wide)
}

/// UTF-8 as `GetStringUTFRegion` gives it to `android_os_Parcel_writeString8`: a surrogate or a zero may be
/// encoded like any other unit.
fn utf16_from_jni(mut text: &[u8]) -> Vec<u16> {
    let mut units = Vec::new();
    while let Some(lead) = text.split_off_first() {
        let ones = lead.leading_ones() as usize;
        let tail = text.split_off(..ones.saturating_sub(1).min(text.len())).unwrap_or_default();
        let start = u32::from(*lead) & (0x7f >> ones);
        let point = tail.iter().fold(start, |point, byte| point << 6 | u32::from(byte & 0x3f));
        match u16::try_from(point) {
            Ok(unit) => units.push(unit),
            Err(_) => {
                let character = char::from_u32(point).unwrap_or(char::REPLACEMENT_CHARACTER);
                units.extend_from_slice(character.encode_utf16(&mut [0; 2]));
            }
        }
    }
    units
}
