//! Finds every Java and Kotlin parcelable of a project, whether or not an AIDL method uses it.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use walkdir::DirEntry;

use super::outline::{self, Outline};
use super::{Loaded, Loader, Unit, blueprint, discover, gradle};
use crate::base::error::Result;
use crate::base::files::{has_extension, real, walk, without_dot};
use crate::base::source::c_like::{code_only, is_word_letter, words};
use crate::base::source::{Source, Span};
use crate::idl::model::{Decl, DeclKind, Model, Opaque};

/// These hold generated code and other people's, unless they are a part of a package's name.
const OUTPUT_FOLDERS: [&str; 5] = ["build", "target", "gen", "out", "node_modules"];
/// How the names of the usual parcelable types of the framework and of libraries end.
const PARCELABLE_ENDINGS: [&str; 2] = ["Parcelable", "SavedState"];

/// The parcelable classes of one source root. They are compiled together.
pub struct ClassRoot {
    pub root: PathBuf,
    pub classes: Vec<Class>,
    /// A declaration for each class, and the AIDL types that the classes name.
    pub model: Model,
}

pub struct Class {
    /// As AIDL would spell it: `a.b.Outer.Inner`.
    pub name: String,
    /// Absolute.
    pub file: PathBuf,
    /// Whether a fault in it fails the run unasked: the AIDL declares it, or the user named its code.
    pub is_asked_for: bool,
}

/// The parcelable classes at a path, and what the AIDL there declares.
#[derive(Default)]
struct Found {
    classes: Vec<Decl>,
    declared: BTreeSet<String>,
    /// Whether some AIDL there does more than declare hand-written parcelables.
    has_definitions: bool,
}

impl ClassRoot {
    /// The Gradle module that the root belongs to. The flavours of one module each have their own copy of a class.
    pub fn module(&self) -> &Path {
        self.root.ancestors().find(|folder| folder.ends_with("src")).unwrap_or(&self.root)
    }
}

/// The units that `load_units` finds at `paths`, and the parcelable classes there. A path may hold only classes.
pub fn load(
    paths: &[PathBuf],
    loader: &Loader,
    mut load_units: impl FnMut(&[PathBuf]) -> Result<Loaded>,
) -> Result<(Loaded, Vec<ClassRoot>)> {
    let places = if paths.is_empty() { vec![PathBuf::from(".")] } else { paths.to_vec() };
    let loaded = load_units(paths);
    // In a platform tree, the classes near some AIDL may be most of Android's own.
    let is_soongs = |loaded: &Loaded| loaded.units.iter().any(|unit| unit.stacks.is_some());
    let found: Vec<_> = match &loaded {
        Ok(loaded) if is_soongs(loaded) => Vec::new(),
        _ => places.iter().map(|place| search(place)).collect(),
    };
    let is_code = |found: &Found| !found.has_definitions && !found.classes.is_empty();
    let loaded = match loaded {
        Err(_) if found.iter().all(is_code) => Loaded::default(),
        Err(_) if found.iter().any(is_code) => {
            let others = places.iter().zip(&found).filter(|(_, found)| !is_code(found));
            load_units(&Vec::from_iter(others.map(|(place, _)| place.clone())))?
        }
        loaded => loaded?,
    };
    let mut declared: BTreeSet<_> = found.iter().flat_map(|found| &found.declared).collect();
    declared.extend(loaded.units.iter().flat_map(|unit| unit.model.decls.keys()));
    let generated = loaded.units.iter().flat_map(|unit| unit.model.decls.values());
    let generated: BTreeSet<_> =
        generated.filter(|decl| decl.opaque().is_none()).map(|decl| &decl.name).collect();
    let mut roots = BTreeMap::<_, BTreeMap<_, (&Decl, bool)>>::new();
    for found in &found {
        for decl in found.classes.iter().filter(|decl| !generated.contains(&decl.name)) {
            let entry = roots.entry(root_of(decl)).or_default().entry(&decl.name).or_insert((decl, false));
            entry.1 |= is_code(found) || declared.contains(&decl.name);
        }
    }
    let root = |(root, classes): (PathBuf, BTreeMap<_, _>)| {
        // Code that is named alone may still use the AIDL of its source set.
        let aidl = Some(root.with_file_name("aidl")).filter(|aidl| loaded.units.is_empty() && aidl.is_dir());
        let beside = aidl.and_then(|aidl| load_units(&[aidl]).ok());
        class_root(
            loader,
            root,
            &Vec::from_iter(classes.into_values()),
            &beside.as_ref().unwrap_or(&loaded).units,
        )
    };
    let roots = roots.into_iter().map(root).collect::<Result<_>>()?;
    Ok((loaded, roots))
}

