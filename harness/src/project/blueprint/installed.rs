//! The modules of a project that are installed, and what a device installs with each of them.

use std::path::PathBuf;

use super::targets::{JAVA_LIBRARIES, PROGRAMS, Planner};
use super::{Module, Text, Tree};
use crate::base::source::Diagnostic;
use crate::project::graph::{Installed, Test};

/// Each of these puts a module on the vendor or odm partition (`android/module.go`).
const VENDOR_PROPERTIES: [&str; 4] = ["vendor", "proprietary", "soc_specific", "device_specific"];

type Files = Result<Vec<PathBuf>, Diagnostic>;

impl Tree {
    /// The project's programs, tests and jars, with all that they depend on. `app_process` can start any jar.
    ///
    /// Vendor modules are built as the system's are, so that any program can call any other.
    pub fn graph(&self) -> Vec<Installed> {
        self.plan(false, false)
    }

    /// As [`Self::graph`], but a vendor module and its libraries are built as the vendor variant, as for a device.
    /// Only for a strict world does that include libbinder.
    pub fn device_graph(&self, is_strict: bool) -> Vec<Installed> {
        self.plan(true, is_strict)
    }

    fn plan(&self, has_vendor_variants: bool, has_vendor_libbinder: bool) -> Vec<Installed> {
        let (mut system, mut vendor) =
            (Planner::new(self, false, false), Planner::new(self, true, has_vendor_libbinder));
        let resolved = |module: &Module| self.resolve(module).unwrap_or_else(|_| module.clone());
        let apexes: Vec<_> = self.own().iter().filter(|module| module.kind == "apex").map(resolved).collect();
        let is_installed =
            |module: &&Module| module.is_one_of(&PROGRAMS) || module.is_one_of(&JAVA_LIBRARIES);
        let install = |written: &Module| {
            let module = resolved(written);
            let properties = &module.properties;
            let holds_it =
                |apex: &&Module| names(apex, &["binaries"]).iter().any(|name| name.text == module.name);
            let apex = apexes.iter().find(holds_it);
            let is_vendor = is_vendor(&module) || apex.is_some_and(is_vendor);
            let planner = if is_vendor && has_vendor_variants { &mut vendor } else { &mut system };
            let stem = properties.string("stem");
            (!matches!(properties.flag("enabled"), Ok(Some(false)))).then(|| Installed {
                name: module.name.clone(),
                file_name: stem.clone().ok().flatten().unwrap_or_else(|| module.name.clone()),
                span: properties.span.clone(),
                target: stem.and(planner.module(written)),
                test: test_of(&module),
                is_vendor,
                vintf_fragments: self.installed_with(&module, apex, "vintf_fragments", is_fragment),
                init_rc: self.installed_with(&module, apex, "init_rc", is_init_script),
            })
        };
        self.own().iter().filter(is_installed).filter_map(install).collect()
    }

    /// The files that the program lists in `property`, and the modules of that sort that it requires. If there are
    /// none, those of its APEX.
    fn installed_with(
        &self,
        program: &Module,
        apex: Option<&Module>,
        property: &str,
        is_wanted: fn(&Module) -> bool,
    ) -> Files {
        let mut files = Vec::new();
        for module in [program].into_iter().chain(apex) {
            for entry in module.properties.texts(property)? {
                match entry.text.strip_prefix(':').and_then(|name| self.find(name)) {
                    Some(prebuilt) if is_prebuilt(prebuilt) => files.extend(self.file(prebuilt, "src")?),
                    _ => files.extend(self.expand(module, &entry, &[])?.into_iter().map(|file| file.path)),
                }
            }
            let others = names(module, &["required", "prebuilts", "vintf_fragment_modules"]);
            for other in others.iter().filter_map(|name| self.find(&name.text)) {
                if is_prebuilt(other) && is_wanted(other) {
                    files.extend(self.file(other, "src")?.filter(|file| !files.contains(file)));
                }
            }
            if !files.is_empty() {
                break;
            }
        }
        Ok(files)
    }
}

pub fn test_of(module: &Module) -> Option<Test> {
    let is_off = |property| matches!(module.properties.flag(property), Ok(Some(false)));
    match module.kind.as_str() {
        "cc_test" if !is_off("gtest") => Some(Test::Gtest),
        "rust_test" if !is_off("test_harness") => Some(Test::Rust),
        "cc_test" | "rust_test" | "sh_test" => Some(Test::Script),
        _ => None,
    }
}

fn is_vendor(module: &Module) -> bool {
    VENDOR_PROPERTIES.iter().any(|property| matches!(module.properties.flag(property), Ok(Some(true))))
}

fn names(module: &Module, properties: &[&str]) -> Vec<Text> {
    module.properties.all_texts(properties).unwrap_or_default()
}

fn string(module: &Module, property: &str) -> String {
    module.properties.string(property).ok().flatten().unwrap_or_default()
}

fn is_prebuilt(module: &Module) -> bool {
    module.kind.starts_with("prebuilt_etc") || module.kind == "vintf_fragment"
}

fn is_fragment(prebuilt: &Module) -> bool {
    let is_in_vintf = |property: &&str| string(prebuilt, property).split('/').next() == Some("vintf");
    prebuilt.kind == "vintf_fragment" || ["sub_dir", "relative_install_path"].iter().any(is_in_vintf)
}

fn is_init_script(prebuilt: &Module) -> bool {
    ["name", "filename", "src"].iter().any(|property| string(prebuilt, property).ends_with(".rc"))
}
