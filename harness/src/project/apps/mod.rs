//! The project's apps, whose Services can be hosted and bound to.

mod interfaces;
pub mod manifest;

use std::path::PathBuf;
use std::sync::Arc;

use self::manifest::Manifest;
use crate::base::source::Diagnostic;
use crate::project::graph::Target;

/// The command that hosts a Service.
pub const SERVICE_COMMAND: &str = "app_service";
/// The command that runs a class with a Context.
pub const CLIENT_COMMAND: &str = "app_client";

pub struct App {
    pub manifest: Manifest,
    /// The files and folders of its own code.
    pub sources: Vec<PathBuf>,
    /// Its code in the build graph. A mistake in one app does not stop the others.
    pub target: Result<Arc<Target>, Diagnostic>,
    /// What `System.loadLibrary` finds.
    pub jni_libraries: Vec<Result<Arc<Target>, Diagnostic>>,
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
