//! `git:REF`: a commit's files in a temporary folder. The work tree and the index are not touched.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::base::error::{Context, Result};
use crate::base::git::{self, git};
use crate::base::interrupt::TempFolder;
use crate::base::source::Diagnostic;
use crate::base::tool;
use crate::project::classes::ClassRoot;
use crate::project::{self, Loaded, Loader};

/// The AIDL, its build files and hashes, and the code of hand-written parcelables.
const ENDINGS: &[&str] = &[
    ".aidl",
    ".bp",
    ".hash",
    ".toml",
    ".java",
    ".jar",
    ".rs",
    ".h",
    ".hh",
    ".hpp",
    ".hxx",
    ".inc",
    ".inl",
    ".cpp",
    ".cc",
    ".cxx",
    ".kt",
    ".aar",
    ".apk",
    ".dex",
    ".class",
    ".gradle",
    ".kts",
    ".properties",
    "cmakelists.txt",
    ".mk",
];
const SYMLINK_MODE: &[u8] = b"120000";
/// Keeps a command line short of the system's limit.
const FILES_AT_ONCE: usize = 500;

pub struct Export {
    /// What to load.
    pub path: PathBuf,
    revision: String,
    /// The work tree's root.
    top: PathBuf,
    /// Stands for `top`.
    tree: PathBuf,
    _folder: TempFolder,
}

impl Export {
    /// `wanted` is `REF`, for `new` as it was then, or `REF:PATH`, counted from the repository's root.
    pub fn of(wanted: &str, new: &Path) -> Result<Self> {
        let (revision, named) =
            wanted.split_once(':').map_or((wanted, None), |(revision, path)| (revision, Some(path)));
        let real = new.canonicalize().context(|| format!("find {}", new.display()))?;
        let (top, commit) = git::resolve(new, revision, &format!("git:{wanted}"))?;
        let folder = TempFolder::new().context(|| "create a temporary folder".into())?;
        let tree = folder.path().canonicalize().context(|| "find the temporary folder".into())?.join("tree");
        // The mark ends the search for imports, as it does in the repository itself.
        tool::write(&tree.join(".git"), "")?;
        write_out(&top, &commit, &folder.path().join("index"), &tree)?;
        let inside = named.map_or(real.strip_prefix(&top).unwrap_or(&real), Path::new);
        let path = tree.join(inside);
        if !path.exists() || !path.starts_with(&tree) {
            let error = Diagnostic::new(format!("`{revision}` has no AIDL at {}", inside.display()));
            return Err(error
                .help(format!("if it was elsewhere then, say where: git:{revision}:PATH"))
                .into());
        }
        Ok(Self { path, revision: revision.to_owned(), top, tree, _folder: folder })
    }

    /// The commit's units, with its own sources, libraries and build files.
    pub fn load(&self, include: &[PathBuf]) -> Result<(Loaded, Vec<ClassRoot>)> {
        let include: Vec<_> = include.iter().map(|folder| self.counterpart(folder)).collect();
        let loader = Loader::of_export(&include, &self.top, &self.tree)?;
        project::classes::load(std::slice::from_ref(&self.path), &loader, |paths| {
            project::load_export(paths, &include, &self.top, &self.tree)
        })
    }

    /// `folder` as the commit has it, or else as it is: it may be a submodule, or outside the repository.
    fn counterpart(&self, folder: &Path) -> PathBuf {
        let real = folder.canonicalize().unwrap_or_default();
        let exported = real.strip_prefix(&self.top).map(|inside| self.tree.join(inside));
        exported.ok().filter(|exported| exported.is_dir()).unwrap_or_else(|| folder.to_owned())
    }

    /// An exported file, as `git show` names it.
    pub fn name_of(&self, file: &Path) -> Option<String> {
        Some(format!("{}:{}", self.revision, file.strip_prefix(&self.tree).ok()?.display()))
    }
}

/// Goes through an index of its own, since `git archive` leaves out what is marked `export-ignore`.
fn write_out(top: &Path, commit: &str, index: &Path, tree: &Path) -> Result<()> {
    let git = || {
        let mut git = git(top);
        git.env("GIT_INDEX_FILE", index);
        git.args(
            ["core.sparseCheckout", "core.splitIndex", "core.fsmonitor"]
                .map(|key| ["-c".to_owned(), format!("{key}=false")])
                .concat(),
        );
        git
    };
    tool::run(git().args(["read-tree", commit]))?;
    let listing = tool::attempt(git().args(["ls-files", "--stage", "-z"]))?.stdout;
    let files = listing.split(|byte| *byte == 0).filter_map(|entry| {
        let path = entry.splitn(2, |byte| *byte == b'\t').nth(1)?;
        let is_source = ENDINGS.iter().any(|ending| path.to_ascii_lowercase().ends_with(ending.as_bytes()));
        (is_source || entry.starts_with(SYMLINK_MODE)).then(|| OsStr::from_bytes(path))
    });
    for files in files.collect::<Vec<_>>().chunks(FILES_AT_ONCE) {
        tool::run(git().args(["checkout-index", "--prefix"]).arg(tree.join("")).arg("--").args(files))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::git::ask;

    #[test]
    fn an_export_has_all_that_a_hand_written_parcelable_is_built_from() {
        let repository = tempfile::tempdir().unwrap();
        let (top, needed) = (repository.path(), ["Book.aidl", "Book.hh", "Book.cxx", "fields.inc"]);
        needed.iter().chain(&["cover.png"]).for_each(|name| tool::write(&top.join(name), "").unwrap());
        for command in [&["init"][..], &["add", "."]] {
            ask(top, command).unwrap().unwrap();
        }
        let export = Export::of(&ask(top, &["write-tree"]).unwrap().unwrap(), top).unwrap();
        assert_eq!(needed.map(|name| export.path.join(name).exists()), [true; 4]);
        assert!(!export.path.join("cover.png").exists());
    }
}
