//! Set-up, above all when the machine or the mirror is at fault.

mod archives;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use assert_cmd::assert::OutputAssertExt;
use tempfile::TempDir;

use crate::mirror::{self, Answer};
use crate::support::{BINARY, eventually, script};

/// A user with a cold cache, whose only mirror is the test's.
struct User {
    home: TempDir,
    mirror: String,
}

impl User {
    fn with_mirror(answer: impl Fn(&str) -> Answer + Send + 'static) -> Self {
        Self { home: TempDir::with_prefix("a home ").unwrap(), mirror: mirror::serve(answer) }
    }

    fn setup(&self, stacks: &str) -> Command {
        let mut setup = Command::new(BINARY);
        setup.args(["setup", "--stacks", stacks]).env("AIDL_INTEROP_CACHE", self.home.path().join("cache"));
        setup.env("AIDL_INTEROP_DEBIAN_MIRROR", &self.mirror).env("AIDL_INTEROP_MAVEN_MIRROR", &self.mirror);
        setup.env_remove("AIDL_INTEROP_AIDL").env("no_proxy", "127.0.0.1");
        setup
    }

    fn script(&self, text: &str) -> PathBuf {
        script(&self.home.path().join("aidl"), text).into()
    }

    fn downloads(&self) -> Vec<String> {
        let entries = fs::read_dir(self.home.path().join("cache/toolchain")).into_iter().flatten();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        names.filter(|name| name.starts_with("download")).collect()
    }
}

#[track_caller]
fn fails_with(command: &mut Command, phrases: &[&str]) {
    let said = String::from_utf8(command.assert().code(3).get_output().stderr.clone()).unwrap();
    for phrase in phrases {
        assert!(said.contains(phrase), "no `{phrase}` in:\n{said}");
    }
}

#[test]
fn every_missing_prerequisite_is_named_before_any_work() {
    let user = User::with_mirror(|_| Answer::NotFound);
    let mut setup = user.setup("cpp,java");
    for name in ["CXX", "CC", "RUSTC", "JAVA_HOME", "AIDL_INTEROP_MAVEN_MIRROR"] {
        setup.env_remove(name);
    }
    let phrases =
        ["c++", "cargo", "javac", "mvn", "apt-get install g++ tar openjdk-17-jdk-headless maven", "rustup"];
    fails_with(setup.env("PATH", user.home.path()), &phrases);
    assert!(!user.home.path().join("cache").exists());
}

#[test]
fn a_machine_without_apt_is_led_to_another_way() {
    let user = User::with_mirror(|_| Answer::NotFound);
    let bin = user.home.path().join("bin");
    fs::create_dir(&bin).unwrap();
    let path = std::env::var_os("PATH").unwrap();
    for program in std::env::split_paths(&path).flat_map(fs::read_dir).flatten().flatten() {
        if program.file_name() != "apt-get" {
            // The first of each name wins, as on the real PATH.
            let _ = std::os::unix::fs::symlink(program.path(), bin.join(program.file_name()));
        }
    }
    fails_with(
        user.setup("cpp").env("PATH", bin),
        &["\"Other distributions\" in `aidl-interop setup --help`"],
    );
    let help = user.setup("cpp").arg("--help").assert().success().get_output().stdout.clone();
    assert!(String::from_utf8(help).unwrap().contains("Other distributions\n\n**Ubuntu"));
}

#[test]
fn status_fetches_nothing() {
    let user = User::with_mirror(|_| Answer::NotFound);
    let output = user.setup("cpp").arg("--status").assert().code(1).stderr("").get_output().clone();
    let table = String::from_utf8(output.stdout).unwrap();
    assert!(table.lines().any(|line| line.split_whitespace().eq(["libbinder", "missing"])), "{table}");
}

#[test]
#[ignore = "slow tier"]
fn a_download_with_the_wrong_hash_is_refused() {
    let user =
        User::with_mirror(
            |path| if path.ends_with(".tar.xz") { Answer::File("other") } else { Answer::NotFound },
        );
    fails_with(&mut user.setup("cpp"), &["android-platform-tools", "its SHA-256 is"]);
    assert_eq!(user.downloads(), [""; 0]);
}

#[test]
#[ignore = "slow tier"]
fn a_truncated_download_is_not_kept() {
    let user = User::with_mirror(|path| {
        if path.ends_with(".tar.xz") { Answer::CutShort("half") } else { Answer::NotFound }
    });
    fails_with(&mut user.setup("cpp"), &["cannot download android-platform-tools"]);
    assert_eq!(user.downloads(), [""; 0]);
}

#[test]
#[ignore = "slow tier"]
fn a_dead_mirror_is_named() {
    let user = User::with_mirror(|_| Answer::HangUp);
    fails_with(&mut user.setup("cpp"), &[&user.mirror, "AIDL_INTEROP_DEBIAN_MIRROR"]);
    assert_eq!(user.downloads(), [""; 0]);
}

#[test]
#[ignore = "slow tier"]
fn an_unsigned_archive_is_refused() {
    let user = User::with_mirror(|path| {
        if path.ends_with("/Release") { Answer::File("Suite: sid\n") } else { Answer::NotFound }
    });
    fails_with(&mut user.setup("cpp"), &["is not signed"]);
    assert_eq!(user.downloads(), [""; 0]);
}

#[test]
fn the_users_compiler_has_to_pass_the_self_check() {
    let user = User::with_mirror(|_| Answer::NotFound);
    let too_old = user.script("echo 'unknown option' >&2; exit 1");
    fails_with(
        user.setup("cpp").env("AIDL_INTEROP_AIDL", too_old),
        &["fails the self-check", "unknown option"],
    );
    fails_with(user.setup("cpp").env("AIDL_INTEROP_AIDL", user.home.path()), &["which is not a program"]);
}

#[test]
fn tools_and_their_children_die_with_the_harness() {
    let user = User::with_mirror(|_| Answer::NotFound);
    let slow = user.script(r#"sleep 1200 & echo $$ $! > "$0.draft"; mv "$0.draft" "$0.pids"; wait"#);
    let mut setup = user.setup("cpp");
    let mut harness =
        setup.env("AIDL_INTEROP_AIDL", &slow).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    eventually("the compiler starts", || slow.with_extension("pids").exists());
    let pids = fs::read_to_string(slow.with_extension("pids")).unwrap();
    // A zombie process has no `exe` link, so it does not count as running.
    let running =
        || pids.split_whitespace().filter(|pid| Path::new("/proc").join(pid).join("exe").exists()).count();
    assert_eq!(running(), 2);
    harness.kill().unwrap();
    harness.wait().unwrap();
    eventually("the compiler ends", || running() == 0);
}
