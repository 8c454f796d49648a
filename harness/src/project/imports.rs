//! Finds the file that declares an imported type, looking from near to far.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::code::Search;
use super::discover::{self, Files, root_of, stem_of};
use crate::base::error::Result;
use crate::base::files::{ENCLOSING_BUDGET, enclosing, real};
use crate::base::progress;
use crate::idl::aidl::{self, Document, Finder, outer_names};

/// The files that the user's paths name, by the qualified names that they declare. If no declaration of a file
/// could be parsed, it is listed by its own name.
#[derive(Default)]
pub struct Given(HashMap<String, Vec<Arc<Document>>>);

impl Given {
    pub fn add(&mut self, document: &Arc<Document>) {
        let mut keys: Vec<_> = document.declared_names().collect();
        keys.extend(keys.is_empty().then(|| stem_of(&document.source.path)));
        keys.into_iter().for_each(|key| self.0.entry(key).or_default().push(document.clone()));
    }

    fn declaring(&self, name: &str) -> Vec<Arc<Document>> {
        let listed = outer_names(name).chain(name.split('.').skip(1)).filter_map(|key| self.0.get(key));
        listed.flatten().filter(|document| document.declares(name)).cloned().collect()
    }
}

/// The places that the imports of all units are looked for in.
#[derive(Default)]
pub struct Places {
    pub files: Files,
    pub include: Vec<PathBuf>,
    /// The loose files once they are parsed. They may import one another across roots.
    pub given: Given,
    pub code: Search,
}

/// The search for one unit's imports.
pub struct Imports<'a> {
    places: &'a Places,
    own: &'a [Arc<Document>],
    /// Grows as imports are found, so that a module's types all come from one place.
    pub roots: Vec<PathBuf>,
    /// Whether a qualified name was looked for, and is neither in any file nor in the framework.
    pub has_missed: bool,
}

impl<'a> Imports<'a> {
    pub fn new(places: &'a Places, own: &'a [Arc<Document>], roots: Vec<PathBuf>) -> Self {
        Self { places, own, roots: roots.iter().map(|root| real(root)).collect(), has_missed: false }
    }

    fn search(&self, name: &str, importer: &Document) -> Result<Option<Arc<Document>>> {
        let roots = self.roots.iter().chain(&self.places.include);
        let by_package = roots
            .flat_map(|root| outer_names(name).map(|outer| root.join(outer.replace('.', "/") + ".aidl")));
        let beside = name.rsplit('.').map(|stem| importer.source.path.with_file_name(format!("{stem}.aidl")));
        for path in by_package.chain(beside) {
            if let Some(document) = self.declaring(name, &path)? {
                return Ok(Some(document));
            }
        }
        // A Gradle module sees its other source sets and its dependencies, before any other module's copy.
        let place = self.places.code.builds.place_of(&root_of(importer));
        for root in place.iter().flat_map(|place| place.aidl_roots()) {
            for outer in outer_names(name) {
                if let Some(document) = self.declaring(name, &root.join(outer.replace('.', "/") + ".aidl"))? {
                    return Ok(Some(document));
                }
            }
        }
        if let Some(document) = nearest(self.places.given.declaring(name), name, importer) {
            return Ok(Some(document));
        }
        if aidl::is_common_framework_name(name) {
            return Ok(None);
        }
        for tree in &self.places.include {
            if let Some(document) = self.in_tree(name, importer, tree, usize::MAX)? {
                return Ok(Some(document));
            }
        }
        if let Some(document) = self.in_libraries(name)? {
            return Ok(Some(document));
        }
        // A name with no package is more likely misspelt than declared far away.
        let root = root_of(importer);
        for tree in enclosing(discover::module_folder(&root)).into_iter().filter(|_| name.contains('.')) {
            if let Some(document) = self.in_tree(name, importer, tree, ENCLOSING_BUDGET)? {
                let root = root_of(&document).display().to_string();
                progress::notice_once(&format!("taking imports from {root}; -I chooses another place"));
                return Ok(Some(document));
            }
        }
        Ok(None)
    }

    /// An aar brings the AIDL that its users may import.
    fn in_libraries(&self, name: &str) -> Result<Option<Arc<Document>>> {
        let Some(root) = self.roots.first().filter(|_| name.contains('.') && !aidl::is_framework_type(name))
        else {
            return Ok(None);
        };
        let libraries = self.places.code.libraries(root, &[name.to_owned()].into())?;
        let mut shipped = libraries.iter().flat_map(|library| self.places.files.shipped_in(library));
        Ok(shipped.find(|document| document.declares(name)))
    }

    fn in_tree(
        &self,
        name: &str,
        importer: &Document,
        tree: &Path,
        budget: usize,
    ) -> Result<Option<Arc<Document>>> {
        let listing = self.places.files.listing(tree, budget);
        let namesakes = name.split('.').filter_map(|part| listing.by_stem.get(part)).flatten();
        let found = namesakes.filter_map(|path| self.declaring(name, path).transpose());
        Ok(nearest(found.collect::<Result<_>>()?, name, importer))
    }

    fn declaring(&self, name: &str, path: &Path) -> Result<Option<Arc<Document>>> {
        let document = path.is_file().then(|| self.places.files.document(path)).transpose()?;
        Ok(document.filter(|document| document.declares(name)))
    }
}

impl Finder for Imports<'_> {
    fn find(&mut self, name: &str, importer: &Document) -> Result<Option<Arc<Document>>> {
        let found = self.search(name, importer)?;
        self.has_missed |= found.is_none() && name.contains('.') && !aidl::is_framework_type(name);
        let root = found.as_deref().map(root_of).filter(|root| !self.roots.contains(root));
        self.roots.extend(root);
        Ok(found)
    }

    fn known_names(&self) -> Vec<String> {
        let mut folders: Vec<_> =
            self.own.iter().map(|document| document.source.path.with_file_name(".")).collect();
        folders.dedup();
        let beside = folders.iter().filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
        let beside =
            beside.map(|entry| entry.path()).filter(|path| discover::is_aidl(path) && path.is_file());
        let documents = beside.filter_map(|path| self.places.files.document(&path).ok());
        let documents = documents.chain(self.places.given.0.values().flatten().cloned());
        let mut names: Vec<_> =
            documents.flat_map(|document| document.declared_names().collect::<Vec<_>>()).collect();
        names.sort();
        names
    }
}

/// The candidate that shares the most folders with the importer.
fn nearest(mut candidates: Vec<Arc<Document>>, name: &str, importer: &Document) -> Option<Arc<Document>> {
    let here = real(&importer.source.path);
    let nearness = |document: &Document| {
        real(&document.source.path).iter().zip(&here).take_while(|(theirs, ours)| theirs == ours).count()
    };
    candidates.sort_by_cached_key(|document| std::cmp::Reverse(nearness(document)));
    if let [first, second, ..] = &candidates[..]
        && nearness(first) == nearness(second)
        && first.source.text != second.source.text
    {
        let (taken, other) = (first.source.path.display(), second.source.path.display());
        progress::notice_once(&format!("taking `{name}` from {taken}, not from {other}; -I chooses"));
    }
    candidates.into_iter().next()
}
