//! What the tests share: making a project, running the command, and reading what it gave.

use std::path::{Path, PathBuf};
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

/// As [`folder_with`], for files that a test has put together.
pub fn folder_of(files: &[(String, String)]) -> TempDir {
    folder_with(&Vec::from_iter(files.iter().map(|(path, text)| (path.as_str(), text.as_str()))))
}

/// A file or a folder of `harness/tests/fixtures`.
pub fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("harness/tests/fixtures").join(path)
}

/// A new folder with a fixture's files, and with `files` beside them or in their place.
pub fn copy_of_fixture(path: &str, files: &[(&str, &str)]) -> TempDir {
    let (folder, from) = (folder_with(files), fixture(path));
    for entry in walkdir::WalkDir::new(&from).into_iter().map(Result::unwrap) {
        let copy = folder.path().join(entry.path().strip_prefix(&from).unwrap());
        if entry.file_type().is_dir() {
            std::fs::create_dir_all(copy).unwrap();
        } else if !copy.exists() {
            std::fs::copy(entry.path(), copy).unwrap();
        }
    }
    folder
}

/// Writes a shell script through another process. If this process wrote it, a child that another test has forked could
/// still hold it open, and running it would fail with ETXTBSY.
pub fn script(path: &Path, text: &str) -> String {
    let mut write = Command::new("sh");
    write.args(["-c", r#"printf '#!/bin/sh\n%s\n' "$1" > "$0" && chmod +x "$0""#]).arg(path).arg(text);
    write.assert().success();
    path.to_str().unwrap().to_owned()
}

/// What `setup --tools` prints.
pub fn tools() -> Value {
    let tools = Command::new(BINARY).args(["setup", "--tools"]).assert().success();
    serde_json::from_slice(&tools.get_output().stdout).unwrap()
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

/// Makes `folder` a repository, if it is none yet, and commits all that is in it.
pub fn commit(folder: &Path) {
    for command in
        [&["init", "--quiet"][..], &["add", "."], &["commit", "--quiet", "--no-verify", "-m", "All"]]
    {
        git(folder, command);
    }
}

/// The message of a result's first finding.
pub fn message(result: &Value) -> &str {
    result["findings"][0]["message"].as_str().unwrap_or_default()
}

/// The rule of each of a list of findings, which may be absent.
pub fn rules(findings: &Value) -> Vec<&str> {
    findings.as_array().into_iter().flatten().map(|finding| finding["rule"].as_str().unwrap()).collect()
}

#[track_caller]
pub fn assert_says(text: &Value, words: &str) {
    assert!(text.as_str().unwrap_or_default().contains(words), "{text} lacks {words:?}");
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

    /// Its results, and then its checks of what is no method.
    pub fn results_and_checks(&self) -> impl Iterator<Item = &Value> {
        self.results().chain(self.report["checks"].as_array().unwrap())
    }

    /// The first result or check whose fields have these values.
    #[track_caller]
    pub fn find(&self, wanted: &[(&str, &str)]) -> &Value {
        let found =
            self.results_and_checks().find(|result| wanted.iter().all(|(key, value)| result[key] == *value));
        found.unwrap_or_else(|| panic!("no result has {wanted:?} in\n{}", self.stdout))
    }

    pub fn with_status<'a>(&'a self, status: &'a str) -> impl Iterator<Item = &'a Value> {
        self.results().filter(move |result| result["status"] == status)
    }

    /// The result of this name whose client uses generated stubs, in any interface.
    #[track_caller]
    pub fn result(&self, method: &str, case: &str, client: &str, server: &str) -> &Value {
        self.find(&[
            ("method", method),
            ("case", case),
            ("client", client),
            ("server", server),
            ("path", "typed"),
        ])
    }
}
