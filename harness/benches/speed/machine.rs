//! The binary under test, its tools, and the inputs that are not part of the project.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use tempfile::TempDir;
use walkdir::WalkDir;

use crate::timing::run;

pub const PROJECT: &str = env!("CARGO_MANIFEST_DIR");
pub const CACHE: &str = "AIDL_INTEROP_CACHE";
pub const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/benches/speed/fixtures");

/// As `setup --tools` prints it.
#[derive(Deserialize)]
pub struct Tools {
    pub cache: PathBuf,
    pub aidl: Vec<String>,
    pub cxx: Vec<String>,
    pub jdk: PathBuf,
    pub framework: PathBuf,
}

pub struct Machine {
    pub tools: Tools,
    scratch: TempDir,
}

impl Machine {
    pub fn set_up() -> Self {
        run(Command::new(binary()).arg("setup"));
        let tools = serde_json::from_str(&run(Command::new(binary()).args(["setup", "--tools"]))).unwrap();
        // The temporary folder may be in memory, and the builds of a tree take gigabytes.
        let Tools { cache, .. } = &tools;
        Self { scratch: tempfile::tempdir_in(cache).unwrap(), tools }
    }

    /// Runs in a folder that has no configuration.
    pub fn harness(&self) -> Command {
        self.in_scratch(&binary())
    }

    /// As [`Self::harness`], for a release build of commit 0e02d1a, which is set up first.
    pub fn first_release(&self) -> Result<impl Fn() -> Command, String> {
        let program = outside("AIDL_FIRST_RELEASE")?;
        run(self.in_scratch(&program).arg("setup"));
        Ok(move || self.in_scratch(&program))
    }

    fn in_scratch(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.scratch.path()).env_remove("GITHUB_ACTIONS");
        command
    }

    /// A cache that is set up, and in which nothing of the user's has been built.
    pub fn cache_without_builds(&self) -> PathBuf {
        let (cache, toolchain) = (self.new_folder(), self.tools.cache.join("toolchain"));
        std::os::unix::fs::symlink(toolchain.canonicalize().unwrap(), cache.join("toolchain")).unwrap();
        cache
    }

    pub fn cold<'a>(&self, harness: &'a mut Command) -> &'a mut Command {
        harness.env(CACHE, self.cache_without_builds())
    }

    pub fn check(&self, path: &Path) -> Command {
        let mut command = self.harness();
        command.arg("check").arg(path);
        command
    }

    pub fn new_folder(&self) -> PathBuf {
        tempfile::tempdir_in(&self.scratch).unwrap().keep()
    }

    pub fn copy_of(&self, folder: &Path) -> PathBuf {
        let copy = self.new_folder();
        run(Command::new("cp").args(["-RT", "--no-preserve=mode"]).arg(folder).arg(&copy));
        copy
    }
}

fn binary() -> PathBuf {
    std::env::var_os("AIDL_INTEROP").unwrap_or(env!("CARGO_BIN_EXE_aidl-interop").into()).into()
}

/// A copy of AOSP's `hardware/interfaces`, as of Android 14.
pub fn hals() -> Result<PathBuf, String> {
    outside("AIDL_CORPUS")
}

/// The file or folder that `variable` names.
pub fn outside(variable: &str) -> Result<PathBuf, String> {
    let folder = Path::new(PROJECT).join(std::env::var_os(variable).ok_or(format!("{variable} is not set"))?);
    folder.canonicalize().map_err(|_| format!("{variable} names nothing that exists"))
}

/// In order, and without frozen versions.
pub fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let all = WalkDir::new(folder).sort_by_file_name().into_iter();
    let current =
        all.filter_entry(|entry| entry.file_name() != "aidl_api").map(|entry| entry.unwrap().into_path());
    current.filter(|path| path.extension().is_some_and(|found| found == extension)).collect()
}

/// Makes a name that no cache has seen.
pub fn fresh_tag() -> String {
    format!("{:016x}", fastrand::u64(..))
}
