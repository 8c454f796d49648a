//! Reads a Gradle build as it lies on disk, without running it.

mod catalogue;
mod module;
mod native;
mod script;
#[cfg(test)]
mod tests;
mod values;

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use walkdir::DirEntry;

pub use self::module::{MAIN, Module, is_for_tests};
use self::script::Statement;
use self::values::Variables;
use crate::base::files::{ENCLOSING_BUDGET, real, walk, with_extension};
use crate::base::source::Source;
use crate::base::{progress, reachable};

const SETTINGS: [&str; 2] = ["settings.gradle", "settings.gradle.kts"];
const SCRIPTS: [&str; 2] = ["build.gradle", "build.gradle.kts"];
/// These hold the code that a build's scripts share.
const BUILD_LOGIC: [&str; 2] = ["buildSrc", "build-logic"];
/// How far below the root modules are looked for.
const MOST_LEVELS: usize = 7;
/// The most scripts that one script may apply, directly or not.
const MOST_APPLIED: usize = 64;

/// A cache, so that each build is read once.
#[derive(Default)]
pub struct Builds(RefCell<HashMap<PathBuf, Rc<Build>>>);

#[derive(Default)]
pub struct Build {
    pub modules: Vec<Module>,
    /// Each module's index by its [`spelling`].
    by_name: HashMap<String, usize>,
    /// What the root's script or the shared code sets, for the modules that do not say.
    min_sdk: Option<u32>,
    has_native_binder: OnceCell<bool>,
}

/// One source set of one module.
#[derive(Clone)]
pub struct Place {
    pub build: Rc<Build>,
    module: usize,
    pub set: String,
}

impl Builds {
    /// The source set that holds `path`. A folder `src/NAME/aidl` or `src/NAME/java` is one even without a script.
    pub fn place_of(&self, path: &Path) -> Option<Place> {
        let path = real(path);
        let within_repository = path.ancestors().position(|folder| folder.join(".git").exists());
        let above = || path.ancestors().take(within_repository.map_or(usize::MAX, |last| last + 1));
        let root =
            [SETTINGS, SCRIPTS].iter().find_map(|names| above().find(|up| file_in(up, names).is_some()));
        let scripted = root.and_then(|root| self.cached(root, || Build::read(root)).place_of(&path));
        scripted.or_else(|| {
            let folder = above().take(3).find(|folder| folder.ends_with("src"))?.parent()?;
            let laid_out = || Build { modules: vec![Module::laid_out(folder)], ..Build::default() };
            self.cached(&folder.join("src"), laid_out).place_of(&path)
        })
    }

    fn cached(&self, key: &Path, read: impl FnOnce() -> Build) -> Rc<Build> {
        self.0.borrow_mut().entry(key.to_owned()).or_insert_with(|| Rc::new(read())).clone()
    }
}

impl Build {
    fn read(root: &Path) -> Self {
        let mut variables = shared_variables(root);
        let mut shared = Module::default();
        for file in BUILD_LOGIC.iter().flat_map(|name| with_extension(&root.join(name).join("src"), "kt")) {
            run(&file, root, &mut variables, |statement, variables| shared.apply(statement, variables));
        }
        let mut names = BTreeMap::new();
        if let Some(settings) = file_in(root, &SETTINGS) {
            run(&settings, root, &mut variables, |statement, variables| {
                let folder = statement.arguments().first().and_then(|folder| variables.text(folder));
                if let ([.., name, setting], Some(folder)) = (&statement.path[..], folder)
                    && setting == "projectDir"
                {
                    names.insert(real(&root.join(folder)), name.clone());
                }
            });
        }
        let mut for_all = Vec::new();
        if let Some(script) = file_in(root, &SCRIPTS) {
            run(&script, root, &mut variables, |statement, _| {
                let is_shared = statement.is_in("allprojects") || statement.is_in("subprojects");
                for_all.extend(is_shared.then(|| statement.clone()));
            });
        }
        let mut build =
            Self { min_sdk: shared.source_sets.get(MAIN).and_then(|set| set.min_sdk), ..Self::default() };
        let mut folders = module_folders(root);
        folders.extend(names.keys().filter(|folder| !folder.starts_with(root)).cloned());
        for (index, folder) in folders.iter().enumerate() {
            let path = folder.strip_prefix(root).unwrap_or(folder).to_string_lossy();
            build.by_name.insert(spelling(names.get(folder).map_or(&path, String::as_str)), index);
            build.modules.push(read_module(folder, variables.clone(), &for_all));
        }
        // Settings that compute a module's folder nearly always keep its last name.
        for (index, folder) in folders.iter().enumerate() {
            let last = folder.file_name().unwrap_or_default().to_string_lossy();
            build.by_name.entry(spelling(&last)).or_insert(index);
        }
        build
    }

    fn place_of(self: Rc<Self>, path: &Path) -> Option<Place> {
        let holders = self.modules.iter().enumerate().filter_map(|(index, module)| {
            Some((path.starts_with(&module.folder), index, module.set_of(path)?.to_owned()))
        });
        let (_, module, set) = holders.max()?;
        Some(Place { build: self, module, set })
    }

    /// Whether any C, C++ or Rust code of the build uses Binder.
    pub fn has_native_binder(&self) -> bool {
        *self.has_native_binder.get_or_init(|| self.modules.iter().any(native::uses_binder))
    }
}

impl Place {
    pub fn module(&self) -> &Module {
        &self.build.modules[self.module]
    }

