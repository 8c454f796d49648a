//! Labels a parcel whose method is not known. A token, a status, objects and bundles identify themselves. Strings are
//! recognised by their length and terminator, and all else is shown word by word.

use super::objects::{DESCRIPTOR, OBJECT_SIZE, OBJECT_TYPES};
use super::reader::{Read, Reader, word_at};
use super::tagged::{JAVA_MAGIC, NATIVE_MAGIC};
use super::token::{HEADERS, descriptor};
use super::wire::StabilityWord;
use super::{Decoded, Parcel, names};
use crate::base::text::counted;
use crate::idl::model::Model;
use crate::idl::value::Value;
use crate::rules::Rule;

/// A longer run of words that mean nothing in particular gets one label.
const MAX_LABELLED_WORDS: usize = 64;
/// How many bytes may be read in all as bundles that turn out to be none.
const BUDGET: usize = 8 << 20;

/// `expected` is the descriptor that the token should have, if that is known.
pub fn infer_request(parcel: &Parcel, expected: Option<&str>) -> Decoded {
    let sent = descriptor(&parcel.data, |_| false);
    let has_header = word_at(&parcel.data, 8).is_some_and(|word| HEADERS.contains(&&word.to_be_bytes()));
    let mut decoded = infer(parcel, |reader| match expected.or(sent.as_deref()) {
        None if !has_header => Ok(()),
        name => reader.token(name.unwrap_or_default()),
    });
    decoded.findings.retain(|finding| expected.is_some() || finding.rule != Rule::WrongDescriptor);
    decoded
}

pub fn infer_reply(parcel: &Parcel) -> Decoded {
    let mut decoded = infer(parcel, |reader| reader.reply(None, &[], &Value::Null));
    // A protocol that was written by hand need not have a status, and may begin with a negative number.
    let has_message = decoded.values.get("message").is_some();
    if !has_message && decoded.findings.iter().any(|finding| finding.field.as_deref().is_some_and(is_status))
    {
        return infer(parcel, |_| Ok(()));
    }
    if let Value::Record(entries) = &mut decoded.values {
        entries.retain(|(name, _)| name != "result" && name != "outs");
    }
    decoded
}

fn is_status(field: &str) -> bool {
    field.starts_with("status")
}

fn infer(parcel: &Parcel, start: impl FnOnce(&mut Reader) -> Read<()>) -> Decoded {
    let model = Model::default();
    let mut reader = Reader::new(&model, parcel);
    let mut values = Vec::new();
    reader.run(|reader| {
        start(reader)?;
        let mut budget = BUDGET;
        while reader.left() > 0 {
            reader.guess_values(&mut values, &mut budget)?;
        }
        Ok(())
    });
    reader.keep(names::GUESSED, Value::List(values));
    reader.decoded
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Binder,
    File,
    Bundle,
    String16,
    String8,
}

/// What the value at the start of `data` seems to be.
fn shape(data: &[u8]) -> Option<Shape> {
    let first = word_at(data, 0)?;
    if OBJECT_TYPES.contains(&first) && data.len() >= OBJECT_SIZE {
        return Some(if first == DESCRIPTOR { Shape::File } else { Shape::Binder });
    }
    let length = usize::try_from(first).ok().filter(|length| *length > 1)?;
    if word_at(data, 4).is_some_and(|magic| [JAVA_MAGIC, NATIVE_MAGIC].contains(&magic.cast_unsigned())) {
        return Some(Shape::Bundle);
    }
    let is_string = |width: usize, is_text: fn(&[u8]) -> bool| match data.get(4..4 + (length + 1) * width) {
        Some(whole) => whole.ends_with(&[0, 0][..width]) && is_text(&whole[..length * width]),
        // With no terminator to confirm it, it takes more text to be sure.
        None => length < 1 << 16 && data.len() >= 4 + 4 * width && is_text(&data[4..]),
    };
    let is_utf8 = |text: &[u8]| text.len() > 3 && text.iter().all(|byte| (b' '..=b'~').contains(byte));
    if is_string(1, is_utf8) {
        return Some(Shape::String8);
    }
    is_string(2, is_utf16).then_some(Shape::String16)
}

fn units(text: &[u8]) -> impl Iterator<Item = u16> {
    text.as_chunks().0.iter().copied().map(u16::from_le_bytes)
}

