//! Expands `srcs` and similar properties into files, as Soong's `PathsForModuleSrcExcludes` does.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use globset::GlobBuilder;

use super::{LONGEST_CHAIN, Module, Text, Tree};
use crate::base::files::{real, unreadable, walk, without_dot};
use crate::base::source::Diagnostic;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct SourceFile {
    pub path: PathBuf,
    /// Its module's folder, or its filegroup's `path`. For AIDL, that is the include root.
    pub base: PathBuf,
}

pub const UNREADABLE: &str = "make that folder readable";

pub type Listed = Result<Vec<SourceFile>, Diagnostic>;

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
            files.extend(self.expand(module, &entry, groups)?);
        }
        let (mut excluded, mut seen) = (HashSet::new(), HashSet::new());
        for entry in module.properties.texts(&format!("exclude_{property}"))? {
            excluded.extend(self.expand(module, &entry, groups).into_iter().flatten().map(|file| file.path));
        }
        files.retain(|file| !excluded.contains(&file.path) && seen.insert(file.clone()));
        Ok(files)
    }

    /// `groups` are the filegroups that are being expanded, which is how a cycle is detected.
    pub(super) fn expand(&self, module: &Module, entry: &Text, groups: &[&str]) -> Listed {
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
        if groups.len() == LONGEST_CHAIN {
            return refuse(&format!("is nested in {LONGEST_CHAIN} other filegroups, which is the limit"));
        }
        if let Some(known) = self.filegroups.borrow().get(&group.name) {
            return known.clone();
        }
        let files = self.files_of_group(group, groups);
        self.filegroups.borrow_mut().insert(group.name.clone(), files.clone());
        files
    }

    fn files_of_group(&self, group: &Module, groups: &[&str]) -> Listed {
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
    let (mut files, mut seen) = (Vec::new(), HashSet::new());
    for entry in walk(&folder, depth, |_| false) {
        if let Some((path, cause)) = entry.as_ref().err().and_then(unreadable) {
            return Err(pattern
                .span
                .error(format!("cannot read {}: {cause}", path.display()))
                .help(UNREADABLE));
        }
        let file = entry.ok().filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path);
        let is_match =
            |path: &PathBuf| path.strip_prefix(&folder).is_ok_and(|inside| matcher.is_match(inside));
        files.extend(file.filter(|path| is_match(path) && seen.insert(real(path))));
    }
    Ok(files)
}