fn class_root(loader: &Loader, root: PathBuf, found: &[(&Decl, bool)], units: &[Unit]) -> Result<ClassRoot> {
    let decls = found.iter().map(|(decl, _)| (decl.name.clone(), (*decl).clone()));
    let (mut model, mut roots) = (Model { decls: decls.collect() }, vec![root.clone()]);
    loader.attach_code(&mut model, &roots)?;
    if add_generated_types(&mut model, &mut roots, units) {
        loader.attach_code(&mut model, &roots)?;
    }
    let class = |&(decl, is_asked_for): &(&Decl, bool)| Class {
        name: decl.name.clone(),
        file: real(&decl.span.source.path),
        is_asked_for,
    };
    Ok(ClassRoot { root, classes: found.iter().map(class).collect(), model })
}

/// Adds the AIDL types that the code of `model` names, each from the unit nearest to the first of `roots`, and those
/// units' roots. Returns whether there are any.
fn add_generated_types(model: &mut Model, roots: &mut Vec<PathBuf>, units: &[Unit]) -> bool {
    let code = model.decls.values().filter_map(Decl::opaque).flat_map(|opaque| opaque.code.values());
    let files: BTreeSet<_> = code.flat_map(|code| &code.sources).filter(|file| is_source(file)).collect();
    let sources: Vec<_> = files.into_iter().filter_map(|file| Source::read(file).ok()).collect();
    let mentioned: HashSet<_> = sources.iter().flat_map(|source| words(&source.text)).collect();
    let shared =
        |own: &PathBuf| own.iter().zip(&roots[0]).take_while(|(ours, theirs)| ours == theirs).count();
    let (mut units, before) = (Vec::from_iter(units), model.decls.len());
    units.sort_by_key(|unit| std::cmp::Reverse(unit.roots.first().map(shared)));
    for unit in units {
        let is_needed = |decl: &&Decl| {
            decl.opaque().is_none()
                && mentioned.contains(decl.simple_name())
                && !model.decls.contains_key(&decl.name)
        };
        let needed =
            unit.model.closure(unit.model.decls.values().filter(is_needed).map(|decl| decl.name.as_str()));
        roots.extend(unit.roots.iter().filter(|_| !needed.decls.is_empty()).cloned());
        needed.decls.into_iter().for_each(|(name, decl)| _ = model.decls.entry(name).or_insert(decl));
    }
    model.decls.len() > before
}

fn is_source(file: &Path) -> bool {
    ["java", "kt"].iter().any(|extension| has_extension(file, extension))
}

/// A Gradle source set has its classes beside its `aidl` folder.
fn search(place: &Path) -> Found {
    let beside = place
        .parent()
        .filter(|parent| place.ends_with("aidl") && parent.ancestors().any(|it| it.ends_with("src")));
    let (mut found, mut sources) = (Found::default(), Vec::new());
    for entry in walk(beside.unwrap_or(place), usize::MAX, is_skipped)
        .flatten()
        .filter(|entry| entry.file_type().is_file())
    {
        let path = without_dot(entry.path());
        let is_source = is_source(&path);
        let Some(source) =
            (is_source || discover::is_aidl(&path)).then(|| Source::read(&path).ok()).flatten()
        else {
            continue;
        };
        if is_source {
            sources.push(source);
        } else {
            add_declarations(&source.text, &mut found);
        }
    }
    found.classes = parcelables(sources);
    found
}

fn is_skipped(entry: &DirEntry) -> bool {
    let (name, folders) =
        (entry.file_name().to_string_lossy(), entry.path().iter().rev().take(entry.depth()));
    let is_in_sources =
        folders.skip(1).any(|folder| ["src", "java", "kotlin"].iter().any(|it| folder == *it));
    let is_source_set = entry.path().parent().is_some_and(|parent| parent.ends_with("src"));
    let is_of_tests = is_source_set && gradle::is_for_tests(&name);
    let is_output = OUTPUT_FOLDERS.contains(&&*name) && !is_in_sources;
    entry.file_type().is_dir() && (is_of_tests || is_output || blueprint::is_ignored(entry.path()))
}

