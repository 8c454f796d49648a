//! `aidl_interface`: its versions, its imports and the libraries that Soong makes of it.
//!
//! The rules are those of `system/tools/aidl/build`: `aidl_interface.go`, `aidl_interface_backends.go` and
//! `aidl_gen_rule.go`.

use std::path::{Path, PathBuf};

use super::tree::is_absent_dependency;
use super::{Module, SourceFile, Text, Tree, Value, spelling};
use crate::base::source::{Diagnostic, Source, Span};
use crate::base::{files, progress};
use crate::idl::aidl::Language;
use crate::idl::model::Version;
use crate::project::graph::AidlLibrary;

impl Tree {
    /// The newest version of each interface of the project, and the AIDL that its other modules compile.
    /// One whose import is absent is named in a note and left out, unless nothing would remain.
    pub fn aidl_libraries(&self) -> Result<Vec<AidlLibrary>, Vec<Diagnostic>> {
        let (mut libraries, mut mistakes) = (Vec::<AidlLibrary>::new(), Vec::new());
        for module in self.own().iter().filter(|module| module.kind == "aidl_interface") {
            let misspelt = spelling::misspelt(&module.properties);
            if !misspelt.is_empty() {
                mistakes.extend(misspelt.into_iter().map(|mistake| (&module.name, mistake)));
                continue;
            }
            match self.interface(module, None, &[]) {
                Ok(library) => libraries.push(library),
                Err(mistake) => mistakes.push((&module.name, mistake)),
            }
        }
        for module in self.own().iter().filter(|module| lists_aidl(module)) {
            // A module that cannot be read is reported when it is built, and stops only itself.
            let Ok(Some(mut library)) = self.resolve(module).and_then(|module| self.inline_aidl(&module))
            else {
                continue;
            };
            library.files.retain(|file| libraries.iter().all(|other| !other.files.contains(file)));
            libraries.extend((!library.files.is_empty()).then_some(library));
        }
        let is_fatal =
            libraries.is_empty() || !mistakes.iter().all(|(_, mistake)| is_absent_dependency(mistake));
        if is_fatal && !mistakes.is_empty() {
            return Err(mistakes.into_iter().map(|(_, mistake)| mistake).collect());
        }
        for (name, Diagnostic { message, help, .. }) in mistakes {
            progress::notice_once(&format!("{name} is left out: {message}; {}", help.unwrap_or_default()));
        }
        Ok(libraries)
    }

    /// The AIDL and back end behind a generated library's name, such as `android.hardware.light-V2-ndk`.
    pub fn generated_library(&self, name: &Text) -> Result<Option<(AidlLibrary, Language)>, Diagnostic> {
        let Some((versioned, suffix)) = name.text.rsplit_once('-') else { return Ok(None) };
        let suffix = suffix.trim_end_matches("_platform");
        let Some(backend) = Language::ALL.into_iter().find(|backend| backend.to_string() == suffix) else {
            return Ok(None);
        };
        let (base, version) = split_version(versioned);
        let Some(module) = self.find(base).filter(|module| module.kind == "aidl_interface") else {
            return Ok(None);
        };
        let library = self.interface(module, version.map(|number| (number, &name.span)), &[])?;
        let refuse = |why: String, help: String| Err(name.span.error(why).help(help));
        if !library.backends.contains(&backend) {
            return refuse(
                format!("`{base}` has its {backend} back end disabled"),
                format!("set backend.{backend}.enabled at {}", module.properties.span),
            );
        }
        if let (None, Some(newest)) = (version, &library.version) {
            return refuse(
                format!("the libraries of the stable interface `{base}` have a version in their name"),
                format!("write `{base}-V{}-{backend}`", newest.number),
            );
        }
        Ok(Some((library, backend)))
    }

    /// The AIDL among the `srcs` of a resolved C++ or Java module, which Soong compiles into it.
    pub fn inline_aidl(&self, module: &Module) -> Result<Option<AidlLibrary>, Diagnostic> {
        let (files, mut roots) = split_roots(self.files(module, "srcs")?);
        let local = module.properties.texts("aidl.local_include_dirs")?;
        roots.splice(0..0, local.iter().map(|folder| module.folder().join(&folder.text)));
        Ok((!files.is_empty()).then(|| AidlLibrary {
            name: module.name.clone(),
            files,
            roots,
            version: None,
            vintf: false,
            backends: Language::ALL.to_vec(),
            imports: Vec::new(),
            span: module.properties.span.clone(),
        }))
    }

