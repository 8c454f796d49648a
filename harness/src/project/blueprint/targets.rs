//! Turns the modules of an Android.bp into the targets of the build graph.

use std::collections::HashMap;
use std::mem::discriminant;
use std::path::PathBuf;
use std::sync::Arc;

use super::{Module, Text, Tree};
use crate::base::files::{has_extension, without_dot};
use crate::base::source::{Diagnostic, Span};
use crate::idl::aidl::Language;
use crate::project::graph::{AidlLibrary, Cc, Crate, Installed, Kind, Role, Target, crate_name};

/// `DefaultEdition` in Soong's `rust/config/global.go`.
const DEFAULT_EDITION: &str = "2021";

/// The module types that are built on the host. The start of each one's name gives its language.
const PROGRAMS: [&str; 5] = ["cc_binary", "rust_binary", "java_binary", "sh_binary", "sh_test"];
const CC_LIBRARIES: [&str; 4] =
    ["cc_library", "cc_library_static", "cc_library_shared", "cc_library_headers"];
const RUST_LIBRARIES: [&str; 3] = ["rust_library", "rust_library_rlib", "rust_library_dylib"];
const JAVA_LIBRARIES: [&str; 2] = ["java_library", "java_library_static"];

type Planned = Result<Arc<Target>, Diagnostic>;

impl Tree {
    /// The project's programs and jars, with all that they depend on. `app_process` can start any jar.
    pub fn graph(&self) -> Vec<Installed> {
        let mut planner = Planner { tree: self, planned: HashMap::new() };
        let is_installed =
            |module: &&Module| module.is_one_of(&PROGRAMS) || module.is_one_of(&JAVA_LIBRARIES);
        let install = |module: &Module| {
            let resolved = self.resolve(module).unwrap_or_else(|_| module.clone()).properties;
            let stem = resolved.string("stem");
            (!matches!(resolved.flag("enabled"), Ok(Some(false)))).then(|| Installed {
                name: module.name.clone(),
                file_name: stem.clone().ok().flatten().unwrap_or_else(|| module.name.clone()),
                span: resolved.span.clone(),
                target: stem.and(planner.module(module)),
            })
        };
        self.own().iter().filter(is_installed).filter_map(install).collect()
    }
}

/// The properties in which a module of this kind lists its dependencies.
fn dependency_properties(kind: &Kind) -> &'static [&'static str] {
    match kind {
        Kind::Cc(_) => &["shared_libs", "static_libs", "whole_static_libs", "header_libs"],
        Kind::Rust(_) => &["rustlibs", "rlibs", "proc_macros"],
        Kind::Java { .. } => &["static_libs", "libs"],
        Kind::Script { .. } => &[],
    }
}

/// The platform's libraries that set-up provides. Every target of this kind is built against them.
fn platform_libraries(kind: &Kind) -> &'static [&'static str] {
    match kind {
        Kind::Cc(_) => &[
            "libbinder",
            "libbinder_ndk",
            "libutils",
            "libcutils",
            "libbase",
            "liblog",
            "libc",
            "libm",
            "libdl",
            "libc++",
        ],
        Kind::Rust(_) => &["libbinder_rs", "liblibc"],
        Kind::Java { .. } => {
            &["framework", "framework-minus-apex", "framework-annotations-lib", "unsupportedappusage"]
        }
        Kind::Script { .. } => &[],
    }
}

struct Planner<'a> {
    tree: &'a Tree,
    /// By name. The entry is `None` while the target's dependencies are being planned.
    planned: HashMap<String, Option<Planned>>,
}

