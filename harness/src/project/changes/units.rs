//! Which AIDL and which hand-written parcelables a change can affect. In doubt, it does.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::{Change, Changes, HEADERS, is_beside_or_below};
use crate::base::files::{has_extension, real};
use crate::idl::model::Model;
use crate::project::{config, discover};

/// How the names of the files end that can change the settings, the libraries or the sources of any module.
const PROJECT_WIDE: [&str; 9] = [
    config::FILE_NAME,
    ".gradle",
    ".gradle.kts",
    ".versions.toml",
    "gradle.properties",
    "CMakeLists.txt",
    ".mk",
    ".jar",
    ".aar",
];
const CODE: [&str; 8] = ["java", "kt", "class", "rs", "c", "cc", "cpp", "cxx"];

impl Changes {
    /// A changed file that can affect every module, if there is one.
    pub fn project_wide(&self) -> Option<&PathBuf> {
        let is_wide = |file: &&PathBuf| {
            PROJECT_WIDE.iter().any(|ending| file.to_string_lossy().ends_with(ending))
                || self.platform.iter().any(|it| file.starts_with(it) || it.starts_with(file))
        };
        // A module in any folder can name these defaults.
        let has_defaults = |text: &str| {
            text.contains("aidl_interface_defaults") || (text.contains("_defaults") && text.contains("aidl:"))
        };
        let shared = || self.blueprints().find(|(_, text)| has_defaults(text)).map(|(file, _)| file);
        self.files.keys().find(is_wide).or_else(shared)
    }

    /// Whether `model` can be affected. It has all that it imports, and is that of the module `name`, if of any.
    pub fn affect_model(&self, name: Option<&str>, model: &Model) -> bool {
        let opaque = || model.decls.values().filter_map(|decl| decl.opaque());
        let code = || opaque().flat_map(|opaque| opaque.code.values());
        let declaring = model.decls.values().map(|decl| &decl.span.source.path);
        let read = declaring.chain(code().flat_map(|code| code.files().chain(&code.jvm.libraries)));
        let read: BTreeSet<_> = BTreeSet::from_iter(read).into_iter().map(|file| real(file)).collect();
        let has_own_code = model.decls.values().any(|decl| decl.is_hand_written());
        let is_affected_by = |(file, change): (&PathBuf, &Change)| {
            let has_one_of = |extensions: &[&str]| extensions.iter().any(|it| has_extension(file, it));
            let is_searched =
                || code().flat_map(|code| &code.include_folders).any(|it| file.starts_with(real(it)));
            // `read` may hold a folder of classes, and `file` may be a submodule.
            read.iter().any(|it| it.starts_with(file) || file.starts_with(it))
                || (has_one_of(&HEADERS) && is_searched())
                || (file.ends_with(".hash") && read.iter().any(|it| is_beside_or_below(it, file)))
                || (*change == Change::AddedOrRemoved && discover::is_aidl(file) && may_declare(file, model))
                // The search for a type's code may now find another file, or none.
                || (*change == Change::AddedOrRemoved && has_own_code && (has_one_of(&CODE) || has_one_of(&HEADERS)))
        };
        let quoted = name.map(|name| format!("\"{name}\""));
        self.files.iter().any(is_affected_by)
            || self.blueprints().any(|(file, text)| {
                quoted.as_ref().is_some_and(|it| text.contains(it))
                    || read.iter().any(|it| is_beside_or_below(it, file))
            })
    }
}

/// Whether `file` is, or was, beside a file of `model` or named like one of its types.
fn may_declare(file: &Path, model: &Model) -> bool {
    let stem = discover::stem_of(file);
    model.decls.values().any(|decl| {
        let package: PathBuf = decl.package.split('.').collect();
        let is_namesake = decl.nesting()[0] == stem && file.with_file_name("").ends_with(package);
        is_namesake || (!file.exists() && real(&decl.span.source.path).parent() == file.parent())
    })
}
