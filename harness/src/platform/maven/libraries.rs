//! A project's libraries by their coordinates: from Gradle's cache, from Maven's, or fetched by the user's Maven.
//!
//! The repositories that a project's scripts name are never asked, since the user did not choose them.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use super::fetched;
use super::pom::{self, Coordinates};
use crate::base::cache::Cache;
use crate::base::{files, reachable};
use crate::platform::jar::classes_in;
use crate::platform::machine;

/// The most libraries that are fetched for the sake of one name.
const MOST_FETCHED: usize = 16;
/// The most libraries whose coordinates are tried for one name.
const MOST_CANDIDATES: usize = 3;
/// These parts of a package's name do not tell which library has it.
const COMMON_WORDS: [&str; 10] =
    ["com", "org", "net", "io", "google", "android", "androidx", "github", "apache", "squareup"];

#[derive(Default)]
struct Library {
    /// `None` for a POM that only points to other libraries.
    file: Option<PathBuf>,
    dependencies: Vec<Coordinates>,
}

/// The libraries that were looked for, by group and artifact. The first version that is asked for is the one used.
#[derive(Default)]
struct Libraries(BTreeMap<(String, String), (Coordinates, Option<Library>)>);

/// The jars and aars, among `coordinates` and their dependencies, that have any of the qualified `names`, with all
/// that they need. A library that is not on this machine is fetched only for one of `needed`.
pub fn providing(
    cache: &Cache,
    coordinates: &[String],
    names: &BTreeSet<String>,
    needed: &BTreeSet<String>,
) -> Vec<PathBuf> {
    let mut libraries = Libraries::default();
    if !names.is_empty() {
        let declared = coordinates.iter().filter_map(|text| Coordinates::parse(text));
        libraries.add(declared.collect(), |level| level.iter().map(on_this_machine).collect());
    }
    // Each round tries the next candidate for every name that is still lacking, so that those are fetched together.
    let mut tried = BTreeSet::new();
    for _ in 0..MOST_CANDIDATES {
        let lacking = needed.iter().filter(|name| libraries.having(name).next().is_none());
        let next = |name: &String| libraries.missing_like(name).into_iter().find(|it| !tried.contains(it));
        let candidates: BTreeSet<_> = lacking.filter_map(next).collect();
        tried.extend(candidates.clone());
        candidates.iter().for_each(|candidate| drop(libraries.0.remove(&id(candidate))));
        let mut budget = MOST_FETCHED * candidates.len();
        libraries.add(candidates.into_iter().collect(), |level| here_or_fetched(cache, level, &mut budget));
    }
    let library = |id: &(String, String)| libraries.0.get(id)?.1.as_ref();
    let next = |own: &_| Vec::from_iter(library(own).iter().flat_map(|it| &it.dependencies).map(id));
    let chosen = reachable(names.iter().flat_map(|name| libraries.having(name)).cloned(), next);
    chosen.filter_map(|id| library(&id)?.file.clone()).collect()
}

/// Whether the library has the package in which the class or function `name` is.
pub fn has_package_of(library: &Path, name: &str) -> bool {
    let parts: Vec<_> = name.split('.').collect();
    let length =
        parts.iter().position(|part| part.starts_with(char::is_uppercase)).unwrap_or(parts.len() - 1);
    let (package, classes) = (parts[..length].join(".") + ".", classes_in(library));
    let mut inside = classes.range(package.clone()..).map_while(|class| class.strip_prefix(&package));
    inside.any(|class| !class.contains('.'))
}

impl Libraries {
    /// Adds `wanted` and their dependencies. `get` looks for all that are as many steps away.
    fn add(
        &mut self,
        mut wanted: Vec<Coordinates>,
        mut get: impl FnMut(&[Coordinates]) -> Vec<Option<Library>>,
    ) {
        let mut seen = BTreeSet::new();
        while !wanted.is_empty() {
            let mut level = Vec::new();
            for next in wanted.drain(..) {
                let (coordinates, library) = self.0.entry(id(&next)).or_insert((next, None));
                level
                    .extend((seen.insert(id(coordinates)) && library.is_none()).then(|| coordinates.clone()));
            }
            for (coordinates, library) in level.iter().zip(get(&level)) {
                wanted.extend(library.iter().flat_map(|library| library.dependencies.clone()));
                self.0.insert(id(coordinates), (coordinates.clone(), library));
            }
        }
    }

    fn having(&self, name: &str) -> impl Iterator<Item = &(String, String)> {
        let has_it =
            move |library: &Library| library.file.as_ref().is_some_and(|file| has_package_of(file, name));
        self.0.iter().filter(move |(_, (_, library))| library.as_ref().is_some_and(has_it)).map(|(id, _)| id)
    }

