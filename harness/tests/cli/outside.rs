//! For the tests that use this project from outside: cargo in another folder, and other people's tools.

use std::path::{Path, PathBuf};
use std::process::Command;

pub const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

/// Cargo in `folder`. It reuses the dependencies that this checkout has compiled, but has its own target folder.
pub fn cargo(folder: &Path) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(folder).env("CARGO_TARGET_DIR", folder.join("target"));
    cargo.env("CARGO_BUILD_BUILD_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap());
    cargo.envs([
        ("CARGO_PROFILE_DEV_DEBUG", "false"),
        ("CARGO_INCREMENTAL", "0"),
        ("CARGO_TERM_COLOR", "never"),
    ]);
    cargo
}

/// A file that `.ci/fetch-tools` gets.
pub fn tool(name: &str) -> PathBuf {
    let path = Path::new(CHECKOUT).join("target/tools").join(name);
    assert!(path.exists(), "{name} is missing: run .ci/install");
    path
}

/// The standard output of a command that has to succeed.
#[track_caller]
pub fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}; see .ci/install"));
    let [printed, complaints] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{command:?}\n{printed}{complaints}");
    printed
}
