//! Collects the modules and files at the user's paths, and resolves them into units.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::discover;
use super::imports::{Imports, Places};
use super::{Loaded, Omission, Unit, code, flavours};

use super::blueprint::{self, Tree};
use super::gradle::{Builds, Place};
use super::graph::AidlLibrary;
use crate::base::error::{Error, Mistakes, Result};
use crate::base::files::{has_extension, real, without_dot};
use crate::base::progress;
use crate::base::source::Diagnostic;
use crate::base::text::some_of;
use crate::idl::aidl::{self, Document};
use crate::idl::model::{Decl, DeclKind, Model, Opaque};
use crate::stacks::Stack;

/// The units at `paths`, or those of the current folder if `paths` is empty. All mistakes are reported at once.
pub fn load(paths: &[PathBuf], include: &[PathBuf]) -> Result<Loaded> {
    load_with(Loader::new(include)?, paths, include)
}

/// As [`load`], for `paths` in `tree`, which holds a commit of the work tree `top`.
pub fn load_export(paths: &[PathBuf], include: &[PathBuf], top: &Path, tree: &Path) -> Result<Loaded> {
    load_with(Loader::of_export(include, top, tree)?, paths, include)
}

fn load_with(mut loader: Loader, paths: &[PathBuf], include: &[PathBuf]) -> Result<Loaded> {
    let mut mistakes = Vec::new();
    let here = Path::new(".");
    if paths.is_empty() {
        loader.add_modules(&Tree::of_folder(here, include)?)?;
        if loader.libraries.is_empty() && loader.loaded.left_out.is_empty() {
            loader.add_folder(here)?;
        } else {
            loader.unlisted = loader.search(here);
        }
    }
    for path in paths {
        mistakes.keep(loader.add(path));
    }
    let loaded = loader.finish(mistakes)?;
    if loaded.units.is_empty() && !loaded.left_out.is_empty() {
        return Err(Vec::from_iter(loaded.left_out.into_iter().map(Omission::into_diagnostic)).into());
    }
    if loaded.units.is_empty() {
        let error =
            Diagnostic::new("there is nothing to check: this AIDL only declares hand-written parcelables");
        return Err(error.help("name an interface that uses them").into());
    }
    Ok(loaded)
}

/// The units of the modules of `tree` alone. There may be none.
pub fn load_modules(tree: &Tree, include: &[PathBuf]) -> Result<Loaded> {
    let mut loader = Loader::new(include)?;
    loader.add_modules(tree)?;
    loader.finish(Vec::new())
}

/// The units of `libraries`, wherever their modules are.
pub fn load_libraries(libraries: Vec<Arc<AidlLibrary>>, include: &[PathBuf]) -> Result<Loaded> {
    let mut loader = Loader::new(include)?;
    loader.libraries = libraries;
    loader.finish(Vec::new())
}

/// Reads each file once, however many units import it.
#[derive(Default)]
pub struct Loader {
    places: Places,
    /// The modules to load.
    libraries: Vec<Arc<AidlLibrary>>,
    /// The files to load, unless one of `libraries` lists them.
    loose: Vec<PathBuf>,
    /// The files to mention as passed over, unless one of `libraries` uses them.
    unlisted: Vec<PathBuf>,
    loaded: Loaded,
}

impl Loader {
    pub fn new(include: &[PathBuf]) -> Result<Self> {
        let missing = include.iter().filter(|folder| !folder.is_dir());
        let mistakes: Vec<_> = missing
            .map(|folder| Diagnostic::new(format!("-I {}: there is no such folder", folder.display())))
            .collect();
        mistakes
            .or(Self { places: Places { include: include.to_vec(), ..Places::default() }, ..Self::default() })
    }

    /// For files in `tree`, which holds a commit of the work tree `top`.
    pub fn of_export(include: &[PathBuf], top: &Path, tree: &Path) -> Result<Self> {
        let mut loader = Self::new(include)?;
        loader.places.code.export = Some((top.to_owned(), tree.to_owned()));
        Ok(loader)
    }

    fn add(&mut self, path: &Path) -> Result<()> {
        let shown = path.display();
        let metadata =
            path.metadata().map_err(|cause| Error::input(format!("cannot read {shown}: {cause}")))?;
        if metadata.is_dir() {
            return self.add_folder(path);
        }
        if discover::is_aidl(path) {
            self.loose.push(path.to_owned());
        } else if !has_extension(path, "bp") {
            return Err(Error::input(format!(
                "{shown} is not an .aidl file, a folder or an {}",
                blueprint::FILE_NAME
            )));
        } else if self.add_modules(&Tree::of_file(path, &self.places.include)?)? == 0 {
            return Err(Error::input(format!("{shown} has no module with AIDL in it")));
        }
        Ok(())
    }