    /// Only a library's contents tell which classes it has. These are the few whose coordinates suggest `name`.
    fn missing_like(&self, name: &str) -> Vec<Coordinates> {
        let words = |text: &str| {
            let words = text
                .split(['.', '-', ':'])
                .map(|word| word.trim_end_matches(char::is_numeric).to_lowercase());
            words
                .filter(|word| !word.is_empty() && !COMMON_WORDS.contains(&word.as_str()))
                .collect::<BTreeSet<_>>()
        };
        let own = words(name);
        let likeness = |each: &Coordinates| {
            // Guava is `com.google.guava`, with the packages `com.google.common`.
            let is_guava = each.artifact == "guava" && name.starts_with("com.google.common.");
            let shared = words(&format!("{}:{}", each.group, each.artifact)).intersection(&own).count();
            shared + usize::from(is_guava || name.starts_with(&format!("{}.", each.group)))
        };
        let missing =
            self.0.values().filter(|(_, library)| library.as_ref().is_none_or(|it| it.file.is_none()));
        let mut missing: Vec<_> =
            missing.map(|(each, _)| each.clone()).filter(|each| likeness(each) > 0).collect();
        missing.sort_by_cached_key(|each| std::cmp::Reverse(likeness(each)));
        missing.truncate(MOST_CANDIDATES);
        missing
    }
}

fn id(coordinates: &Coordinates) -> (String, String) {
    (coordinates.group.clone(), coordinates.artifact.clone())
}

/// Gradle keeps each file in `GROUP/ARTIFACT/VERSION/HASH`, and Maven in `GR/OUP/ARTIFACT/VERSION`.
fn on_this_machine(wanted: &Coordinates) -> Option<Library> {
    let home = std::env::home_dir().unwrap_or_default();
    let gradle = machine::variable("GRADLE_USER_HOME").map_or(home.join(".gradle"), PathBuf::from);
    let settings = fs::read_to_string(home.join(".m2/settings.xml")).unwrap_or_default();
    let maven = pom::local_repository(&settings).map_or(home.join(".m2/repository"), |folder| {
        folder.replace("${user.home}", &home.to_string_lossy()).into()
    });
    let gradle = gradle.join("caches/modules-2/files-2.1").join(&wanted.group).join(&wanted.artifact);
    let stores = [gradle, maven.join(wanted.folder())];
    let version = match wanted.version.strip_suffix('+') {
        Some(start) => newest_in(&stores, start)?,
        None => wanted.version.clone(),
    };
    let found = Coordinates { version, ..wanted.clone() };
    let find = |extension: &str| {
        let mut files =
            stores.iter().flat_map(|store| files::with_extension(&store.join(&found.version), extension));
        // Gradle keeps the name under which a library was published, such as `core-release.aar`.
        files.find(|file| file.ends_with(found.file_name(extension)) || extension == "aar")
    };
    let (file, pom) = (find("aar").or_else(|| find("jar")), find("pom"));
    let dependencies = pom.as_deref().map(|pom| dependencies_in(pom, &found)).unwrap_or_default();
    // A multiplatform library has only a POM, which names its build for the JVM.
    let is_pointer =
        dependencies.iter().any(|each| each.artifact.starts_with(&format!("{}-", found.artifact)));
    (file.is_some() || is_pointer).then_some(Library { file, dependencies })
}

fn newest_in(stores: &[PathBuf], start: &str) -> Option<String> {
    let folders =
        stores.iter().flat_map(fs::read_dir).flatten().flatten().filter(|entry| entry.path().is_dir());
    let versions = folders.filter_map(|entry| entry.file_name().into_string().ok());
    let numbers =
        |version: &String| Vec::from_iter(version.split(['.', '-']).map(|part| part.parse::<u64>().ok()));
    versions.filter(|version| version.starts_with(start)).max_by_key(numbers)
}

fn dependencies_in(pom: &Path, own: &Coordinates) -> Vec<Coordinates> {
    pom::dependencies(&String::from_utf8_lossy(&fs::read(pom).unwrap_or_default()), own)
}

/// `budget` is how many more may be fetched.
fn here_or_fetched(cache: &Cache, wanted: &[Coordinates], budget: &mut usize) -> Vec<Option<Library>> {
    let here: Vec<_> = wanted.iter().map(on_this_machine).collect();
    // The harness brings Kotlin's runtime itself.
    let can_fetch =
        |each: &Coordinates| !each.version.ends_with('+') && !each.artifact.starts_with("kotlin-stdlib");
    let absent = wanted.iter().zip(&here).filter(|(each, found)| found.is_none() && can_fetch(each));
    let absent: Vec<_> = absent.map(|(each, _)| each).take(*budget).collect();
    *budget -= absent.len();
    let folders = fetched::folders(cache, &absent);
    let from_cache = |wanted: &Coordinates| {
        let in_folder = |extension| Some(folders.get(wanted)?.join(wanted.file_name(extension)));
        let file = ["aar", "jar"].into_iter().filter_map(in_folder).find(|it| it.exists());
        Some(Library { file, dependencies: dependencies_in(&in_folder("pom")?, wanted) })
    };
    wanted.iter().zip(here).map(|(each, found)| found.or_else(|| from_cache(each))).collect()
}
