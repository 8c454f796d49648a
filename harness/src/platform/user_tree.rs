//! The user's own Android tree, which `--platform` puts in the place of Debian's source.
//!
//! The tree is only read. The folders that set-up needs are copied into the cache, and edited there.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::release::{BINDER, LLNDK_HEADERS, Release, Tarball};
use super::{host_edits, machine};
use crate::base::cache::{Area, Cache, Key};
use crate::base::error::{Error, Result};
use crate::base::source::Diagnostic;
use crate::base::{files, tool};

/// The API levels of the trees that were tested.
const TESTED: [u32; 2] = [34, 35];

/// Where a tree has an `aidl`: the one that it built from its own source, and the prebuilt one.
const COMPILERS: [&str; 2] = ["out/host/linux-x86/bin/aidl", "prebuilts/build-tools/linux-x86/bin/aidl"];

/// The extensions of the files that set-up's compilers may read.
const SOURCES: [&str; 9] = ["aidl", "c", "cc", "cpp", "h", "hpp", "inc", "rs", "txt"];

/// The cache entry of each list of folders that this run has asked for.
type Copies = HashMap<&'static [&'static str], PathBuf>;

pub struct UserTree {
    /// As the user spelt it.
    root: PathBuf,
    /// Its API level, if it says.
    api: Option<u32>,
    copies: Mutex<Copies>,
}

impl UserTree {
    pub fn open(root: &Path) -> Result<Self> {
        if !root.join(BINDER).is_dir() {
            let what = if root.is_dir() { format!("has no {BINDER}") } else { "is not a folder".into() };
            let mistake = Diagnostic::new(format!("--platform: {} {what}", root.display()));
            return Err(mistake.help("give the root of an Android 14 or 15 tree").into());
        }
        Ok(Self { root: root.to_owned(), api: api_level(root), copies: Mutex::default() })
    }

    /// The release of a world on the tree in `root`, where `given` is that of `--api`. The tree decides, since its
    /// libbinder is the world's. `None` is the default world.
    pub fn world(root: Option<&Path>, given: Option<&'static Release>) -> Result<Option<&'static Release>> {
        let Some(tree) = root.map(Self::open).transpose()? else { return Ok(given) };
        if let Some(Release { api, .. }) = given.filter(|given| Some(given.api) != tree.api) {
            let mistake = Diagnostic::new(format!("--api {api} is not the level of {}", tree.description()));
            return Err(mistake.help("leave out --api or --platform").into());
        }
        Ok(given.or(tree.release().filter(|release| release.api > Release::DEFAULT.api)))
    }

    /// "the Android 15 (API 35) tree in DIR".
    pub fn description(&self) -> String {
        let root = self.root.display();
        match (self.release(), self.api) {
            (Some(Release { version, api, .. }), _) => {
                format!("the Android {version} (API {api}) tree in {root}")
            }
            (None, Some(api)) => format!("the Android tree of API {api} in {root}"),
            (None, None) => format!("the Android tree of an unknown release in {root}"),
        }
    }

    fn release(&self) -> Option<&'static Release> {
        Release::ALL.iter().find(|release| Some(release.api) == self.api)
    }

    /// Folders that hold all the source that set-up may read of it.
    pub fn source_folders(&self) -> Vec<PathBuf> {
        // The last two have the parts that only users' programs need.
        let further = [LLNDK_HEADERS, "frameworks/native/libs", "system/logging"];
        let folders = Release::DEFAULT.platform_tools.folders.iter().chain(&further);
        folders.map(|folder| self.root.join(folder)).filter(|folder| folder.is_dir()).collect()
    }

    pub fn aidl(&self) -> Option<PathBuf> {
        COMPILERS.iter().find_map(|path| machine::find_program(self.root.join(path).to_str()?))
    }

    /// Whether it takes the place of `tarball`: that of the default stacks, or of its own release. Debian's still gives
    /// those libraries for users' programs that a partial checkout lacks.
    pub(super) fn replaces(&self, tarball: &Tarball) -> bool {
        let mut releases = self.release().map(Release::of_programs).into_iter().chain([Release::DEFAULT]);
        releases.any(|release| release.platform_tools.sha256 == tarball.sha256)
            && tarball.folders.iter().any(|folder| self.root.join(folder).exists())
    }

