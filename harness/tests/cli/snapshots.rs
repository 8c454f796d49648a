//! `check --snapshots`.

use std::fs;
use std::path::Path;

use crate::support::{HELLO, Run, folder_with, rules, run_in};

const FILE: &str = "snaps/IHelloService.wire";

fn check(folder: &Path, stack: &str, more: &[&str]) -> Run {
    run_in(
        folder,
        "check",
        &[&["IHelloService.aidl", "--snapshots", "snaps", "--stacks", stack], more].concat(),
    )
}

#[test]
fn only_bless_writes_and_every_stack_gives_the_projects_own_text() {
    let folder = folder_with(&[("IHelloService.aidl", &fs::read_to_string(HELLO).unwrap())]);
    let (folder, file) = (folder.path(), folder.path().join(FILE));
    let run = check(folder, "rust", &[]).exits(1);
    assert_eq!(rules(&run.report["findings"]), ["snapshot-missing"]);
    assert!(
        run.stdout.contains("--snapshots snaps --bless") && !folder.join("snaps").exists(),
        "{}",
        run.stdout
    );

    check(folder, "rust", &["--bless"]).exits(0);
    let text = fs::read_to_string(&file).unwrap();
    assert_eq!(text, fs::read_to_string("aidl/snapshots/IHelloService.wire").unwrap());
    fs::write(&file, text.replace('\n', "\r\n")).unwrap();
    check(folder, "java", &[]).exits(0);

    fs::write(&file, text.replace("format 1", "format 0")).unwrap();
    fs::write(folder.join("snaps/IGone.wire"), &text).unwrap();
    fs::write(folder.join("snaps/notes.wire"), "mine").unwrap();
    assert_eq!(
        rules(&check(folder, "rust", &[]).exits(1).report["findings"]),
        ["snapshot-format", "snapshot-orphaned"]
    );
    check(folder, "rust", &["--bless"]).exits(0);
    assert!(!folder.join("snaps/IGone.wire").exists() && folder.join("snaps/notes.wire").exists());
    assert_eq!(fs::read_to_string(&file).unwrap(), text);
}

#[test]
fn an_edit_is_stale_and_leaves_the_other_entries_as_they_were() {
    let old = "interface IHelloService { const int N = 1; enum E { A, B } parcelable P { int a = 3; }
               void keep(E e, String token); void put(in P p); }";
    let new =
        old.replace("N = 1", "N = 2").replace("= 3;", "= 3; int b;").replace("P p);", "P p); int more();");
    let folder = folder_with(&[("IHelloService.aidl", old)]);
    let (folder, file) = (folder.path(), folder.path().join(FILE));
    check(folder, "rust", &["--bless"]).exits(0);
    let before = fs::read_to_string(&file).unwrap();
    assert!(before.contains("1: B") && before.contains("int a = 3"), "{before}");

    fs::write(folder.join("IHelloService.aidl"), new).unwrap();
    let run = check(folder, "rust", &[]).exits(1);
    assert_eq!(rules(&run.report["findings"]), ["snapshot-stale"]);
    assert!(
        run.stdout.contains("+  const int N = 2") && run.stdout.contains("+method more, code 3"),
        "{}",
        run.stdout
    );
    assert_eq!(fs::read_to_string(&file).unwrap(), before);

    check(folder, "rust", &["--bless"]).exits(0);
    let after = fs::read_to_string(&file).unwrap();
    let changed = before
        .trim_end()
        .split("\n\n")
        .filter(|entry| !after.trim_end().split("\n\n").any(|other| other == *entry));
    let changed: Vec<_> = changed.map(|entry| entry.split([',', '\n']).next().unwrap()).collect();
    assert_eq!(changed, ["interface IHelloService", "call put", "parcelable IHelloService.P"]);
}

#[test]
fn bless_needs_a_folder() {
    assert!(crate::support::check(&[HELLO, "--bless"]).exits(2).stderr.contains("--snapshots"));
}
