//! One module of a Gradle build: its source sets, its dependencies and the settings that matter to parcelables.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::script::Token::{self, Sign, Word};
use super::script::{Statement, inside, split};
use super::values::Variables;
use crate::base::files::{real, walk, with_extension};

pub const MAIN: &str = "main";
/// The endings of the configurations that put a library on a module's class path, as in `paidImplementation`.
const CONFIGURATIONS: [&str; 6] =
    ["implementation", "api", "compile", "compileonly", "provided", "runtimeonly"];
/// Below `build/`: where the Android, Kotlin and Java plug-ins put a folder of classes for each variant.
const CLASS_FOLDERS: [&str; 5] = [
    "intermediates/javac",
    "intermediates/built_in_kotlinc",
    "tmp/kotlin-classes",
    "classes/java",
    "classes/kotlin",
];
/// The fields of `BuildConfig` that the Android plug-in takes from `defaultConfig`.
const SETTINGS: [(&str, &str, &str); 3] = [
    ("applicationId", "APPLICATION_ID", "String"),
    ("versionCode", "VERSION_CODE", "int"),
    ("versionName", "VERSION_NAME", "String"),
];

#[derive(Debug, Default)]
pub struct Module {
    pub folder: PathBuf,
    /// False if the module is known only by its layout, `src/NAME/java`.
    pub has_script: bool,
    /// The package of its `R` and `BuildConfig`.
    pub namespace: Option<String>,
    pub source_sets: BTreeMap<String, SourceSet>,
    /// The names of the modules that it depends on, as its script writes them.
    pub modules: Vec<String>,
    /// Likewise those that are its annotation processors.
    pub processors: Vec<String>,
    /// Jars and aars on disk.
    pub libraries: Vec<PathBuf>,
    /// `group:artifact:version`, or without the version if the script does not tell it.
    pub coordinates: Vec<String>,
}

#[derive(Debug, Default)]
pub struct SourceSet {
    /// The roots of Java and Kotlin sources.
    pub code: Vec<PathBuf>,
    pub aidl: Vec<PathBuf>,
    pub min_sdk: Option<u32>,
    /// The fields of `BuildConfig` by name, each with its type, and its value as Java if that is known.
    pub build_config: BTreeMap<String, (String, Option<String>)>,
}

impl Module {
    /// The module in `folder` as its layout describes it.
    pub fn laid_out(folder: &Path) -> Self {
        let mut module = Self { folder: folder.to_owned(), ..Self::default() };
        for set in subfolders(&folder.join("src")) {
            let existing = |names: &[&str]| {
                names.iter().map(|name| set.join(name)).filter(|it| it.is_dir()).map(|it| real(&it)).collect()
            };
            let (code, aidl) = (existing(&["java", "kotlin"]), existing(&["aidl"]));
            module.source_sets.insert(name_of(&set), SourceSet { code, aidl, ..SourceSet::default() });
        }
        module
    }

