//! What is built, and when: never anything stale, and nothing that is not needed.

mod newer_aidl;
mod sccache;
mod toolchain;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use assert_cmd::assert::OutputAssertExt;
use serde_json::json;
use tempfile::TempDir;
use walkdir::WalkDir;

use crate::support::{BINARY, Run, folder_with, run_with};

const STACKS: [&str; 5] = ["cpp", "java", "ndk", "rsbinder", "rust"];

/// The toolchain folder of the cache that all tests share, with everything installed.
static TOOLCHAIN: LazyLock<PathBuf> = LazyLock::new(|| {
    let table = Command::new(BINARY).arg("setup").assert().success().get_output().stdout.clone();
    let table = String::from_utf8(table).unwrap();
    let cache = Path::new(table.lines().next().unwrap().strip_prefix("Cache: ").unwrap());
    cache.join(fs::read_link(cache.join("toolchain")).unwrap_or_else(|_| "toolchain".into()))
});

/// A project, and a cache that has the toolchain but no builds yet.
struct Project {
    folder: TempDir,
    cache: TempDir,
}

impl Project {
    fn new(files: &[(&str, &str)]) -> Self {
        let cache = TempDir::with_prefix("a cache ").unwrap();
        std::os::unix::fs::symlink(&*TOOLCHAIN, cache.path().join("toolchain")).unwrap();
        Self { folder: folder_with(files), cache }
    }

    fn run_with(&self, variables: &[(&str, &str)], command: &str, args: &[&str]) -> Run {
        let cache = ("AIDL_INTEROP_CACHE", self.cache.path().to_str().unwrap());
        run_with(&[variables, &[cache]].concat(), self.folder.path(), command, args)
    }

    fn check(&self, args: &[&str]) -> Run {
        self.run_with(&[], "check", args)
    }

    /// Keeps the file's modification time, so that the change can only be noticed from its contents.
    fn edit(&self, file: &str, old: &str, new: &str) {
        let file = self.folder.path().join(file);
        let (text, time) = (fs::read_to_string(&file).unwrap(), file.metadata().unwrap().modified().unwrap());
        assert!(text.contains(old), "no `{old}` in:\n{text}");
        fs::write(&file, text.replace(old, new)).unwrap();
        fs::File::open(file).unwrap().set_modified(time).unwrap();
    }

    fn builds_folder(&self) -> PathBuf {
        self.cache.path().join("builds")
    }

    fn builds(&self) -> BTreeSet<String> {
        let entries = fs::read_dir(self.builds_folder()).into_iter().flatten().flatten();
        entries
            .filter(|entry| entry.path().is_dir())
            .map(|entry| entry.file_name().into_string().unwrap())
            .collect()
    }

    /// The kind of each entry that `work` adds to the cache.
    fn built_by(&self, work: impl FnOnce()) -> Vec<String> {
        let before = self.builds();
        work();
        self.builds().difference(&before).map(|name| name.rsplit_once('-').unwrap().0.to_owned()).collect()
    }

    /// The names of the AIDL files from which the cache's builds were made.
    fn built_from(&self) -> Vec<String> {
        let files = WalkDir::new(self.builds_folder()).into_iter().flatten();
        let names =
            files.filter_map(|file| Some(file.file_name().to_str()?.strip_suffix(".aidl")?.to_owned()));
        Vec::from_iter(names.collect::<BTreeSet<_>>())
    }
}

const BLUEPRINT: &str = r#"
aidl_interface { name: "levels", srcs: ["levels/**/*.aidl"], local_include_dir: "levels", unstable: true }
aidl_interface { name: "lamp", srcs: ["lamp/**/*.aidl"], local_include_dir: "lamp", unstable: true, imports: ["levels"] }
rust_binary { name: "program", srcs: ["program.rs"], rustlibs: ["lamp-rust", "levels-rust"] }
"#;

const LAMP: &[(&str, &str)] = &[
    ("Android.bp", BLUEPRINT),
    ("levels/l/Level.aidl", "package l; parcelable Level { int value = 1 << 2; }"),
    ("lamp/l/ILamp.aidl", "package l; import l.Level; interface ILamp { void set(in Level level); }"),
    ("program.rs", "fn main() { print!(\"{}\", levels::aidl::l::Level::Level::default().value) }"),
];

