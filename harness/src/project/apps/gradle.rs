//! The apps of a Gradle build.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use walkdir::DirEntry;

use super::manifest::{self, Manifest};
use super::{App, AppCode};
use crate::base::files::{ENCLOSING_BUDGET, walk, with_extension};
use crate::base::source::{Diagnostic, Source, Span};
use crate::idl::aidl::Language;
use crate::project::gradle::{Builds, MAIN, Module, Place, is_for_tests};
use crate::project::graph::{AidlLibrary, Kind, Target};

/// How far below the project's folder the roots of sources are looked for.
const MOST_LEVELS: usize = 10;
const ROOTS: [&str; 4] = ["java", "kotlin", "aidl", "src"];

/// Each module that no other depends on. A library that nothing in the project uses counts as an app too.
pub fn apps(folder: &Path) -> Result<Vec<App>, Diagnostic> {
    let builds = Builds::default();
    let is_skipped = |entry: &DirEntry| {
        let is_in =
            |name| entry.depth() > 1 && entry.path().parent().is_some_and(|parent| parent.ends_with(name));
        !entry.file_type().is_dir() || entry.file_name() == "build" || ROOTS[..3].iter().any(is_in)
    };
    let folders = walk(folder, MOST_LEVELS, is_skipped).take(ENCLOSING_BUDGET).flatten();
    let roots = folders.filter(|entry| ROOTS.iter().any(|name| entry.file_name() == *name));
    let mut places: Vec<_> =
        roots.filter_map(|root| Some((builds.place_of(root.path())?, root.into_path()))).collect();
    places.retain(|(place, _)| !is_for_tests(&place.set));
    places.sort_by_key(|(place, _)| (place.module().folder.clone(), place.set != MAIN));
    places.dedup_by_key(|(place, _)| place.module().folder.clone());
    let used = places.iter().flat_map(|(place, _)| place.modules().skip(1));
    let used: HashSet<_> = used.map(|module| &module.folder).collect();
    let unused = places.iter().filter(|(place, _)| !used.contains(&place.module().folder));
    unused.map(|(place, root)| app(place, root)).collect()
}

fn app(place: &Place, root: &Path) -> Result<App, Diagnostic> {
    let mut sets = place.module().sets_for(&place.set);
    let id = sets.find_map(|set| set.build_config.get("APPLICATION_ID")?.1.as_deref());
    let mut manifest = Manifest::default();
    manifest.package =
        id.map(|id| id.trim_matches('"')).or(place.module().namespace.as_deref()).unwrap_or_default().into();
    for module in place.modules() {
        // A flavour's manifest takes its package from that of `main`.
        let mut namespace = module.namespace.clone();
        for file in manifests(module) {
            namespace = manifest.merge(&file, namespace.as_deref())?;
        }
    }
    let sources = place.modules().flat_map(|module| module.source_roots(&place.set)).cloned().collect();
    Ok(App { manifest, sources, code: AppCode::Gradle { root: root.to_owned(), stubs: stubs(place) } })
}

fn manifests(module: &Module) -> Vec<PathBuf> {
    let others =
        module.source_sets.keys().map(String::as_str).filter(|set| *set != MAIN && !is_for_tests(set));
    let folders = [MAIN].into_iter().chain(others).map(|set| module.folder.join("src").join(set));
    let files = [module.folder.clone()].into_iter().chain(folders).map(|it| it.join(manifest::FILE_NAME));
    files.filter(|file| file.is_file()).collect()
}

/// The Java stubs of the app's AIDL and its libraries'. Of two files for one type, the nearer is taken.
fn stubs(place: &Place) -> Option<Arc<Target>> {
    let (roots, mut seen) = (Vec::from_iter(place.aidl_roots().cloned()), HashSet::new());
    let mut files = Vec::new();
    for root in &roots {
        let is_new = |file: &PathBuf| seen.insert(file.strip_prefix(root).unwrap_or(file).to_owned());
        files.extend(with_extension(root, "aidl").into_iter().filter(is_new));
    }
    let span = Span { source: files.iter().find_map(|file| Source::read(file).ok())?, range: 0..0 };
    let name = format!("the AIDL of {}", place.module().folder.display());
    let library =
        AidlLibrary { backends: vec![Language::Java], ..AidlLibrary::unstable(&name, &span, files, roots) };
    let target = Target::library(&name, &span, Kind::Java { wrapper: None, main_class: None });
    Some(Arc::new(Target { stubs: Some((Arc::new(library), Language::Java)), ..target }))
}
