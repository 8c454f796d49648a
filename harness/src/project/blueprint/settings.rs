//! The properties of a module that only its language has.

use std::path::PathBuf;

use super::installed::test_of;
use super::reader::in_android_tree;
use super::{Module, Tree};
use crate::base::source::Diagnostic;
use crate::project::graph::{Cc, Crate, Kind, Test, crate_name};

/// `DefaultEdition` in Soong's `rust/config/global.go`.
pub const DEFAULT_EDITION: &str = "2021";

impl Tree {
    /// The start of the module's type gives its language.
    pub(super) fn kind(&self, module: &Module, sources: &[PathBuf]) -> Result<Kind, Diagnostic> {
        let properties = &module.properties;
        Ok(match module.kind.split('_').next() {
            Some("cc") => Kind::Cc(self.cc(module)?),
            Some("sysprop") => Kind::Properties,
            Some("rust") => {
                let root = properties.string("crate_root")?.map(|root| module.folder().join(root));
                let features = strings(module, &["features"])?.map(|feature| format!("feature={feature:?}"));
                Kind::Rust(Crate {
                    name: crate_name(&properties.string("crate_name")?.unwrap_or(module.name.clone())),
                    root: root.or(sources.first().cloned()),
                    edition: properties.string("edition")?.unwrap_or(DEFAULT_EDITION.into()),
                    cfgs: features.chain(strings(module, &["cfgs"])?).collect(),
                    has_test_harness: test_of(module) == Some(Test::Rust),
                })
            }
            Some("java") => Kind::Java {
                wrapper: self.file(module, "wrapper")?,
                main_class: properties.string("main_class")?,
            },
            _ => Kind::Script {
                file: self.file(module, "src")?.ok_or_else(|| module.mistake("has no `src`"))?,
                alias: properties.string("filename")?,
            },
        })
    }

    /// `stl` is not read: every variant of libc++ is replaced by the host's C++ library.
    fn cc(&self, module: &Module) -> Result<Cc, Diagnostic> {
        let properties = &module.properties;
        let folders = |paths| -> Result<Vec<_>, Diagnostic> {
            Ok(strings(module, paths)?.map(|each| module.folder().join(each)).collect())
        };
        let from_top = |path: String| {
            let in_include_folder = || self.include.iter().map(|top| top.join(&path)).find(|it| it.exists());
            in_android_tree(module.folder(), &path).or_else(in_include_folder)
        };
        let mut local_include = folders(&["local_include_dirs"])?;
        local_include.extend(strings(module, &["include_dirs"])?.filter_map(from_top));
        let mut flags = Vec::from_iter(properties.string("cpp_std")?.as_deref().and_then(standard_flag));
        // Soong hands flags to a shell, so a quote that is to reach the compiler is written with a backslash.
        flags.extend(strings(module, &["cflags", "cppflags"])?.map(|flag| flag.replace("\\\"", "\"")));
        let searches_own_folder = properties.flag("include_build_directory")? != Some(false);
        Ok(Cc {
            local_include,
            exported_include: folders(&["export_include_dirs", "export_system_include_dirs"])?,
            fallback_include: Vec::from_iter(searches_own_folder.then(|| module.folder().to_owned())),
            flags,
            rtti: properties.flag("rtti")? == Some(true),
            ..Cc::default()
        })
    }
}

fn strings(module: &Module, paths: &[&str]) -> Result<impl Iterator<Item = String> + use<>, Diagnostic> {
    Ok(module.properties.all_texts(paths)?.into_iter().map(|each| each.text))
}

/// As `parseCppStd` in Soong's `cc/compiler.go`. GNU's extensions stay on, since the host's headers need them.
fn standard_flag(standard: &str) -> Option<String> {
    match standard {
        "" => None,
        "experimental" => Some("-std=gnu++2b".to_owned()),
        named => Some(format!("-std={}", named.replace("c++", "gnu++"))),
    }
}
