//! Asks git about the user's repository.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::base::error::{Error, Result};
use crate::base::source::Diagnostic;
use crate::base::tool;

/// A hook's environment names the repository by a relative path, which would be wrong in `folder`.
pub fn git(folder: &Path) -> Command {
    let mut git = Command::new("git");
    git.current_dir(folder).env_remove("GIT_DIR").env_remove("GIT_WORK_TREE").env_remove("GIT_INDEX_FILE");
    git
}

/// Git's answer, or its complaint.
pub fn ask(folder: &Path, args: &[&str]) -> Result<Result<String, String>> {
    let output = tool::attempt(git(folder).args(args))?;
    let answer = String::from_utf8_lossy(&output.stdout).trim_end_matches('\n').to_owned();
    Ok(if output.status.success() { Ok(answer) } else { Err(tool::printed(&output)) })
}

/// The root of the work tree that `path` is in, and the id of the tree of `revision` there. `wanted_by` is the
/// argument that named the revision.
pub fn resolve(path: &Path, revision: &str, wanted_by: &str) -> Result<(PathBuf, String)> {
    let real = super::files::real(path);
    let near = if real.is_dir() { &real } else { real.parent().unwrap_or(&real) };
    let top = ask(near, &["rev-parse", "--show-toplevel"])?.map_err(|said| {
        Error::input(format!("{wanted_by} needs {} to be in a git repository: {said}", path.display()))
    })?;
    let tree = ask(
        Path::new(&top),
        &["rev-parse", "--verify", "--end-of-options", &format!("{revision}^{{tree}}")],
    )?
    .map_err(|_| {
        let error = Diagnostic::new(format!("the repository at {top} has no revision `{revision}`"));
        error.help("a shallow clone, as CI makes, has to fetch it first")
    })?;
    Ok((top.into(), tree))
}