impl Planner<'_> {
    fn module(&mut self, module: &Module) -> Planned {
        self.once(&module.name, &module.properties.span, |planner| {
            planner.written(&planner.tree.resolve(module)?)
        })
    }

    fn once(
        &mut self,
        name: &str,
        span: &Span,
        plan: impl FnOnce(&mut Self) -> Result<Target, Diagnostic>,
    ) -> Planned {
        if let Some(known) = self.planned.get(name) {
            let cycle = || Err(span.error(format!("`{name}` depends on itself")));
            return known.clone().unwrap_or_else(cycle);
        }
        self.planned.insert(name.to_owned(), None);
        let planned = plan(self).map(Arc::new);
        self.planned.insert(name.to_owned(), Some(planned.clone()));
        planned
    }

    /// A module that is written in an Android.bp, with its defaults applied.
    fn written(&mut self, module: &Module) -> Result<Target, Diagnostic> {
        let properties = &module.properties;
        if !module.is_one_of(&[&PROGRAMS[..], &CC_LIBRARIES, &RUST_LIBRARIES, &JAVA_LIBRARIES].concat()) {
            return Err(module.mistake(&format!("is a {}, which is not built on the host", module.kind)));
        }
        if let Some(Text { text, span }) =
            properties.all_texts(&["generated_sources", "generated_headers"])?.first()
        {
            return Err(span.error(format!("cannot run the generator `{text}` on the host")));
        }
        let mut sources: Vec<_> =
            self.tree.files(module, "srcs")?.into_iter().map(|file| file.path).collect();
        sources.retain(|path| !has_extension(path, "aidl"));
        let kind = self.kind(module, &sources)?;
        let backend = if matches!(kind, Kind::Java { .. }) { Language::Java } else { Language::Cpp };
        let data =
            if matches!(kind, Kind::Script { .. }) { self.tree.files(module, "data")? } else { Vec::new() };
        let data = data.into_iter().map(|file| {
            (file.path.strip_prefix(without_dot(&file.base)).unwrap_or(&file.path).to_owned(), file.path)
        });
        Ok(Target {
            name: module.name.clone(),
            span: properties.span.clone(),
            role: if module.is_one_of(&PROGRAMS) { Role::Program } else { Role::Library },
            sources,
            stubs: self.tree.inline_aidl(module)?.map(|library| (Arc::new(library), backend)),
            data: data.collect(),
            dependencies: self.dependencies(&kind, &properties.all_texts(dependency_properties(&kind))?)?,
            kind,
        })
    }

    fn kind(&self, module: &Module, sources: &[PathBuf]) -> Result<Kind, Diagnostic> {
        let properties = &module.properties;
        let strings = |paths| properties.all_texts(paths).map(|all| all.into_iter().map(|each| each.text));
        let folders = |paths| strings(paths).map(|all| all.map(|each| module.folder().join(each)).collect());
        Ok(match module.kind.split('_').next() {
            Some("cc") => Kind::Cc(Cc {
                local_include: folders(&["local_include_dirs"])?,
                exported_include: folders(&["export_include_dirs", "export_system_include_dirs"])?,
                // Soong's `include_build_directory` is on by default.
                fallback_include: Vec::from_iter(sources.first().map(|_| module.folder().to_owned())),
                // Soong hands flags to a shell, so a quote that is to reach the compiler is written with a backslash.
                flags: strings(&["cflags", "cppflags"])?.map(|flag| flag.replace("\\\"", "\"")).collect(),
                rtti: properties.flag("rtti")? == Some(true),
            }),
            Some("rust") => {
                let root = properties.string("crate_root")?.map(|root| module.folder().join(root));
                let features = strings(&["features"])?.map(|feature| format!("feature={feature:?}"));
                Kind::Rust(Crate {
                    name: crate_name(&properties.string("crate_name")?.unwrap_or(module.name.clone())),
                    root: root.or(sources.first().cloned()),
                    edition: properties.string("edition")?.unwrap_or(DEFAULT_EDITION.into()),
                    cfgs: features.chain(strings(&["cfgs"])?).collect(),
                })
            }
            Some("java") => Kind::Java {
                wrapper: self.tree.file(module, "wrapper")?,
                main_class: properties.string("main_class")?,
            },
            _ => Kind::Script {
                file: self.tree.file(module, "src")?.ok_or_else(|| module.mistake("has no `src`"))?,
                alias: properties.string("filename")?,
            },
        })
    }

    /// The library that Soong generates from an `aidl_interface` for one back end.
    fn generated(&mut self, library: &Arc<AidlLibrary>, backend: Language) -> Planned {
        let version =
            library.version.as_ref().map(|version| format!("-V{}", version.number)).unwrap_or_default();
        let name = format!("{}{version}-{backend}", library.name);
        self.once(&name, &library.span, |planner| {
            if let Some(missing) = library.missing_imports.first() {
                return Err(missing.clone());
            }
            let kind = match backend {
                Language::Cpp | Language::Ndk => Kind::Cc(Cc::default()),
                Language::Java => Kind::Java { wrapper: None, main_class: None },
                Language::Rust => Kind::Rust(Crate {
                    name: crate_name(&library.name),
                    edition: DEFAULT_EDITION.into(),
                    ..Crate::default()
                }),
            };
            let mut dependencies =
                planner.dependencies(&kind, &planner.tree.additional_libraries(library, backend)?)?;
            for import in &library.imports {
                dependencies.push(planner.generated(import, backend)?);
            }
            Ok(Target {
                name: name.clone(),
                span: library.span.clone(),
                kind,
                role: Role::Library,
                sources: Vec::new(),
                stubs: Some((library.clone(), backend)),
                data: Vec::new(),
                dependencies,
            })
        })
    }

    fn dependencies(&mut self, kind: &Kind, names: &[Text]) -> Result<Vec<Arc<Target>>, Diagnostic> {
        let is_built =
            |name: &&Text| !platform_libraries(kind).contains(&name.text.trim_end_matches("_headers"));
        names.iter().filter(is_built).map(|name| self.dependency(kind, name)).collect()
    }

    fn dependency(&mut self, kind: &Kind, name: &Text) -> Planned {
        let target = match self.tree.generated_library(name)? {
            Some((library, backend)) => self.generated(&library, backend)?,
            None => self.module(self.tree.find(&name.text).ok_or_else(|| {
                let mistake = self.tree.missing("library", name);
                let (help, provided) = (mistake.help.clone().unwrap_or_default(), platform_libraries(kind));
                mistake.help(format!(
                    "{help}\nof the platform's libraries, the host has {}",
                    provided.join(", ")
                ))
            })?)?,
        };
        let is_library = target.role == Role::Library || matches!(kind, Kind::Java { .. });
        if !is_library || discriminant(&target.kind) != discriminant(kind) {
            let message = format!("`{}` is not a library in this module's language", name.text);
            return Err(name.span.error(message));
        }
        Ok(target)
    }
}
