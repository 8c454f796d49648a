//! The errors of a target that does not build. Each names at once all that the target lacks.

use std::collections::{BTreeSet, HashSet};
use std::fmt::{self, Display};
use std::path::PathBuf;

use crate::base::error::Error;
use crate::base::text::{counted, some_of};
use crate::project::graph::{Missing, Target};

/// The most symbols that an error names. One missing library can leave hundreds undefined.
const MOST_SYMBOLS: usize = 20;

/// A source that was not compiled, because these headers are nowhere.
#[derive(Debug, Clone)]
pub struct Uncompiled {
    pub source: PathBuf,
    pub headers: Vec<String>,
}

impl Display for Uncompiled {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let here = std::env::current_dir().unwrap_or_default();
        let source = self.source.strip_prefix(here).unwrap_or(&self.source);
        write!(out, "{}, which lacks {}", source.display(), self.headers.join(", "))
    }
}

/// What a target and its dependencies name and cannot have, once each.
pub fn missing(target: &Target) -> Vec<&Missing> {
    let mut seen = HashSet::new();
    target
        .with_closure()
        .into_iter()
        .flat_map(|each| &each.missing)
        .filter(|it| seen.insert(&it.name))
        .collect()
}

/// The names of [`missing`], as a list for a sentence.
pub fn missing_names(target: &Target) -> String {
    some_of(missing(target).iter().map(|missing| &missing.name), usize::MAX)
}

pub fn headers(target: &Target, sources: &[Uncompiled]) -> Error {
    let headers: BTreeSet<_> = sources.iter().flat_map(|source| &source.headers).collect();
    let what = format!("lacks {}: {}", counted(headers.len(), "header"), some_of(&headers, usize::MAX));
    error(target, &what, sources)
}

pub fn symbols(target: &Target, symbols: &BTreeSet<String>, uncompiled: &[Uncompiled]) -> Error {
    let what = format!("lacks {}: {}", counted(symbols.len(), "symbol"), some_of(symbols, MOST_SYMBOLS));
    error(target, &what, uncompiled)
}

/// A tool refused the target's code, and printed why.
pub fn refused(target: &Target, printed: &str) -> Error {
    error(target, &format!("does not compile\n{printed}"), &[])
}

fn error(target: &Target, what: &str, uncompiled: &[Uncompiled]) -> Error {
    let mut message = format!("`{}` {what}", target.name);
    message.extend(uncompiled.iter().map(|source| format!("\n  cannot compile {source}")));
    let mut remedies = Vec::new();
    for Missing { cause, .. } in missing(target) {
        let place = cause.span.as_ref().map(|span| format!("{span}: ")).unwrap_or_default();
        message += &format!("\n  {place}{}", cause.message);
        remedies.extend(cause.help.clone().filter(|help| !remedies.contains(help)));
    }
    let mut mistake = target.span.error(message);
    mistake.help = (!remedies.is_empty()).then(|| remedies.join("\n"));
    mistake.into()
}
