//! Finds the file that declares an imported type, looking from near to far.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Loader;
use super::discover::{self, root_of};
use crate::base::error::Result;
use crate::base::files::real;
use crate::base::progress;
use crate::idl::aidl::{self, Document, Finder};

/// How many folders above a module are searched: enough for `app/src/main/aidl` to reach its project.
const ENCLOSING_LEVELS: usize = 4;
/// The most files and folders that such a search looks at. It is limited because the user did not ask for it.
const ENCLOSING_BUDGET: usize = 100_000;
/// No search goes above a folder that holds one of these.
const PROJECT_MARKS: [&str; 2] = [".git", ".repo"];

/// The search for one unit's imports.
pub struct Imports<'a> {
    loader: &'a Loader,
    own: &'a [Arc<Document>],
    /// Grows as imports are found, so that a module's types all come from one place.
    pub roots: Vec<PathBuf>,
}

impl<'a> Imports<'a> {
    pub fn new(loader: &'a Loader, own: &'a [Arc<Document>], roots: Vec<PathBuf>) -> Self {
        Self { loader, own, roots: roots.iter().map(|root| real(root)).collect() }
    }

    fn search(&self, name: &str, importer: &Document) -> Result<Option<Arc<Document>>> {
        let roots = self.roots.iter().chain(&self.loader.include);
        let by_package =
            roots.flat_map(|root| outwards(name).map(|outer| root.join(outer.replace('.', "/") + ".aidl")));
        let beside = name.rsplit('.').map(|stem| importer.source.path.with_file_name(format!("{stem}.aidl")));
        for path in by_package.chain(beside) {
            if let Some(document) = self.declaring(name, &path)? {
                return Ok(Some(document));
            }
        }
        let given = self.loader.given.iter().filter(|document| declares(document, name));
        if let Some(document) = nearest(given.cloned().collect(), name, importer) {
            return Ok(Some(document));
        }
        if aidl::is_common_framework_name(name) {
            return Ok(None);
        }
        for tree in &self.loader.include {
            if let Some(document) = self.in_tree(name, importer, tree, usize::MAX)? {
                return Ok(Some(document));
            }
        }
        // A name with no package is more likely misspelt than declared far away.
        for tree in enclosing(&root_of(importer)).into_iter().filter(|_| name.contains('.')) {
            if let Some(document) = self.in_tree(name, importer, tree, ENCLOSING_BUDGET)? {
                let root = root_of(&document).display().to_string();
                progress::notice_once(&format!("taking imports from {root}; -I chooses another place"));
                return Ok(Some(document));
            }
        }
        Ok(None)
    }

    fn in_tree(
        &self,
        name: &str,
        importer: &Document,
        tree: &Path,
        budget: usize,
    ) -> Result<Option<Arc<Document>>> {
        let listing = self.loader.files.listing(tree, budget);
        let namesakes = listing.iter().filter(|path| aidl::is_named_for(path, name));
        let found = namesakes.filter_map(|path| self.declaring(name, path).transpose());
        Ok(nearest(found.collect::<Result<_>>()?, name, importer))
    }

    fn declaring(&self, name: &str, path: &Path) -> Result<Option<Arc<Document>>> {
        let document = path.is_file().then(|| self.loader.files.document(path)).transpose()?;
        Ok(document.filter(|document| declares(document, name)))
    }
}

impl Finder for Imports<'_> {
    fn find(&mut self, name: &str, importer: &Document) -> Result<Option<Arc<Document>>> {
        let found = self.search(name, importer)?;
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
        let documents = beside.filter_map(|path| self.loader.files.document(&path).ok());
        let documents = documents.chain(self.loader.given.iter().cloned());
        let mut names: Vec<_> =
            documents.flat_map(|document| document.declared_names().collect::<Vec<_>>()).collect();
        names.sort();
        names
    }
}

/// `a.B.C`, `a.B`, `a`: a nested type is in the file of the type around it.
fn outwards(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), |name| Some(name.rsplit_once('.')?.0))
}

/// If no declaration could be parsed, the file's name decides, so that its syntax error is what gets reported.
fn declares(document: &Document, name: &str) -> bool {
    let mut declared = document.declared_names().peekable();
    if declared.peek().is_none() {
        return aidl::is_named_for(&document.source.path, name);
    }
    declared.any(|declared| outwards(name).any(|outer| outer == declared))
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

/// The folders above a module that may hold its sibling modules, nearest first. The home folder and the temporary
/// folder are left out, because they hold unrelated projects.
fn enclosing(root: &Path) -> Vec<&Path> {
    let shared: Vec<_> =
        std::env::home_dir().into_iter().chain([std::env::temp_dir()]).map(|each| real(&each)).collect();
    let mut folders = Vec::new();
    for folder in discover::module_folder(root).ancestors().take(1 + ENCLOSING_LEVELS) {
        if folder.components().count() <= 2 || shared.iter().any(|shared| shared.starts_with(folder)) {
            break;
        }
        folders.push(folder);
        if PROJECT_MARKS.iter().any(|mark| folder.join(mark).exists()) {
            break;
        }
    }
    folders
}
