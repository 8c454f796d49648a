//! `--changed` and `--watch`: narrows a check to what some changed files can affect.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::Check;
use crate::base::error::Result;
use crate::base::files::{real, shown};
use crate::project::Unit;
use crate::project::blueprint::Tree;
use crate::project::changes::Changes;
use crate::project::config::Program;
use crate::report::coverage::Scope;

impl Check {
    /// Leaves out the modules and the classes that `changes` cannot affect.
    pub fn narrow_to_changes(&mut self, changes: &Changes) -> Result<()> {
        let cases = self.options.cases.as_ref().filter(|file| changes.has(file));
        let mut scope = Scope::new(changes, changes.project_wide().or(cases));
        if scope.affects_all.is_none() {
            let served = self.interfaces_of_affected_programs(changes)?;
            let snapshots = self.snapshots.as_ref();
            // A `[[stack]]` is built and started by commands.
            let has_own_stack = |unit: &Unit| {
                let stacks = self.options.setting.stacks_for(&self.config, unit);
                stacks.iter().any(|stack| stack.facts().external.is_some())
            };
            let is_affected = |unit: &Unit| {
                changes.affect_model(Some(&unit.name), &unit.model)
                    || (changes.affect_any_command() && has_own_stack(unit))
                    || unit.interfaces.iter().any(|name| served.contains(name))
                    || snapshots.is_some_and(|store| store.files_of(unit).any(|file| changes.has(&file)))
            };
            let unaffected = self.units.extract_if(.., |unit| !is_affected(unit));
            scope.left_out.extend(unaffected.map(|unit| unit.title().to_owned()));

            // The copies of a class in other modules are paired with the one that changed.
            let affected = self.class_roots.iter().filter(|root| changes.affect_model(None, &root.model));
            let names: BTreeSet<_> =
                affected.flat_map(|root| &root.classes).map(|it| it.name.clone()).collect();
            let unaffected = self
                .class_roots
                .extract_if(.., |root| root.classes.iter().all(|it| !names.contains(&it.name)));
            scope.left_out.extend(unaffected.map(|root| format!("the parcelables in {}", shown(&root.root))));
        }
        self.is_narrowed |= !scope.left_out.is_empty();
        self.scope = Some(Scope { kept: self.units.len() + self.class_roots.len(), ..scope });
        Ok(())
    }

    fn interfaces_of_affected_programs(&self, changes: &Changes) -> Result<BTreeSet<String>> {
        let programs = if self.options.paths.is_empty() { &self.config.programs[..] } else { &[] };
        let graph = match programs.iter().any(|program| program.module.is_some()) {
            true => Tree::of_folder(Path::new("."), &self.include())?.graph(),
            false => Vec::new(),
        };
        let is_affected = |program: &&Program| {
            let module =
                program.module.as_ref().and_then(|name| graph.iter().find(|it| it.name == *name.get_ref()));
            module.map_or_else(|| changes.affect_any_command(), |module| changes.affect_program(module))
        };
        Ok(programs.iter().filter(is_affected).map(|program| program.interface.get_ref().clone()).collect())
    }

    /// The folders of all the AIDL and the hand-written code that it reads, and its snapshots. Imports may lie outside
    /// the project.
    pub fn folders_read(&self) -> Vec<PathBuf> {
        let models =
            self.units.iter().map(|unit| &unit.model).chain(self.class_roots.iter().map(|it| &it.model));
        let mut files = BTreeSet::new();
        for decl in models.flat_map(|model| model.decls.values()) {
            files.extend(Some(&decl.span.source.path).filter(|file| file.is_file()));
            files.extend(decl.opaque().iter().flat_map(|it| it.code.values()).flat_map(|code| code.files()));
        }
        let snapshots =
            self.snapshots.iter().flat_map(|store| self.units.iter().flat_map(|it| store.files_of(it)));
        files.into_iter().map(|file| real(file).with_file_name("")).chain(snapshots).collect()
    }
}
