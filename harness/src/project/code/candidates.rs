//! The files in which hand-written parcelables are looked for.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use walkdir::DirEntry;

use crate::base::files::{has_extension, real, walk};
use crate::base::source::Diagnostic;
use crate::idl::aidl::Language;
use crate::platform::jar;
use crate::project::blueprint::{self, Module, Tree};
use crate::project::gradle::Place;
use crate::project::graph::AidlLibrary;

/// The folders beside an AIDL root that are searched, as Gradle's `src/main/java` is beside `src/main/aidl`.
const SIBLINGS: [&str; 9] = ["java", "kotlin", "cpp", "jni", "ndk", "native", "rust", "include", "src"];
/// These hold copies and generated code.
const OUTPUT_FOLDERS: [&str; 4] = ["build", "target", "gen", "out"];
/// The most entries that one search looks at, because an include root may be a whole tree.
const MOST_ENTRIES: usize = 50_000;

#[derive(Default)]
pub struct Candidates {
    /// Absolute, with the likeliest first.
    files: Vec<PathBuf>,
    /// The same files by their names, in the same order.
    by_name: HashMap<OsString, Vec<PathBuf>>,
    /// Jars, aars and folders of classes, from the configuration and the Gradle modules.
    pub libraries: Vec<PathBuf>,
    /// The sources that Gradle generated. They are among `files` too.
    pub generated: Vec<PathBuf>,
    /// The Gradle source sets that hold the AIDL.
    pub places: Vec<Place>,
    /// The Rust libraries of the Android.bp: each crate's name and root.
    pub crates: Vec<(String, PathBuf)>,
}

impl Candidates {
    /// Collects the files at the `configured` paths, then those of the Android.bp and of the Gradle modules, and then
    /// those beside the AIDL.
    pub fn gather(
        configured: &[PathBuf],
        places: Vec<Place>,
        roots: &[PathBuf],
        library: Option<&AidlLibrary>,
        include: &[PathBuf],
    ) -> Self {
        let mut candidates = Self::default();
        configured.iter().for_each(|path| candidates.add(path, usize::MAX));
        candidates.libraries = candidates.with_extension(&["jar", "aar"]).cloned().collect();
        candidates.add_class_folders();
        for folder in folders_with(roots, blueprint::FILE_NAME) {
            // Mistakes in this Android.bp are reported by the command that needs it.
            let Ok(tree) = Tree::of_file(&folder.join(blueprint::FILE_NAME), include) else { continue };
            // An Android.bp that does not build this AIDL is skipped, as it may have unrelated types of the same names.
            let libraries = tree.aidl_libraries().unwrap_or_default().0;
            let mut built = libraries.iter().flat_map(|each| &each.roots).map(|root| real(root));
            if built.any(|built| roots.iter().any(|root| real(root) == built)) {
                candidates.add_tree(&tree, library);
            }
        }
        places.iter().for_each(|place| candidates.add_place(place));
        candidates.places = places;
        for root in roots {
            candidates.add(root, usize::MAX);
            SIBLINGS
                .iter()
                .for_each(|sibling| candidates.add(&real(root).with_file_name(sibling), usize::MAX));
            candidates.add(&root.join(".."), 1);
        }
        candidates.files.extend(candidates.generated.clone());
        let mut seen = HashSet::new();
        candidates.libraries.retain(|file| seen.insert(file.clone()) && !jar::classes_in(file).is_empty());
        candidates.files.retain(|file| seen.insert(file.clone()));
        for file in &candidates.files {
            candidates
                .by_name
                .entry(file.file_name().unwrap_or_default().into())
                .or_default()
                .push(file.clone());
        }
        candidates
    }

    pub fn with_extension<'a>(&'a self, extensions: &'a [&str]) -> impl Iterator<Item = &'a PathBuf> {
        let fits = |extension: &OsStr| extensions.iter().any(|wanted| extension == *wanted);
        self.files.iter().filter(move |file| file.extension().is_some_and(fits))
    }

    pub fn ending_with(&self, tail: impl AsRef<Path>) -> impl Iterator<Item = &PathBuf> {
        let named = tail.as_ref().file_name().and_then(|name| self.by_name.get(name));
        named.into_iter().flatten().filter(move |file| file.ends_with(&tail))
    }

    fn add_class_folders(&mut self) {
        for file in self.files.iter().filter(|file| has_extension(file, "class")) {
            if !self.libraries.iter().any(|folder| file.starts_with(folder)) {
                self.libraries.extend(jar::root_of_class(file));
            }
        }
    }

    fn add_place(&mut self, place: &Place) {
        for module in place.modules() {
            for root in module.source_roots(&place.set) {
                self.add(root, usize::MAX);
            }
            self.generated.extend(module.generated_sources(&place.set));
            self.libraries.extend(module.libraries.iter().cloned().chain(module.built_classes(&place.set)));
        }
    }

    /// The libraries that the interface names come first, since a client and a server may have a copy each.
    fn add_tree(&mut self, tree: &Tree, library: Option<&AidlLibrary>) {
        let libraries = library.into_iter().flat_map(AidlLibrary::closure);
        let names = libraries.flat_map(|each| {
            Language::ALL.into_iter().flat_map(|backend| tree.additional_libraries(each, backend))
        });
        let named: Vec<_> = names.flatten().filter_map(|name| tree.find(&name.text)).collect();
        for module in named.into_iter().chain(tree.own()) {
            // A module that cannot be read is reported when it is built.
            let _ = tree.resolve(module).and_then(|module| self.add_module(tree, &module));
        }
    }

    fn add_module(&mut self, tree: &Tree, module: &Module) -> Result<(), Diagnostic> {
        let sources = tree.files(module, "srcs")?;
        if let (Some(name), Some(root)) = (module.properties.text("crate_name")?, sources.first()) {
            self.crates.push((name.text, real(&root.path)));
        }
        self.files.extend(sources.iter().map(|source| real(&source.path)));
        for folder in module.properties.all_texts(&["export_include_dirs", "local_include_dirs"])? {
            self.add(&module.folder().join(folder.text), usize::MAX);
        }
        // Soong also looks for headers in the module's own folder, and a compiler beside each source.
        if module.kind.starts_with("cc_") {
            let folders: BTreeSet<_> = sources.iter().filter_map(|source| source.path.parent()).collect();
            folders.into_iter().chain([module.folder()]).for_each(|folder| self.add(folder, 1));
        }
        Ok(())
    }

    fn add(&mut self, path: &Path, depth: usize) {
        let is_output = |entry: &DirEntry| {
            entry.depth() == 1 && OUTPUT_FOLDERS.iter().any(|name| entry.file_name() == *name)
        };
        let folder = real(path);
        let entries = walk(&folder, depth, is_output).take(MOST_ENTRIES).flatten();
        self.files.extend(entries.filter(|entry| entry.file_type().is_file()).map(DirEntry::into_path));
    }
}

/// The nearest folder at or above each root that has a file of this name, and the current folder if it has.
pub fn folders_with(roots: &[PathBuf], file: &str) -> Vec<PathBuf> {
    let has_file = |folder: &&Path| folder.join(file).is_file();
    let nearest = roots.iter().filter_map(|root| real(root).ancestors().find(has_file).map(Path::to_owned));
    let mut folders: Vec<_> = nearest.chain(Some(Path::new(".")).filter(has_file).map(real)).collect();
    let mut seen = HashSet::new();
    folders.retain(|folder| seen.insert(folder.clone()));
    folders
}
