//! `aidl_interface`: its versions, its imports and the libraries that Soong makes of it.
//!
//! The rules are those of `system/tools/aidl/build`: `aidl_interface.go`, `aidl_interface_backends.go` and
//! `aidl_gen_rule.go`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::reader::in_android_tree;
use super::tree::is_unavailable;
use super::{LONGEST_CHAIN, Module, SourceFile, Text, Tree, Value, spelling};
use crate::base::error::{Mistakes, Result};
use crate::base::files;
use crate::base::source::{Diagnostic, Source, Span};
use crate::idl::aidl::Language;
use crate::idl::model::Version;
use crate::project::graph::AidlLibrary;
use crate::project::loaded::Omission;

type Found = Result<Arc<AidlLibrary>, Diagnostic>;

impl Tree {
    /// The newest version of each interface of the project, and the AIDL that its other modules compile. The second
    /// list has the modules whose files are not available.
    pub fn aidl_libraries(&self) -> Result<(Vec<Arc<AidlLibrary>>, Vec<Omission>)> {
        self.aidl_libraries_where(&|_| true)
    }

    /// As [`Self::aidl_libraries`], for the modules whose name `is_wanted`. Mistakes in the others do not matter.
    pub fn aidl_libraries_where(
        &self,
        is_wanted: &dyn Fn(&str) -> bool,
    ) -> Result<(Vec<Arc<AidlLibrary>>, Vec<Omission>)> {
        let (mut libraries, mut left_out, mut mistakes) = (Vec::new(), Vec::new(), Vec::new());
        let wanted = || self.own().iter().filter(|module| is_wanted(&module.name));
        for module in wanted().filter(|module| module.kind == "aidl_interface") {
            let misspelt = spelling::misspelt(&module.properties);
            if !misspelt.is_empty() {
                mistakes.extend(misspelt);
                continue;
            }
            match self.interface(module, None, &[]) {
                Ok(library) => libraries.push(library),
                Err(cause) if is_unavailable(&cause) => left_out.push(Omission::of(&module.name, cause)),
                Err(mistake) => mistakes.push(mistake),
            }
        }
        let mut taken: HashSet<_> = libraries.iter().flat_map(|library| library.files.clone()).collect();
        for module in wanted().filter(|module| lists_aidl(module)) {
            let read = self.resolve(module).and_then(|mut resolved| {
                // A mistake among its other sources is reported when the module is built.
                let is_kept =
                    |entry: &Text| entry.text.ends_with(".aidl") || self.expand(module, entry, &[]).is_ok();
                resolved.properties.retain("srcs", is_kept);
                self.inline_aidl(&resolved)
            });
            match read {
                Ok(Some(mut library)) => {
                    library.files.retain(|file| taken.insert(file.clone()));
                    libraries.extend((!library.files.is_empty()).then(|| Arc::new(library)));
                }
                Ok(None) => {}
                Err(cause) => left_out.push(Omission::of(&module.name, cause)),
            }
        }
        mistakes.or((libraries, left_out))
    }

    /// The AIDL and back end behind a generated library's name, such as `android.hardware.light-V2-ndk`.
    pub fn generated_library(&self, name: &Text) -> Result<Option<(Arc<AidlLibrary>, Language)>, Diagnostic> {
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
        Ok((!files.is_empty())
            .then(|| AidlLibrary::unstable(&module.name, &module.properties.span, files, roots)))
    }

    /// `importers` is the chain of interfaces that import this one, which is how a cycle is detected.
    fn interface(&self, module: &Module, wanted: Option<(i32, &Span)>, importers: &[&str]) -> Found {
        let key = (std::ptr::from_ref(module), wanted.map(|(number, _)| number));
        if let Some(known) = self.interfaces.borrow().get(&key) {
            return Ok(known.clone());
        }
        let library = self.read_interface(module, wanted, importers)?;
        self.interfaces.borrow_mut().insert(key, library.clone());
        Ok(library)
    }

