//! `[[stack]]`: a Binder library that the harness does not know, by the commands that build and start its peer.

use std::path::Path;

use serde::Deserialize;
use toml::{Spanned, Table};

use super::{Config, FILE_NAME};
use crate::base::files::real;
use crate::base::source::{Diagnostic, Source};
use crate::idl::model::Stack;
use crate::stacks::external;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a `[[stack]]` table; did you mean `stacks`?")]
pub struct Definition {
    name: Spanned<String>,
    build: Option<Spanned<String>>,
    start: Spanned<String>,
}

/// Makes the stacks of this folder's configuration known to the command line's parser.
pub fn define_stacks() {
    Source::read(Path::new(FILE_NAME)).iter().for_each(|source| define(source));
}

/// Other keys name these stacks, so they are defined before the file is read in earnest. That finds the mistakes.
pub(super) fn define(source: &Source) {
    let file: Table = source.text.parse().unwrap_or_default();
    for entry in file.get("stack").and_then(|it| it.as_array()).into_iter().flatten() {
        let text = |key| Some(entry.get(key)?.as_str()?.to_owned());
        if let Some(name) = text("name").filter(|name| external::is_valid_name(name)) {
            let folder = real(&source.path.with_file_name("."));
            external::define(&name, folder, text("build"), text("start").unwrap_or_default());
        }
    }
}

impl Config {
    /// The stacks that it defines. They run beside the default ones.
    pub fn own_stacks(&self) -> Vec<Stack> {
        self.definitions.iter().filter_map(|it| Stack::named(it.name.get_ref())).collect()
    }

    pub(super) fn mistakes_in_stacks(&self) -> Vec<Diagnostic> {
        let mut mistakes = Vec::new();
        for (index, Definition { name, build, start }) in self.definitions.iter().enumerate() {
            let (text, span) = (name.get_ref(), self.span(name));
            let is_built_in = Stack::named(text).is_some_and(|stack| stack.facts().external.is_none());
            if !external::is_valid_name(text) {
                let help = "use up to 32 small letters, digits, `-` and `_`, without `to` or `raw` as a word";
                mistakes.push(span.error(format!("`{text}` cannot name a stack")).help(help));
            } else if is_built_in || self.definitions[..index].iter().any(|other| other.name == *name) {
                mistakes.push(span.error(format!("the name `{text}` is taken")));
            }
            let commands = [("start", start)].into_iter().chain(build.as_ref().map(|it| ("build", it)));
            let blank = commands.filter(|(_, command)| command.get_ref().trim().is_empty());
            mistakes.extend(blank.map(|(key, it)| self.span(it).error(format!("`{key}` may not be empty"))));
        }
        mistakes
    }
}
