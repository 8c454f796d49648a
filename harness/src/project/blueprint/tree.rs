//! The modules of a project and of its include folders, by name.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use walkdir::DirEntry;

use super::value::{Kind, Properties};
use super::{FILE_NAME, Module, parser};
use crate::base::error::{Mistakes, Result};
use crate::base::files::{walk, without_dot};
use crate::base::progress;
use crate::base::source::{Diagnostic, Source, Text, did_you_mean};

/// Soong's finder leaves out a folder that holds one of the first two (`ui/build/finder.go`). The third marks
/// the output of cargo and other build tools.
const PRUNE_FILES: [&str; 3] = [".find-ignore", ".out-dir", "CACHEDIR.TAG"];

/// The properties that Soong adds for a 64-bit x86 device, in its order (`android/arch.go`).
const VARIANTS: [&str; 6] = [
    "target.linux",
    "target.bionic",
    "target.android",
    "arch.x86_64",
    "multilib.lib64",
    "target.android_x86_64",
];

const LOOK_ELSEWHERE: &str = "name a folder above its Android.bp with -I";

#[derive(Default)]
pub struct Tree {
    own: Vec<Module>,
    include: Vec<PathBuf>,
    /// The include folders' modules. They are read only when needed, since an include folder may be all of AOSP.
    others: OnceLock<BTreeMap<String, Module>>,
}

impl Tree {
    /// The project in `folder`: every Android.bp at or below it.
    pub fn of_folder(folder: &Path, include: &[PathBuf]) -> Result<Self> {
        Self::new(&blueprints_below(folder), include.to_vec())
    }

    /// The modules of one file, which may use those in the folders below it.
    pub fn of_file(file: &Path, include: &[PathBuf]) -> Result<Self> {
        let folder = file.with_file_name(".");
        Self::new(&[file.to_owned()], std::iter::once(folder).chain(include.iter().cloned()).collect())
    }

    fn new(files: &[PathBuf], include: Vec<PathBuf>) -> Result<Self> {
        let mut reader = Reader::default();
        let mut mistakes = Vec::new();
        let own: Vec<_> =
            files.iter().filter_map(|file| mistakes.keep(reader.modules(file))).flatten().collect();
        // Only a duplicate in one file is refused: other files may be other namespaces, and prebuilts repeat names.
        let mut seen = HashMap::new();
        for module in &own {
            let span = &module.properties.span;
            if let Some(first) = seen.insert((&module.name, &module.kind, &span.source.path), span) {
                mistakes.push(module.mistake(&format!("is already defined, at {first}")));
            }
        }
        mistakes.or(Self { own, include, others: OnceLock::new() })
    }

    /// The project's modules, as written.
    pub fn own(&self) -> &[Module] {
        &self.own
    }

    /// A module as written. The project's own come first.
    pub fn find(&self, name: &str) -> Option<&Module> {
        // `//vendor/acme:name` names a module in another namespace.
        let name = name.rsplit(':').next().unwrap_or(name);
        self.own.iter().find(|module| module.name == name).or_else(|| self.others().get(name))
    }

    fn others(&self) -> &BTreeMap<String, Module> {
        self.others.get_or_init(|| {
            let mut reader = Reader::default();
            let mut others = BTreeMap::new();
            for file in self.include.iter().flat_map(|folder| blueprints_below(folder)) {
                match reader.modules(&file) {
                    Ok(modules) => modules.into_iter().for_each(|module| {
                        others.entry(module.name.clone()).or_insert(module);
                    }),
                    Err(error) => progress::notice(&format!("passing over {}:\n{error}", file.display())),
                }
            }
            others
        })
    }

    /// The diagnostic for a name that no module has.
    pub fn missing(&self, what: &str, name: &Text) -> Diagnostic {
        let known = self.own.iter().chain(self.others().values()).map(|module| module.name.as_str());
        let help = did_you_mean(&name.text, known).unwrap_or_else(|| LOOK_ELSEWHERE.to_owned());
        name.span.error(format!("cannot find the {what} `{}`", name.text)).help(help)
    }

