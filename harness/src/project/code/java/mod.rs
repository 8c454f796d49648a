//! A Java or Kotlin class, and the other classes and libraries of the project that it uses.

mod functions;
mod processors;
mod scan;
mod stand_ins;

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use self::processors::Processor;
pub use self::scan::Scans;
use super::Candidates;
use crate::base::files::{has_extension, with_extension};
use crate::base::{progress, reachable};
use crate::idl::model::{Code, JvmCode};
use crate::platform::jar::classes_in;

/// How many steps from parcel code a Kotlin file is still compiled. Java is followed without limit, but kotlinc is
/// slow, and nearly every class of an app leads to its screens in the end.
const KOTLIN_STEPS: usize = 3;
/// The packages that the JDK, the framework or Kotlin's runtime has.
const BUILT_IN: [&str; 7] = [
    "java.",
    "javax.lang.model.",
    "javax.tools.",
    "android.os.",
    "android.content.",
    "kotlin.",
    "kotlinx.parcelize.",
];

/// The search for the classes of one unit.
pub struct Classes<'a> {
    candidates: &'a Candidates,
    scans: &'a Scans,
    /// The classes that come from the AIDL, of which a project may keep stale copies.
    generated: BTreeSet<String>,
    /// The source files by the names that they declare, with the likeliest first.
    index: OnceCell<HashMap<String, Vec<&'a Path>>>,
    uses: RefCell<HashMap<&'a Path, Rc<[&'a Path]>>>,
    processors: OnceCell<Vec<Processor>>,
    /// Whether only the classes' parcel code is to run.
    is_for_parcels: bool,
}

impl<'a> Classes<'a> {
    pub fn new(candidates: &'a Candidates, scans: &'a Scans, generated: BTreeSet<String>) -> Self {
        let (index, uses, processors) = Default::default();
        Self { candidates, scans, generated, index, uses, processors, is_for_parcels: true }
    }

    /// For classes of which any method may run.
    pub fn whole(self) -> Self {
        Self { is_for_parcels: false, ..self }
    }

    fn without_processors(self) -> Self {
        Self { processors: Vec::new().into(), ..self }
    }

    /// The file that declares the class is the first of the sources. `nested` is such as `Outer.Inner`.
    pub fn find(&self, package: &str, nested: &str) -> Option<Code> {
        let class = nested.split('.').next()?;
        let name = qualified(package, class);
        let modules = self.candidates.places.iter().flat_map(|place| place.modules());
        let mut jvm = JvmCode {
            libraries: self.candidates.libraries.clone(),
            coordinates: modules.flat_map(|module| module.coordinates.clone()).collect(),
            ..JvmCode::default()
        };
        let mut sources = Vec::new();
        if let Some(file) =
            self.declaring(package, class).next().or_else(|| self.sharing_a_file(package, class))
        {
            self.mention_other_flavours(file, package, class);
            let guest =
                scan::words_of_guest(file, &self.scans.of(file), nested).filter(|_| self.is_for_parcels);
            sources = self.closure(file, guest.as_ref(), &mut jvm);
            self.add_processors(&mut sources, &mut jvm);
        } else if !jvm.libraries.iter().any(|library| classes_in(library).contains(&name)) {
            jvm.coordinates.first()?;
            jvm.foreign_names.insert(name.clone());
            jvm.needed_names.insert(name);
        }
        let files_of = |library: &PathBuf| match library.is_dir() {
            true => with_extension(library, "class"),
            false => vec![library.clone()],
        };
        let of_processors = jvm.processors.iter().flat_map(|(_, code)| code.files().cloned());
        Some(Code {
            sources,
            other_files: jvm.libraries.iter().flat_map(files_of).chain(of_processors).collect(),
            jvm,
            ..Code::default()
        })
    }

    /// Adds each processor that names one of `sources`, with the other classes that it names.
    fn add_processors(&self, sources: &mut Vec<PathBuf>, jvm: &mut JvmCode) {
        for processor in self.processors.get_or_init(|| processors::find(self.candidates, self.scans)) {
            let declaring = |run: &String| {
                let (at, _) =
                    run.match_indices('.').find(|(at, _)| run[at + 1..].starts_with(char::is_uppercase))?;
                self.declaring(&run[..at], run[at + 1..].split('.').next()?).next()
            };
            let named: Vec<_> = processor.names.iter().filter_map(declaring).collect();
            if named.iter().any(|file| sources.iter().any(|source| source == file)) {
                jvm.processors.push((processor.class.clone(), processor.code.clone()));
                for file in named {
                    if !sources.iter().any(|source| source == file) {
                        let known: HashSet<_> = sources.iter().cloned().collect();
                        sources.extend(
                            self.closure(file, None, jvm).into_iter().filter(|it| !known.contains(it)),
                        );
                    }
                }
            }
        }
    }

