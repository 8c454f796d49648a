//! Guesses from a Service's source which interface its `onBind` returns, for the entries that `init` writes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use super::App;
use super::manifest::Service;
use crate::base::files::with_extension;
use crate::base::source::Source;
use crate::base::source::c_like::{code_only, is_word_letter, words};
use crate::idl::model::Decl;

/// How many classes away from the service its stub is looked for.
const MOST_STEPS: usize = 2;

impl App {
    /// Each enabled service that implements some of `interfaces`, with those.
    pub fn bound_services<'a>(&self, interfaces: &[&'a Decl]) -> Vec<(&Service, Vec<&'a Decl>)> {
        let mut files = BTreeMap::<String, Vec<PathBuf>>::new();
        for file in
            self.sources.iter().flat_map(|path| ["java", "kt"].map(|it| with_extension(path, it))).flatten()
        {
            files
                .entry(file.file_stem().unwrap_or_default().to_string_lossy().into())
                .or_default()
                .push(file);
        }
        let code_of = |class: &str| {
            let sources = files.get(class).into_iter().flatten().filter_map(|file| Source::read(file).ok());
            sources.map(|source| code_only(&source.text)).collect::<String>()
        };
        let services = &self.manifest.services;
        let of_service = |service: &Service| {
            let mut code = code_of(file_stem(service));
            if binds_nothing(&code) {
                return Vec::new();
            }
            // Other services are mentioned in order to be started, unless they are extended.
            let is_other = |class: &str, code: &str| {
                services.iter().any(|other| file_stem(other) == class)
                    && ![format!("extends {class}"), format!(": {class}(")].iter().any(|it| code.contains(it))
            };
            for _ in 0..=MOST_STEPS {
                let found: Vec<_> =
                    interfaces.iter().copied().filter(|decl| implements(&code, decl)).collect();
                if !found.is_empty() {
                    return found;
                }
                let used =
                    BTreeSet::from_iter(words(&code)).into_iter().filter(|class| !is_other(class, &code));
                code = used.map(code_of).collect();
            }
            Vec::new()
        };
        let enabled = services.iter().filter(|service| service.is_enabled);
        enabled.map(|service| (service, of_service(service))).filter(|(_, found)| !found.is_empty()).collect()
    }
}

fn file_stem(service: &Service) -> &str {
    service.class.split('$').next().and_then(|outer| outer.rsplit('.').next()).unwrap_or_default()
}

/// Whether `code` names the interface's stub other than to call `asInterface`.
fn implements(code: &str, interface: &Decl) -> bool {
    code.match_indices(&format!("{}.Stub", interface.simple_name())).any(|(at, name)| {
        !code[..at].ends_with(is_word_letter) && !code[at + name.len()..].trim_start().starts_with('.')
    })
}

/// Whether `onBind` starts by returning null, in Java or in Kotlin.
fn binds_nothing(code: &str) -> bool {
    let body = code.split_once("onBind(").and_then(|(_, rest)| rest.split_once(['{', '=']));
    body.is_some_and(|(_, body)| words(body).find(|word| *word != "return") == Some("null"))
}
