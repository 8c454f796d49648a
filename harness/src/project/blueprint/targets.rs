//! Turns the modules of an Android.bp into the targets of the build graph.

use std::collections::HashMap;
use std::mem::discriminant;
use std::sync::Arc;

use super::generator::GENRULES;
use super::installed::test_of;
use super::settings::DEFAULT_EDITION;
use super::tree::is_unavailable;
use super::{Module, Text, Tree};
use crate::base::files::{has_extension, without_dot};
use crate::base::source::{Diagnostic, Span};
use crate::idl::aidl::Language;
use crate::platform::supplied::Supplied;
use crate::project::graph::{AidlLibrary, Cc, Crate, Kind, Missing, Planned, Role, Target, Test, crate_name};

/// The module types that are built on the host.
pub const PROGRAMS: [&str; 7] =
    ["cc_binary", "cc_test", "rust_binary", "rust_test", "java_binary", "sh_binary", "sh_test"];
pub const JAVA_LIBRARIES: [&str; 2] = ["java_library", "java_library_static"];
const NATIVE_LIBRARIES: [&str; 9] = [
    "cc_library",
    "cc_library_static",
    "cc_library_shared",
    "cc_library_headers",
    "cc_test_library",
    "rust_library",
    "rust_library_rlib",
    "rust_library_dylib",
    "sysprop_library",
];

/// These need HIDL's compiler and `/dev/hwbinder`, so they count as missing even if the tree has them.
const HIDL_LIBRARIES: [&str; 4] = ["libhidlbase", "libhidltransport", "libhwbinder", "libhidl-gen-utils"];

/// Soong compiles these sources with tools that the host does not have.
const OTHER_SOURCES: [&str; 6] = ["proto", "y", "yy", "l", "ll", "logtags"];

/// Plans the targets of one variant.
pub struct Planner<'a> {
    tree: &'a Tree,
    is_vendor: bool,
    has_vendor_libbinder: bool,
    /// By name. The entry is `None` while the target's dependencies are being planned.
    planned: HashMap<String, Option<Planned>>,
}

impl<'a> Planner<'a> {
    pub fn new(tree: &'a Tree, is_vendor: bool, has_vendor_libbinder: bool) -> Self {
        Self { tree, is_vendor, has_vendor_libbinder, planned: HashMap::new() }
    }

