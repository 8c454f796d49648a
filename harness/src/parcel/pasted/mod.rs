//! Parcels as people paste them. `framing` removes what surrounds a dump, and each other file reads one family of forms.

/// A regular expression that is compiled once.
macro_rules! regex {
    ($pattern:expr) => {{
        static COMPILED: std::sync::LazyLock<regex_lite::Regex> =
            std::sync::LazyLock::new(|| regex_lite::Regex::new($pattern).expect("the pattern is valid"));
        &*COMPILED
    }};
}

mod columns;
mod framing;
mod literals;
mod plain;
mod rows;
mod service_call;
#[cfg(test)]
mod tests;

use super::status::{exception_name, known_status};
use super::{descriptor, name_at, word_at};
use crate::base::source::unmarked_encoding;

/// Four times the most that a Binder buffer can hold, at four characters a byte.
pub const MAX_TEXT: usize = 16 << 20;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Pasted {
    pub data: Vec<u8>,
    /// Whether it is only the `status_t` of a transaction that failed.
    pub is_status: bool,
    /// Whether the text shows that the end of the dump is missing.
    pub is_cut: bool,
    /// The transaction code in a `service call` command that was pasted with its output.
    pub code: Option<u32>,
    /// How it was read, where there was a choice. Each one continues a sentence that begins "The reply".
    pub notes: Vec<String>,
}

impl Pasted {
    fn of(data: Vec<u8>) -> Self {
        Self { data, ..Self::default() }
    }

    fn read_as(mut self, form: impl std::fmt::Display) -> Self {
        self.notes.insert(0, format!("was read as {form}"));
        self
    }
}

/// Reads text in UTF-8 or UTF-16. What is not text is taken as the parcel itself.
pub fn parse_bytes(bytes: &[u8]) -> Result<Pasted, String> {
    within_limit(bytes.len())?;
    let (text, ..) = unmarked_encoding(bytes).decode(bytes);
    let is_binary =
        |each: char| each == '\u{ffff}' || (each.is_control() && !each.is_whitespace() && each != '\u{1b}');
    if text.contains(is_binary) || text.starts_with(char::REPLACEMENT_CHARACTER) {
        return Ok(Pasted::of(bytes.to_vec()).read_as("raw bytes, because it is not text"));
    }
    parse(&text)
}

/// The error says what is wrong with the text.
pub fn parse(text: &str) -> Result<Pasted, String> {
    within_limit(text.len())?;
    let framing::Content { text, code, ends_in_ellipsis } = framing::content(text);
    // A text column can hold any character, so the forms that have one are tried first.
    let forms = [service_call::read, columns::read, literals::read];
    let pasted = forms.iter().find_map(|read| read(&text)).unwrap_or_else(|| plain::read(&text))?;
    Ok(Pasted { code, is_cut: pasted.is_cut || ends_in_ellipsis, ..pasted })
}

fn within_limit(length: usize) -> Result<(), String> {
    if length > MAX_TEXT {
        return Err(format!("it is longer than the limit of {} MB", MAX_TEXT >> 20));
    }
    Ok(())
}

fn is_hex(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|each| each.is_ascii_hexdigit())
}

fn without_0x(text: &str) -> &str {
    text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text)
}

fn hex_bytes(group: &str) -> Result<Vec<u8>, String> {
    match group.chars().find(|each| !each.is_ascii_hexdigit()) {
        Some(stray) => Err(format!("{stray:?} in {} is not a hex digit", quoted(group))),
        None => hex::decode(group).map_err(|_| format!("{} has an odd number of digits", quoted(group))),
    }
}

/// `data` with each group of `width` bytes reversed: from numbers as they are printed to their bytes in memory.
fn reversed_groups(data: &[u8], width: usize) -> Vec<u8> {
    data.chunks(width).flat_map(|group| group.iter().rev()).copied().collect()
}

/// Whether `data` is a failed transaction's status, or starts with a token or with an exception and its message.
fn is_recognised(data: &[u8]) -> bool {
    let first = word_at(data, 0).unwrap_or(0);
    descriptor(data, |_| false).is_some()
        || (exception_name(first).is_some() && name_at(data, 4).is_some())
        || (data.len() == 4 && first != 0 && known_status(first).is_some())
}

/// How many significant bits the words of `data` have. Lengths, statuses and most values are near zero, so of two
/// byte orders the one with fewer is the likelier.
fn significant_bits(data: &[u8]) -> u64 {
    let words = data.as_chunks().0.iter().map(|word| i32::from_le_bytes(*word));
    words.map(|word| u64::from(32 - word.unsigned_abs().leading_zeros())).sum()
}

fn quoted(text: &str) -> String {
    let start: String = text.chars().take(24).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}
