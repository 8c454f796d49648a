//! Reads `aidl-interop.toml`, which holds the settings that AIDL and Android.bp do not give.

mod bound;
mod program;
mod sample;
mod stack;
mod strict;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use globset::{Glob, GlobMatcher};
use serde::Deserialize;
use toml::Spanned;

use self::program::{Entry, Keys};
pub use self::program::{Program, Role, ServerModule};
pub use self::sample::Written;
pub use self::stack::define_stacks;
use crate::base::error::{Mistakes, Result};
use crate::base::source::{Diagnostic, Source, Span};
use crate::idl::model::Stack;

pub const FILE_NAME: &str = "aidl-interop.toml";

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Config {
    #[serde(skip)]
    source: Option<Arc<Source>>,
    /// What to check when no `PATH` is given. The default is the folder's Android.bp, or else all its AIDL.
    paths: Vec<Spanned<PathBuf>>,
    /// As `-I`.
    include: Vec<Spanned<PathBuf>>,
    /// Files and folders that hold the code of hand-written parcelables.
    sources: Vec<Spanned<PathBuf>>,
    /// Values of hand-written parcelables, by qualified name.
    pub samples: BTreeMap<Spanned<String>, Vec<Vec<Written>>>,
    /// As `--stacks`, which wins over it.
    #[serde(deserialize_with = "crate::stacks::known_stacks")]
    pub stacks: Option<Vec<Stack>>,
    /// As `--snapshots`, where no `PATH` is given.
    snapshots: Option<PathBuf>,
    /// As `--complete`.
    pub complete: bool,
    pub accept: Vec<Accept>,
    #[serde(rename = "pin")]
    pub pins: Vec<Pin>,
    #[serde(rename = "stack")]
    definitions: Vec<stack::Definition>,
    #[serde(rename = "program")]
    entries: Vec<Spanned<Keys>>,
    #[serde(skip)]
    pub programs: Vec<Program>,
    /// The entries with `module`. `check` adds them to `programs` once it has read their fragments.
    #[serde(skip)]
    pub server_modules: Vec<ServerModule>,
}

/// Failures that the user has accepted.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Accept {
    pub results: Spanned<Pattern>,
    pub rule: Option<Spanned<String>>,
    pub reason: Spanned<String>,
}

/// A glob on result names, `interface/method/case/client-to-server`. `*` crosses slashes.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Pattern(GlobMatcher);

/// A transaction code that raw callers rely on.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pin {
    /// By qualified name.
    pub interface: Spanned<String>,
    pub method: Spanned<String>,
    pub code: Spanned<u32>,
}

impl Config {
    /// The configuration of the project in `folder`. A project need not have one.
    pub fn load(folder: &Path) -> Result<Self> {
        let (config, mistakes) = Self::load_mended(folder)?;
        mistakes.or(config)
    }

    /// The valid parts of the configuration, and its mistakes, which can then be reported with those in other files. It
    /// is an error if the mistakes leave it unclear which files to read.
    pub fn load_mended(folder: &Path) -> Result<(Self, Vec<Diagnostic>)> {
        let path = if folder == Path::new(".") { FILE_NAME.into() } else { folder.join(FILE_NAME) };
        if path.exists() { Self::parse(Source::read(&path)?) } else { Ok(Default::default()) }
    }

    fn parse(source: Arc<Source>) -> Result<(Self, Vec<Diagnostic>)> {
        stack::define(&source);
        let (config, mut mistakes) = strict::read::<Self>(&source);
        let Some(config) = config else { return Err(mistakes.into()) };
        let mut config = Self { source: Some(source), ..config };
        for keys in std::mem::take(&mut config.entries) {
            let span = config.span(&keys);
            match Entry::try_from(keys.into_inner()) {
                Ok(Entry::Program(program)) => config.programs.push(program),
                Ok(Entry::Module(module)) => config.server_modules.push(module),
                Err(mistake) => mistakes.push(span.error(mistake)),
            }
        }
        mistakes.extend(config.expand_service_classes());
        mistakes.extend(config.mistakes_in_stacks());
        mistakes.extend(config.missing_paths().chain(config.blank_texts()).chain(config.taken_names()));
        mistakes.sort_by_key(|mistake| mistake.span.as_ref().map(|span| span.range.start));
        if config.missing_paths().next().is_some() { Err(mistakes.into()) } else { Ok((config, mistakes)) }
    }

    /// Where a value of this configuration is written. One from the command line has an empty range.
    pub fn span<T>(&self, value: &Spanned<T>) -> Span {
        let source = self.source.clone().unwrap_or_else(|| Source::of(FILE_NAME, ""));
        Span { source, range: value.span() }
    }

    /// Resolves a path relative to the configuration file's folder.
    pub fn resolve(&self, path: &Path) -> PathBuf {
        self.source.as_ref().and_then(|source| source.path.parent()).unwrap_or(Path::new("")).join(path)
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.paths.iter().map(|path| self.resolve(path.get_ref())).collect()
    }

    pub fn include(&self) -> Vec<PathBuf> {
        self.include.iter().map(|path| self.resolve(path.get_ref())).collect()
    }

    pub fn sources(&self) -> Vec<PathBuf> {
        self.sources.iter().map(|path| self.resolve(path.get_ref())).collect()
    }

    pub fn snapshots(&self) -> Option<PathBuf> {
        self.snapshots.as_ref().map(|folder| self.resolve(folder))
    }