/// The units' models hold only the declarations that some method uses.
fn add_declarations(aidl: &str, found: &mut Found) {
    let (code, package) = (code_only(aidl), outline::of(aidl).package);
    found.has_definitions |= code.contains('{');
    for (at, keyword) in code.match_indices("parcelable") {
        let name =
            code[at + keyword.len()..].trim_start().split(|it| !is_word_letter(it) && it != '.').next();
        let name = name.unwrap_or_default();
        found.declared.extend([name.to_owned(), format!("{package}.{name}")]);
    }
}

/// The concrete classes that extend a parcelable type, or extend a class that does.
fn parcelables(sources: Vec<Arc<Source>>) -> Vec<Decl> {
    let (mut decls, mut outlines) = (Vec::new(), Vec::new());
    // For each simple name, the package and the outermost class of each parcelable that has it.
    let mut known = BTreeMap::<String, Vec<(String, String)>>::new();
    let mut latest = HashSet::from(PARCELABLE_ENDINGS.map(str::to_owned));
    let mut sources: Vec<_> = sources.iter().map(|source| (source, class_names(&source.text))).collect();
    while !latest.is_empty() {
        // Most of an app's files name no parcelable, and are not scanned.
        let naming = sources.extract_if(.., |(_, names)| names.iter().any(|name| latest.contains(*name)));
        outlines.extend(naming.map(|(source, _)| (outline::of(&source.text), source.clone())));
        let mut found = Vec::new();
        for (Outline { package, classes }, source) in &mut outlines {
            // A project's own `Activity` or `Session` may be a parcelable, where most files mean another class by that name.
            let is_in_reach = |(other, outermost): &(String, String)| {
                other == package
                    || [outermost, "*"].iter().any(|it| source.text.contains(&format!("{other}.{it}")))
            };
            let is_parcelable = |name: &String| {
                known.get(name).is_some_and(|namesakes| namesakes.iter().any(is_in_reach))
                    || PARCELABLE_ENDINGS.iter().any(|it| name.ends_with(it))
            };
            for class in classes.extract_if(.., |class| class.supertypes.iter().any(is_parcelable)) {
                let span = Span { source: source.clone(), range: class.offset..class.offset };
                decls.extend(class.is_concrete.then(|| declaration(package, &class.name, span)));
                found.push((package.clone(), class.name));
            }
        }
        latest.clear();
        for (package, name) in found {
            let [outermost, simple] =
                [name.split('.').next(), name.rsplit('.').next()].map(Option::unwrap_or_default);
            latest.insert(simple.to_owned());
            known.entry(simple.to_owned()).or_default().push((package, outermost.to_owned()));
        }
    }
    decls
}

/// The words of `text` that may name a supertype. One with a usual ending of parcelables is reduced to that.
fn class_names(text: &str) -> HashSet<&str> {
    let names = words(text).filter(|word| word.starts_with(char::is_uppercase));
    names.map(|name| PARCELABLE_ENDINGS.into_iter().find(|it| name.ends_with(it)).unwrap_or(name)).collect()
}

fn declaration(package: &str, class: &str, span: Span) -> Decl {
    let name = format!("{package}.{class}");
    Decl::new(name.trim_start_matches('.'), package, DeclKind::Opaque(Opaque::default()), &span)
}

/// The folder above the package's folders. Kotlin's sources need not lie in those.
fn root_of(decl: &Decl) -> PathBuf {
    let folder = real(&decl.span.source.path).with_file_name("");
    let package: PathBuf = decl.package.split('.').collect();
    let above = folder.ancestors().nth(package.iter().count()).filter(|_| folder.ends_with(&package));
    let named = || folder.ancestors().find(|it| it.ends_with("java") || it.ends_with("kotlin"));
    above.or_else(named).unwrap_or(&folder).components().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_supertype_that_only_has_the_name_of_a_parcelable_is_none() {
        let sources = [
            "package walk; public class Activity implements Parcelable {}",
            "package walk; class Run extends Activity {}",
            "package swim; import walk.Activity; class Dive extends Activity {}",
            "package ride; import walk.*; class Tour extends Activity {}",
            "package ui; import android.app.Activity; class Screen extends Activity {}",
        ];
        let found = parcelables(sources.map(|text| Source::of("Any.java", text)).into());
        let names = BTreeSet::from_iter(found.iter().map(|decl| decl.name.as_str()));
        assert_eq!(Vec::from_iter(names), ["ride.Tour", "swim.Dive", "walk.Activity", "walk.Run"]);
    }
}
