//! Blueprint's tokens, which are those of Go's `text/scanner`.

use std::sync::Arc;

use crate::base::source::{Diagnostic, Source, Span};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Token {
    Name(String),
    Text(String),
    Number(i64),
    Symbol(char),
    End,
}

/// The last token is always [`Token::End`].
pub fn tokens(source: &Arc<Source>) -> Result<Vec<(Token, Span)>, Diagnostic> {
    let mut tokens = Vec::new();
    let mut start = 0;
    let span = |range| Span { source: source.clone(), range };
    while let Some(first) = source.text[start..].chars().next() {
        let (token, length) = next(&source.text[start..], first)
            .map_err(|message| span(start..start + first.len_utf8()).error(message))?;
        tokens.extend(token.map(|token| (token, span(start..start + length))));
        start += length;
    }
    let end = source.text.trim_end().len();
    tokens.push((Token::End, span(end..end)));
    Ok(tokens)
}

/// The token at the start of `rest`, unless that is a space or a comment, and its length.
fn next(rest: &str, first: char) -> Result<(Option<Token>, usize), String> {
    let word = || &rest[..rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len())];
    Ok(match first {
        _ if first.is_whitespace() => (None, first.len_utf8()),
        '/' if rest.starts_with("//") => (None, rest.find('\n').unwrap_or(rest.len())),
        '/' if rest.starts_with("/*") => (None, 4 + rest[2..].find("*/").ok_or("this comment never ends")?),
        '`' => {
            let length = rest[1..].find('`').ok_or("this string never ends")?;
            (Some(Token::Text(rest[1..=length].replace('\r', ""))), length + 2)
        }
        '"' => quoted(rest).map(|(text, length)| (Some(Token::Text(text)), length))?,
        '0'..='9' => {
            let number = word().parse().map_err(|_| format!("`{}` is not a 64-bit number", word()))?;
            (Some(Token::Number(number)), word().len())
        }
        _ if first.is_alphabetic() || first == '_' => (Some(Token::Name(word().to_owned())), word().len()),
        '{' | '}' | '[' | ']' | '(' | ')' | ':' | ',' | '=' | '+' | '-' | '@' => {
            (Some(Token::Symbol(first)), 1)
        }
        '\'' => return Err("strings take double quotes".to_owned()),
        '#' => return Err("comments start with `//`".to_owned()),
        _ => return Err(format!("unexpected character {first:?}")),
    })
}

/// A string with the escapes of Go's `strconv.Unquote`.
fn quoted(rest: &str) -> Result<(String, usize), String> {
    let mut text = String::new();
    let mut chars = rest[1..].chars();
    loop {
        match chars.next() {
            None | Some('\n') => return Err("this string does not end on its line".to_owned()),
            Some('"') => return Ok((text, rest.len() - chars.as_str().len())),
            Some('\\') => text.push(escape(&mut chars).ok_or("this string has an unknown escape")?),
            Some(plain) => text.push(plain),
        }
    }
}

fn escape(chars: &mut std::str::Chars) -> Option<char> {
    let (digits, radix): (String, _) = match chars.next()? {
        same @ ('\\' | '"') => return Some(same),
        'x' => (chars.take(2).collect(), 16),
        'u' => (chars.take(4).collect(), 16),
        'U' => (chars.take(8).collect(), 16),
        first @ '0'..='7' => (std::iter::once(first).chain(chars.take(2)).collect(), 8),
        letter => return "\x07\x08\x0c\n\r\t\x0b".chars().nth("abfnrtv".find(letter)?),
    };
    char::from_u32(u32::from_str_radix(&digits, radix).ok()?)
}

impl std::fmt::Display for Token {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Name(name) => write!(out, "`{name}`"),
            Self::Text(_) => out.write_str("a string"),
            Self::Number(_) => out.write_str("a number"),
            Self::Symbol(symbol) => write!(out, "`{symbol}`"),
            Self::End => out.write_str("the end of the file"),
        }
    }
}