    /// Returns how many modules of `tree` have AIDL.
    fn add_modules(&mut self, tree: &Tree) -> Result<usize> {
        let (libraries, left_out) = tree.aidl_libraries()?;
        let count = libraries.len() + left_out.len();
        self.libraries.extend(libraries);
        self.loaded.left_out.extend(left_out);
        Ok(count)
    }

    fn add_folder(&mut self, folder: &Path) -> Result<()> {
        let files = self.search(folder);
        if files.is_empty() {
            let error = Diagnostic::new(format!("there is no .aidl file in {}", folder.display()));
            let error =
                error.help("aidl_api/, build/, target/ and hidden folders are searched only when named");
            let unreadable = self.loaded.left_out.drain(..).map(Omission::into_diagnostic);
            return Err(Vec::from_iter(unreadable.chain([error])).into());
        }
        self.loose.extend(files);
        // The files can still be checked, though without their modules' versions and back ends.
        if let Err(error) =
            Tree::of_folder(folder, &self.places.include).and_then(|tree| self.add_modules(&tree))
        {
            let mut omission = Omission::of(
                without_dot(&folder.join(blueprint::FILE_NAME)).display(),
                error.into_diagnostics().swap_remove(0),
            );
            omission.name = omission
                .location
                .as_ref()
                .map_or(omission.name, |span| span.source.path.display().to_string());
            omission.reason += ", so the .aidl files are checked without any Android.bp";
            self.loaded.passed_over.push(omission);
        }
        Ok(())
    }

    /// The AIDL files below `folder`. The folders there that cannot be read are left out.
    fn search(&mut self, folder: &Path) -> Vec<PathBuf> {
        let listing = self.places.files.listing(folder, usize::MAX);
        self.loaded.left_out.extend(listing.unreadable.iter().map(|(path, cause)| {
            let cause = Diagnostic::new(format!("cannot read {}: {cause}", path.display()));
            Omission::of(path.display(), cause.help("make it readable, or name only the paths to check"))
        }));
        listing.files.clone()
    }

    /// Loads all that was added. An error lists what is left out too, so that the user sees everything at once.
    fn finish(mut self, mut mistakes: Vec<Diagnostic>) -> Result<Loaded> {
        // Paths may overlap, as a folder and a file in it do.
        let mut modules = BTreeSet::new();
        let real_paths = |files: &[PathBuf]| files.iter().map(|file| real(file)).collect::<Vec<_>>();
        self.libraries.retain(|library| modules.insert((library.name.clone(), real_paths(&library.files))));
        let mut taken: HashSet<_> = modules.into_iter().flat_map(|(_, files)| files).collect();
        self.loose.retain(|file| taken.insert(real(file)));
        let mut by_root = BTreeMap::<_, Vec<_>>::new();
        for document in self.loose.iter().filter_map(|path| mistakes.keep(self.places.files.document(path))) {
            self.places.given.add(&document);
            by_root.entry(discover::root_of(&document)).or_default().push(document);
        }
        let mut loaded = std::mem::take(&mut self.loaded);
        for library in &self.libraries {
            match mistakes.keep(self.try_library(library)) {
                Some(Ok(unit)) => loaded.units.push(unit),
                Some(Err(missing)) => loaded.left_out.push(Omission::of(&library.name, missing)),
                None => {}
            }
        }
        for (root, documents) in by_root {
            let load =
                |roots| self.unit(&documents, &mut Imports::new(&self.places, &documents, roots), None);
            let Some(unit) = mistakes.keep(load(vec![root])) else { continue };
            // A flavour that lacks one of the imports may be in another dimension, and then is no alternative.
            let others = flavours::alternatives(&self.places.code.builds, &unit).into_iter().flat_map(load);
            loaded.units.extend(flavours::distinct([unit].into_iter().chain(others)));
        }
        mistakes.extend(drop_copies(&self.places.code.builds, &mut loaded.units));
        flavours::name_apart(&self.places.code.builds, &mut loaded.units);
        loaded.passed_over.extend(unlisted_files(self.unlisted, taken, &loaded.units));
        let mut seen = HashSet::new();
        loaded.left_out.retain(|omission| seen.insert((omission.name.clone(), omission.reason.clone())));
        if !mistakes.is_empty() {
            mistakes.extend(loaded.left_out.drain(..).map(Omission::into_diagnostic));
        }
        mistakes.or(loaded)
    }

