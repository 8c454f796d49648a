//! Loads the paths that a user gives into the models that are checked, and builds the user's programs.

pub mod blueprint;
mod code;
pub mod config;
mod discover;
pub mod graph;
pub mod host_build;
mod imports;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use discover::Files;
use imports::Imports;

use self::blueprint::Tree;
use self::graph::{AidlLibrary, Installed};
use crate::base::error::{Error, Mistakes, Result};
use crate::base::files::real;
use crate::base::progress;
use crate::base::source::Diagnostic;
use crate::idl::aidl::{self, Document};
use crate::idl::model::{DeclKind, Model};
use crate::stacks::Stack;

/// What is built and checked together: the AIDL of one source root, or of one module of an Android.bp.
#[derive(Debug, Clone)]
pub struct Unit {
    /// The module's name, or the package that its types share.
    pub name: String,
    /// Its own declarations and all that they import.
    pub model: Model,
    /// Its own interfaces, by qualified name. There may be none.
    pub interfaces: Vec<String>,
    /// Its other declarations, whose constants and defaults can be checked.
    pub types: Vec<String>,
    /// The include roots of the model's files, its own first.
    pub roots: Vec<PathBuf>,
    /// The stacks that its build file enables. `None` if it has no build file.
    pub stacks: Option<Vec<Stack>>,
}

/// The units at `paths`, or those of the current folder if `paths` is empty. All mistakes are reported at once.
pub fn load(paths: &[PathBuf], include: &[PathBuf]) -> Result<Vec<Unit>> {
    let mut loader = Loader::new(include)?;
    let (mut libraries, mut loose, mut mistakes) = (Vec::new(), Vec::new(), Vec::new());
    if paths.is_empty() {
        libraries = Tree::of_folder(Path::new("."), include)?.aidl_libraries()?;
    }
    let here = [PathBuf::from(".")];
    for path in if paths.is_empty() && libraries.is_empty() { &here } else { paths } {
        let (more, files) = mistakes.keep(loader.contents(path)).unwrap_or_default();
        libraries.extend(more);
        loose.extend(files);
    }
    // Paths may overlap, as a folder and a file in it do.
    let real_paths = |files: &[PathBuf]| files.iter().map(|file| real(file)).collect::<Vec<_>>();
    let mut modules = BTreeSet::new();
    libraries.retain(|library| modules.insert((library.name.clone(), real_paths(&library.files))));
    let mut taken: BTreeSet<_> = modules.into_iter().flat_map(|(_, files)| files).collect();
    loose.retain(|file| taken.insert(real(file)));
    let mut by_root = BTreeMap::<_, Vec<_>>::new();
    for document in loose.iter().filter_map(|path| mistakes.keep(loader.files.document(path))) {
        by_root.entry(discover::root_of(&document)).or_default().push(document);
    }
    loader.given = by_root.values().flatten().cloned().collect();
    let mut loaded: Vec<_> = libraries.iter().map(|library| loader.library(library)).collect();
    loaded.extend(by_root.into_iter().map(|(root, documents)| loader.unit(&documents, vec![root], None)));
    let mut units: Vec<_> = loaded.into_iter().filter_map(|unit| mistakes.keep(unit)).collect();
    mistakes.extend(drop_copies(&mut units));
    if mistakes.is_empty() && units.is_empty() {
        let error =
            Diagnostic::new("there is nothing to check: this AIDL only declares hand-written parcelables");
        mistakes.push(error.help("name an interface that uses them"));
    }
    mistakes.or(units)
}

/// The build graph of the project in `folder`, from its build files.
pub fn read_graph(folder: &Path, include: &[PathBuf]) -> Result<Vec<Installed>> {
    Ok(Tree::of_folder(folder, include)?.graph())
}

/// Whether [`load`] would find any file in `folder`.
pub fn has_aidl(folder: &Path) -> bool {
    !Files::default().listing(folder, usize::MAX).is_empty()
}

/// Reads each file once, however many units import it.
pub struct Loader {
    files: Files,
    include: Vec<PathBuf>,
    /// The files that the user's paths name, which may import one another across roots.
    given: Vec<Arc<Document>>,
}

impl Loader {
    pub fn new(include: &[PathBuf]) -> Result<Self> {
        let missing = include.iter().filter(|folder| !folder.is_dir());
        let mistakes: Vec<_> = missing
            .map(|folder| Diagnostic::new(format!("-I {}: there is no such folder", folder.display())))
            .collect();
        mistakes.or(Self { files: Files::default(), include: include.to_vec(), given: Vec::new() })
    }