    /// `importers` is the chain of interfaces that import this one, which is how a cycle is detected.
    fn interface(
        &self,
        module: &Module,
        wanted: Option<(i32, &Span)>,
        importers: &[&str],
    ) -> Result<AidlLibrary, Diagnostic> {
        let module = self.resolve(module)?;
        let properties = &module.properties;
        let frozen = frozen_versions(properties)?;
        let is_stable = properties.flag("unstable")? != Some(true);
        let latest = frozen.iter().map(|(number, _)| *number).max();
        // With `frozen: true` the sources are the latest frozen version, and there is no next one.
        let newest = match latest {
            Some(latest) if properties.flag("frozen")? == Some(true) => latest,
            _ => latest.unwrap_or(0).saturating_add(1),
        };
        let dump = wanted.and_then(|(wanted, _)| frozen.iter().find(|(number, _)| *number == wanted));
        if let (Some((number, span)), None) = (wanted, dump)
            && (!is_stable || number != newest)
        {
            let help =
                if is_stable { format!("its newest is {newest}") } else { "it is unstable".to_owned() };
            return Err(module.mistake(&format!("has no version {number}")).at(span).help(help));
        }
        let number = wanted.map_or(newest, |(number, _)| number);
        let api = module.folder().join("aidl_api").join(&module.name).join(number.to_string());
        let (files, roots) = match dump {
            Some(_) => (files::with_extension(&api, "aidl"), vec![api.clone()]),
            None => self.current_sources(&module)?,
        };
        if files.is_empty() {
            let place = if dump.is_some() { api.display().to_string() } else { "its `srcs`".to_owned() };
            return Err(module.mistake(&format!("has no AIDL file in {place}")));
        }
        let importers = [importers, &[&module.name]].concat();
        let imports = dump.and_then(|(_, info)| *info).unwrap_or(properties).texts("imports")?;
        let imports = imports.iter().map(|import| self.import(import, dump.is_some(), &importers));
        Ok(AidlLibrary {
            name: module.name.clone(),
            files,
            roots,
            version: is_stable.then(|| version_in(&api, number)),
            vintf: is_vintf(properties)?,
            backends: enabled_backends(properties)?,
            imports: imports.collect::<Result<_, _>>()?,
            span: module.properties.span.clone(),
        })
    }

    fn current_sources(&self, module: &Module) -> Result<(Vec<PathBuf>, Vec<PathBuf>), Diagnostic> {
        let mut sources = self.files(module, "srcs")?;
        if let Some(local) = module.properties.text("local_include_dir")? {
            let root = module.folder().join(&local.text);
            let own = sources.iter_mut().filter(|file| file.base == module.folder());
            own.for_each(|file| file.base.clone_from(&root));
        }
        let (files, mut roots) = split_roots(sources);
        // `include_dirs` are relative to the root of the Android tree, so each folder above is tried as that root.
        let folder = module.folder().canonicalize().unwrap_or_default();
        for include in module.properties.texts("include_dirs")? {
            roots.extend(folder.ancestors().map(|top| top.join(&include.text)).find(|root| root.is_dir()));
        }
        Ok((files, roots))
    }

    /// An import with no version means the newest, or for a frozen importer the latest frozen one.
    fn import(&self, import: &Text, by_frozen: bool, importers: &[&str]) -> Result<AidlLibrary, Diagnostic> {
        let (name, mut version) = split_version(&import.text);
        let module = self.find(name).filter(|module| module.kind == "aidl_interface").ok_or_else(|| {
            self.missing("aidl_interface", &Text { text: name.to_owned(), span: import.span.clone() })
        })?;
        if importers.contains(&module.name.as_str()) {
            let cycle = format!("{} -> {name}", importers.join(" -> "));
            return Err(import.span.error(format!("interfaces import each other: {cycle}")));
        }
        if by_frozen && version.is_none() {
            version =
                frozen_versions(&self.resolve(module)?.properties)?.iter().map(|(number, _)| *number).max();
        }
        self.interface(module, version.map(|number| (number, &import.span)), importers)
    }