#[test]
#[ignore = "slow tier"]
fn the_meaning_of_the_aidl_decides_what_is_built_and_its_spelling_does_not() {
    let project = Project::new(LAMP);
    let run_all = |default: &str| {
        project.check(&["lamp", "-I", "levels"]).exits(0);
        let run = project.run_with(&[], "run", &["--", "program"]).exits(0);
        assert!(run.stdout.starts_with(default), "{}", run.stdout);
    };
    run_all("4");

    for (file, old, new) in [
        (
            "levels/l/Level.aidl",
            "package l; ",
            "// Licence.\r\n\r\npackage l;\r\n/** A level.\n * @hide */\n",
        ),
        ("levels/l/Level.aidl", "int value = 1 << 2;", "\n\t/** How bright. */ int value=1/* one */<<2 ;\n"),
        ("lamp/l/ILamp.aidl", "void set(in Level", "\n\n/** Sets it. */\nvoid\nset(\n    in  l.Level"),
        ("Android.bp", ", ", ", // A remark.\n    "),
    ] {
        project.edit(file, old, new);
    }
    assert_eq!(project.built_by(|| run_all("4")), [""; 0]);

    // Every stack is rebuilt, because its stubs have to have the new default.
    project.edit("levels/l/Level.aidl", "<<2", "<<3");
    let built = project.built_by(|| run_all("8"));
    assert!(STACKS.iter().all(|stack| built.iter().any(|kind| kind == stack)), "{built:?}");
}

#[test]
#[ignore = "slow tier"]
fn each_minimum_sdk_has_builds_of_its_own() {
    let project = Project::new(&[("IEmpty.aidl", "interface IEmpty { void f(); }")]);
    let built_for = |sdk| project.built_by(|| drop(project.check(&["--min-sdk", sdk]).exits(0)));
    assert_eq!(built_for("34"), STACKS);
    assert_eq!(built_for("33"), STACKS);
    assert_eq!(built_for("34"), [""; 0]);
}

/// No search of the source finds `extra.h`: only the compiler knows that it reads it.
const NOTE: &str = r#"
#pragma once
#include <binder/Parcel.h>
#define EXTRA "extra.h"
#include EXTRA
namespace n {
struct Note : android::Parcelable {
    android::status_t writeToParcel(android::Parcel* out) const override { return out->writeInt32(MARK); }
    android::status_t readFromParcel(const android::Parcel* in) override { int32_t mark; return in->readInt32(&mark); }
};
}
"#;

const HAND_WRITTEN: &[(&str, &str)] = &[
    ("aidl/n/Note.aidl", "package n; parcelable Note cpp_header \"Note.h\";"),
    ("aidl/n/INotes.aidl", "package n; import n.Note; interface INotes { void put(in Note note); }"),
    ("cpp/Note.h", NOTE),
    ("cpp/extra.h", "constexpr int MARK = 0x11111111;"),
];

#[test]
#[ignore = "slow tier"]
fn a_change_to_any_header_that_hand_written_code_reads_reaches_the_wire() {
    let project = Project::new(HAND_WRITTEN);
    let sends = |word: &str| {
        let run = project.check(&["--stacks", "cpp"]);
        run.results().any(|result| result["request"].as_str().is_some_and(|bytes| bytes.ends_with(word)))
    };
    assert!(sends("11111111"));
    project.edit("cpp/extra.h", "0x11111111", "no_such_name");
    assert!(!sends("11111111"));
    project.edit("cpp/extra.h", "no_such_name", "0x22222222");
    assert!(sends("22222222"));
    project.edit("cpp/Note.h", "(MARK)", "(2 * MARK)");
    assert!(sends("44444444"));
}

const THREE: &[(&str, &str)] = &[
    ("t/Kind.aidl", "package t; enum Kind { A }"),
    ("t/IOne.aidl", "package t; import t.Kind; interface IOne { void f(Kind kind); void g(); }"),
    ("t/ITwo.aidl", "package t; interface ITwo { void f(); }"),
];

#[test]
#[ignore = "slow tier"]
fn a_shard_builds_only_what_it_checks() {
    let built_from = |shard| {
        let project = Project::new(THREE);
        project.check(&["--stacks", "rust", "--shard", shard]).exits(0);
        project.built_from()
    };
    assert_eq!(json!(["1/3", "2/3", "3/3"].map(built_from)), json!([["IOne", "Kind"], ["ITwo"], []]));
}

#[test]
#[ignore = "slow tier"]
fn the_limit_drops_the_build_that_was_used_longest_ago() {
    let project = Project::new(&[
        ("IOne.aidl", "interface IOne { void f(); }"),
        ("ITwo.aidl", "interface ITwo { void f(); }"),
        ("ISix.aidl", "interface ISix { void f(); }"),
    ]);
    for file in ["IOne.aidl", "ITwo.aidl", "IOne.aidl"] {
        project.check(&[file, "--stacks", "rust"]).exits(0);
    }
    let files =
        WalkDir::new(project.builds_folder()).into_iter().flatten().filter(|it| it.file_type().is_file());
    let two_builds: u64 = files.map(|file| file.metadata().unwrap().len()).sum();
    let limit = (two_builds * 5 / 4).to_string();
    project
        .run_with(&[("AIDL_INTEROP_CACHE_LIMIT", &limit)], "check", &["ISix.aidl", "--stacks", "rust"])
        .exits(0);
    assert_eq!(project.built_from(), ["IOne", "ISix"]);
}