    pub fn apply(&mut self, statement: &Statement, variables: &Variables) {
        let arguments = statement.arguments();
        let first = || variables.text(arguments.first()?);
        let flavour =
            ["productFlavors", "buildTypes"].iter().find_map(|block| statement.below(block).first());
        let set = flavour.map_or(MAIN, String::as_str).to_owned();
        match (statement.name(), statement.below("sourceSets")) {
            _ if statement.is_in("buildscript") || statement.is_in("constraints") => {}
            (_, [set, kind, ..])
                if statement.path.iter().any(|name| name.contains("rcDir") || name == "directories") =>
            {
                let folders = arguments.iter().flat_map(|argument| variables.texts(argument));
                let folders: Vec<_> = folders.map(|folder| real(&self.folder.join(folder))).collect();
                let set = self.source_sets.entry(set.clone()).or_default();
                match kind.as_str() {
                    "java" | "kotlin" => set.code.extend(folders),
                    "aidl" => set.aidl.extend(folders),
                    _ => {}
                }
            }
            ("add", _) if statement.is_in("dependencies") => {
                if first().is_some_and(|configuration| is_class_path(&configuration)) {
                    self.depend(&arguments[1..], variables);
                }
            }
            (name, _) if statement.is_in("dependencies") && is_class_path(name) => {
                self.depend(&arguments, variables)
            }
            ("annotationProcessor" | "kapt", _) if statement.is_in("dependencies") => {
                let mut named = Self::default();
                named.depend(&arguments, variables);
                self.processors.extend(named.modules);
            }
            ("namespace", _) => self.namespace = first(),
            // The Android plug-in also takes a block: `minSdk { version = release(24) }`.
            (name, _)
                if ["minSdk", "minSdkVersion"].contains(&name)
                    || statement.below("minSdk") == ["version"] =>
            {
                let level = first().and_then(|level| level.parse().ok()).filter(|level| *level > 0);
                self.source_sets.entry(set).or_default().min_sdk = level;
            }
            ("buildConfigField", _) => {
                let texts: Vec<_> = arguments.iter().map(|argument| variables.text(argument)).collect();
                if let [Some(ty), Some(name), value] = &texts[..] {
                    let fields = &mut self.source_sets.entry(set).or_default().build_config;
                    fields.insert(name.clone(), (ty.clone(), value.clone()));
                }
            }
            (name, _) => {
                if let Some((_, field, ty)) = SETTINGS.iter().find(|(setting, ..)| *setting == name) {
                    let value =
                        first().map(|value| if *ty == "String" { format!("{value:?}") } else { value });
                    let fields = &mut self.source_sets.entry(set).or_default().build_config;
                    fields.insert((*field).to_owned(), ((*ty).to_owned(), value));
                }
            }
        }
    }

    fn depend(&mut self, arguments: &[&[Token]], variables: &Variables) {
        let named = |name| variables.named(arguments, name);
        match (named("group"), named("name"), named("ext")) {
            (Some(group), Some(name), _) if !group.is_empty() => {
                let parts = [group, name].into_iter().chain(named("version"));
                return self.coordinates.push(parts.collect::<Vec<_>>().join(":"));
            }
            // A `flatDir` repository, which by custom is `libs`.
            (_, Some(name), Some(extension)) => return self.add_library(&format!("libs/{name}.{extension}")),
            _ => {}
        }
        for argument in arguments {
            match argument {
                [Word(call), rest @ ..] if ["project", "files", "fileTree"].contains(&call.as_str()) => {
                    let inner = split(inside(rest, '(').unwrap_or(rest), ',');
                    let named = variables.named(&inner, if call == "project" { "path" } else { "dir" });
                    let mut values =
                        named.into_iter().chain(inner.iter().flat_map(|each| variables.texts(each)));
                    match call.as_str() {
                        "project" => self.modules.extend(values.next()),
                        _ => values.for_each(|path| self.add_library(&path)),
                    }
                }
                [Word(projects), Sign('.'), path @ ..] if projects == "projects" => {
                    self.modules.push(dotted(path))
                }
                _ => {
                    let mut found = variables.texts(argument);
                    if found.is_empty() {
                        found.extend(variables.members(&dotted(argument)).into_iter().map(str::to_owned));
                    }
                    // The version may be all that is unknown.
                    if let ([], [Token::Text(text), ..]) = (&found[..], argument) {
                        found.extend(text.rsplit_once(':').map(|(module, _)| module.to_owned()));
                    }
                    self.coordinates.extend(found.into_iter().filter(|text| text.contains(':')));
                }
            }
        }
    }

    fn add_library(&mut self, path: &str) {
        let path = real(&self.folder.join(path));
        self.libraries.extend(["jar", "aar"].iter().flat_map(|extension| with_extension(&path, extension)));
    }