    pub fn module(&mut self, module: &Module) -> Planned {
        self.once(&module.name, &module.properties.span, |planner| {
            let module = planner.variant_of(module)?;
            if !module.is_one_of(&GENRULES) {
                return planner.written(module);
            }
            let (generator, sources) = planner.tree.generator(&module)?;
            let target = planner.target(&module.name, &module.properties.span, Kind::Generator(generator));
            Ok(Target { sources, ..target })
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

    /// `module` with its defaults, and with the properties of this variant.
    fn variant_of(&self, module: &Module) -> Result<Module, Diagnostic> {
        let mut module = self.tree.resolve(module)?;
        if let Some(more) = module.properties.get("target.vendor")?.filter(|_| self.is_vendor).cloned() {
            module.properties.extend(&more);
        }
        Ok(module)
    }

    /// A library with no sources and no dependencies yet.
    fn target(&self, name: &str, span: &Span, kind: Kind) -> Target {
        Target {
            is_vendor: self.is_vendor && matches!(kind, Kind::Cc(_) | Kind::Rust(_)),
            has_vendor_libbinder: self.has_vendor_libbinder,
            ..Target::library(name, span, kind)
        }
    }

    /// A module that is written in an Android.bp.
    fn written(&mut self, mut module: Module) -> Result<Target, Diagnostic> {
        let generated_sources = self.take_generated_sources(&mut module)?;
        let (module, tree) = (&module, self.tree);
        let properties = &module.properties;
        let files = tree.files(module, "srcs")?.into_iter().map(|file| file.path);
        let (others, sources): (Vec<_>, Vec<_>) = files
            .filter(|path| !has_extension(path, "aidl"))
            .partition(|path| OTHER_SOURCES.iter().any(|extension| has_extension(path, extension)));
        let mut target = self.target(&module.name, &properties.span, tree.kind(module, &sources)?);
        target.role = if module.is_one_of(&PROGRAMS) { Role::Program } else { Role::Library };
        target.sources = sources;
        target.missing.extend(others.iter().map(|path| Missing {
            name: path.display().to_string(),
            cause: properties.span.error(format!("the host has no compiler for {}", path.display())),
        }));
        let backend = if matches!(target.kind, Kind::Java { .. }) { Language::Java } else { Language::Cpp };
        target.stubs = tree.inline_aidl(module)?.map(|library| (Arc::new(library), backend));
        if module.kind == "sh_binary" || test_of(module).is_some() {
            let data = tree.files(module, "data")?.into_iter().map(|file| {
                (file.path.strip_prefix(without_dot(&file.base)).unwrap_or(&file.path).to_owned(), file.path)
            });
            target.data = data.collect();
        }
        target.supplied.extend((test_of(module) == Some(Test::Gtest)).then_some(Supplied::Googletest));

        let lists: &[&str] = match target.kind {
            Kind::Cc(_) => &["shared_libs", "static_libs", "whole_static_libs", "header_libs"],
            Kind::Rust(_) => &["rustlibs", "rlibs", "proc_macros"],
            Kind::Java { .. } => &["static_libs", "libs"],
            Kind::Script { .. } | Kind::Generator(_) | Kind::Properties => &[],
        };
        for list in lists {
            let excluded = properties.texts(&format!("exclude_{list}"))?;
            for name in properties.texts(list)? {
                if excluded.iter().all(|other| other.text != name.text) {
                    self.add_library(&mut target, &name, list)?;
                }
            }
        }
        generated_sources.iter().for_each(|name| self.add_generator(&mut target, name, true));
        for name in properties.texts("generated_headers")? {
            self.add_generator(&mut target, &name, false);
        }
        Ok(target)
    }

    /// The modules that generate sources of a C++ or Rust module. Those in its `srcs` are taken out of that list.
    fn take_generated_sources(&self, module: &mut Module) -> Result<Vec<Text>, Diagnostic> {
        let mut names = module.properties.texts("generated_sources")?;
        if module.kind.starts_with("cc_") || module.kind.starts_with("rust_") {
            let generator = |entry: &Text| {
                let found = self.tree.find(entry.text.strip_prefix(':')?)?;
                (found.kind != "filegroup")
                    .then(|| Text { text: found.name.clone(), span: entry.span.clone() })
            };
            names.extend(module.properties.texts("srcs")?.iter().filter_map(generator));
            module.properties.retain("srcs", |entry| generator(entry).is_none());
        }
        Ok(names)
    }

    fn add_generator(&mut self, target: &mut Target, name: &Text, gives_sources: bool) {
        let planned = match self.tree.find(&name.text) {
            Some(module) if module.is_one_of(&GENRULES) => self.module(module),
            Some(module) => Err(not_built(module, name)),
            None => Err(self.tree.missing("generator", name)),
        };
        match planned {
            Ok(generator) => {
                if let (Kind::Cc(settings), true) = (&mut target.kind, gives_sources) {
                    settings.whole.push(generator.name.clone());
                }
                target.dependencies.push(generator);
            }
            Err(cause) => target.missing.push(Missing { name: name.text.clone(), cause }),
        }
    }

    /// The library that Soong generates from an `aidl_interface` for one back end.
    fn stubs(&mut self, library: &Arc<AidlLibrary>, backend: Language) -> Planned {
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
            let mut target = planner.target(&name, &library.span, kind);
            target.stubs = Some((library.clone(), backend));
            target.supplied.extend((backend == Language::Cpp).then_some(Supplied::Libbinder));
            for name in planner.tree.additional_libraries(library, backend)? {
                planner.add_library(&mut target, &name, "shared_libs")?;
            }
            for import in &library.imports {
                target.dependencies.push(planner.stubs(import, backend)?);
            }
            Ok(target)
        })
    }

    /// Adds the library that is named in the property `list`.
    fn add_library(&mut self, target: &mut Target, name: &Text, list: &str) -> Result<(), Diagnostic> {
        let supplied = match target.kind {
            Kind::Cc(_) => Supplied::for_cc(&name.text),
            Kind::Rust(_) => Supplied::for_rust(&name.text),
            _ => Supplied::for_java(&name.text),
        };
        // These names are common enough for a project to have a library of its own by one of them.
        let is_own = || self.tree.own().iter().any(|module| module.name == name.text);
        if let Some(supplied) =
            supplied.filter(|it| !(matches!(it, Supplied::Math | Supplied::Crate(_)) && is_own()))
        {
            target.supplied.push(supplied);
            return Ok(());
        }
        let is_java = matches!(target.kind, Kind::Java { .. });
        let library = match self.library(name)? {
            Ok(library) => library,
            // No compiler or linker would notice that these are absent: Java loads classes as it runs, and a whole
            // library may only add tests or run constructors.
            Err(cause) if is_java || (list == "whole_static_libs" && target.role == Role::Program) => {
                return Err(cause);
            }
            Err(cause) => {
                target.missing.push(Missing { name: name.text.clone(), cause });
                return Ok(());
            }
        };
        let is_of_its_language = matches!((&library.kind, &target.kind), (Kind::Properties, Kind::Cc(_)))
            || discriminant(&library.kind) == discriminant(&target.kind);
        if !(library.role == Role::Library || is_java) || !is_of_its_language {
            return Err(name
                .span
                .error(format!("`{}` is not a library in this module's language", name.text)));
        }
        match (&mut target.kind, list) {
            (Kind::Cc(settings), "whole_static_libs") => settings.whole.push(library.name.clone()),
            (Kind::Cc(settings), "shared_libs") => settings.shared.push(library.name.clone()),
            _ => {}
        }
        target.dependencies.push(library);
        Ok(())
    }

    /// The outer error is a mistake in a build file. The inner one says why the library cannot be had here.
    fn library(&mut self, name: &Text) -> Result<Planned, Diagnostic> {
        if HIDL_LIBRARIES.contains(&name.text.as_str()) {
            return Ok(Err(name
                .span
                .error(format!("`{}` is part of HIDL, which the host lacks", name.text))));
        }
        let built = [&PROGRAMS[..], &NATIVE_LIBRARIES, &JAVA_LIBRARIES].concat();
        let planned = match self.tree.generated_library(name)? {
            Some((library, backend)) => self.stubs(&library, backend),
            None => match self.tree.find(&name.text).or_else(|| self.sysprop_library(name)) {
                Some(module) if module.is_one_of(&built) => self.module(module),
                Some(module) => return Ok(Err(not_built(module, name))),
                None => return Ok(Err(self.tree.missing("library", name))),
            },
        };
        match planned {
            Err(mistake) if !is_unavailable(&mistake) => Err(mistake),
            planned => Ok(planned),
        }
    }

    /// Soong names the C++ library of a `sysprop_library` with `lib` in front (`sysprop_library.go`).
    fn sysprop_library(&self, name: &Text) -> Option<&'a Module> {
        self.tree.find(name.text.strip_prefix("lib")?).filter(|module| module.kind == "sysprop_library")
    }
}

fn not_built(module: &Module, name: &Text) -> Diagnostic {
    module.mistake(&format!("is a {}, which is not built on the host", module.kind)).at(&name.span)
}
