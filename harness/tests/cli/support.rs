//! Runs the command and keeps what it gave.

use std::path::Path;
use std::time::Duration;

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_aidl-interop");
pub const HELLO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/aidl/IHelloService.aidl");

pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
    /// Null if the command wrote none.
    pub report: Value,
}

/// A new folder with `files` in it.
pub fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

/// Runs `aidl-interop COMMAND --json FILE ARGS…` in `folder`.
pub fn run_in(folder: &Path, command: &str, args: &[&str]) -> Run {
    run_with(&[], folder, command, args)
}

/// As [`run_in`], with these environment variables set.
pub fn run_with(variables: &[(&str, &str)], folder: &Path, command: &str, args: &[&str]) -> Run {
    let json = tempfile::NamedTempFile::new().unwrap();
    let mut process = Command::new(BINARY);
    process
        .current_dir(folder)
        .env_remove("GITHUB_ACTIONS")
        .envs(variables.iter().copied())
        .args([command, "--json"])
        .arg(json.path())
        .args(args);
    let output = process.output().unwrap();
    Run {
        code: output.status.code().unwrap(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
        report: serde_json::from_slice(&std::fs::read(json.path()).unwrap()).unwrap_or_default(),
    }
}

/// Runs `check` in an empty folder, so that this project's configuration does not apply.
pub fn check(args: &[&str]) -> Run {
    run_in(folder_with(&[]).path(), "check", args)
}

pub fn git(folder: &Path, args: &[&str]) -> String {
    let identity =
        ["-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"];
    let output =
        std::process::Command::new("git").current_dir(folder).args(identity).args(args).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// The ids and command lines of the live processes whose environment holds `mark`.
pub fn marked(mark: &str) -> Vec<(i32, String)> {
    let read = |pid: i32, file| {
        Some(String::from_utf8_lossy(&std::fs::read(format!("/proc/{pid}/{file}")).ok()?).into_owned())
    };
    let processes = std::fs::read_dir("/proc").unwrap().flatten();
    processes
        .filter_map(|process| process.file_name().to_str()?.parse().ok())
        .filter(|pid| read(*pid, "environ").is_some_and(|text| text.contains(mark)))
        .filter_map(|pid| Some((pid, read(pid, "cmdline")?)))
        .collect()
}

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let held = (0..30_000).any(|_| {
        std::thread::sleep(Duration::from_millis(20));
        holds()
    });
    assert!(held, "{what}");
}

impl Run {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.stdout, self.stderr);
        self
    }

    pub fn results(&self) -> impl Iterator<Item = &Value> {
        self.report["results"].as_array().unwrap().iter()
    }

    pub fn with_status<'a>(&'a self, status: &'a str) -> impl Iterator<Item = &'a Value> {
        self.results().filter(move |result| result["status"] == status)
    }

    /// The result of this name whose client uses generated stubs, in any interface.
    #[track_caller]
    pub fn result(&self, method: &str, case: &str, client: &str, server: &str) -> &Value {
        let wanted =
            [("method", method), ("case", case), ("client", client), ("server", server), ("path", "typed")];
        let found = self.results().find(|result| wanted.iter().all(|(key, value)| result[key] == *value));
        found.unwrap_or_else(|| panic!("no result {method}/{case}/{client}-to-{server} in\n{}", self.stdout))
    }
}
