//! Expands `srcs` and similar properties into files, as Soong's `PathsForModuleSrcExcludes` does.

use std::path::{Path, PathBuf};

use globset::GlobBuilder;

use super::{Module, Text, Tree};
use crate::base::files::{walk, without_dot};
use crate::base::source::Diagnostic;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SourceFile {
    pub path: PathBuf,
    /// Its module's folder, or its filegroup's `path`. For AIDL, that is the include root.
    pub base: PathBuf,
}

type Listed = Result<Vec<SourceFile>, Diagnostic>;

impl Tree {
    /// The files that a resolved module's list `property` names, without those in `exclude_<property>`.
    pub fn files(&self, module: &Module, property: &str) -> Listed {
        self.listed_files(module, property, &[])
    }

    /// The one file that the string `property` names.
    pub fn file(&self, module: &Module, property: &str) -> Result<Option<PathBuf>, Diagnostic> {
        let Some(entry) = module.properties.text(property)? else { return Ok(None) };
        match &self.expand(module, &entry, &[])?[..] {
            [file] => Ok(Some(file.path.clone())),
            _ => Err(entry.span.error(format!("`{property}` must name exactly one file"))),
        }
    }

    fn listed_files(&self, module: &Module, property: &str, groups: &[&str]) -> Listed {
        let mut files = Vec::new();
        for entry in module.properties.texts(property)? {
            for file in self.expand(module, &entry, groups)? {
                if !files.contains(&file) {
                    files.push(file);
                }
            }
        }
        for entry in module.properties.texts(&format!("exclude_{property}"))? {
            let excluded = self.expand(module, &entry, groups).unwrap_or_default();
            files.retain(|file| excluded.iter().all(|excluded| excluded.path != file.path));
        }
        Ok(files)
    }

    /// `groups` are the filegroups that are being expanded, which is how a cycle is detected.
    fn expand(&self, module: &Module, entry: &Text, groups: &[&str]) -> Listed {
        if entry.text.starts_with(':') || entry.text.starts_with("//") {
            return self.filegroup(entry, groups);
        }
        let base = module.folder();
        let paths = if entry.text.contains(['*', '?', '[']) {
            glob(base, entry)?
        } else if base.join(&entry.text).is_file() {
            vec![base.join(&entry.text)]
        } else {
            let mistake = entry.span.error(format!("there is no file {}", entry.text));
            return Err(mistake.help("paths are relative to the folder of the module's Android.bp"));
        };
        Ok(paths
            .into_iter()
            .map(|path| SourceFile { path: without_dot(&path), base: base.to_owned() })
            .collect())
    }

    fn filegroup(&self, entry: &Text, groups: &[&str]) -> Listed {
        let name = Text { text: entry.text.trim_start_matches(':').to_owned(), span: entry.span.clone() };
        let group = self.find(&name.text).ok_or_else(|| self.missing("filegroup", &name))?;
        let refuse = |why: &str| Err(group.mistake(why).at(&entry.span));
        if group.kind != "filegroup" {
            return refuse(&format!("is a {}, and only a filegroup can give files on the host", group.kind));
        }
        if groups.contains(&group.name.as_str()) {
            return refuse("includes itself");
        }
        let group = self.resolve(group)?;
        let mut files = self.listed_files(&group, "srcs", &[groups, &[&group.name]].concat())?;
        if let Some(path) = group.properties.text("path")? {
            files.iter_mut().for_each(|file| file.base = group.folder().join(&path.text));
        }
        Ok(files)
    }
}

/// As Blueprint's `pathtools.Glob`: `*` stays in one folder, `**` does not, and neither matches a hidden name.
fn glob(base: &Path, pattern: &Text) -> Result<Vec<PathBuf>, Diagnostic> {
    let fixed = &pattern.text[..pattern.text.find(['*', '?', '[']).unwrap_or(0)];
    let (folder, wild) = pattern.text.split_at(fixed.rfind('/').map_or(0, |slash| slash + 1));
    let glob = GlobBuilder::new(wild).literal_separator(true).build();
    let matcher = glob.map_err(|cause| pattern.span.error(cause.to_string()))?.compile_matcher();
    let folder = base.join(folder);
    let depth = if wild.contains("**") { usize::MAX } else { wild.split('/').count() };
    Ok(walk(&folder, depth, |_| false)
        .flatten()
        .filter(|entry| entry.file_type().is_file())
        .map(walkdir::DirEntry::into_path)
        .filter(|path| path.strip_prefix(&folder).is_ok_and(|inside| matcher.is_match(inside)))
        .collect())
}
