//! The project's apps, whose Services can be hosted and bound to.

mod gradle;
mod interfaces;
pub mod manifest;

use std::path::PathBuf;
use std::sync::Arc;

use self::manifest::Manifest;
use crate::base::source::Diagnostic;
use crate::project::graph::{Planned, Target};

/// The command that hosts a Service.
pub const SERVICE_COMMAND: &str = "app_service";
/// The command that runs a class with a Context.
pub const CLIENT_COMMAND: &str = "app_client";

pub struct App {
    pub manifest: Manifest,
    /// The files and folders of its own code.
    pub sources: Vec<PathBuf>,
    pub code: AppCode,
}

pub enum AppCode {
    /// Targets of the build graph, which list their sources.
    Listed { classes: Planned, jni_libraries: Vec<Planned> },
    /// Only the classes that are needed are searched for, from this root of its sources, and compiled.
    Gradle { root: PathBuf, stubs: Option<Arc<Target>> },
}

/// `of_blueprints`, unless there are none. Then the apps of the Gradle build in the current folder.
pub fn or_of_gradle(of_blueprints: Vec<App>) -> Result<Vec<App>, Diagnostic> {
    if of_blueprints.is_empty() { gradle::apps(".".as_ref()) } else { Ok(of_blueprints) }
}

/// The name under which a hosted Service's binder is registered, unless the user gives another. It is the one that
/// `Protocol.registrable` makes in `java/services`.
pub fn service_name(class: &str) -> String {
    let allowed =
        |letter: char| if letter.is_ascii_alphanumeric() || "_./".contains(letter) { letter } else { '-' };
    let name: String = without_package(class).chars().map(allowed).collect();
    name[name.len().saturating_sub(127)..].to_owned()
}

/// The class of a component that may be written as `PACKAGE/CLASS` or `PACKAGE/.CLASS`.
pub fn without_package(component: &str) -> String {
    match component.split_once('/') {
        Some((package, class)) if class.starts_with('.') => format!("{package}{class}"),
        Some((_, class)) => class.to_owned(),
        None => component.to_owned(),
    }
}