    /// The modules at `path`, and all the AIDL files there.
    fn contents(&self, path: &Path) -> Result<(Vec<AidlLibrary>, Vec<PathBuf>)> {
        let shown = path.display();
        let metadata =
            path.metadata().map_err(|cause| Error::input(format!("cannot read {shown}: {cause}")))?;
        if metadata.is_dir() {
            return self.contents_of_folder(path);
        }
        match path.extension().and_then(|extension| extension.to_str()) {
            _ if discover::is_aidl(path) => Ok((Vec::new(), vec![path.to_owned()])),
            Some("bp") => match Tree::of_file(path, &self.include)?.aidl_libraries()? {
                none if none.is_empty() => {
                    Err(Error::input(format!("{shown} has no module with AIDL in it")))
                }
                libraries => Ok((libraries, Vec::new())),
            },
            _ => Err(Error::input(format!(
                "{shown} is not an .aidl file, a folder or an {}",
                blueprint::FILE_NAME
            ))),
        }
    }

    fn contents_of_folder(&self, folder: &Path) -> Result<(Vec<AidlLibrary>, Vec<PathBuf>)> {
        let files = self.files.listing(folder, usize::MAX).to_vec();
        if files.is_empty() {
            let error = Diagnostic::new(format!("there is no .aidl file in {}", folder.display()));
            return Err(error
                .help("aidl_api/, build/, target/ and hidden folders are searched only when named")
                .into());
        }
        // A folder can still be checked when the modules that its Android.bp imports are not available.
        let read = Tree::of_folder(folder, &self.include).and_then(|tree| Ok(tree.aidl_libraries()?));
        let libraries = read.unwrap_or_else(|error| {
            let first = error.into_diagnostics().swap_remove(0);
            let place = first.span.map(|span| format!("{span}: ")).unwrap_or_default();
            progress::notice(&format!("{place}{}; going by the .aidl files alone", first.message));
            Vec::new()
        });
        Ok((libraries, files))
    }

    /// One version of a module of an Android.bp.
    pub fn library(&self, library: &AidlLibrary) -> Result<Unit> {
        let documents =
            library.files.iter().map(|file| self.files.document(file)).collect::<Result<Vec<_>>>()?;
        let roots = library.closure().into_iter().rev().flat_map(|each| each.roots.clone());
        let unit = self.unit(&documents, roots.collect(), Some(library))?;
        let enables = |stack: &Stack| library.backends.contains(&stack.facts().in_soong);
        Ok(Unit {
            name: library.name.clone(),
            stacks: Some(Stack::all().iter().copied().filter(enables).collect()),
            ..unit
        })
    }

    /// Resolves `documents`. A file that `library` does not list takes its version from its folder under `aidl_api/`.
    fn unit(
        &self,
        documents: &[Arc<Document>],
        roots: Vec<PathBuf>,
        library: Option<&AidlLibrary>,
    ) -> Result<Unit> {
        let versions: BTreeMap<_, _> = (library.into_iter().flat_map(AidlLibrary::closure))
            .flat_map(|each| each.files.iter().map(|file| (real(file), each.version.clone())))
            .collect();
        let mut imports = Imports::new(self, documents, roots);
        let mut model = aidl::resolve(documents, &mut imports)?;
        let (mut interfaces, mut types) = (Vec::new(), Vec::new());
        for decl in model.decls.values_mut() {
            let source = &decl.span.source;
            let is_own = documents.iter().any(|document| Arc::ptr_eq(&document.source, source));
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
        let roots = imports.roots;
        code::attach(&mut model, &roots, library, &self.include)?;
        Ok(Unit { name: name_of(documents), model, interfaces, types, roots, stacks: None })
    }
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

/// Keeps one copy of each type, since results are named by type. A client and a server often hold a copy each, and it
/// is a mistake if those differ. Frozen versions and modules of an Android.bp may differ, and are all kept.
fn drop_copies(units: &mut Vec<Unit>) -> Vec<Diagnostic> {
    let (mut seen, mut mistakes) = (BTreeMap::new(), Vec::new());
    let has_several = units.len() > 1;
    let is_loose = |unit: &Unit| {
        unit.stacks.is_none() && unit.roots.first().and_then(|root| discover::api_dump(root)).is_none()
    };
    for unit in units.iter_mut().filter(|unit| has_several && is_loose(unit)) {
        for file in aidl::print(&unit.model) {
            if !unit.interfaces.contains(&file.decl) && !unit.types.contains(&file.decl) {
                continue;
            }
            let span = &unit.model.decl(&file.decl).span;
            let Some((text, other)) = seen.get(&file.decl) else {
                seen.insert(file.decl, (file.text, span.clone()));
                continue;
            };
            if *text != file.text {
                let error = span.error(format!("there are two different types named `{}`", file.decl));
                mistakes.push(error.help(format!(
                    "the other is at {other}; check them apart, or compare them with `compat`"
                )));
            }
            let is_elsewhere = |name: &String| unit.model.outermost(name).name != file.decl;
            unit.interfaces.retain(is_elsewhere);
            unit.types.retain(is_elsewhere);
        }
    }
    units.retain(|unit| !unit.interfaces.is_empty() || !unit.types.is_empty());
    mistakes
}
