//! The modules of a project and of its include folders, by name.

use std::cell::{OnceCell, RefCell};
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use walkdir::DirEntry;

use super::files::{Listed, UNREADABLE};
use super::reader::Reader;
use super::value::{Kind, Properties};
use super::{FILE_NAME, Module};
use crate::base::error::{Mistakes, Result};
use crate::base::files::{ENCLOSING_BUDGET, enclosing, real, walk, without_dot};
use crate::base::progress;
use crate::base::source::{Diagnostic, Text, did_you_mean};
use crate::platform::cpu::Cpu;
use crate::project::graph::AidlLibrary;

/// Soong's finder leaves out a folder that holds one of the first two (`ui/build/finder.go`). The third marks
/// the output of cargo and other build tools.
const PRUNE_FILES: [&str; 3] = [".find-ignore", ".out-dir", "CACHEDIR.TAG"];

/// The properties that Soong adds for a device, in its order (`android/arch.go`).
fn variants(cpu: Cpu) -> impl Iterator<Item = String> {
    let of_cpu = [
        format!("arch.{cpu}"),
        format!("multilib.lib{}", 8 * cpu.pointer_size()),
        format!("target.android_{cpu}"),
    ];
    ["target.linux", "target.bionic", "target.android"].map(String::from).into_iter().chain(of_cpu)
}

/// These defaults only give a VTS test `aidl/Vintf.h` and `aidl/Gtest.h`, of which the host has its own.
const SUPPLIED_DEFAULTS: &str = "use_libaidlvintf_gtest_helper_static";

const LOOK_ELSEWHERE: &str = "name a folder above its Android.bp with -I";

type Modules = HashMap<String, Module>;

#[derive(Default)]
pub struct Tree {
    /// The one that its C and C++ are built for.
    cpu: Cpu,
    own: Vec<Module>,
    /// The index in `own` of the first module of each name.
    positions: HashMap<String, usize>,
    pub(super) include: Vec<PathBuf>,
    /// The include folders' modules. They are read only when needed, since an include folder may be all of AOSP.
    others: OnceCell<Modules>,
    /// The folders around the project in which imported `.aidl` files are looked for too, with their AIDL modules.
    nearby: Vec<(PathBuf, OnceCell<Modules>)>,
    /// Each filegroup's files by its name, so that one that many modules name is expanded once.
    pub(super) filegroups: RefCell<HashMap<String, Listed>>,
    /// Likewise each interface, by its module and the version that was asked for.
    pub(super) interfaces: RefCell<HashMap<InterfaceKey, Arc<AidlLibrary>>>,
}

type InterfaceKey = (*const Module, Option<i32>);

impl Tree {
    /// The project in `folder`: every Android.bp at or below it.
    pub fn of_folder(folder: &Path, include: &[PathBuf]) -> Result<Self> {
        Self::of_folder_for(Cpu::HOST, folder, include)
    }

    pub fn of_folder_for(cpu: Cpu, folder: &Path, include: &[PathBuf]) -> Result<Self> {
        Self::new(cpu, folder, &blueprints_below(folder, usize::MAX), include.to_vec())
    }

    /// The modules of one file, which may use those in the folders below it.
    pub fn of_file(file: &Path, include: &[PathBuf]) -> Result<Self> {
        Self::of_file_for(Cpu::HOST, file, include)
    }

    pub fn of_file_for(cpu: Cpu, file: &Path, include: &[PathBuf]) -> Result<Self> {
        let folder = file.with_file_name(".");
        Self::new(cpu, &folder, &[file.to_owned()], [std::slice::from_ref(&folder), include].concat())
    }

    fn new(cpu: Cpu, folder: &Path, files: &[PathBuf], include: Vec<PathBuf>) -> Result<Self> {
        let mut reader = Reader::new(cpu);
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
        let positions =
            own.iter().enumerate().rev().map(|(index, module)| (module.name.clone(), index)).collect();
        let nearby =
            enclosing(&real(folder)).into_iter().map(|folder| (folder.into(), OnceCell::new())).collect();
        mistakes.or(Self { cpu, own, positions, include, nearby, ..Self::default() })
    }

