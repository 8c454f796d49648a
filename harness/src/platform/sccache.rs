//! Finds out whether the user has sccache, by the settings that tell cargo to use it.

use std::fs;
use std::path::{Path, PathBuf};

use super::machine;

/// Cargo's `build.rustc-wrapper`, if that is sccache. Any other wrapper is meant for the user's own build.
pub fn configured() -> Option<PathBuf> {
    // An empty variable turns off what the files say.
    let variable = ["RUSTC_WRAPPER", "CARGO_BUILD_RUSTC_WRAPPER"].into_iter().find_map(std::env::var_os);
    let wrapper = variable.map(PathBuf::from).or_else(|| in_files(&std::env::current_dir().ok()?))?;
    let found = || machine::find_program(&wrapper.to_string_lossy());
    (wrapper.file_stem()? == "sccache").then(|| found().unwrap_or_else(|| wrapper.clone()))
}

/// The nearest configuration wins, as "Hierarchical structure" in the Cargo Book says.
fn in_files(start: &Path) -> Option<PathBuf> {
    let home = machine::variable("CARGO_HOME").or_else(|| Some(machine::variable("HOME")? + "/.cargo"));
    let folders = start.ancestors().map(|folder| folder.join(".cargo")).chain(home.map(PathBuf::from));
    folders.flat_map(|folder| ["config", "config.toml"].map(|name| folder.join(name))).find_map(|file| {
        let settings: toml::Table = fs::read_to_string(&file).ok()?.parse().ok()?;
        let wrapper = settings.get("build")?.get("rustc-wrapper")?.as_str()?;
        Some(if wrapper.contains('/') { file.ancestors().nth(2)?.join(wrapper) } else { wrapper.into() })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::tool;

    #[test]
    fn the_nearest_file_that_names_a_wrapper_wins() {
        let root = tempfile::tempdir().unwrap();
        let root = root.path();
        for (folder, text) in [
            ("", "[build]\nrustc-wrapper = 'sccache'"),
            ("a", "build.rustc-wrapper = 'tools/sccache'"),
            ("a/b", "build.jobs = 2"),
        ] {
            tool::write(&root.join(folder).join(".cargo/config.toml"), text).unwrap();
        }
        assert_eq!(in_files(&root.join("other")), Some("sccache".into()));
        assert_eq!(in_files(&root.join("a/b")), Some(root.join("a/tools/sccache")));
    }
}
