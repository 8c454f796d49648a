//! Reads Android.bp files into modules, with inherited variables and Soong config module types applied.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::value::{Kind, Properties};
use super::{FILE_NAME, Module, Value, parser};
use crate::base::error::Result;
use crate::base::files::real;
use crate::base::source::Source;
use crate::platform::cpu::Cpu;

/// Reads files, each with the variables of the nearest Android.bp above it.
#[derive(Default)]
pub struct Reader {
    cpu: Cpu,
    variables: HashMap<PathBuf, Properties>,
    /// By file, the `soong_config_module_type`s that it defines, each with the module type that it extends.
    config_types: HashMap<PathBuf, Vec<(String, String)>>,
}

impl Reader {
    pub fn new(cpu: Cpu) -> Self {
        Self { cpu, ..Self::default() }
    }

    pub fn modules(&mut self, file: &Path) -> Result<Vec<Module>> {
        let mut parsed = parser::parse(&Source::read(file)?, self.inherited(file), self.cpu)?;
        for name in &parsed.more_files {
            let more = Source::read(&file.with_file_name(&name.text))?;
            parsed.modules.extend(parser::parse(&more, parsed.variables.clone(), self.cpu)?.modules);
        }
        let mut types = HashMap::<_, _>::from_iter(config_types(&parsed.modules));
        for (_, import) in parsed.modules.iter().filter(|(kind, _)| kind == "soong_config_module_type_import")
        {
            types.extend(self.imported_types(file, import).into_iter().flatten());
        }
        let named = |(kind, properties): (String, Value)| {
            let name = properties.string("name").ok()??;
            let kind = types.get(&kind).cloned().unwrap_or(kind);
            Some(Module { kind, name, properties: with_default_conditions(properties) })
        };
        Ok(parsed.modules.into_iter().filter_map(named).collect())
    }

    /// The types that a `soong_config_module_type_import` in `file` refers to, if their file is there.
    fn imported_types(&mut self, file: &Path, import: &Value) -> Option<Vec<(String, String)>> {
        let from = in_android_tree(file, &import.string("from").ok()??)?;
        if !self.config_types.contains_key(&from) {
            let parsed = parser::parse(&Source::read(&from).ok()?, Properties::new(), self.cpu).ok()?;
            self.config_types.insert(from.clone(), config_types(&parsed.modules).collect());
        }
        self.config_types.get(&from).cloned()
    }

    /// The variables that `file` inherits. An unreadable file above gives none, and their uses are reported instead.
    fn inherited(&mut self, file: &Path) -> Properties {
        let file = file.canonicalize().unwrap_or_default();
        let mut candidates = file.ancestors().skip(2).map(|folder| folder.join(FILE_NAME));
        let Some(above) = candidates.find(|above| above.is_file()) else { return Properties::new() };
        if !self.variables.contains_key(&above) {
            let inherited = self.inherited(&above);
            let parsed =
                Source::read(&above).ok().and_then(|source| parser::parse(&source, inherited, self.cpu).ok());
            self.variables.insert(above.clone(), parsed.map(|parsed| parsed.variables).unwrap_or_default());
        }
        self.variables[&above].clone()
    }
}

/// Finds `path`, which is relative to the root of the Android tree, by trying each folder above `inside` as that root.
pub fn in_android_tree(inside: &Path, path: &str) -> Option<PathBuf> {
    real(inside).ancestors().map(|top| top.join(path)).find(|found| found.exists())
}

fn config_types(modules: &[(String, Value)]) -> impl Iterator<Item = (String, String)> {
    let definitions = modules.iter().filter(|(kind, _)| kind == "soong_config_module_type");
    definitions.filter_map(|(_, it)| Some((it.string("name").ok()??, it.string("module_type").ok()??)))
}

/// Appends each Soong config variable's `conditions_default`, as Soong does when the product does not set the
/// variable (`PropertiesToApply` in `android/soongconfig/modules.go`).
fn with_default_conditions(mut properties: Value) -> Value {
    if let Ok(Some(Value { kind: Kind::Map(variables), .. })) = properties.get("soong_config_variables") {
        let defaults =
            variables.values().filter_map(|variable| variable.get("conditions_default").ok()?.cloned());
        defaults.collect::<Vec<_>>().iter().for_each(|default| properties.extend(default));
    }
    properties
}