    /// `module` as it is built for a device: with its defaults and its variant's properties.
    pub fn resolve(&self, module: &Module) -> Result<Module, Diagnostic> {
        let mut properties = module.properties.clone();
        properties.kind = Kind::Map(Properties::new());
        let mut layers = Vec::new();
        self.collect_defaults(module, &mut layers)?;
        for layer in layers.iter().rev() {
            properties.extend(&layer.properties);
        }
        for variant in VARIANTS {
            if let Some(more) = properties.get(variant)?.cloned() {
                properties.extend(&more);
            }
        }
        Ok(Module { kind: module.kind.clone(), name: module.name.clone(), properties })
    }

    /// Soong walks defaults depth first, once each, and prepends each to what it has (`android/defaults.go`).
    fn collect_defaults<'a>(
        &'a self,
        module: &'a Module,
        layers: &mut Vec<&'a Module>,
    ) -> Result<(), Diagnostic> {
        layers.push(module);
        for name in module.properties.texts("defaults")? {
            match self.find(&name.text) {
                Some(defaults) if layers.iter().any(|seen| std::ptr::eq(*seen, defaults)) => {}
                Some(defaults) => self.collect_defaults(defaults, layers)?,
                // Most defaults from elsewhere in a tree only set warnings and visibility.
                None => progress::notice_once(&format!(
                    "{}: going on without the defaults `{}`, which are in no -I folder",
                    name.span, name.text
                )),
            }
        }
        Ok(())
    }
}

/// Whether `mistake` says that a dependency was not found, and its name does not look misspelt.
pub fn is_absent_dependency(mistake: &Diagnostic) -> bool {
    mistake.help.as_deref() == Some(LOOK_ELSEWHERE)
}

fn blueprints_below(folder: &Path) -> Vec<PathBuf> {
    let is_pruned = |entry: &DirEntry| {
        entry.file_type().is_dir() && PRUNE_FILES.iter().any(|name| entry.path().join(name).exists())
    };
    let files = walk(folder, usize::MAX, is_pruned).flatten().filter(|entry| entry.file_name() == FILE_NAME);
    files.map(|entry| without_dot(entry.path())).collect()
}

/// Reads files, each with the variables of the nearest Android.bp above it.
#[derive(Default)]
struct Reader {
    variables: HashMap<PathBuf, Properties>,
}

impl Reader {
    fn modules(&mut self, file: &Path) -> Result<Vec<Module>> {
        let source = Source::read(file)?;
        let named = |(kind, properties): (String, super::Value)| {
            let name = properties.string("name").ok()??;
            Some(Module { kind, name, properties })
        };
        let mut parsed = parser::parse(&source, self.inherited(file))?;
        for name in &parsed.more_files {
            let more = Source::read(&file.with_file_name(&name.text))?;
            parsed.modules.extend(parser::parse(&more, parsed.variables.clone())?.modules);
        }
        Ok(parsed.modules.into_iter().filter_map(named).collect())
    }

    /// The variables that `file` inherits. An unreadable file above gives none, and their uses are reported instead.
    fn inherited(&mut self, file: &Path) -> Properties {
        let file = file.canonicalize().unwrap_or_default();
        let mut candidates = file.ancestors().skip(2).map(|folder| folder.join(FILE_NAME));
        let Some(above) = candidates.find(|above| above.is_file()) else { return Properties::new() };
        if !self.variables.contains_key(&above) {
            let inherited = self.inherited(&above);
            let parsed = Source::read(&above).ok().and_then(|source| parser::parse(&source, inherited).ok());
            self.variables.insert(above.clone(), parsed.map(|parsed| parsed.variables).unwrap_or_default());
        }
        self.variables[&above].clone()
    }
}