/// Almost any number is some character, so a string that fits one word has to be in ASCII.
fn is_utf16(text: &[u8]) -> bool {
    let is_text = |each: char| (!each.is_control() || each.is_whitespace()) && each != '\u{ffff}';
    char::decode_utf16(units(text))
        .all(|each| each.is_ok_and(|each| is_text(each) && (text.len() > 4 || each.is_ascii())))
}

impl Reader<'_> {
    /// Reads one value that has a shape, or else the words up to the next one.
    fn guess_values(&mut self, values: &mut Vec<Value>, budget: &mut usize) -> Read<()> {
        let rest = self.rest();
        let value = match shape(rest) {
            Some(Shape::Binder)
                if rest.len() >= OBJECT_SIZE + 4 || self.wire.stability_word() == StabilityWord::Absent =>
            {
                self.binder("binder")?
            }
            Some(Shape::File) => self.file("file")?,
            Some(Shape::String16) => self.string16(names::STRING)?,
            Some(Shape::String8) => self.string8("string8")?,
            Some(Shape::Bundle) if self.is_whole_bundle(budget) => self.bundle("bundle")?,
            Some(Shape::Bundle) => {
                // Its keys and strings can still be recognised one by one.
                let size = self.word("bundle", "size")?;
                self.show(format!("{size}, but the bundle is cut short or damaged"));
                return self.bits("bundle", names::MAGIC).map(drop);
            }
            _ => {
                let next = (4..rest.len()).step_by(4).find(|at| shape(&rest[*at..]).is_some());
                return self.plain_words(next.unwrap_or(rest.len()), values);
            }
        };
        values.push(value);
        Ok(())
    }

    fn is_whole_bundle(&self, budget: &mut usize) -> bool {
        let mut trial = Reader::new(self.model, self.parcel);
        trial.at = self.at;
        let is_whole = *budget > 0 && trial.bundle("bundle").is_ok();
        *budget = budget.saturating_sub(if is_whole { 0 } else { trial.at - self.at });
        is_whole
    }

    fn plain_words(&mut self, length: usize, values: &mut Vec<Value>) -> Read<()> {
        if !(4..=4 * MAX_LABELLED_WORDS).contains(&length) {
            values.push(Value::Parcelled(self.take(length, "bytes", "")?.to_vec()));
            self.show(counted(length, "byte"));
            return Ok(());
        }
        for _ in 0..length / 4 {
            let word = self.word("word", "")?;
            let float = f32::from_bits(word.cast_unsigned());
            if (1e-3..1e6).contains(&float.abs()) {
                self.show(format!("{word}, or the float {float:?}"));
            }
            values.push(Value::Int(word.into()));
        }
        Ok(())
    }

    /// After a string's length that is more than the parcel has left: labels the rest, if all of it is text.
    pub fn text_cut_short(&mut self, field: &str, width: usize) {
        let rest = self.rest();
        let is_last = self.at + rest.len() == self.parcel.data.len();
        let has_length = self.decoded.labels.last().is_some_and(|label| label.field == field)
            && self.at.checked_sub(4).and_then(|at| word_at(&self.parcel.data, at)) > Some(0);
        let text: Vec<u16> = match width {
            2 if is_utf16(rest) => units(rest).collect(),
            1 if rest.iter().all(|byte| (b' '..=b'~').contains(byte)) => {
                rest.iter().map(|byte| (*byte).into()).collect()
            }
            _ => return,
        };
        if is_last && has_length && !text.is_empty() {
            let text = Value::Text(text);
            self.label(rest.len(), field, names::CUT_SHORT);
            self.show(text.brief());
            if field == names::MESSAGE {
                self.keep("message", text);
            }
        }
    }
}

impl Decoded {
    /// The texts that are too long for their labels, with their fields: an exception's message and stack trace, and
    /// the strings that were recognised without AIDL.
    pub fn long_texts(&self, parcel: &Parcel) -> Vec<(&str, String)> {
        let texts = self.labels.iter().filter(|label| ["", names::CUT_SHORT].contains(&label.part));
        let texts = texts.filter_map(|label| {
            let bytes = &parcel.data[label.range.clone()];
            let bytes = match label.field.as_str() {
                names::MESSAGE | names::STRING if label.shown.ends_with('…') => bytes,
                // `Parcel.writeStackTrace` writes one string.
                names::STACK_TRACE => bytes.get(4..)?,
                _ => return None,
            };
            let text = String::from_utf16_lossy(&Vec::from_iter(units(bytes)));
            Some((label.field.as_str(), text.trim_end_matches('\0').to_owned()))
        });
        texts.collect()
    }
}
