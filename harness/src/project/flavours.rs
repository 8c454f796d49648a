//! The flavours and build types of one Gradle module, which may each have their own AIDL for a type.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::PathBuf;

use super::Unit;
use super::gradle::{Builds, MAIN, Place};
use crate::base::files::real;
use crate::idl::aidl;

fn place_of(builds: &Builds, unit: &Unit) -> Option<Place> {
    builds.place_of(unit.roots.first().filter(|_| unit.stacks.is_none())?)
}

/// The folder of the unit's Gradle module.
pub fn module_of(builds: &Builds, unit: &Unit) -> Option<PathBuf> {
    Some(place_of(builds, unit)?.module().folder.clone())
}

/// AIDL in `main` may import a type that each flavour defines. These are the roots with which `unit` is loaded for
/// the flavours that it did not take such a type from.
pub fn alternatives(builds: &Builds, unit: &Unit) -> Vec<Vec<PathBuf>> {
    let Some(place) = place_of(builds, unit).filter(|place| place.set == MAIN) else { return Vec::new() };
    let roots = Vec::from_iter(place.module().sets_for(MAIN).skip(1).flat_map(|set| &set.aidl));
    let files = unit.model.decls.values().map(|decl| real(&decl.span.source.path));
    let taken: BTreeSet<_> = files
        .filter_map(|file| roots.iter().find_map(|root| Some(file.strip_prefix(root).ok()?.to_owned())))
        .collect();
    let is_other =
        |root: &&PathBuf| !unit.roots.contains(root) && taken.iter().any(|file| root.join(file).is_file());
    roots.into_iter().filter(is_other).map(|root| vec![unit.roots[0].clone(), root.clone()]).collect()
}

/// The first of each of `units` that has the same AIDL and the same hand-written code.
pub fn distinct(units: impl Iterator<Item = Unit>) -> Vec<Unit> {
    let (mut units, mut seen) = (Vec::from_iter(units), HashSet::new());
    if units.len() > 1 {
        units.retain(|unit| {
            let texts = Vec::from_iter(aidl::print(&unit.model).into_iter().map(|file| file.text));
            let code =
                unit.model.decls.values().filter_map(|decl| decl.opaque()).flat_map(|it| it.code.values());
            seen.insert((texts, Vec::from_iter(code.filter_map(|code| code.sources.first().cloned()))))
        });
    }
    units
}

/// Adds the source set to the name of each unit that has a type of another, as snapshots are told apart by that name.
pub fn name_apart(builds: &Builds, units: &mut [Unit]) {
    let mut counts = BTreeMap::<_, usize>::new();
    for name in units.iter().flat_map(|unit| unit.interfaces.iter().chain(&unit.types)) {
        *counts.entry(name.clone()).or_default() += 1;
    }
    for unit in units {
        let is_shared = unit.interfaces.iter().chain(&unit.types).any(|name| counts[name] > 1);
        if let Some(place) = place_of(builds, unit).filter(|_| is_shared) {
            let mut sets = unit.roots.iter().filter_map(|root| place.module().set_of(root));
            unit.name += &format!("-{}", sets.find(|set| *set != MAIN).unwrap_or(MAIN));
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::project::tests::Project;

    #[test]
    fn shared_aidl_is_loaded_for_each_flavour_that_defines_its_imports_differently() {
        let project = Project::with(&[
            ("app/build.gradle", ""),
            ("app/src/main/aidl/a/IShop.aidl", "package a; import a.Plan; interface IShop { Plan plan(); }"),
            ("app/src/free/aidl/a/Plan.aidl", "package a; parcelable Plan { int days; }"),
            ("app/src/paid/aidl/a/Plan.aidl", "package a; parcelable Plan { long cents; }"),
            ("app/src/trial/aidl/a/Plan.aidl", "package a; parcelable Plan { int days; }"),
        ]);
        let units = crate::project::load(&[project.path("")], &[]).unwrap().units;
        let shops = units.iter().filter(|unit| unit.interfaces == ["a.IShop"]);
        let plans =
            shops.map(|unit| (&*unit.name, unit.model.decl("a.Plan").span.source.text.contains("cents")));
        assert_eq!(Vec::from_iter(plans), [("a-free", false), ("a-paid", true)]);
    }
}
