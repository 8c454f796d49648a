//! Applies the project's patches to fetched source. A patch is its reason, then a unified diff.

use std::fs;
use std::path::Path;

use walkdir::WalkDir;

use crate::base::error::{Context, Result};
use crate::base::{assets, tool};

/// Applies every `*.patch` in an embedded folder to `tree`, in order of name, as `patch -p1` would.
pub fn apply(folder: &str, tree: &Path) -> Result<()> {
    assets::folder(folder)
        .iter()
        .filter(|(name, _)| name.ends_with(".patch"))
        .try_for_each(|(name, patch)| apply_one(name, &String::from_utf8_lossy(patch), tree))
}

fn apply_one(name: &str, patch: &str, tree: &Path) -> Result<()> {
    let lines: String = patch
        .split_inclusive('\n')
        .filter(|line| !line.starts_with("diff ") && !line.starts_with("index "))
        .collect();
    let lines = format!("\n{lines}");
    let starts: Vec<_> = lines.match_indices("\n--- a/").map(|(at, _)| at + 1).chain([lines.len()]).collect();
    (starts.len() > 1).then_some(()).ok_or("it has no `--- a/` line").context(|| format!("apply {name}"))?;
    for diff in starts.windows(2).map(|range| &lines[range[0]..range[1]]) {
        let file = diff["--- a/".len()..].split(['\t', '\n']).next().unwrap_or_default();
        let doing = || format!("apply {name} to {file}");
        let before = fs::read(tree.join(file)).context(doing)?;
        let diff = diffy::Patch::from_bytes(diff.as_bytes()).context(doing)?;
        tool::write(&tree.join(file), diffy::apply_bytes(&before, &diff).context(doing)?)?;
    }
    Ok(())
}

/// Copies files and folders of `tree` to the same places below `into`, to be patched there.
pub fn copy(tree: &Path, paths: &[impl AsRef<Path>], into: &Path) -> Result<()> {
    for file in paths.iter().flat_map(|path| WalkDir::new(tree.join(path)).follow_links(true)) {
        let file = file.context(|| format!("read {}", tree.display()))?;
        if let (true, Ok(inside)) = (file.file_type().is_file(), file.path().strip_prefix(tree)) {
            let contents = fs::read(file.path()).context(|| format!("read {}", file.path().display()))?;
            tool::write(&into.join(inside), contents)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const PATCH: &str = "The reason.\n\n--- a/one\n+++ b/one\n@@ -1,2 +1,2 @@\n kept\n-old\n+new\n\
                         diff --git a/two b/two\n--- a/two\t2020\n+++ b/two\n@@ -1 +1,2 @@\n first\n+second\n";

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