    /// Finds the code of the hand-written types of `model`, whose files lie in `roots`.
    pub fn attach_code(&self, model: &mut Model, roots: &[PathBuf]) -> Result<()> {
        code::attach(model, roots, None, &self.places.include, &self.places.code)
    }

    /// One version of a module of an Android.bp.
    pub fn library(&self, library: &AidlLibrary) -> Result<Unit> {
        Ok(self.try_library(library)??)
    }

    /// The inner error means that types which the module imports are missing, and names the module that has them.
    fn try_library(&self, library: &AidlLibrary) -> Result<Result<Unit, Diagnostic>> {
        let documents =
            library.files.iter().map(|file| self.places.files.document(file)).collect::<Result<Vec<_>>>()?;
        let closure: Vec<_> = library.closure().into_iter().rev().collect();
        let mut imports = Imports::new(
            &self.places,
            &documents,
            closure.iter().flat_map(|each| each.roots.clone()).collect(),
        );
        let unit = self.unit(&documents, &mut imports, Some(library));
        let missing_imports = closure.iter().flat_map(|each| &each.missing_imports);
        let mut missing =
            missing_imports.clone().chain(closure.iter().flat_map(|each| &each.missing_settings));
        if let Some(missing) = missing.next().filter(|_| unit.is_err() && imports.has_missed) {
            return Ok(Err(missing.clone()));
        }
        let enables = |stack: &Stack| {
            stack.facts().external.is_some() || library.backends.contains(&stack.facts().in_soong)
        };
        let stacks = Some(Stack::all().iter().copied().filter(enables).collect());
        let unit = Unit { name: library.name.clone(), stacks, ..unit? };
        for Diagnostic { message, .. } in missing_imports {
            progress::notice_once(&format!(
                "{message}, so its types come from the .aidl files that were found"
            ));
        }
        Ok(Ok(unit))
    }

    /// Resolves `documents`. A file that `library` does not list takes its version from its folder under `aidl_api/`.
    fn unit(
        &self,
        documents: &[Arc<Document>],
        imports: &mut Imports,
        library: Option<&AidlLibrary>,
    ) -> Result<Unit> {
        let versions: BTreeMap<_, _> = (library.into_iter().flat_map(AidlLibrary::closure))
            .flat_map(|each| each.files.iter().map(|file| (real(file), each.version.clone())))
            .collect();
        let own: HashSet<_> = documents.iter().map(|document| Arc::as_ptr(&document.source)).collect();
        let mut model = aidl::resolve(documents, imports)?;
        let (mut interfaces, mut types) = (Vec::new(), Vec::new());
        for decl in model.decls.values_mut() {
            let source = &decl.span.source;
            let is_own = own.contains(&Arc::as_ptr(source));
            match &mut decl.kind {
                DeclKind::Interface(interface) => {
                    let file = real(&source.path);
                    let version =
                        versions.get(&file).cloned().unwrap_or_else(|| discover::frozen_version(&file));
                    interface.version = version.map(Arc::new);
                    interfaces.extend(is_own.then(|| decl.name.clone()));
                }
                DeclKind::Opaque(_) => {}
                _ => types.extend(is_own.then(|| decl.name.clone())),
            }
        }
        // An import that nothing uses is not built.
        let mut model = model.closure(interfaces.iter().chain(&types).map(String::as_str));
        let roots = imports.roots.clone();
        code::attach(&mut model, &roots, library, &self.places.include, &self.places.code)?;
        let place = roots
            .first()
            .filter(|_| library.is_none())
            .and_then(|root| self.places.code.builds.place_of(root));
        let min_sdk = place.as_ref().and_then(Place::min_sdk);
        let folder = roots
            .first()
            .filter(|_| library.is_none())
            .and_then(|root| folder_of(documents, root, place.as_ref()));
        let is_java_only = place.is_some_and(|place| is_java_only(&place, &model));
        Ok(Unit {
            name: name_of(documents),
            folder,
            model,
            interfaces,
            types,
            roots,
            stacks: None,
            min_sdk,
            is_java_only,
            compiled: Default::default(),
        })
    }
}

/// A folder that only has Gradle's layout is taken for an app if its AIDL declares parcelables for Java alone.
fn is_java_only(place: &Place, model: &Model) -> bool {
    let mut declared = model.decls.values().filter(|decl| decl.is_hand_written()).filter_map(Decl::opaque);
    let is_app = place.module().has_script || declared.clone().next().is_some();
    let is_native = |opaque: &Opaque| {
        [&opaque.cpp_header, &opaque.ndk_header, &opaque.rust_type].iter().any(|it| it.is_some())
    };
    is_app && !declared.any(is_native) && !place.build.has_native_binder()
}