    /// The cache entry with the edited sources of `folders`. It is named by their contents.
    pub(super) fn copy(&self, cache: &Cache, folders: &'static [&'static str]) -> Result<PathBuf> {
        if let Some(copy) = self.copies().get(folders) {
            return Ok(copy.clone());
        }
        let missing = Vec::from_iter(folders.iter().copied().filter(|it| !self.root.join(it).exists()));
        if !missing.is_empty() {
            return Err(self.failure(&format!("it has no {}", missing.join(", "))));
        }
        let further = folders.contains(&BINDER).then_some(&LLNDK_HEADERS);
        let sources = self.read(folders.iter().chain(further))?;
        let edits = host_edits::within(folders);
        let key = sources.iter().fold(Key::default(), |key, (path, text)| key.with_entry(path).with(text));
        let copy = cache.entry(Area::Toolchain, "platform", &key.with(format!("{edits:?}")), |copy| {
            sources.iter().try_for_each(|(path, text)| tool::write(&copy.join(path), text))?;
            edits.iter().try_for_each(|edit| edit.apply(copy))
        })?;
        self.copies().insert(folders, copy.clone());
        Ok(copy)
    }

    fn copies(&self) -> MutexGuard<'_, Copies> {
        self.copies.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Each source file of `folders`, by its path in the tree.
    fn read<'a>(&self, folders: impl Iterator<Item = &'a &'a str>) -> Result<Vec<(PathBuf, Vec<u8>)>> {
        let unreadable = |path: &Path, why: String| self.failure(&format!("{}: {why}", path.display()));
        let mut sources = Vec::new();
        let folders = Vec::from_iter(folders.map(|folder| self.root.join(folder)));
        for entry in folders.iter().flat_map(|folder| files::walk(folder, usize::MAX, |_| false)) {
            let path = match entry {
                Ok(entry) if entry.file_type().is_file() => entry.into_path(),
                Ok(_) => continue,
                Err(error) => match files::unreadable(&error) {
                    Some((path, why)) => return Err(unreadable(&path, why)),
                    None => continue,
                },
            };
            if SOURCES.iter().any(|extension| files::has_extension(&path, extension)) {
                let text = fs::read(&path).map_err(|cause| unreadable(&path, cause.to_string()))?;
                sources.push((path.strip_prefix(&self.root).unwrap_or(&path).to_owned(), text));
            }
        }
        Ok(sources)
    }

    /// Shortens a compiler's failure to its first error, at its place in the user's tree. Other errors are kept.
    pub fn explain(&self, error: Error) -> Error {
        let printed = error.to_string();
        let mut lines = printed.lines();
        let is_of_a_tool = lines.next().is_some_and(|line| line.contains(" failed (exit status"));
        match first_error(lines).filter(|_| is_of_a_tool) {
            Some(first) => self.failure(&first),
            None => error,
        }
    }

    /// The error for `what`, which went wrong on this tree. It quotes the first error in `printed`.
    pub fn failure_of(&self, what: &str, printed: &str) -> Error {
        let printed = printed.trim_start_matches("error: ");
        self.failure(&format!("{what}: {}", first_error(printed.lines()).as_deref().unwrap_or(printed)))
    }

    fn failure(&self, why: &str) -> Error {
        let in_tree = |why: String, copy: &PathBuf| {
            why.replace(&format!("{}/", copy.display()), &self.root.join("").to_string_lossy())
        };
        let why = self.copies().values().fold(why.to_owned(), in_tree);
        let mistake = Diagnostic::new(format!("--platform: {} does not build: {why}", self.description()));
        if self.api.is_some_and(|api| TESTED.contains(&api)) {
            return mistake.help("docs/releases.md says how a tree is built for the host").into();
        }
        mistake.help("only trees of Android 14 and 15 are known to build").into()
    }
}

/// The first error of g++, the linker, `aidl` or rustc. The last gives the place on a line of its own.
fn first_error<'a>(mut lines: impl Iterator<Item = &'a str>) -> Option<String> {
    const SIGNS: [&str; 5] = ["error:", "error[", "ERROR:", "undefined reference", "multiple definition"];
    let first = lines.find(|line| SIGNS.iter().any(|sign| line.contains(sign)))?;
    let place = lines.next().and_then(|line| line.trim_start().strip_prefix("--> "));
    Some(place.map_or(first.to_owned(), |place| format!("{place}: {first}")))
}

/// Up to Android 14's first releases, the build system has the level. Later ones choose it by a flag, so the newest SDK
/// among the prebuilts tells. Debian's source has neither, but the platform tools are numbered by the level.
fn api_level(root: &Path) -> Option<u32> {
    let number_after = |file: &str, name: &str| {
        let text = fs::read_to_string(root.join(file)).ok()?;
        let value = text.lines().find_map(|line| line.trim_start().strip_prefix(name))?;
        value.trim().split('.').next()?.parse().ok()
    };
    let newest_sdk = || {
        let folders = fs::read_dir(root.join("prebuilts/sdk")).ok()?.flatten();
        folders.filter_map(|folder| folder.file_name().to_str()?.parse().ok()).max()
    };
    number_after("build/make/core/version_defaults.mk", "PLATFORM_SDK_VERSION :=")
        .or_else(newest_sdk)
        .or_else(|| number_after("development/sdk/plat_tools_source.prop_template", "Pkg.Revision="))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_exact_file_gives_the_release() {
        let tree = tempfile::tempdir().unwrap();
        let steps = [
            (format!("{BINDER}/Parcel.cpp"), "", "tree of an unknown release"),
            (
                "development/sdk/plat_tools_source.prop_template".into(),
                "Pkg.Revision=35.0.2\n",
                "15 (API 35)",
            ),
            ("prebuilts/sdk/9/a".into(), "", "tree of API 9"),
            ("prebuilts/sdk/36/a".into(), "", "16 (API 36)"),
            ("build/make/core/version_defaults.mk".into(), "  PLATFORM_SDK_VERSION := $(A)\n", "16 (API 36)"),
            (
                "build/make/core/version_defaults.mk".into(),
                "#\n  PLATFORM_SDK_VERSION := 33\n",
                "13 (API 33)",
            ),
        ];
        for (file, text, expected) in steps {
            tool::write(&tree.path().join(file), text).unwrap();
            let found = UserTree::open(tree.path()).unwrap().description();
            assert!(found.contains(expected), "{found}");
        }
    }

    #[test]
    fn an_error_of_rustc_gets_its_place_and_warnings_are_passed_over() {
        let printed = "warning: unused\n --> a.rs:1:1\nerror[E0425]: no `x`\n  --> b.rs:2:3\nerror: aborting";
        assert_eq!(first_error(printed.lines()).unwrap(), "b.rs:2:3: error[E0425]: no `x`");
    }
}
