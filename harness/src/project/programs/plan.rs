//! Settles what each module of an Android.bp is made of and depends on, before anything is compiled.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::Built;
use crate::base::error::Result;
use crate::base::source::Diagnostic;
use crate::idl::aidl;
use crate::project::blueprint::{AidlLibrary, Module, Text, Tree};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Cc,
    Rust,
    Java,
    Shell,
}

/// A module that the host can build.
pub struct Target {
    pub name: String,
    /// Settled. For a library that Soong generates, this is the `aidl_interface`.
    pub module: Module,
    pub language: Language,
    /// Whether it goes on `PATH`.
    pub is_program: bool,
    /// Without AIDL files.
    pub sources: Vec<PathBuf>,
    /// The AIDL whose stubs are compiled into it, and by which back end.
    pub stubs: Option<(AidlLibrary, aidl::Language)>,
    /// A `java_binary`'s `wrapper`, or the `src` of a script.
    pub script: Option<PathBuf>,
    pub dependencies: Vec<Arc<Target>>,
    pub(super) built: OnceLock<Result<Built>>,
}

impl Language {
    /// The language of a module type and whether it is a program, unless the type is passed over.
    pub fn of(kind: &str) -> Option<(Self, bool)> {
        Some(match kind {
            "cc_binary" => (Self::Cc, true),
            "cc_library" | "cc_library_static" | "cc_library_shared" | "cc_library_headers" => {
                (Self::Cc, false)
            }
            "rust_binary" => (Self::Rust, true),
            "rust_library" | "rust_library_rlib" | "rust_library_dylib" => (Self::Rust, false),
            "java_binary" => (Self::Java, true),
            "java_library" | "java_library_static" => (Self::Java, false),
            "sh_binary" | "sh_test" => (Self::Shell, true),
            _ => return None,
        })
    }

    fn of_backend(backend: aidl::Language) -> Self {
        match backend {
            aidl::Language::Java => Self::Java,
            aidl::Language::Cpp | aidl::Language::Ndk => Self::Cc,
            aidl::Language::Rust => Self::Rust,
        }
    }

    fn dependency_properties(self) -> &'static [&'static str] {
        match self {
            Self::Cc => &["shared_libs", "static_libs", "whole_static_libs", "header_libs"],
            Self::Rust => &["rustlibs", "rlibs", "proc_macros"],
            Self::Java => &["static_libs", "libs"],
            Self::Shell => &[],
        }
    }

    /// The platform's libraries that the toolchain has, and that every module gets without asking.
    fn supplied(self) -> &'static [&'static str] {
        match self {
            Self::Cc => &[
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
            Self::Rust => &["libbinder_rs", "liblibc"],
            Self::Java => {
                &["framework", "framework-minus-apex", "framework-annotations-lib", "unsupportedappusage"]
            }
            Self::Shell => &[],
        }
    }
}

impl Target {
    /// All that it depends on, directly or not, once each.
    pub fn closure(&self) -> Vec<&Self> {
        let mut all: Vec<&Self> = Vec::new();
        let mut pending: Vec<_> = self.dependencies.iter().rev().collect();
        while let Some(next) = pending.pop() {
            if all.iter().all(|seen| seen.name != next.name) {
                all.push(next);
                pending.extend(next.dependencies.iter().rev());
            }
        }
        all
    }
}

type Planned = Result<Arc<Target>, Diagnostic>;

pub struct Planner<'a> {
    tree: &'a Tree,
    /// `None` while a module's own dependencies are being planned.
    planned: HashMap<String, Option<Planned>>,
}

impl<'a> Planner<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        Self { tree, planned: HashMap::new() }
    }

    pub fn module(&mut self, module: &Module) -> Planned {
        self.once(&module.name, module, |planner| planner.written(planner.tree.settle(module)?))
    }

    fn once(
        &mut self,
        name: &str,
        module: &Module,
        plan: impl FnOnce(&mut Self) -> Result<Target, Diagnostic>,
    ) -> Planned {
        if let Some(known) = self.planned.get(name) {
            let cycle =
                || Err(Diagnostic::new(format!("`{name}` depends on itself")).at(&module.properties.span));
            return known.clone().unwrap_or_else(cycle);
        }
        self.planned.insert(name.to_owned(), None);
        let planned = plan(self).map(Arc::new);
        self.planned.insert(name.to_owned(), Some(planned.clone()));
        planned
    }

    fn written(&mut self, module: Module) -> Result<Target, Diagnostic> {
        let (language, is_program) = Language::of(&module.kind).ok_or_else(|| {
            Diagnostic::new(format!("`{}` is a {}, which is not built on the host", module.name, module.kind))
                .at(&module.properties.span)
        })?;
        for property in ["generated_sources", "generated_headers"] {
            if let Some(name) = module.properties.texts(property)?.first() {
                return Err(Diagnostic::new(format!("cannot run the generator `{}` on the host", name.text))
                    .at(&name.span));
            }
        }
        let mut names = Vec::new();
        for property in language.dependency_properties() {
            names.extend(module.properties.texts(property)?);
        }
        let mut sources: Vec<_> =
            self.tree.files(&module, "srcs")?.into_iter().map(|file| file.path).collect();
        sources.retain(|path| path.extension().is_none_or(|extension| extension != "aidl"));
        let backend = if language == Language::Java { aidl::Language::Java } else { aidl::Language::Cpp };
        Ok(Target {
            name: module.name.clone(),
            language,
            is_program,
            sources,
            stubs: self.tree.inline_aidl(&module)?.map(|library| (library, backend)),
            script: self.tree.file(&module, if language == Language::Java { "wrapper" } else { "src" })?,
            dependencies: self.dependencies(language, &names)?,
            module,
            built: OnceLock::new(),
        })
    }

    fn generated(&mut self, library: &AidlLibrary, backend: aidl::Language) -> Planned {
        let version =
            library.version.as_ref().map(|version| format!("-V{}", version.number)).unwrap_or_default();
        let name = format!("{}{version}-{backend}", library.name);
        self.once(&name, &library.module, |planner| {
            let language = Language::of_backend(backend);
            let mut dependencies = planner.dependencies(language, &library.additional_libraries(backend)?)?;
            for import in &library.imports {
                dependencies.push(planner.generated(import, backend)?);
            }
            Ok(Target {
                name: name.clone(),
                module: library.module.clone(),
                language,
                is_program: false,
                sources: Vec::new(),
                stubs: Some((library.clone(), backend)),
                script: None,
                dependencies,
                built: OnceLock::new(),
            })
        })
    }

    fn dependencies(&mut self, language: Language, names: &[Text]) -> Result<Vec<Arc<Target>>, Diagnostic> {
        let is_supplied =
            |name: &&Text| language.supplied().contains(&name.text.trim_end_matches("_headers"));
        names.iter().filter(|name| !is_supplied(name)).map(|name| self.dependency(language, name)).collect()
    }

    fn dependency(&mut self, language: Language, name: &Text) -> Planned {
        let target = match self.tree.generated_library(name)? {
            Some((library, backend)) => self.generated(&library, backend)?,
            None => self.module(self.tree.find(&name.text).ok_or_else(|| {
                let mistake = self.tree.missing("library", name);
                let help = mistake.help.clone().unwrap_or_default();
                mistake.help(format!(
                    "{help}\nof the platform's, the host has {}",
                    language.supplied().join(", ")
                ))
            })?)?,
        };
        if target.language != language || (target.is_program && language != Language::Java) {
            return Err(Diagnostic::new(format!(
                "`{}` is not a library in this module's language",
                name.text
            ))
            .at(&name.span));
        }
        Ok(target)
    }
}