    /// Its own module, and then all that it depends on, nearest first.
    pub fn modules(&self) -> impl Iterator<Item = &Module> {
        let Build { modules, by_name, .. } = &*self.build;
        let next = |index: &usize| {
            modules[*index].modules.iter().filter_map(|name| by_name.get(&spelling(name)).copied())
        };
        reachable([self.module], next).map(|index| &modules[index])
    }

    /// The main source set of each module of the build that is an annotation processor of one of [`Self::modules`].
    pub fn processors(&self) -> Vec<Self> {
        let names = self.modules().flat_map(|module| &module.processors);
        let modules = BTreeSet::from_iter(names.filter_map(|name| self.build.by_name.get(&spelling(name))));
        let place = |&module| Self { build: self.build.clone(), module, set: MAIN.to_owned() };
        modules.into_iter().map(place).collect()
    }

    /// The roots in which its AIDL's imports are looked for.
    pub fn aidl_roots(&self) -> impl Iterator<Item = &PathBuf> {
        self.modules().flat_map(|module| module.sets_for(&self.set)).flat_map(|set| &set.aidl)
    }

    pub fn min_sdk(&self) -> Option<u32> {
        let of = |name: &str| self.module().source_sets.get(name)?.min_sdk;
        of(&self.set).or_else(|| of(MAIN)).or(self.build.min_sdk)
    }
}

fn read_module(folder: &Path, mut variables: Variables, for_all: &[Statement]) -> Module {
    let mut module = Module::laid_out(folder);
    variables.set("projectDir", folder.to_string_lossy());
    variables.set("buildDir", folder.join("build").to_string_lossy());
    variables.read_properties(&text_of(&folder.join("gradle.properties")));
    for_all.iter().for_each(|statement| module.apply(statement, &variables));
    if let Some(script) = file_in(folder, &SCRIPTS) {
        module.has_script = true;
        run(&script, folder, &mut variables, |statement, variables| module.apply(statement, variables));
    }
    module
}

/// The variables of `gradle.properties` and of the version catalogues.
fn shared_variables(root: &Path) -> Variables {
    let mut variables = Variables::default();
    for name in ["rootDir", "settingsDir", "projectDir"] {
        variables.set(name, root.to_string_lossy());
    }
    variables.read_properties(&text_of(&root.join("gradle.properties")));
    for file in with_extension(&root.join("gradle"), "toml") {
        let name = file.file_name().and_then(|name| name.to_str()?.strip_suffix(".versions.toml"));
        if let Some(Err(error)) = name.map(|name| catalogue::read(name, &text_of(&file), &mut variables)) {
            let before = error.span().and_then(|span| text_of(&file).get(..span.start).map(str::to_owned));
            let line = 1 + before.unwrap_or_default().matches('\n').count();
            let (file, mistake) = (file.display(), error.message());
            progress::notice_once(&format!(
                "{file}:{line}: {mistake}, so this catalogue's libraries are not used"
            ));
        }
    }
    variables
}

/// Goes through the statements of `script`, and of the scripts that it applies, learning their variables.
fn run(
    script: &Path,
    folder: &Path,
    variables: &mut Variables,
    mut visit: impl FnMut(&Statement, &Variables),
) {
    let read = |file: &Path| script::statements(&text_of(file)).into_iter().rev();
    let (mut waiting, mut applied) = (Vec::from_iter(read(script)), 0);
    while let Some(statement) = waiting.pop() {
        variables.learn(&statement);
        visit(&statement, variables);
        if statement.name() == "apply"
            && applied < MOST_APPLIED
            && let Some(file) = variables.named(&statement.arguments(), "from")
        {
            applied += 1;
            waiting.extend(read(&folder.join(file)));
        }
    }
}

/// Empty if there is no such file. One that cannot be read is mentioned, because its settings are then not used.
fn text_of(file: &Path) -> String {
    match file.is_file().then(|| Source::read(file)) {
        Some(Ok(source)) => source.text.clone(),
        Some(Err(mistake)) => {
            let place = mistake.span.map_or(file.display().to_string(), |span| span.to_string());
            progress::notice_once(&format!(
                "{place}: {}, so this file's settings are not used",
                mistake.message
            ));
            String::new()
        }
        None => String::new(),
    }
}

/// The folders that have a script, as settings often list modules by code that only Gradle can run.
fn module_folders(root: &Path) -> Vec<PathBuf> {
    let is_skipped = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_of_module = ["src", "build"].contains(&&*name) && file_in(entry.path(), &SCRIPTS).is_none();
        let has_sets = || entry.path().join(MAIN).is_dir() || name == "build";
        !entry.file_type().is_dir()
            || (is_of_module && has_sets())
            || BUILD_LOGIC.contains(&&*name)
            || name == "node_modules"
    };
    let folders =
        walk(root, MOST_LEVELS, is_skipped).take(ENCLOSING_BUDGET).flatten().map(DirEntry::into_path);
    folders.filter(|folder| file_in(folder, &SCRIPTS).is_some()).map(|folder| real(&folder)).collect()
}

fn file_in(folder: &Path, names: &[&str]) -> Option<PathBuf> {
    names.iter().map(|name| folder.join(name)).find(|file| file.is_file())
}

/// What `:core:data-model`, `projects.core.dataModel` and the folder `core/data-model` have in common.
fn spelling(name: &str) -> String {
    name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "")
}