    /// The modules that implement its hand-written parcelables for one back end.
    pub fn additional_libraries(
        &self,
        library: &AidlLibrary,
        backend: Language,
    ) -> Result<Vec<Text>, Diagnostic> {
        let property = match backend {
            Language::Cpp | Language::Ndk => "additional_shared_libraries",
            Language::Java => "additional_libs",
            Language::Rust => "additional_rustlibs",
        };
        let Some(module) = self.find(&library.name) else { return Ok(Vec::new()) };
        self.resolve(module)?.properties.texts(&format!("backend.{backend}.{property}"))
    }
}

/// The version as Soong passes it to the compiler. The hash is the last line of `.hash` in `aidl_api/NAME/VERSION`.
pub fn version_in(dump: &Path, number: i32) -> Version {
    let hashes = Source::read(&dump.join(".hash")).ok();
    let hash = hashes.as_ref().and_then(|hashes| hashes.text.split_whitespace().last());
    // The compiler copies the hash into string literals without escaping it.
    let hash = hash.filter(|hash| hash.bytes().all(|byte| byte.is_ascii_alphanumeric()));
    Version { number, hash: hash.unwrap_or("notfrozen").to_owned() }
}

fn lists_aidl(module: &Module) -> bool {
    let is_compiled = ["cc_binary", "cc_library", "java_binary", "java_library"];
    is_compiled.iter().any(|kind| module.kind.starts_with(kind))
        && module.properties.texts("srcs").is_ok_and(|srcs| {
            srcs.iter().any(|entry| entry.text.ends_with(".aidl") || entry.text.starts_with(':'))
        })
}

/// `light-V2` is version 2 of `light`.
fn split_version(name: &str) -> (&str, Option<i32>) {
    let versioned =
        name.rsplit_once("-V").and_then(|(base, number)| Some((base, Some(number.parse().ok()?))));
    versioned.unwrap_or((name, None))
}

/// The AIDL files, which a filegroup may mix with others, and their include roots.
fn split_roots(mut sources: Vec<SourceFile>) -> (Vec<PathBuf>, Vec<PathBuf>) {
    sources.retain(|file| files::has_extension(&file.path, "aidl"));
    let (files, mut roots): (Vec<_>, Vec<_>) = sources.into_iter().map(|file| (file.path, file.base)).unzip();
    roots.dedup();
    (files, roots)
}

/// Each frozen version, with its entry in `versions_with_info` if it has one.
fn frozen_versions(properties: &Value) -> Result<Vec<(i32, Option<&Value>)>, Diagnostic> {
    let mut written: Vec<_> =
        properties.texts("versions")?.into_iter().map(|number| (number, None)).collect();
    for info in properties.list("versions_with_info")? {
        let missing = || info.span.error("this entry has no `version`");
        written.push((info.text("version")?.ok_or_else(missing)?, Some(info)));
    }
    let parse = |(number, info): (Text, _)| match number.text.parse() {
        Ok(parsed @ 1..) => Ok((parsed, info)),
        _ => Err(number.span.error("a version is a whole number, from 1 up")),
    };
    written.into_iter().map(parse).collect()
}

fn is_vintf(properties: &Value) -> Result<bool, Diagnostic> {
    match properties.text("stability")? {
        Some(other) if other.text != "vintf" => Err(other.span.error("the only stability is \"vintf\"")),
        stability => Ok(stability.is_some()),
    }
}

/// The back ends that the module does not disable. Android 14 leaves Rust off by default and later releases turn it on,
/// so it counts as on.
fn enabled_backends(properties: &Value) -> Result<Vec<Language>, Diagnostic> {
    let mut enabled = Vec::new();
    for backend in Language::ALL {
        let is_enabled = properties.flag(&format!("backend.{backend}.enabled"))? != Some(false);
        enabled.extend(is_enabled.then_some(backend));
    }
    Ok(enabled)
}