    /// The files that `start` leads to, each with its steps from parcel code. `is_wanted` tells whether the code of a
    /// file that may run has a word. Kotlin is followed only along those.
    fn files_from(&self, start: &'a Path, is_wanted: impl Fn(&Path, &str) -> bool) -> Vec<(&'a Path, usize)> {
        let next = |&(file, steps): &(&'a Path, usize)| {
            let steps = if self.scans.of(file).has_parcel_code() { 0 } else { steps };
            // Only parcel code leads from Java to Kotlin.
            let takes_kotlin = steps == 0 || (steps < KOTLIN_STEPS && is_kotlin(file));
            let follow = |used: &&'a Path| {
                let is_near = is_wanted(file, &(stem_of(used) + "Kt"))
                    || self.scans.of(used).declared.iter().any(|name| is_wanted(file, name));
                let steps = if is_near { KOTLIN_STEPS.min(steps + 1) } else { KOTLIN_STEPS };
                (!is_kotlin(used) || (takes_kotlin && is_near)).then_some((*used, steps))
            };
            self.used_by(file).iter().filter_map(follow).collect::<Vec<_>>()
        };
        let mut seen = HashSet::new();
        reachable([(start, 0)], next).filter(|(file, _)| seen.insert(*file)).collect()
    }

    /// `start` and all the files that it uses. What they need besides is added to `jvm`. No Kotlin is compiled and no
    /// library fetched for a Kotlin function that cannot run, or for `start` beyond the words of its `guest`.
    fn closure(&self, start: &'a Path, guest: Option<&BTreeSet<String>>, jvm: &mut JvmCode) -> Vec<PathBuf> {
        // For each file of which only a part may run, the words of that part. They grow until no file adds any.
        let (mut parts, mut named) = (HashMap::<&Path, HashSet<String>>::new(), HashSet::new());
        let is_in = |parts: &HashMap<&Path, HashSet<String>>, file: &Path, name: &str| match parts.get(file) {
            Some(words) => words.contains(name),
            None => !self.is_for_parcels || !(is_kotlin(file) || (file == start && guest.is_some())),
        };
        let reached = loop {
            let reached = self.files_from(start, |file, name| is_in(&parts, file, name));
            let before = (parts.clone(), named.len());
            for &(file, _) in reached.iter().filter(|_| self.is_for_parcels) {
                let scan = self.scans.of(file);
                let part: HashSet<_> = match (guest.filter(|_| file == start), &scan.functions) {
                    (Some(words), _) => words.iter().cloned().collect(),
                    (_, Some(functions)) => functions.reached(&named).cloned().collect(),
                    _ => continue,
                };
                named.extend(part.iter().cloned());
                parts.insert(file, part);
            }
            // Only the Java that can lead to Kotlin can name a Kotlin function.
            for (file, _) in reached.iter().filter(|(file, _)| !parts.is_empty() && !parts.contains_key(file))
            {
                let scan = self.scans.of(file);
                named.extend(scan.words.iter().filter(|_| *file == start || scan.has_parcel_code()).cloned());
            }
            if (&before.0, before.1) == (&parts, named.len()) {
                break reached;
            }
        };
        let is_wanted = |file, name: &str| is_in(&parts, file, name);
        let mut files = Vec::new();
        for (file, steps) in reached {
            let scan = self.scans.of(file);
            let exists = |package: &str, class: &str| self.declaring(package, class).next().is_some();
            stand_ins::add(jvm, &scan, self.candidates.places.first(), exists);
            for name in scan.dotted.iter().filter_map(|run| self.foreign_name(run)) {
                let is_near = (steps <= 1 || scan.has_parcel_code())
                    && name.rsplit('.').next().is_some_and(|last| last == "*" || is_wanted(file, last));
                if is_near && !name.contains(".annotation") {
                    jvm.needed_names.insert(name.clone());
                }
                jvm.foreign_names.insert(name);
            }
            files.push(file.to_owned());
        }
        files
    }

    /// The qualified name of a class with which `run` starts, unless the project or the platform has that class.
    fn foreign_name(&self, run: &str) -> Option<String> {
        let parts: Vec<_> = run.split('.').collect();
        let is_class = |part: &&str| part.starts_with(char::is_uppercase) || *part == "*";
        // With no class in it, a long run may be the import of a Kotlin function.
        let at = parts
            .iter()
            .position(is_class)
            .or((parts.len() > 3).then(|| parts.len() - 1))
            .filter(|at| *at > 0)?;
        let (package, name) = (parts[..at].join("."), parts[..=at].join("."));
        let is_known = BUILT_IN.iter().any(|start| name.starts_with(start))
            || (name.starts_with("android.")
                && !name.starts_with("android.support.")
                && !name.starts_with("android.arch."))
            || stand_ins::CLASSES.contains(&parts[at])
            || self.generated.contains(&name)
            || self.declaring(&package, parts[at]).next().is_some();
        (!is_known).then_some(name)
    }

    fn used_by(&self, file: &'a Path) -> Rc<[&'a Path]> {
        let find = || {
            let scan = self.scans.of(file);
            let mut used = Vec::new();
            for word in &scan.words {
                let packages = self.named(word).iter().map(|other| self.scans.of(other).package.clone());
                for package in BTreeSet::from_iter(packages).iter().filter(|package| scan.sees(package, word))
                {
                    // Kotlin's functions may be overloaded across files.
                    let most = if word.starts_with(char::is_uppercase) { 1 } else { usize::MAX };
                    used.extend(self.declaring(package, word).take(most));
                }
            }
            // An annotation processor names what it writes for a class after that class, and it is loaded by name.
            for other in &self.candidates.generated {
                let stem = stem_of(other);
                let is_named_after = stem.split(['_', '$']).any(|part| scan.declared.contains(part))
                    || scan
                        .declared
                        .iter()
                        .any(|class| stem.strip_prefix(class).is_some_and(|it| it.ends_with("Creator")));
                used.extend(is_named_after.then(|| self.declaring(&scan.package, &stem).next()).flatten());
            }
            used.into()
        };
        self.uses.borrow_mut().entry(file).or_insert_with(find).clone()
    }

    fn declaring(&self, package: &str, name: &str) -> impl Iterator<Item = &'a Path> {
        let files = if self.generated.contains(&qualified(package, name)) { &[] } else { self.named(name) };
        files.iter().copied().filter(move |file| self.scans.of(file).package == package)
    }

    /// A Java class that is not public may be in the file of another.
    fn sharing_a_file(&self, package: &str, class: &str) -> Option<&'a Path> {
        let folder: PathBuf = package.split('.').collect();
        let files = self.candidates.with_extension(&["java"]).map(PathBuf::as_path);
        files.filter(|file| file.parent().is_some_and(|parent| parent.ends_with(&folder))).find(|file| {
            let scan = self.scans.of(file);
            scan.package == package && scan.declared.contains(class)
        })
    }

    fn named(&self, name: &str) -> &[&'a Path] {
        let index = self.index.get_or_init(|| {
            let mut index = HashMap::<_, Vec<_>>::new();
            for file in self.candidates.with_extension(&["java", "kt"]) {
                let names = match is_kotlin(file) {
                    true => {
                        self.scans.of(file).declared.iter().cloned().chain([stem_of(file) + "Kt"]).collect()
                    }
                    false => vec![stem_of(file)],
                };
                names.into_iter().for_each(|name| index.entry(name).or_default().push(file.as_path()));
            }
            index
        });
        index.get(name).map_or(&[], Vec::as_slice)
    }

    /// AIDL in `main` may have a class in each flavour, and a peer can hold only one.
    fn mention_other_flavours(&self, taken: &'a Path, package: &str, class: &str) {
        let Some(place) = self.candidates.places.first() else { return };
        let set_of = |file| place.module().set_of(file).filter(|set| *set != place.set);
        if let Some(own) = set_of(taken)
            && let Some(other) = self.declaring(package, class).filter_map(set_of).find(|other| *other != own)
        {
            progress::notice_once(&format!(
                "taking {class} from the source set {own}, not from {other}; `sources` in aidl-interop.toml chooses"
            ));
        }
    }
}

fn qualified(package: &str, name: &str) -> String {
    format!("{package}.{name}").trim_start_matches('.').to_owned()
}

fn is_kotlin(file: &Path) -> bool {
    has_extension(file, "kt")
}

fn stem_of(file: &Path) -> String {
    file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
