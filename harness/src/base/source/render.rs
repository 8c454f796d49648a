//! Diagnostics as text: the message, the line with its place underlined, and the fix.

use std::collections::HashSet;
use std::fmt::{self, Display};
use std::ops::Range;

use codespan_reporting::diagnostic::{Diagnostic as Report, Label};
use codespan_reporting::files::{self, Files};
use codespan_reporting::term::termcolor::NoColor;
use codespan_reporting::term::{self, Chars, Config};

use super::{Diagnostic, Span};
use crate::base::files::real;
use crate::base::text::{for_log, inert};

/// How many characters are shown before, in and after the span. A generated file may be one long line.
const CONTEXT: usize = 100;
/// Messages quote the user's names and values, which may be of any length.
const MAX_MESSAGE: usize = 1000;
/// A message may hold a compiler's output.
const MAX_LINES: usize = 60;
const MAX_SHOWN: usize = 50;

/// Writes each mistake once. Every unit that imports a file reports its mistakes again, perhaps under another path.
pub fn write_all(diagnostics: &[Diagnostic], out: &mut fmt::Formatter<'_>) -> fmt::Result {
    let mut seen = HashSet::new();
    let place = |Span { source, range }: &Span| (real(&source.path), range.start);
    let mut distinct =
        diagnostics.iter().filter(|each| seen.insert((&each.message, each.span.as_ref().map(place))));
    for (position, diagnostic) in distinct.by_ref().take(MAX_SHOWN).enumerate() {
        writeln!(out, "{}{diagnostic}", if position == 0 { "" } else { "\n" })?;
    }
    match distinct.count() {
        0 => Ok(()),
        more => writeln!(out, "\nand {more} more"),
    }
}

impl Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let excerpt = self.span.as_ref().map(Excerpt::of).unwrap_or_default();
        let report = Report::error()
            .with_message(first_lines(&self.message))
            .with_labels(self.span.iter().map(|_| Label::primary((), excerpt.place.clone())).collect())
            .with_notes(
                self.help.iter().map(|help| format!("help: {}", start_of(help, MAX_MESSAGE))).collect(),
            );
        let mut text = NoColor::new(Vec::new());
        let config = Config { chars: Chars::ascii(), ..Config::default() };
        term::emit(&mut text, &config, &excerpt, &report).map_err(|_| fmt::Error)?;
        out.write_str(&for_log(String::from_utf8_lossy(text.get_ref()).trim_end()))
    }
}

fn first_lines(message: &str) -> String {
    let mut lines = message.split('\n');
    let mut shown: Vec<_> = lines.by_ref().take(MAX_LINES).map(|line| start_of(line, MAX_MESSAGE)).collect();
    shown.extend(lines.next().map(|_| "…".to_owned()));
    shown.join("\n")
}

fn start_of(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((cut, _)) => inert(&text[..cut]) + "…",
        None => inert(text),
    }
}

fn end_of(text: &str, most: usize) -> String {
    match text.char_indices().nth_back(most) {
        Some((cut, dropped)) => format!("…{}", inert(&text[cut + dropped.len_utf8()..])),
        None => inert(text),
    }
}

/// The part of a span's first line that is shown, as a file of one line.
#[derive(Default)]
struct Excerpt {
    path: String,
    line: usize,
    column: usize,
    text: String,
    place: Range<usize>,
}

impl Excerpt {
    fn of(span: &Span) -> Self {
        let text = &span.source.text;
        let boundary =
            |at: usize| (0..=at.min(text.len())).rfind(|at| text.is_char_boundary(*at)).unwrap_or(0);
        let (before, rest) = text.split_at(boundary(span.range.start));
        let line_start = before.rsplit('\n').next().unwrap_or(before);
        let line_end = rest.split('\n').next().unwrap_or(rest);
        let length = boundary(span.range.end).saturating_sub(before.len());
        let (place, after) = line_end.split_at(length.min(line_end.len()));
        let (shown_before, place) = (end_of(line_start, CONTEXT), start_of(place, CONTEXT));
        Self {
            path: inert(&span.source.path.to_string_lossy()).replace('\n', "\\n"),
            line: span.line(),
            column: line_start.chars().count() + 1,
            place: shown_before.len()..shown_before.len() + place.len(),
            text: shown_before + &place + &start_of(after, CONTEXT),
        }
    }
}

impl<'a> Files<'a> for Excerpt {
    type FileId = ();
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, (): ()) -> Result<&'a str, files::Error> {
        Ok(&self.path)
    }

    fn source(&'a self, (): ()) -> Result<&'a str, files::Error> {
        Ok(&self.text)
    }

    fn line_index(&self, (): (), _: usize) -> Result<usize, files::Error> {
        Ok(0)
    }

    fn line_number(&self, (): (), _: usize) -> Result<usize, files::Error> {
        Ok(self.line)
    }

    fn column_number(&self, (): (), _: usize, _: usize) -> Result<usize, files::Error> {
        Ok(self.column)
    }

    fn line_range(&self, (): (), _: usize) -> Result<Range<usize>, files::Error> {
        Ok(0..self.text.len())
    }
}
