//! Reads TOML into a serde type, and reports every mistake where serde stops at the first.

use std::ops::Range;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use crate::base::source::{Diagnostic, Source, Span, closest};

/// Reading stops after this many mistakes, because the file is probably not a configuration.
const MOST_MISTAKES: usize = 50;

/// The document with its faulty parts corrected or dropped, and a diagnostic for each of those parts.
pub fn read<T: DeserializeOwned>(source: &Arc<Source>) -> (Option<T>, Vec<Diagnostic>) {
    let span = |error: &toml::de::Error| Span { source: source.clone(), range: error.span().unwrap_or(0..0) };
    let mut document = match DeTable::parse(&source.text) {
        Ok(document) => document,
        Err(error) => return (None, vec![span(&error).error(error.message().trim())]),
    };
    let mut mistakes = Vec::new();
    while mistakes.len() < MOST_MISTAKES {
        let error = match T::deserialize(Deserializer::from(document.clone())) {
            Ok(value) => return (Some(value), mistakes),
            Err(error) => error,
        };
        let place = span(&error);
        let (mistake, meant) = explain(error.message());
        mistakes.push(mistake.at(&place));
        let table = document.get_mut();
        if !(replace_key(table, &place.range, meant) || drop_entry(table, &place.range)) {
            break;
        }
    }
    (None, mistakes)
}

/// Puts serde's message in a user's words. For a misspelling, it also gives the name that was meant.
fn explain(message: &str) -> (Diagnostic, Option<&str>) {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let name = quoted.next().unwrap_or_default();
    let kind = match message.split(" `").next() {
        Some("unknown field") => "key",
        Some("unknown variant") => "value",
        Some("missing field") => return (Diagnostic::new(format!("the key `{name}` is missing")), None),
        _ if message.starts_with("invalid type: map, expected a sequence") => {
            let mistake = Diagnostic::new("expected a list");
            return (mistake.help("a table that may come many times has two brackets: `[[name]]`"), None);
        }
        _ => return (Diagnostic::new(message.trim()), None),
    };
    let choices: Vec<_> = quoted.collect();
    let meant = closest(name, choices.iter().copied());
    let help = match meant {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!("expected one of: {}", choices.join(", ")),
    };
    (Diagnostic::new(format!("unknown {kind} `{name}`")).help(help), meant)
}

/// Renames or removes the key written at `place`, if there is one.
fn replace_key(table: &mut DeTable, place: &Range<usize>, meant: Option<&str>) -> bool {
    let Some(key) = table.keys().find(|key| key.span() == *place).cloned() else {
        return table.iter_mut().any(|(_, value)| replace_key_below(value.get_mut(), place, meant));
    };
    if let (Some(value), Some(meant)) = (table.remove(&key), meant) {
        table.entry(Spanned::new(place.clone(), meant.to_owned().into())).or_insert(value);
    }
    true
}

fn replace_key_below(value: &mut DeValue, place: &Range<usize>, meant: Option<&str>) -> bool {
    match value {
        DeValue::Table(table) => replace_key(table, place, meant),
        DeValue::Array(items) => items.iter_mut().any(|item| replace_key_below(item.get_mut(), place, meant)),
        _ => false,
    }
}

/// Removes the top-level value, or the one item of a top-level list, that holds `place`.
fn drop_entry(table: &mut DeTable, place: &Range<usize>) -> bool {
    let Some((key, value)) = table.iter_mut().find(|(_, value)| holds(value, place)) else { return false };
    match value.get_mut() {
        DeValue::Array(items) if items.iter().any(|item| holds(item, place)) => {
            *items = items.iter().filter(|item| !holds(item, place)).cloned().collect();
        }
        _ => {
            let key = key.clone();
            table.remove(&key);
        }
    }
    true
}

/// Whether `place` is inside `value`. A table's span covers only its header, so its values are checked too.
fn holds(value: &Spanned<DeValue>, place: &Range<usize>) -> bool {
    value.span().contains(&place.start)
        || match value.get_ref() {
            DeValue::Table(table) => table.values().any(|inner| holds(inner, place)),
            DeValue::Array(items) => items.iter().any(|inner| holds(inner, place)),
            _ => false,
        }
}
