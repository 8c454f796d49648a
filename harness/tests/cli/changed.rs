//! `--changed`, `--watch`, and the script of the GitHub action.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::support::{BINARY, Run, commit, copy_of_fixture, eventually, folder_with, git, run_in};

const BASE: &str = "package base; parcelable Point { int x; }";
const SLIP: &str = "package till; import android.os.*;
    public class Slip implements Parcelable {
        int cents;
        public int describeContents() { return 0; }
        public void writeToParcel(Parcel out, int flags) { out.writeInt(cents); }
        public static final Creator<Slip> CREATOR = new Creator<Slip>() {
            public Slip createFromParcel(Parcel in) { Slip it = new Slip(); it.cents = in.readInt(); return it; }
            public Slip[] newArray(int size) { return new Slip[size]; }
        };
    }";

fn module(name: &str, more: &str) -> String {
    format!(r#"aidl_interface {{ name: "{name}", unstable: true, srcs: ["{name}/*.aidl"], {more} }}"#)
}

fn committed(folder: TempDir) -> TempDir {
    commit(folder.path());
    folder
}

/// `map` imports `base`, and `till` has a hand-written parcelable.
fn repository() -> TempDir {
    committed(folder_with(&[
        ("aidl-interop.toml", "stacks = [\"java\"]\nsources = [\"till/java\"]"),
        ("README.md", ""),
        ("base/Android.bp", &module("base", "")),
        ("base/base/Point.aidl", BASE),
        ("map/Android.bp", &module("map", r#"imports: ["base"]"#)),
        ("map/map/IMap.aidl", "package map; interface IMap { void go(in base.Point to); }"),
        ("till/Android.bp", &module("till", "")),
        ("till/till/ITill.aidl", "package till; interface ITill { void pay(in till.Slip slip); }"),
        ("till/till/Slip.aidl", "package till; parcelable Slip;"),
        ("till/java/till/Slip.java", SLIP),
    ]))
}

fn write(folder: &Path, name: &str, text: &str) {
    std::fs::write(folder.join(name), text).unwrap();
}

fn append(folder: &Path, name: &str, text: &str) {
    write(folder, name, &(std::fs::read_to_string(folder.join(name)).unwrap_or_default() + text));
}

fn left_out(run: &Run) -> BTreeSet<&str> {
    run.report["changed"]["left_out"].as_array().unwrap().iter().map(|it| it.as_str().unwrap()).collect()
}

#[test]
fn a_change_is_checked_with_all_that_it_can_affect_and_nothing_else() {
    let folder = repository();
    for (file, unaffected) in [
        ("base/base/Point.aidl", &["till"][..]),
        ("map/map/IMap.aidl", &["base", "till"]),
        ("till/java/till/Slip.java", &["base", "map"]),
        ("base/Android.bp", &["till"]),
        ("aidl-interop.toml", &[]),
    ] {
        append(folder.path(), file, "\n");
        let run = run_in(folder.path(), "check", &["--changed", "HEAD"]).exits(0);
        assert_eq!(Vec::from_iter(left_out(&run)), unaffected, "{file}");
        for (interface, module) in [("map.IMap", "map"), ("till.ITill", "till")] {
            let was_checked = run.results().any(|result| result["interface"] == interface);
            assert_eq!(was_checked, !unaffected.contains(&module), "{file}: {}", run.stdout);
        }
        assert!(unaffected.iter().all(|name| run.stdout.contains(name)), "{}", run.stdout);
        git(folder.path(), &["checkout", "--quiet", "."]);
    }
}

#[test]
fn a_change_that_affects_nothing_is_not_called_ok() {
    let folder = repository();
    append(folder.path(), "README.md", "More.\n");
    let run = run_in(folder.path(), "check", &["--changed=HEAD", "--junit=junit.xml"]).exits(0);
    assert!(run.stdout.lines().last().unwrap().starts_with("NOT AFFECTED"), "{}", run.stdout);
    assert_eq!((left_out(&run).len(), run.results().count()), (3, 0));
    assert!(std::fs::read_to_string(folder.path().join("junit.xml")).unwrap().contains("<skipped"));

    // A file that git does not track yet is a change, and a deleted import is still a mistake.
    write(folder.path(), "map/map/INew.aidl", "package map; interface INew { void f(); }");
    let run = run_in(folder.path(), "check", &["--changed=HEAD"]).exits(0);
    assert!(run.results().any(|result| result["interface"] == "map.INew"), "{}", run.stdout);
    let said = run_in(folder.path(), "check", &["--changed=HEAD", "--filter=IMpa"]).exits(2).stderr;
    assert!(said.contains("--filter IMpa matches nothing"), "{said}");
    std::fs::remove_file(folder.path().join("base/base/Point.aidl")).unwrap();
    run_in(folder.path(), "check", &["--changed=HEAD"]).exits(2);
}

#[test]
fn an_affected_class_that_gives_only_a_note_is_not_called_unaffected() {
    let class = "app/src/main/java/till/Slip.java";
    let folder = committed(folder_with(&[
        ("sdk/src/main/aidl/IFoo.aidl", "interface IFoo { void f(); }"),
        (class, SLIP),
    ]));
    write(folder.path(), class, &SLIP.replace("out.writeInt", "out.writeLong"));
    let run = run_in(folder.path(), "check", &["--changed=HEAD", "--stacks=java"]).exits(0);
    assert!(run.stdout.lines().last().unwrap().starts_with("INCOMPLETE"), "{}", run.stdout);
    assert_eq!((left_out(&run), &run.report["changed"]["kept"]), (["sdk"].into(), &1.into()));
    assert_eq!(run.report["notes"][0]["rule"], "parcelable-mismatch");
}

#[test]
fn a_deleted_snapshot_affects_its_module() {
    let folder = folder_with(&[("IFoo.aidl", "interface IFoo { void f(); }")]);
    run_in(folder.path(), "check", &["--stacks=java", "--snapshots=wire", "--bless"]).exits(0);
    let folder = committed(folder);
    std::fs::remove_file(folder.path().join("wire/IFoo.wire")).unwrap();
    let run =
        run_in(folder.path(), "check", &["--stacks=java", "--snapshots=wire", "--changed=HEAD"]).exits(1);
    assert_eq!(run.report["findings"][0]["rule"], "snapshot-missing");
}

#[test]
fn a_change_of_a_stack_of_the_users_affects_every_module() {
    let folder = committed(folder_with(&[
        ("IFoo.aidl", "interface IFoo { void f(); }"),
        (
            "aidl-interop.toml",
            "stacks = ['mine']\n[[stack]]\nname = 'mine'\nbuild = 'sh build.sh'\nstart = 'true'",
        ),
        ("build.sh", "echo the build was tried; exit 1"),
    ]));
    run_in(folder.path(), "check", &["--changed=HEAD"]).exits(0);
    append(folder.path(), "build.sh", "\n");
    let said = run_in(folder.path(), "check", &["--changed=HEAD"]).exits(2).stderr;
    assert!(said.contains("the build was tried"), "{said}");
}

#[test]
fn a_revision_that_cannot_be_found_is_bad_input() {
    let said = run_in(repository().path(), "check", &["--changed=mian"]).exits(2).stderr;
    assert!(said.contains("has no revision `mian`"), "{said}");
    let folder = folder_with(&[("IFoo.aidl", "interface IFoo { void f(); }")]);
    let said = run_in(folder.path(), "check", &["--changed=HEAD"]).exits(2).stderr;
    assert!(said.contains("--changed needs . to be in a git repository"), "{said}");
}

#[test]
fn a_watch_runs_what_each_save_affects_and_keeps_a_failure_in_sight() {
    let (folder, logs) = (repository(), folder_with(&[]));
    let log = std::fs::File::create(logs.path().join("log")).unwrap();
    let mut command = Command::new(BINARY);
    command.current_dir(folder.path()).env_remove("GITHUB_ACTIONS").stdin(Stdio::null());
    command.args(["check", "--watch", "--json=report.json"]).stdout(log.try_clone().unwrap()).stderr(log);
    struct Ended(std::process::Child);
    impl Drop for Ended {
        fn drop(&mut self) {
            let _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }
    let _watch = Ended(command.spawn().unwrap());
    let mut runs = 0;
    let mut next = || {
        let printed = || std::fs::read_to_string(logs.path().join("log")).unwrap();
        runs += 1;
        eventually("the watch runs", || printed().matches("Waiting for a file").count() >= runs);
        printed().split("Waiting for a file").nth(runs - 1).unwrap().to_owned()
    };
    // An editor saves in one step too, so no run sees half a file.
    let save = |name: &str, text: &str| {
        write(folder.path(), ".saving", text);
        std::fs::rename(folder.path().join(".saving"), folder.path().join(name)).unwrap();
    };
    let has_all =
        |printed: String, parts: &[&str]| assert!(parts.iter().all(|it| printed.contains(it)), "{printed}");
    has_all(next(), &["✓ map", "✓ till", "OK"]);
    save("till/java/till/Slip.java", &SLIP.replace("out.writeInt", "out.writeLong"));
    has_all(next(), &["Changed: till/java/till/Slip.java", "not affected: base, map", "FAILED"]);
    save("base/base/Point.aidl", "package base; parcelable Point { int }");
    has_all(next(), &["error: "]);
    save("base/base/Point.aidl", BASE);
    has_all(next(), &["✓ map", "✗ till", "FAILED"]);
    save("till/java/till/Slip.java", SLIP);
    has_all(next(), &["OK"]);
    save("README.md", "More.");
    has_all(next(), &["NOT AFFECTED"]);
}

#[test]
#[ignore = "slow tier"]
fn a_test_runs_if_it_or_a_service_in_its_world_has_changed() {
    let folder = committed(copy_of_fixture("hal/fan", &[]));
    let (vts, rust) = ("VtsHalFanTargetTest", "fan_rust_test");
    for (file, unaffected) in [
        ("vts/VtsHalFanTargetTest.cpp", &[rust][..]),
        ("default/main.cpp", &[]),
        ("default/rear.xml", &[]),
        ("aidl/acme/fan/IFanListener.aidl", &[]),
        ("notes.txt", &[vts, rust]),
    ] {
        append(folder.path(), file, "\n");
        let run = run_in(folder.path(), "test", &[vts, rust, "--changed=HEAD"]).exits(0);
        let tests = run.report["tests"].as_array().unwrap();
        for module in [vts, rust] {
            let is_unaffected = unaffected.contains(&module);
            assert_eq!(left_out(&run).contains(module), is_unaffected, "{file}: {module}");
            assert_eq!(tests.iter().all(|test| test["module"] != module), is_unaffected, "{file}: {module}");
        }
        git(folder.path(), &["checkout", "--quiet", "."]);
    }
    append(folder.path(), "vts/VtsHalFanTargetTest.cpp", "\n");
    let said = run_in(folder.path(), "test", &[vts, rust, "--changed=HEAD", "--filter=None"]).exits(2).stderr;
    assert!(said.contains("no test matches the filter"), "{said}");
}

#[test]
fn the_action_checks_a_shallow_clone_and_compares_it_with_its_base() {
    let origin = committed(folder_with(&[("my aidl/IFoo.aidl", "interface IFoo { void f(); }")]));
    git(origin.path(), &["branch", "base"]);
    write(origin.path(), "my aidl/IFoo.aidl", "interface IFoo { void e(int a); void f(); }");
    git(origin.path(), &["commit", "--quiet", "-am", "second"]);
    let clone = folder_with(&[]);
    git(
        clone.path(),
        &["clone", "--quiet", "--depth=1", &format!("file://{}", origin.path().display()), "."],
    );
    let path =
        format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let step = |step: &str, base: &str| {
        let arguments = "'my aidl' --stacks java";
        let mut script = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/github-action"));
        script.current_dir(clone.path()).arg(step).env("PATH", &path).env("GITHUB_OUTPUT", "outputs");
        let output =
            script.envs([("CHECK", arguments), ("COMPAT", arguments), ("BASE", base)]).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    let (code, printed) = step("run", "");
    assert!(code == 0 && printed.contains("OK: ") && printed.contains("compat was not run"), "{printed}");
    let (code, printed) = step("run", "origin/base");
    assert!(code == 1 && printed.contains("OK: ") && printed.contains("method-inserted"), "{printed}");
    assert_eq!(step("key", ""), (0, String::new()));
    assert!(std::fs::read_to_string(clone.path().join("outputs")).unwrap().starts_with("key=aidl-interop-"));
}
