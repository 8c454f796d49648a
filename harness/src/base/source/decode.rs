//! Decodes a text file, whichever encoding and line ends an editor saved it with.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::base::progress;

/// The text, and the first place outside a comment that could not be decoded.
///
/// A legacy code page is never guessed. Its bytes do no harm in a comment, because in GBK, Big5 and Shift JIS the
/// second byte of a character is never a `*`, a `/` or a line end.
pub fn text(path: &Path, bytes: &[u8]) -> (String, Option<Range<usize>>) {
    let (text, is_lossy) = utf32(bytes).map(|text| (Cow::Owned(text), false)).unwrap_or_else(|| {
        let (text, _, is_lossy) = unmarked_encoding(bytes).decode(bytes);
        (text, is_lossy)
    });
    // Concatenating files repeats the byte-order mark, and DOS ends a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    let text = if has_c_comments(path) && text.contains('\n') {
        without_returns(path, &text)
    } else {
        text.replace('\r', "\n")
    };
    let unreadable = is_lossy.then(|| first_outside_comments(&text, "\u{fffd}")).flatten();
    (text, unreadable)
}

fn has_c_comments(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("aidl") || extension == "bp")
}

/// Turns lone carriage returns into spaces. They do not end a `//` comment in AOSP's `aidl_language_l.ll`, or in
/// the Go scanner that Blueprint uses, though many editors show a new line there.
fn without_returns(path: &Path, text: &str) -> String {
    let hides_text =
        |line: &str| line.split_once("//").is_some_and(|(_, comment)| comment.trim_end().contains('\r'));
    if let Some(index) = text.split('\n').position(hides_text) {
        progress::notice_once(&format!(
            "{}:{}: a carriage return does not end a `//` comment in Android's tools, so the text after it is ignored",
            path.display(),
            index + 1
        ));
    }
    text.replace('\r', " ")
}

/// The marker with which git opens a conflict. Inside a comment it does no harm.
pub fn conflict_marker(text: &str) -> Option<Range<usize>> {
    const OPENING: &str = "\n<<<<<<< ";
    let found =
        text.contains(&OPENING[1..]).then(|| first_outside_comments(&format!("\n{text}"), OPENING))??;
    Some(found.start..found.end - 2)
}

/// The encoding of a file with no byte-order mark. Every format that is read here starts with an ASCII character.
pub fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, ..] => UTF_16BE,
        _ => UTF_8,
    }
}

/// `encoding_rs` does not support UTF-32, and would mistake its byte-order mark for that of UTF-16.
fn utf32(bytes: &[u8]) -> Option<String> {
    let unit = match bytes {
        [0xff, 0xfe, 0, 0, ..] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff, ..] => u32::from_be_bytes,
        _ => return None,
    };
    bytes.chunks(4).map(|chunk| char::from_u32(unit(chunk.try_into().ok()?))).collect()
}

/// Finds `wanted` outside comments. One scan serves AIDL, Blueprint, JSON and TOML, whose syntaxes do not clash.
fn first_outside_comments(text: &str, wanted: &str) -> Option<Range<usize>> {
    let (mut position, mut in_string) = (0, false);
    while let Some(next) = text[position..].chars().next() {
        let rest = &text[position..];
        position += match rest.as_bytes() {
            _ if rest.starts_with(wanted) => return Some(position..position + wanted.len()),
            [b'\\', b'\\' | b'"', ..] if in_string => 2,
            [b'\'', b'"', b'\'', ..] if !in_string => 3,
            [b'/', b'/', ..] | [b'#', ..] if !in_string => rest.find('\n')?,
            [b'/', b'*', ..] if !in_string => rest[2..].find("*/")? + 4,
            _ => {
                in_string = (in_string != (next == '"')) && next != '\n';
                next.len_utf8()
            }
        };
    }
    None
}
