//! `compat` as a user runs it. The kinds of edit are tested beside the code.

use std::fs;

use serde_json::json;

use crate::support::{HELLO, commit, folder_with, git, run_in};

#[test]
fn a_method_inserted_above_put_event_is_one_break_on_every_stack() {
    let new = fs::read_to_string(HELLO)
        .unwrap()
        .replace("    void putEvent", "    void reset(byte a, byte b, in byte[] c);\n    void putEvent");
    let line = 1 + new.lines().position(|line| line.contains("reset")).unwrap();
    let folder = folder_with(&[("IHelloService.aidl", &new)]);
    let run = run_in(folder.path(), "compat", &[HELLO, "IHelloService.aidl"]).exits(1);
    assert_eq!(run.report["stacks"], json!(["cpp", "ndk", "rust", "java", "rsbinder"]));
    assert_eq!((&run.report["schema"], &run.report["checkapi"]), (&json!(1), &json!("rejected")));
    let [change] = &run.report["changes"].as_array().unwrap()[..] else { panic!("{}", run.stdout) };
    assert_eq!(change["element"], "IHelloService.reset");
    let proof = &change["proof"];
    assert_eq!(
        (&proof["method"], &proof["code"], &proof["status"]),
        (&json!("putEvent"), &json!(3), &json!("fail"))
    );
    assert_eq!(
        (&proof["seen"]["method"], &proof["seen"]["args"]["c"]),
        (&json!("reset"), &proof["args"]["data"])
    );
    let place = format!("IHelloService.aidl:{line}: reset was inserted");
    for words in [
        &place,
        "any old client, any new server: the server runs reset",
        "`putEvent(…) = 2`",
        "data (length)",
    ] {
        assert!(run.stdout.contains(words), "no {words} in\n{}", run.stdout);
    }
}

#[test]
fn a_revision_is_compared_with_its_own_imports_and_the_work_tree_stays_as_it_is() {
    let folder = folder_with(&[
        ("my api/a/IFoo.aidl", "package a; import b.P; interface IFoo { void put(in P p); }"),
        ("common/b/P.aidl", "package b; parcelable P { int x; int y; }"),
    ]);
    let folder = folder.path();
    commit(folder);
    let compat = |old| run_in(folder, "compat", &[old, "my api", "-I", "common", "--stacks", "rust"]);
    assert_eq!(compat("git:HEAD").exits(0).report["changes"], json!([]));

    fs::write(folder.join("common/b/P.aidl"), "package b; parcelable P { int x; }").unwrap();
    let status = git(folder, &["status", "--porcelain"]);
    let run = compat("git:HEAD").exits(1);
    let change = &run.report["changes"][0];
    assert_eq!(
        (&change["element"], &change["location"]["file"]),
        (&json!("b.P.y"), &json!("HEAD:common/b/P.aidl"))
    );
    assert_eq!(run.report["checkapi"], "accepted");
    assert_eq!(git(folder, &["status", "--porcelain"]), status);

    assert!(compat("git:nowhere").exits(2).stderr.contains("no revision `nowhere`"));
    assert!(compat("git:HEAD:elsewhere").exits(2).stderr.contains("no AIDL at elsewhere"));
}

#[test]
fn mistakes_in_both_versions_are_reported_together() {
    let folder = folder_with(&[
        ("old/I.aidl", "interface I { Nope a(); }"),
        ("new/I.aidl", "interface I { void a( }"),
    ]);
    let run = run_in(folder.path(), "compat", &["old", "new"]).exits(2);
    assert!(run.stderr.contains("old/I.aidl:1") && run.stderr.contains("new/I.aidl:1"), "{}", run.stderr);
    assert!(run_in(folder.path(), "compat", &["git:HEAD", "missing"]).exits(2).stderr.contains("missing"));
}