    fn read_interface(&self, module: &Module, wanted: Option<(i32, &Span)>, importers: &[&str]) -> Found {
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
        let (files, mut roots) = match dump {
            Some(_) => (files::with_extension(&api, "aidl"), vec![api.clone()]),
            None => self.current_sources(&module)?,
        };
        if files.is_empty() {
            let place = if dump.is_some() { api.display().to_string() } else { "its `srcs`".to_owned() };
            return Err(module.mistake(&format!("has no AIDL file in {place}")));
        }
        let importers = [importers, &[&module.name]].concat();
        let (mut imports, mut missing_imports) = (Vec::new(), Vec::new());
        for import in dump.and_then(|(_, info)| *info).unwrap_or(properties).texts("imports")? {
            match self.import(&import, dump.is_some(), &importers) {
                Err(cause) if is_unavailable(&cause) => missing_imports.push(cause),
                imported => imports.push(imported?),
            }
        }
        let mut missing_settings = Vec::new();
        roots.extend(self.further_roots(&module, &mut missing_settings)?);
        let missing_defaults =
            properties.texts("defaults")?.into_iter().filter(|name| self.find(&name.text).is_none());
        missing_settings.extend(missing_defaults.map(|name| self.missing("defaults", &name)));
        let is_unfrozen = is_stable && dump.is_none() && latest != Some(number);
        let acts_as =
            latest.filter(|_| is_unfrozen).map(|latest| (api.with_file_name(latest.to_string()), latest));
        let acts_as = if uses_unfrozen(properties)? { None } else { acts_as };
        Ok(Arc::new(AidlLibrary {
            acts_as: acts_as.map(|(folder, number)| (folder.clone(), version_in(&folder, number))),
            name: module.name.clone(),
            files,
            roots,
            version: is_stable.then(|| version_in(&api, number)),
            vintf: is_vintf(properties)?,
            backends: enabled_backends(properties)?,
            imports,
            missing_imports,
            missing_settings,
            span: module.properties.span.clone(),
        }))
    }

    /// The include roots that `include_dirs` and `headers` give to every version (`getDeps` in `aidl_api.go`). An
    /// `aidl_library` passes on those of its `deps` (Soong's `aidl_library.go`).
    fn further_roots(
        &self,
        module: &Module,
        missing: &mut Vec<Diagnostic>,
    ) -> Result<Vec<PathBuf>, Diagnostic> {
        let folders = module.properties.texts("include_dirs")?;
        let mut roots: Vec<_> =
            folders.iter().filter_map(|folder| in_android_tree(module.folder(), &folder.text)).collect();
        let (mut pending, mut seen) = (module.properties.texts("headers")?, HashSet::new());
        pending.reverse();
        while let Some(name) = pending.pop() {
            match self.find(&name.text).filter(|library| library.kind == "aidl_library") {
                None => missing.push(self.missing("aidl_library", &name)),
                Some(library) if seen.insert(&library.name) => {
                    roots.push(
                        library
                            .folder()
                            .join(library.properties.string("strip_import_prefix")?.unwrap_or_default()),
                    );
                    pending.extend(library.properties.texts("deps")?.into_iter().rev());
                }
                Some(_) => {}
            }
        }
        Ok(roots)
    }

    fn current_sources(&self, module: &Module) -> Result<(Vec<PathBuf>, Vec<PathBuf>), Diagnostic> {
        let mut sources = self.files(module, "srcs")?;
        if let Some(local) = module.properties.text("local_include_dir")? {
            let root = module.folder().join(&local.text);
            let own = sources.iter_mut().filter(|file| file.base == module.folder());
            own.for_each(|file| file.base.clone_from(&root));
        }
        Ok(split_roots(sources))
    }

    /// An import with no version means the newest, or for a frozen importer the latest frozen one.
    fn import(&self, import: &Text, by_frozen: bool, importers: &[&str]) -> Found {
        let (name, mut version) = split_version(&import.text);
        let module = self.find(name).filter(|module| module.kind == "aidl_interface").ok_or_else(|| {
            self.missing("aidl_interface", &Text { text: name.to_owned(), span: import.span.clone() })
        })?;
        if importers.contains(&module.name.as_str()) {
            let cycle = format!("{} -> {name}", importers.join(" -> "));
            return Err(import.span.error(format!("interfaces import each other: {cycle}")));
        }
        if importers.len() == LONGEST_CHAIN {
            return Err(import
                .span
                .error(format!("imports nest {LONGEST_CHAIN} deep here, which is the limit")));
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

/// `useUnfrozen` in `aidl_interface.go`, for a development build. In a release build, where that is false, the library
/// of an unfrozen version behaves as the last frozen version does.
fn uses_unfrozen(properties: &Value) -> Result<bool, Diagnostic> {
    const VARIABLE: &str = "AIDL_USE_UNFROZEN_OVERRIDE";
    match std::env::var(VARIABLE).unwrap_or_default().as_str() {
        "" | "true" => Ok(true),
        "false" => Ok(properties.flag("always_use_unfrozen")? == Some(true)),
        other => Err(Diagnostic::new(format!("{VARIABLE} is `{other}`")).help("set it to `true` or `false`")),
    }
}

/// The AIDL that only a test lists is not the project's own.
fn lists_aidl(module: &Module) -> bool {
    let is_compiled = [
        "android_app",
        "android_library",
        "cc_binary",
        "cc_library",
        "java_binary",
        "java_library",
        "java_sdk_library",
    ];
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
