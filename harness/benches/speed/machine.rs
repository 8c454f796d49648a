//! The binary under test, its tools, and the inputs that are not part of the project.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use tempfile::TempDir;
use walkdir::WalkDir;

use crate::timing::run;

pub const PROJECT: &str = env!("CARGO_MANIFEST_DIR");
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
        // Beside the cache, so that downloads can be linked and need not be copied.
        let Tools { cache, .. } = &tools;
        Self { scratch: tempfile::tempdir_in(cache).unwrap(), tools }
    }

    /// Runs in a folder that has no configuration.
    pub fn harness(&self) -> Command {
        let mut command = Command::new(binary());
        command.current_dir(self.scratch.path()).env_remove("GITHUB_ACTIONS");
        command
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

/// A copy of AOSP's `hardware/interfaces`, or of some of its folders.
pub fn hals() -> Result<PathBuf, String> {
    outside("AIDL_CORPUS")
}

/// The folder that `variable` names.
pub fn outside(variable: &str) -> Result<PathBuf, String> {
    let folder = Path::new(PROJECT).join(std::env::var_os(variable).ok_or(format!("{variable} is not set"))?);
    folder.canonicalize().map_err(|_| format!("{variable} names no folder"))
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
