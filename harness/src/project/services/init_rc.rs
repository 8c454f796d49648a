//! Reads the `service` sections of an `.rc` file. It follows `tokenizer.cpp` and `service_parser.cpp` of Android's init.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::base::source::{Diagnostic, Source, Span};

#[derive(Debug, Clone)]
pub struct InitService {
    /// The program's path on a device.
    pub path: String,
    /// As written. [`expand`] puts in the properties that they name.
    pub args: Vec<String>,
    /// From `setenv`.
    pub env: Vec<(String, String)>,
    /// From `interface aidl`: the names for which init starts it on demand.
    pub interfaces: Vec<String>,
    /// False if it is `disabled`, or runs only while the device charges.
    pub starts_at_boot: bool,
    /// Whether init leaves it ended once it ends.
    pub is_oneshot: bool,
    pub span: Span,
}

/// Options that need root or a device, such as `user` and `socket`, are passed over.
pub fn services(source: &Arc<Source>) -> Result<Vec<InitService>, Diagnostic> {
    let (mut services, mut is_in_service) = (Vec::<InitService>::new(), false);
    for (span, words) in lines(source)? {
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        match (&words[..], services.last_mut().filter(|_| is_in_service)) {
            (["service", _name, path, args @ ..], _) => {
                is_in_service = true;
                services.push(InitService {
                    path: (*path).to_owned(),
                    args: args.iter().map(|arg| (*arg).to_owned()).collect(),
                    env: Vec::new(),
                    interfaces: Vec::new(),
                    starts_at_boot: true,
                    is_oneshot: false,
                    span,
                });
            }
            (["service", ..], _) => {
                return Err(span.error("a `service` needs a name and the path of a program"));
            }
            (["on" | "import", ..], _) => is_in_service = false,
            (["setenv", name, value], Some(it)) => it.env.push(((*name).to_owned(), (*value).to_owned())),
            (["interface", "aidl", name], Some(it)) => it.interfaces.push((*name).to_owned()),
            (["disabled"] | ["class", "charger"], Some(it)) => it.starts_at_boot = false,
            (["oneshot"], Some(it)) => it.is_oneshot = true,
            _ => {}
        }
    }
    Ok(services)
}

/// The words of each line that has any. A backslash at the end of a line continues it.
fn lines(source: &Arc<Source>) -> Result<Vec<(Span, Vec<String>)>, Diagnostic> {
    let span = |range| Span { source: source.clone(), range };
    let end = source.text.len();
    let mut characters = source.text.char_indices().chain([(end, '\n')]).peekable();
    let (mut lines, mut words, mut word, mut start) = (Vec::new(), Vec::new(), None::<String>, 0);
    while let Some((at, character)) = characters.next() {
        match character {
            '\n' => {
                words.extend(word.take());
                lines.extend((!words.is_empty()).then(|| (span(start..at), std::mem::take(&mut words))));
                start = (at + 1).min(end);
            }
            ' ' | '\t' | '\r' => words.extend(word.take()),
            '#' if word.is_none() => while characters.next_if(|(_, each)| *each != '\n').is_some() {},
            '"' => loop {
                let quoted = word.get_or_insert_default();
                match characters.next() {
                    Some((_, '"')) => break,
                    Some((_, each)) => quoted.push(each),
                    None => return Err(span(at..at + 1).error("this quote is never closed")),
                }
            },
            '\\' => match characters.next_if(|(at, _)| *at < end).map(|(_, each)| each) {
                None => {}
                Some('\n') => while characters.next_if(|(_, each)| matches!(each, ' ' | '\t')).is_some() {},
                Some('n') => word.get_or_insert_default().push('\n'),
                Some('r') => word.get_or_insert_default().push('\r'),
                Some('t') => word.get_or_insert_default().push('\t'),
                Some(other) => word.get_or_insert_default().push(other),
            },
            other => word.get_or_insert_default().push(other),
        }
    }
    Ok(lines)
}

/// Replaces `${name}`, `${name:-default}` and `$$`, as `ExpandProps` in init's `util.cpp` does. The error is the
/// name of a property that has no value.
pub fn expand(word: &str, properties: &BTreeMap<String, String>) -> Result<String, String> {
    let (mut expanded, mut rest) = (String::new(), word);
    while let Some((before, after)) = rest.split_once('$') {
        expanded += before;
        if after.is_empty() || after.starts_with('$') {
            expanded.extend(after.get(..1));
            rest = after.get(1..).unwrap_or_default();
            continue;
        }
        let reference;
        (reference, rest) = after.strip_prefix('{').and_then(|it| it.split_once('}')).unwrap_or((after, ""));
        let (name, default) = reference.split_once(":-").unwrap_or((reference, ""));
        let values = [properties.get(name).map_or("", String::as_str), default];
        expanded += values.into_iter().find(|value| !value.is_empty()).ok_or(name)?;
    }
    Ok(expanded + rest)
}