    /// The source set that holds `path`.
    pub fn set_of(&self, path: &Path) -> Option<&str> {
        let holds = |set: &SourceSet| set.aidl.iter().chain(&set.code).any(|root| path.starts_with(root));
        self.source_sets.iter().find(|(_, set)| holds(set)).map(|(name, _)| name.as_str())
    }

    /// `own`, then `main`, and then the other flavours and build types, which may define what `main` only uses.
    pub fn sets_for<'a>(&'a self, own: &'a str) -> impl Iterator<Item = &'a SourceSet> {
        let others = self.source_sets.keys().map(String::as_str);
        let others = others.filter(move |name| ![own, MAIN].contains(name) && !is_for_tests(name));
        let names = [own].into_iter().chain((own != MAIN).then_some(MAIN)).chain(others);
        names.filter_map(|name| self.source_sets.get(name))
    }

    /// The roots of its Java and Kotlin sources, in the order of [`Self::sets_for`]. Tests are left out.
    pub fn source_roots<'a>(&'a self, own: &'a str) -> impl Iterator<Item = &'a PathBuf> {
        self.sets_for(own).flat_map(|set| &set.code)
    }

    /// The sources that Gradle generated, if it has been run. Those of a variant of the source set `own` come first.
    pub fn generated_sources(&self, own: &str) -> Vec<PathBuf> {
        let top = self.folder.join("build/generated");
        let mut files = [with_extension(&top, "java"), with_extension(&top, "kt")].concat();
        let folders = |file: &Path| {
            let below = file.strip_prefix(&top).unwrap_or(file).iter().take(3);
            below.map(|name| name.to_string_lossy().into_owned()).collect::<Vec<_>>()
        };
        files.retain(|file| !folders(file).iter().any(|name| name.ends_with("Test")));
        files.sort_by_cached_key(|file| !folders(file).iter().any(|name| is_variant_of(name, own)));
        files
    }

    /// The folders of the classes that Gradle compiled for one variant, if it has been run.
    pub fn built_classes(&self, own: &str) -> Vec<PathBuf> {
        let of_one_variant = |place: &&str| {
            let mut variants = subfolders(&self.folder.join("build").join(place));
            variants.retain(|variant| !is_for_tests(&name_of(variant)));
            let variant =
                variants.into_iter().min_by_key(|variant| !is_variant_of(&name_of(variant), own))?;
            // The Android plug-in has `VARIANT/classes`, and from version 8.3 `VARIANT/TASK/classes`.
            let nested = subfolders(&variant).into_iter().map(|task| task.join("classes"));
            let mut nested =
                nested.chain([variant.join("classes")]).filter(|_| place.starts_with("intermediates"));
            Some(nested.find(|folder| folder.is_dir()).unwrap_or(variant))
        };
        CLASS_FOLDERS.iter().filter_map(of_one_variant).collect()
    }
}

fn is_class_path(configuration: &str) -> bool {
    let lower = configuration.to_lowercase();
    !is_for_tests(configuration) && CONFIGURATIONS.iter().any(|ending| lower.ends_with(ending))
}

/// Whether a source set, a variant or a configuration is as `test`, `androidTest` or `testImplementation`.
pub fn is_for_tests(name: &str) -> bool {
    name.starts_with("test") || name.contains("Test")
}

fn is_variant_of(variant: &str, set: &str) -> bool {
    variant.to_lowercase().contains(&set.to_lowercase())
}

fn dotted(tokens: &[Token]) -> String {
    let words =
        tokens.iter().filter_map(|token| if let Word(word) = token { Some(word.as_str()) } else { None });
    words.collect::<Vec<_>>().join(".")
}

fn name_of(folder: &Path) -> String {
    folder.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn subfolders(folder: &Path) -> Vec<PathBuf> {
    let entries = walk(folder, 1, |_| false).flatten().skip(1);
    entries.filter(|entry| entry.file_type().is_dir()).map(|entry| entry.into_path()).collect()
}
