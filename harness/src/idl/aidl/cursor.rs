//! The parser's position in the tokens. After a mistake it resumes at the next member, so that all are reported.

use std::ops::Range;
use std::sync::Arc;

use super::lexer::{self, Kind as TokenKind, Token};
use super::syntax::Name;
use crate::base::source::{Diagnostic, Source, Span};

/// How deep declarations, type arguments, array dimensions and expressions may nest.
pub const MAX_NESTING: usize = 32;
/// Parsing stops after this many mistakes, because the file is probably not AIDL.
const MAX_ERRORS: usize = 20;
pub const DECLARERS: [&str; 4] = ["interface", "parcelable", "union", "enum"];
const OTHER_KEYWORDS: [&str; 9] =
    ["package", "import", "in", "out", "inout", "const", "oneway", "true", "false"];

/// Whether `word` can name a type or a member.
pub fn is_name(word: &str) -> bool {
    word.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && word.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
        && !DECLARERS.contains(&word)
        && !OTHER_KEYWORDS.contains(&word)
}

pub(super) type Parsed<T> = Result<T, Diagnostic>;

pub(super) struct Parser<'a> {
    pub source: &'a Arc<Source>,
    tokens: Vec<Token>,
    pub position: usize,
    depth: usize,
    pub mentions: Vec<String>,
    pub errors: Vec<Diagnostic>,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        let tokens = lexer::tokens(&source.text);
        Self { source, tokens, position: 0, depth: 0, mentions: Vec::new(), errors: Vec::new() }
    }

    pub fn ahead(&self, distance: usize) -> &Token {
        &self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    pub fn text_ahead(&self, distance: usize) -> &'a str {
        &self.source.text[self.ahead(distance).range.clone()]
    }

    pub fn text(&self) -> &'a str {
        self.text_ahead(0)
    }

    pub fn at_end(&self) -> bool {
        self.ahead(0).kind == TokenKind::End
    }

    pub fn advance(&mut self) -> &'a str {
        let text = self.text();
        self.position += usize::from(!self.at_end());
        text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.text() == text;
        self.position += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn span(&self, range: Range<usize>) -> Span {
        Span { source: self.source.clone(), range }
    }

    pub fn here(&self) -> Span {
        self.span(self.ahead(0).range.clone())
    }

    /// From `start` to the last token taken.
    pub fn since(&self, start: &Span) -> Span {
        self.span(start.range.start..self.tokens[self.position - 1].range.end)
    }

    pub fn expected(&self, wanted: &str) -> Diagnostic {
        let message = match self.ahead(0).kind {
            TokenKind::Invalid(why) => why.to_owned(),
            TokenKind::Stray(character) => {
                let message =
                    format!("`{character}` (U+{:04X}) has no meaning in AIDL", u32::from(character));
                let help = look_alike(character).map(|plain| format!("write the ASCII `{plain}`"));
                return Diagnostic { help, ..self.here().error(message) };
            }
            TokenKind::End => format!("expected {wanted}, but the file ends"),
            _ => format!("expected {wanted}, found `{}`", self.text()),
        };
        self.here().error(message)
    }

    /// Expects a `;`. If one is missing at the end of a line, that is reported and parsing continues.
    pub fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(";") {
            return Ok(());
        }
        let last = self.tokens[self.position - 1].range.clone();
        let ends_line = self.source.text[last.end..self.ahead(0).range.start].contains('\n');
        match self.text() {
            "throws" => Err(self.expected("`;`").help("AIDL has no `throws`: any method may fail")),
            next if ends_line || next == "}" || self.at_end() => {
                let missing = self.span(last).error("expected `;`");
                self.errors.push(missing.help("add `;` after this"));
                Ok(())
            }
            _ => Err(self.expected("`;`")),
        }
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub fn too_deep(&self) -> Diagnostic {
        self.here().error(format!("this nests more than {MAX_NESTING} deep, which is the limit"))
    }

    /// Items with commas between them, up to `close`. Only a list in braces may end with a comma.
    pub fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !((items.is_empty() || close == "}") && self.eat(close)) {
            items.push(item(self)?);
            if self.eat(close) {
                break;
            }
            if !self.eat(",") {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
    }

    /// Runs `parse`. If it fails, skips the statement or block that it began in.
    pub fn recovering(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<()>) {
        let start = self.position;
        let Err(error) = parse(self) else { return };
        self.errors.push(error);
        let failed = std::mem::replace(&mut self.position, start);
        let mut open = 0_usize;
        while !self.at_end() && (self.text() != "}" || open > 0 || self.position == start) {
            let text = self.advance();
            open = (open + usize::from(text == "{")).saturating_sub(usize::from(text == "}"));
            if open == 0 && self.position > failed && (text == ";" || text == "}" && self.text() != ";") {
                break;
            }
        }
        if self.errors.len() >= MAX_ERRORS {
            self.position = self.tokens.len() - 1;
        }
    }

    pub fn word(&mut self, wanted: &str) -> Parsed<Name> {
        if self.ahead(0).kind != TokenKind::Word {
            return Err(self.expected(wanted));
        }
        if DECLARERS.contains(&self.text()) || OTHER_KEYWORDS.contains(&self.text()) {
            return Err(self.expected(wanted).help(format!("`{}` is a keyword of AIDL", self.text())));
        }
        Ok(Name { span: self.here(), text: self.advance().to_owned() })
    }

    pub fn dotted(&mut self, wanted: &str) -> Parsed<Name> {
        let Name { mut text, span } = self.word(wanted)?;
        while self.eat(".") {
            if self.text() == "*" {
                return Err(self.expected("a name").help("AIDL has no wildcards: import each type by name"));
            }
            text = text + "." + &self.word("a name")?.text;
        }
        if text.matches('.').count() > MAX_NESTING {
            return Err(self.too_deep());
        }
        Ok(Name { text, span: self.since(&span) })
    }
}

/// The ASCII character that an input method or a word processor probably replaced with this one.
fn look_alike(character: char) -> Option<char> {
    match character {
        '！'..='～' => char::from_u32(u32::from(character) - u32::from('！') + u32::from('!')),
        '“' | '”' => Some('"'),
        '‘' | '’' => Some('\''),
        '‐'..='—' | '−' => Some('-'),
        '。' => Some('.'),
        _ => None,
    }
}
