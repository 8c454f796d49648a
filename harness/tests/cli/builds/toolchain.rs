//! After a change of compiler or flags, nothing that was built with the old ones is used. These tests ask `setup
//! --status`, so they need not build AOSP's libraries again. Every build's key includes the parts that it lists.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::Command;

use super::TOOLCHAIN;
use crate::support::{BINARY, folder_with, script};

/// The parts that depend on the C++ compiler. Only rsbinder does without libbinder.
const NATIVE: &[&str] = &["libbinder", "embedded", "cpp", "ndk", "rust", "java", "raw"];

/// The first word of each part that would have to be built.
fn missing_with(name: &str, value: &str) -> Vec<String> {
    assert!(TOOLCHAIN.is_dir());
    let output = Command::new(BINARY).args(["setup", "--status"]).env(name, value).output().unwrap();
    let table = String::from_utf8(output.stdout).unwrap();
    assert!(table.contains("rsbinder stack"), "{}", String::from_utf8_lossy(&output.stderr));
    let rows = table.lines().filter(|row| row.ends_with("missing"));
    rows.map(|row| row.split_whitespace().next().unwrap().to_owned()).collect()
}

#[test]
fn the_c_and_cpp_compilers_their_flags_and_their_search_paths_count() {
    let folder = folder_with(&[]);
    let other = script(&folder.path().join("g++"), r#"[ "$1" = --version ] && echo g++ 99 || exec c++ "$@""#);
    for (name, value) in [
        ("CXX", other.as_str()),
        ("CXX", "c++ -funsigned-char"),
        ("CXXFLAGS", "-funsigned-char"),
        ("CC", "cc -funsigned-char"),
        ("CFLAGS", "-funsigned-char"),
        ("CPLUS_INCLUDE_PATH", "/other/headers"),
        ("LIBRARY_PATH", "/other/libraries"),
    ] {
        assert_eq!(missing_with(name, value), NATIVE, "{name}={value}");
    }
}

#[test]
fn the_rust_compiler_counts() {
    let folder = folder_with(&[]);
    let other =
        script(&folder.path().join("rustc"), r#"[ "$1" = -vV ] && echo rustc 1.999.0 || echo /nowhere"#);
    assert_eq!(missing_with("RUSTC", &other), ["rust", "java", "rsbinder", "raw"]);
}

#[test]
fn the_jdk_counts() {
    let on_path = Command::new("sh").args(["-c", r#"realpath "$(command -v javac)""#]).output().unwrap();
    let javac = PathBuf::from(String::from_utf8(on_path.stdout).unwrap().trim_end());
    let other = folder_with(&[("lib/server/libjvm.so", "another")]);
    symlink(javac.parent().unwrap(), other.path().join("bin")).unwrap();
    fs::write(other.path().join("release"), "JAVA_VERSION=\"99\"").unwrap();
    assert_eq!(missing_with("JAVA_HOME", other.path().to_str().unwrap()), ["java"]);
}

/// RUSTFLAGS is meant for the user's own build, and must not affect the harness's builds.
#[test]
#[ignore = "slow tier"]
fn rustflags_change_nothing() {
    assert_eq!(missing_with("RUSTFLAGS", "--no-such-flag"), [""; 0]);
    let project = super::Project::new(&[("IEmpty.aidl", "interface IEmpty { void f(); }")]);
    project.run_with(&[("RUSTFLAGS", "--no-such-flag")], "check", &["--stacks", "rust"]).exits(0);
}