    fn missing_paths(&self) -> impl Iterator<Item = Diagnostic> {
        let paths = self.paths.iter().chain(&self.include).chain(&self.sources);
        paths.filter(|path| !self.resolve(path.get_ref()).exists()).map(|path| {
            self.span(path)
                .error(format!("{} does not exist", path.get_ref().display()))
                .help(format!("paths are relative to the folder that holds {FILE_NAME}"))
        })
    }

    fn blank_texts(&self) -> impl Iterator<Item = Diagnostic> {
        let reasons = self.accept.iter().map(|accept| ("reason", &accept.reason));
        let of_programs = self.programs.iter().flat_map(|program| {
            [("name", &program.name), ("command", &program.command), ("service", &program.service)]
        });
        reasons
            .chain(of_programs)
            .filter(|(_, text)| text.get_ref().trim().is_empty())
            .map(|(key, text)| self.span(text).error(format!("`{key}` may not be empty")))
    }

    pub fn taken_names(&self) -> impl Iterator<Item = Diagnostic> {
        self.programs.iter().enumerate().filter_map(|(index, program)| {
            let name = program.name.get_ref();
            let is_namesake = |other: &Program| {
                (&other.name, other.role, &other.interface)
                    == (&program.name, program.role, &program.interface)
            };
            let taken = Stack::named(name).is_some() || self.programs[..index].iter().any(is_namesake);
            taken.then(|| {
                self.span(&program.name)
                    .error(format!("the name `{name}` is taken"))
                    .help("reports tell programs from each other, and from the stacks, by name")
            })
        })
    }
}

impl Accept {
    /// Whether this entry excuses a finding of `rule` in the result called `result`.
    pub fn covers(&self, result: &str, rule: &str) -> bool {
        let package =
            result.split('/').next().and_then(|interface| interface.rfind('.')).map_or(0, |at| at + 1);
        [result, &result[package..]].iter().any(|name| self.results.get_ref().0.is_match(name))
            && self.rule.as_ref().is_none_or(|only| only.get_ref() == rule)
    }
}

impl TryFrom<String> for Pattern {
    type Error = globset::Error;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Ok(Self(Glob::new(&text)?.compile_matcher()))
    }
}

impl std::fmt::Display for Pattern {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.glob().fmt(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Config> {
        let (config, mistakes) = Config::parse(Source::of(FILE_NAME, text))?;
        mistakes.or(config)
    }

    #[test]
    fn an_accepted_failure_is_matched_by_name_and_rule() {
        let config = parse("[[accept]]\nresults = 'IFoo/*/java-to-*'\nrule = 'a'\nreason = 'why'").unwrap();
        let accept = &config.accept[0];
        assert!(accept.covers("IFoo/get/null/java-to-rust", "a"));
        assert!(!accept.covers("IFoo/get/null/java-to-rust", "b"));
        assert!(!accept.covers("IFoo/get/null/rust-to-java", "a"));
        assert_eq!(config.span(&accept.results).line(), 2);
    }

    #[test]
    fn every_mistake_is_reported_at_once_with_its_line_and_fix() {
        let error = parse(concat!(
            "stacks = ['jav']\n",
            "include = ['no such folder']\n",
            "[[accept]]\nresults = '*'\nreasn = 'why'\n",
            "[[accept]]\nresults = '*'\n",
            "[[accept]]\nresults = '*'\nreason = ' '\n",
            "[[pin]]\ninterface = 'I'\nmethod = 'm'\ncode = 'three'\n",
        ))
        .unwrap_err();
        assert_eq!(error.exit_code(), 2);
        let text = error.to_string();
        for expected in [
            "did you mean `java`?",
            "no such folder does not exist",
            "did you mean `reason`?",
            "the key `reason` is missing",
            "`reason` may not be empty",
        ] {
            assert!(text.contains(expected), "{expected} is not in {text}");
        }
        for line in [1, 2, 5, 6, 10, 14] {
            assert!(text.contains(&format!("{FILE_NAME}:{line}")), "line {line} is not in {text}");
        }
        assert_eq!(text.matches("error").count(), 6, "{text}");
    }

    #[test]
    fn a_program_may_not_take_the_name_of_a_stack() {
        let text =
            "[[program]]\nname = 'rust'\nrole = 'client'\ncommand = 'x'\nservice = 's'\ninterface = 'I'";
        assert!(parse(text).unwrap_err().to_string().contains("`rust` is taken"));
    }

    #[test]
    fn a_syntax_error_has_its_line() {
        assert!(parse("\nstacks = [").unwrap_err().to_string().contains("aidl-interop.toml:2"));
    }

    #[test]
    fn a_mangled_file_is_read_or_refused_at_a_place_in_it() {
        let sound = concat!(
            "stacks = ['java', \"rust\"] # é\npaths = ['.']\n[samples]\n'a.B' = [[1, 'é', { long = 2 }]]\n",
            "[[accept]]\nresults = 'I/{a,b}/*'\nreason = 'é'\n[[pin]]\ninterface = 'I'\nmethod = 'm'\ncode = 3\n",
            "[[program]]\nname = 'p'\nrole = 'server'\ncommand = 'x'\nservice = 's'\ninterface = 'I'\nprints.m = 'm'\n",
        );
        parse(sound).unwrap();
        let mut refused = 0;
        for text in crate::base::source::mangle::text(sound, 1500) {
            if let Err(error) = parse(&text) {
                assert!(
                    error.exit_code() == 2 && error.to_string().contains("--> aidl-interop.toml:"),
                    "{text}"
                );
                refused += 1;
            }
        }
        assert!((500..1500).contains(&refused), "{refused}");
    }
}
