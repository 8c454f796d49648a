//! Splits text into the tokens that AOSP's `aidl_language_l.ll` defines.

use std::ops::Range;

const MAX_TOKENS: usize = 500_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A name or a keyword.
    Word,
    /// `@name`.
    Annotation,
    Number,
    String,
    Char,
    /// `>>` is two of these, since it also closes two lists of type arguments.
    Symbol,
    /// Text that is no valid token, with the reason.
    Invalid(&'static str),
    /// A character that AIDL does not use, such as a no-break space pasted from a web page.
    Stray(char),
    End,
}

#[derive(Debug, Clone)]
pub struct Token {
    pub kind: Kind,
    pub range: Range<usize>,
}

/// The tokens, without comments and white space. The last is [`Kind::End`].
pub fn tokens(text: &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut start = 0;
    while start < text.len() {
        if tokens.len() == MAX_TOKENS {
            let kind = Kind::Invalid("this file has more than 500,000 tokens, which is the limit");
            tokens.push(Token { kind, range: start..start });
            break;
        }
        let (kind, length) = next(&text[start..]);
        tokens.extend(kind.map(|kind| Token { kind, range: start..start + length }));
        start += length;
    }
    let end = tokens.last().map_or(0, |last| last.range.end);
    tokens.push(Token { kind: Kind::End, range: end..end });
    tokens
}

fn next(rest: &str) -> (Option<Kind>, usize) {
    let line = || rest.find(['\n', '\r']).unwrap_or(rest.len());
    match rest.as_bytes() {
        [b' ' | b'\t' | b'\r' | b'\n', ..] => (None, 1),
        [b'/', b'/', ..] => (None, line()),
        [b'/', b'*', ..] => match rest[2..].find("*/") {
            Some(end) => (None, end + 4),
            None => (Some(Kind::Invalid("this comment has no closing `*/`")), rest.len()),
        },
        [b'"', ..] => match rest[1..].find(['"', '\n']).map(|end| end + 1) {
            Some(end) if rest[end..].starts_with('"') => (Some(Kind::String), end + 1),
            _ => (Some(Kind::Invalid("this string has no closing quote")), line()),
        },
        [b'\'', _, b'\'', ..] => (Some(Kind::Char), 3),
        [b'\'', b'\\', b'0', b'\'', ..] => (Some(Kind::Char), 4),
        [b'\'', ..] => (Some(Kind::Invalid("a `char` literal is one ASCII character, with no escapes")), 1),
        [b'@', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => (Some(Kind::Annotation), 1 + word_length(&rest[1..])),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => (Some(Kind::Word), word_length(rest)),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Some(Kind::Number), number_length(rest)),
        [b'<', b'<', ..] | [b'&', b'&', ..] | [b'|', b'|', ..] | [b'<' | b'>' | b'=' | b'!', b'=', ..] => {
            (Some(Kind::Symbol), 2)
        }
        [first, ..] if b"()<>{}[];,.=+-*/%&|^!~".contains(first) => (Some(Kind::Symbol), 1),
        _ => {
            let stray = rest.chars().next().unwrap_or_default();
            (Some(Kind::Stray(stray)), stray.len_utf8())
        }
    }
}

fn word_length(rest: &str) -> usize {
    rest.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count()
}

/// The length includes any suffix, so that a wrong suffix is reported as part of the number.
fn number_length(rest: &str) -> usize {
    let is_hex = rest.starts_with("0x") || rest.starts_with("0X");
    let mut length = word_length(rest);
    loop {
        let goes_on = match rest.as_bytes()[length..] {
            [b'.', b'0'..=b'9', ..] => true,
            [b'+' | b'-', b'0'..=b'9', ..] => rest[..length].ends_with(['e', 'E']),
            _ => false,
        };
        if is_hex || !goes_on {
            return length;
        }
        length += 1 + word_length(&rest[length + 1..]);
    }
}
