//! Loads the paths that a user gives into the models that are checked, and builds the user's programs.

pub mod apps;
pub mod binaries;
pub mod blueprint;
pub mod changes;
pub mod classes;
mod code;
pub mod config;
mod discover;
mod flavours;
pub mod gradle;
pub mod graph;
pub mod host_build;
mod imports;
mod loaded;
mod loader;
mod outline;
pub mod services;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use self::discover::Files;
pub use self::loaded::{Loaded, Omission};
pub use self::loader::{Loader, load, load_export, load_libraries, load_modules};
use crate::idl::model::Model;
use crate::stacks::{Compiled, Stack};

/// What is built and checked together: the AIDL of one source root, or of one module of an Android.bp.
#[derive(Debug, Clone)]
pub struct Unit {
    /// The module's name, or the package that its types share. Snapshots are filed under it.
    pub name: String,
    /// Its folder, where that tells a reader more than `name`.
    pub folder: Option<String>,
    /// Its own declarations and all that they import.
    pub model: Model,
    /// Its own interfaces, by qualified name. There may be none.
    pub interfaces: Vec<String>,
    /// Its other declarations, whose constants and defaults can be checked.
    pub types: Vec<String>,
    /// The include roots of the model's files, its own first.
    pub roots: Vec<PathBuf>,
    /// The stacks that its build file enables. `None` if it has no build file.
    pub stacks: Option<Vec<Stack>>,
    /// The `minSdk` of its Gradle module.
    pub min_sdk: Option<u32>,
    /// Whether it belongs to an app in which only Java and Kotlin use Binder.
    pub is_java_only: bool,
    /// If it was recovered from a library, the classes of that library that run in place of generated ones.
    pub compiled: Compiled,
}

impl Unit {
    /// What reports call it.
    pub fn title(&self) -> &str {
        self.folder.as_deref().unwrap_or(&self.name)
    }
}

/// The jars and aars of the project that may hold stubs of the unit's interfaces.
pub fn libraries_near(unit: &Unit) -> crate::base::error::Result<Vec<PathBuf>> {
    let Some(root) = unit.roots.first() else { return Ok(Vec::new()) };
    code::Search::default().libraries(root, &unit.interfaces.iter().cloned().collect())
}

/// The build graph of the project in `folder`, from its build files.
#[cfg(test)]
pub fn read_graph(folder: &Path, include: &[PathBuf]) -> crate::base::error::Result<Vec<graph::Installed>> {
    Ok(blueprint::Tree::of_folder(folder, include)?.graph())
}

/// Whether [`load`] would find any file in `folder`.
pub fn has_aidl(folder: &Path) -> bool {
    has_aidl_within(folder, usize::MAX)
}

/// As [`has_aidl`], looking at no more than `budget` files and folders.
pub fn has_aidl_within(folder: &Path, budget: usize) -> bool {
    !Files::default().listing(folder, budget).files.is_empty()
}