/// The omission for those of `files` that no module lists or imports, unless Soong is told to ignore them.
fn unlisted_files(mut files: Vec<PathBuf>, mut used: HashSet<PathBuf>, units: &[Unit]) -> Option<Omission> {
    if !files.is_empty() {
        used.extend(
            units.iter().flat_map(|unit| unit.model.decls.values()).map(|decl| real(&decl.span.source.path)),
        );
    }
    let is_ignored =
        |file: &Path| file.ancestors().skip(1).any(|up| up != Path::new("") && blueprint::is_ignored(up));
    files.retain(|file| used.insert(real(file)) && !is_ignored(file));
    (!files.is_empty()).then(|| Omission {
        name: some_of(files.iter().map(|file| file.to_string_lossy()), 3),
        reason: format!(
            "the project has an Android.bp, and no module lists {}",
            if files.len() == 1 { "this file" } else { "these files" }
        ),
        remedy: "to check all the AIDL here, give `.` as the path, or set `paths` in aidl-interop.toml"
            .to_owned(),
        location: None,
    })
}

fn name_of(documents: &[Arc<Document>]) -> String {
    let Some(first) = documents.first() else { return String::new() };
    let mut shared: Vec<_> = first.package.split('.').collect();
    for document in documents {
        let alike =
            shared.iter().zip(document.package.split('.')).take_while(|(ours, theirs)| *ours == theirs);
        shared.truncate(alike.count());
    }
    let name = match shared.join(".") {
        none if none.is_empty() => first.declared_names().next().unwrap_or_default(),
        package => package,
    };
    match discover::frozen_version(&real(&first.source.path)) {
        Some(version) => format!("{name}-V{}", version.number),
        None => name,
    }
}

/// A Gradle module goes by its folder, and so does a source root whose packages share no more than `com`.
fn folder_of(documents: &[Arc<Document>], root: &Path, place: Option<&Place>) -> Option<String> {
    if discover::frozen_version(&real(&documents.first()?.source.path)).is_some() {
        return None;
    }
    let named = |folder: &Path| match crate::base::files::shown(&real(folder)) {
        here if here.is_empty() => {
            real(folder).file_name().unwrap_or_default().to_string_lossy().into_owned()
        }
        folder => folder,
    };
    if let Some(place) = place {
        let set = if place.set == "main" { String::new() } else { format!(" ({})", place.set) };
        return Some(named(&place.module().folder) + &set);
    }
    let differ = |key: fn(&Document) -> Vec<&str>| documents.iter().any(|it| key(it) != key(&documents[0]));
    let has_no_package = documents.len() > 1 && documents[0].package.is_empty();
    (has_no_package || differ(|it| it.package.split('.').take(2).collect())).then(|| named(root))
}

/// Keeps one copy of each type, since results are named by type. A client and a server often hold a copy each, and it
/// is a mistake if those differ. Frozen versions and modules of an Android.bp may differ, and are all kept.
/// So are the flavours of one Gradle module.
fn drop_copies(builds: &Builds, units: &mut Vec<Unit>) -> Vec<Diagnostic> {
    let (mut seen, mut mistakes) = (BTreeMap::new(), Vec::new());
    let has_several = units.len() > 1;
    let is_loose = |unit: &Unit| {
        unit.stacks.is_none() && unit.roots.first().and_then(|root| discover::api_dump(root)).is_none()
    };
    for unit in units.iter_mut().filter(|unit| has_several && is_loose(unit)) {
        let own: HashSet<_> = unit.interfaces.iter().chain(&unit.types).collect();
        let (mut copies, module) = (HashSet::new(), flavours::module_of(builds, unit));
        for file in aidl::print(&unit.model).into_iter().filter(|file| own.contains(&file.decl)) {
            let span = &unit.model.decl(&file.decl).span;
            let Some((text, other, its_module)) = seen.get(&file.decl) else {
                seen.insert(file.decl, (file.text, span.clone(), module.clone()));
                continue;
            };
            if module.is_some() && *its_module == module {
                continue;
            }
            if *text != file.text {
                let error = span.error(format!("there are two different types named `{}`", file.decl));
                mistakes.push(error.help(format!(
                    "the other is at {other}; check them apart, or compare them with `compat`"
                )));
            }
            copies.insert(file.decl);
        }
        let is_first = |name: &String| !copies.contains(&unit.model.outermost(name).name);
        unit.interfaces.retain(is_first);
        unit.types.retain(is_first);
    }
    units.retain(|unit| !unit.interfaces.is_empty() || !unit.types.is_empty());
    mistakes
}