    /// The project's modules, as written.
    pub fn own(&self) -> &[Module] {
        &self.own
    }

    /// A module as written. The project's own come first.
    pub fn find(&self, name: &str) -> Option<&Module> {
        // `//vendor/acme:name` names a module in another namespace.
        let name = name.rsplit(':').next().unwrap_or(name);
        let own = self.positions.get(name).map(|index| &self.own[*index]);
        own.or_else(|| self.others().get(name)).or_else(|| self.find_nearby(name))
    }

    fn others(&self) -> &Modules {
        self.others.get_or_init(|| {
            let mut reader = Reader::new(self.cpu);
            let files = self.include.iter().flat_map(|folder| blueprints_below(folder, usize::MAX));
            by_name(files.flat_map(|file| {
                let note = |error| progress::notice(&format!("passing over {}:\n{error}", file.display()));
                reader.modules(&file).map_err(note).unwrap_or_default()
            }))
        })
    }

    fn find_nearby(&self, name: &str) -> Option<&Module> {
        let read = |folder| {
            let mut reader = Reader::new(self.cpu);
            let files = blueprints_below(folder, ENCLOSING_BUDGET).into_iter();
            let modules = files.flat_map(|file| reader.modules(&file).unwrap_or_default());
            by_name(modules.filter(|module| module.kind.starts_with("aidl_") || module.kind == "filegroup"))
        };
        let found = self
            .nearby
            .iter()
            .find_map(|(folder, modules)| modules.get_or_init(|| read(folder)).get(name))?;
        let folder = found.folder().display();
        progress::notice_once(&format!("taking imports from {folder}; -I chooses another place"));
        Some(found)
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
        for layer in self.with_defaults(module)?.iter().rev() {
            properties.extend(&layer.properties);
        }
        for variant in variants(if module.kind.starts_with("cc_") { self.cpu } else { Cpu::HOST }) {
            if let Some(more) = properties.get(&variant)?.cloned() {
                properties.extend(&more);
            }
        }
        Ok(Module { kind: module.kind.clone(), name: module.name.clone(), properties })
    }

    /// Soong walks defaults depth first, once each, and prepends each to what it has (`android/defaults.go`).
    fn with_defaults<'a>(&'a self, module: &'a Module) -> Result<Vec<&'a Module>, Diagnostic> {
        let (mut layers, mut seen, mut pending) = (Vec::new(), HashSet::new(), vec![module]);
        while let Some(layer) = pending.pop() {
            if !seen.insert(std::ptr::from_ref(layer)) {
                continue;
            }
            layers.push(layer);
            for Text { text, span } in layer.properties.texts("defaults")?.iter().rev() {
                if text == SUPPLIED_DEFAULTS {
                    continue;
                }
                match self.find(text) {
                    Some(defaults) => pending.push(defaults),
                    // Most defaults from elsewhere in a tree only set warnings and visibility.
                    None => progress::notice_once(&format!(
                        "{span}: going on without the defaults `{text}`, which are in no -I folder"
                    )),
                }
            }
        }
        Ok(layers)
    }
}

/// Whether `mistake` says that something which a module needs is not available here, rather than wrongly written.
pub fn is_unavailable(mistake: &Diagnostic) -> bool {
    matches!(mistake.help.as_deref(), Some(LOOK_ELSEWHERE | UNREADABLE))
}

/// Whether Soong ignores `folder` and all that is below it.
pub fn is_ignored(folder: &Path) -> bool {
    PRUNE_FILES.iter().any(|name| folder.join(name).exists())
}

/// The search stops after `budget` files and folders.
fn blueprints_below(folder: &Path, budget: usize) -> Vec<PathBuf> {
    let is_pruned = |entry: &DirEntry| entry.file_type().is_dir() && is_ignored(entry.path());
    let entries = walk(folder, usize::MAX, is_pruned).take(budget).flatten();
    entries.filter(|entry| entry.file_name() == FILE_NAME).map(|entry| without_dot(entry.path())).collect()
}

/// The first module of each name.
fn by_name(modules: impl Iterator<Item = Module>) -> Modules {
    let modules: Vec<_> = modules.collect();
    modules.into_iter().rev().map(|module| (module.name.clone(), module)).collect()
}
