//! Applies the project's patches to fetched source. A patch is its reason, then a unified diff.

use std::path::Path;

use diffy::patch_set::{FileOperation, ParseOptions, PatchSet};
use walkdir::WalkDir;

use crate::base::error::{Context, Error, Result};
use crate::base::{assets, tool};

/// Applies every `*.patch` in an embedded folder to `tree`, in order of name, as `patch -p1` would.
pub fn apply(folder: &str, tree: &Path) -> Result<()> {
    assets::folder(folder)
        .iter()
        .filter(|(name, _)| name.ends_with(".patch"))
        .try_for_each(|(name, patch)| apply_one(name, &String::from_utf8_lossy(patch), tree))
}

fn apply_one(name: &str, patch: &str, tree: &Path) -> Result<()> {
    for diff in PatchSet::parse(patch, ParseOptions::unidiff()) {
        let diff = diff.context(|| format!("read {name}"))?;
        let (FileOperation::Modify { modified: file, .. }, Some(change)) =
            (diff.operation().strip_prefix(1), diff.patch().as_text())
        else {
            return Err(Error::environment(format!("{name} does more than change files")));
        };
        let path = tree.join(&*file);
        let changed = diffy::apply(&tool::read_text(&path)?, change);
        tool::write(&path, changed.context(|| format!("apply {name} to {file}"))?)?;
    }
    Ok(())
}

/// Copies files and folders of `tree` to the same places below `into`, to be patched there.
pub fn copy(tree: &Path, paths: &[impl AsRef<Path>], into: &Path) -> Result<()> {
    for file in paths.iter().flat_map(|path| WalkDir::new(tree.join(path)).follow_links(true)) {
        let file = file.context(|| format!("read {}", tree.display()))?;
        if let (true, Ok(inside)) = (file.file_type().is_file(), file.path().strip_prefix(tree)) {
            tool::write(&into.join(inside), tool::read(file.path())?)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const PATCH: &str = "The reason.\n\n--- a/one\n+++ b/one\n@@ -1,2 +1,2 @@\n kept\n-old\n+new\n\
                         --- a/two\t2020\n+++ b/two\n@@ -1 +1,2 @@\n first\n+second\n";

    #[test]
    fn a_patch_changes_each_of_its_files_or_says_which_does_not_fit() {
        let tree = tempfile::tempdir().unwrap();
        fs::write(tree.path().join("one"), "moved down\nkept\nold\n").unwrap();
        fs::write(tree.path().join("two"), "first\n").unwrap();
        apply_one("fix.patch", PATCH, tree.path()).unwrap();
        let read = |name| fs::read_to_string(tree.path().join(name)).unwrap();
        assert_eq!([read("one"), read("two")], ["moved down\nkept\nnew\n", "first\nsecond\n"]);

        let error = apply_one("fix.patch", PATCH, tree.path()).unwrap_err().to_string();
        assert!(error.contains("cannot apply fix.patch to one"), "{error}");
    }
}
