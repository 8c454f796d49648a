//! Reads Android.bp: Blueprint's language, and as much of Soong's module types as a host build needs.

mod apps;
mod files;
mod generator;
mod installed;
mod interface;
mod lexer;
mod parser;
mod reader;
mod settings;
mod spelling;
mod targets;
#[cfg(test)]
mod tests;
mod tree;
mod value;

use std::path::Path;

pub use files::SourceFile;
pub use interface::version_in;
pub use tree::{Tree, is_ignored};
pub use value::Value;

use crate::base::source::{Diagnostic, Text};

pub const FILE_NAME: &str = "Android.bp";
/// The longest chain of filegroups, or of interfaces, in which each names the next.
const LONGEST_CHAIN: usize = 100;

#[derive(Debug, Clone)]
pub struct Module {
    /// Its type, such as `cc_binary`.
    pub kind: String,
    pub name: String,
    /// A map, whose span is the module's type as written.
    pub properties: Value,
}

impl Module {
    /// The folder that its paths are relative to.
    pub fn folder(&self) -> &Path {
        let folder = self.properties.span.source.path.parent();
        folder.filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    fn is_one_of(&self, kinds: &[&str]) -> bool {
        kinds.contains(&self.kind.as_str())
    }

    /// A diagnostic that points at the module, and whose message starts with the module's name.
    fn mistake(&self, what: &str) -> Diagnostic {
        self.properties.span.error(format!("`{}` {what}", self.name))
    }
}
