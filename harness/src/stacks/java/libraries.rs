//! The libraries that the user's classes are compiled and run with.

use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::base::error::{Context, Result};
use crate::base::{files, tool};
use crate::idl::model::{JvmCode, Model};
use crate::platform::maven::libraries::{has_package_of, providing};
use crate::platform::{Toolchain, jar};
use crate::stacks::backend::Job;

/// Below [`Job::out`]. Each library in it is named by its place on the class path.
pub const LIBRARIES: &str = "libraries";

pub fn has_kotlin(model: &Model, stack: &str) -> bool {
    model.code_for(stack).flat_map(|(_, code)| &code.sources).any(|file| files::has_extension(file, "kt"))
}

/// Those that are not in the project: Kotlin's own, and what its coordinates lead to.
pub fn outside(toolchain: &Toolchain, model: &Model, stack: &str) -> Result<Vec<PathBuf>> {
    let own = in_project(model, stack);
    let all = || model.code_for(stack).map(|(_, code)| &code.jvm);
    let lacking = |names: fn(&JvmCode) -> &BTreeSet<String>| {
        let mut names: BTreeSet<_> = all().flat_map(names).cloned().collect();
        names.retain(|name| !own.iter().any(|library| !library.is_dir() && has_package_of(library, name)));
        names
    };
    let coordinates = distinct(all().flat_map(|code| &code.coordinates));
    let (names, needed) = (lacking(|code| &code.foreign_names), lacking(|code| &code.needed_names));
    let found = providing(&toolchain.cache, &coordinates, &names, &needed);
    let needs_kotlin = has_kotlin(model, stack) || own.iter().any(|library| jar::has_kotlin(library));
    Ok([if needs_kotlin { toolchain.kotlin_runtime()? } else { Vec::new() }, found].concat())
}

fn in_project(model: &Model, stack: &str) -> Vec<PathBuf> {
    distinct(model.code_for(stack).flat_map(|(_, code)| &code.jvm.libraries))
}

fn distinct<'a, T: Clone + Eq + std::hash::Hash + 'a>(items: impl Iterator<Item = &'a T>) -> Vec<T> {
    let mut seen = HashSet::new();
    items.filter(|item| seen.insert(*item)).cloned().collect()
}

/// Copies all libraries into the build, so that it still runs when a commit's files or Gradle's cache are gone.
pub fn copy(job: &Job) -> Result<()> {
    let all = [in_project(job.model, job.stack), outside(job.toolchain, job.model, job.stack)?].concat();
    for (index, library) in all.iter().enumerate() {
        let copy = job.out.join(LIBRARIES).join(format!("{index:05}"));
        let reading = || format!("read {}", library.display());
        if library.is_dir() {
            for class in files::with_extension(library, "class") {
                let path = copy.join(class.strip_prefix(library).unwrap_or(&class));
                tool::write(&path, fs::read(&class).context(reading)?)?;
            }
        } else {
            for (part, contents) in jar::jars_in(library).context(reading)?.into_iter().enumerate() {
                tool::write(&copy.with_extension(format!("{part}.jar")), contents)?;
            }
        }
    }
    Ok(())
}

/// The class path of what [`copy`] put in `out`.
pub fn copies(out: &Path) -> Vec<PathBuf> {
    files::walk(&out.join(LIBRARIES), 1, |_| false).flatten().skip(1).map(|entry| entry.into_path()).collect()
}
