//! OK has to be earned: what a run did not check is counted, named, and on request fails it.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Run, folder_of, folder_with, run_in};

/// Java can call `open`, but with nothing except null. `cpp` can build neither that nor `put`.
const STORE: &str = "package shop;
import android.widget.RemoteViews;
interface IStore {
    int count();
    void open(in @nullable RemoteViews views);
    void put(in Map entries);
}";

fn last_line(run: &Run) -> &str {
    run.stdout.lines().last().unwrap()
}

fn unchecked(run: &Run) -> Vec<&str> {
    run.report["coverage"]["unchecked"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["method"].as_str().unwrap())
        .collect()
}

#[test]
fn a_method_that_got_only_null_is_not_checked() {
    let folder = folder_with(&[("shop/IStore.aidl", STORE)]);
    let run =
        run_in(folder.path(), "check", &["--stacks", "java", "--junit", "junit.xml", "--html", "page.html"])
            .exits(0);
    let coverage = &run.report["coverage"];
    assert_eq!(
        (&coverage["methods"], &coverage["checked"], unchecked(&run)),
        (&json!(3), &json!(2), vec!["open"])
    );
    assert!(
        last_line(&run).starts_with("INCOMPLETE: ") && last_line(&run).contains("2 of 3 methods checked")
    );
    assert!(run.stdout.contains("2/3 methods"), "{}", run.stdout);
    let read = |file| fs::read_to_string(folder.path().join(file)).unwrap();
    assert!(read("junit.xml").contains(r#"<skipped message="2 of 3 methods checked">"#));
    assert!(read("page.html").contains(r#""conclusion":"INCOMPLETE""#));
}

#[test]
fn complete_fails_each_unchecked_method_that_is_not_accepted() {
    let folder = folder_with(&[("shop/IStore.aidl", STORE)]);
    let check = |more: &[&str]| run_in(folder.path(), "check", &[&["--stacks", "java"], more].concat());
    let run = check(&["--complete"]).exits(1);
    let finding = &run.report["findings"][0];
    assert_eq!((&finding["rule"], &finding["location"]["line"]), (&json!("method-not-checked"), &json!(5)));

    assert_cmd::Command::new(crate::support::BINARY)
        .current_dir(folder.path())
        .arg("init")
        .assert()
        .success();
    check(&[]).exits(1);
    let config = "complete = true\n[[accept]]\nresults = 'IStore/open/*'\nreason = 'needs a device'";
    fs::write(folder.path().join("aidl-interop.toml"), config).unwrap();
    let run = check(&[]).exits(0);
    assert_eq!(run.report["coverage"]["unchecked"][0]["accepted"], "needs a device");
    assert!(last_line(&run).starts_with("INCOMPLETE: "));
}

#[test]
fn pings_do_not_make_up_for_methods_and_a_pin_needs_no_call() {
    let folder = folder_with(&[(
        "IMaps.aidl",
        "interface IMaps { void clear(in Map entries); void put(in Map entries); }",
    )]);
    let run = run_in(folder.path(), "check", &["--stacks", "cpp"]).exits(2);
    assert_eq!(run.report["coverage"]["unchecked"][0]["rule"], "generator-refuses");
    assert!(last_line(&run).starts_with("NOTHING CHECKED: "), "{}", run.stdout);

    let pin = "[[pin]]\ninterface = 'IMaps'\nmethod = 'put'\ncode = 1";
    fs::write(folder.path().join("aidl-interop.toml"), pin).unwrap();
    let run = run_in(folder.path(), "check", &["--stacks", "cpp"]).exits(1);
    let rules: Vec<_> = run.with_status("fail").map(|result| &result["findings"][0]["rule"]).collect();
    assert_eq!(rules, ["pinned-code-moved"]);
}

const MODULES: &str = r#"
aidl_interface { name: "small", srcs: ["a/p/ISmall.aidl"], local_include_dir: "a", unstable: true,
    backend: { java: { enabled: false } } }
aidl_interface { name: "large", srcs: ["b/p/ILarge.aidl"], local_include_dir: "b", unstable: true, imports: ["gone"] }
"#;

#[test]
fn a_module_that_is_left_out_is_in_every_report_and_keeps_its_snapshot() {
    let stored = "aidl-interop snapshot, format 1\n";
    let folder = folder_with(&[
        ("Android.bp", MODULES),
        ("a/p/ISmall.aidl", "package p; interface ISmall { int get(); }"),
        ("b/p/ILarge.aidl", "package p; import q.Gone; interface ILarge { Gone get(); }"),
        ("snapshots/p.ILarge.wire", stored),
    ]);
    let args =
        ["Android.bp", "--stacks", "java", "--junit", "junit.xml", "--snapshots", "snapshots", "--bless"];
    let run = run_in(folder.path(), "check", &args).exits(2);
    assert_eq!(
        (&run.report["left_out"][0]["name"], &run.report["coverage"]["checked"]),
        (&json!("large"), &json!(1))
    );
    assert!(last_line(&run).starts_with("INCOMPLETE: ") && last_line(&run).contains("large left out"));
    let read = |file| fs::read_to_string(folder.path().join(file)).unwrap();
    assert!(read("junit.xml").contains(r#"name="left out: large"><failure"#));
    assert_eq!(read("snapshots/p.ILarge.wire"), stored);
    assert!(run.stderr.contains("disables the back end of java, which --stacks asks for"), "{}", run.stderr);
}

#[test]
fn a_path_says_what_it_passes_over() {
    let config = "snapshots = 'snapshots'\n[[program]]\nname = 'store'\nrole = 'server'\ncommand = 'false'\n\
                  service = 'store'\ninterface = 'shop.IStore'";
    let folder = folder_with(&[("shop/IStore.aidl", STORE), ("aidl-interop.toml", config)]);
    let run = run_in(folder.path(), "check", &[".", "--stacks", "java"]).exits(0);
    assert_eq!(run.report["passed_over"][0]["name"], "the snapshots, 1 program of aidl-interop.toml");
    assert!(run.stderr.contains("passing over the snapshots, 1 program"), "{}", run.stderr);
}

const CRASHING: &str = "import android.os.*;
public class Slots extends ISlots.Stub {
    public int read(int slot) { if (slot == Integer.MIN_VALUE) Runtime.getRuntime().halt(9); return 0; }
    public void write(int slot) { Runtime.getRuntime().halt(9); }
    public int size() { return 0; }
    public void dump(java.util.Map<String, String> all) {}
    public static void main(String[] args) { ServiceManager.addService(\"slots\", new Slots()); Binder.joinThreadPool(); }
}";

#[test]
fn a_server_that_crashes_is_started_again_for_its_other_cases() {
    let config = "[[program]]\nname = 'slots'\nrole = 'server'\nservice = 'slots'\ninterface = 'ISlots'\n\
                  command = 'CLASSPATH=Slots.jar app_process / Slots'\n\
                  [[program]]\nname = 'user'\nrole = 'client'\nservice = 'other'\ninterface = 'ISlots'\ncommand = 'true'\n\
                  [[accept]]\nresults = '*/read/lowest/*-to-slots'\nreason = 'filed'";
    let folder = folder_with(&[
        (
            "ISlots.aidl",
            "interface ISlots { int read(int slot); void write(int slot); int size(); void dump(in Map<String, String> all); }",
        ),
        ("Slots.java", CRASHING),
        (
            "Android.bp",
            r#"java_library { name: "Slots", srcs: ["Slots.java", "ISlots.aidl"], installable: true }"#,
        ),
        ("aidl-interop.toml", config),
    ]);
    let run = run_in(folder.path(), "check", &["--stacks", "cpp"]).exits(1);
    let status = |method, case| run.result(method, case, "cpp", "slots")["status"].clone();
    assert_eq!(
        [
            status("read", "lowest"),
            status("read", "highest"),
            status("write", "typical"),
            status("size", "typical")
        ],
        ["known", "pass", "fail", "pass"]
    );
    // The generated cpp peers lack `dump`, so they can neither call it nor serve a client that may.
    let rule =
        |method, client, server| run.result(method, "all", client, server)["findings"][0]["rule"].clone();
    assert_eq!([rule("dump", "cpp", "slots"), rule("program", "user", "cpp")], ["not-tried", "not-tried"]);
}

fn versions(old: &str, new: &str, config: &str) -> tempfile::TempDir {
    folder_with(&[("old/IPair.aidl", old), ("new/IPair.aidl", new), ("aidl-interop.toml", config)])
}

fn changes(run: &Run) -> Vec<Value> {
    let brief = |it: &Value| json!([it["rule"], it["severity"], it["undecided"], it["accepted"]]);
    run.report["changes"].as_array().unwrap().iter().map(brief).collect()
}

#[test]
fn a_change_that_no_call_decides_fails_compat_unless_it_is_accepted() {
    // Java throws on every `String[2]`, in either version.
    let old = "interface IPair { int size(); void name(in String[2] names); }";
    let new = "interface IPair { int size(); void name(int first, in String[2] names); }";
    let compat = |config, code| {
        run_in(versions(old, new, config).path(), "compat", &["old", "new", "--stacks", "java"]).exits(code)
    };
    let run = compat("", 1);
    assert_eq!(changes(&run), [json!(["argument-inserted", "hazard", true, null])]);
    assert!(last_line(&run).starts_with("FAILED: ") && last_line(&run).contains("1 undecided"));
    let run = compat("[[accept]]\nresults = 'IPair/name/compat/*'\nreason = 'unused'", 0);
    assert_eq!(changes(&run), [json!(["argument-inserted", "hazard", true, "unused"])]);
    compat("[[accept]]\nresults = 'IPair/size/compat/*'\nreason = 'another method'", 1);
}

#[test]
fn an_accepted_break_passes_compat_and_is_not_stale_for_check() {
    let accept = "[[accept]]\nresults = 'IPair.size'\nrule = 'method-removed'\nreason = 'never shipped'";
    let folder =
        versions("interface IPair { void keep(); int size(); }", "interface IPair { void keep(); }", accept);
    let run = run_in(folder.path(), "compat", &["old", "new", "--stacks", "java"]).exits(0);
    assert_eq!(changes(&run), [json!(["method-removed", "break", null, "never shipped"])]);
    run_in(folder.path(), "check", &["new", "--stacks", "java"]).exits(0);
}

#[test]
fn compat_with_no_stack_checks_nothing() {
    let folder =
        versions("interface IPair { void keep(); }", "interface IPair { void keep(); }", "stacks = []");
    let run = run_in(folder.path(), "compat", &["old", "new"]).exits(2);
    assert!(run.stderr.contains("no stack is both wanted and enabled"), "{}", run.stderr);
}

const TAG: &str = "package app; import android.os.*;
public class Tag implements Parcelable {
    int id;
    public int describeContents() { return 0; }
    public void writeToParcel(Parcel out, int flags) { out.writeInt(id); }
    public static final Creator<Tag> CREATOR = new Creator<Tag>() {
        public Tag createFromParcel(Parcel in) { Tag tag = new Tag(); tag.id = in.readInt(); return tag; }
        public Tag[] newArray(int size) { return new Tag[size]; }
    };
}";

fn app(version: &str, tag: &str) -> [(String, String); 3] {
    let tags = "package app; import app.Tag; interface ITags { int size(); void add(in Tag tag); }";
    [
        ("aidl/app/ITags.aidl", tags),
        ("aidl/app/Tag.aidl", "package app; parcelable Tag;"),
        ("java/app/Tag.java", tag),
    ]
    .map(|(path, text)| (format!("{version}/src/main/{path}"), text.to_owned()))
}

#[test]
fn a_changed_class_that_does_not_build_is_undecided() {
    let folder =
        folder_of(&[app("old", TAG), app("new", &TAG.replace("writeInt(id)", "writeInt(id +)"))].concat());
    let run = run_in(folder.path(), "compat", &["old", "new", "--stacks", "java"]).exits(1);
    assert_eq!(changes(&run), [json!(["hand-written-code-changed", "hazard", true, null])]);
}

#[test]
fn each_reason_for_leaving_a_method_out_has_its_rule() {
    let rules = |tag: &str, stacks, code| {
        let run = run_in(folder_of(&app(".", tag)).path(), "check", &["--stacks", stacks]).exits(code);
        assert_eq!(unchecked(&run), ["add"]);
        let rules = run
            .results()
            .filter(|it| it["method"] == "add")
            .filter_map(|it| it["findings"][0]["rule"].as_str());
        Vec::from_iter(std::collections::BTreeSet::from_iter(rules.map(str::to_owned)))
    };
    assert_eq!(rules(TAG, "cpp", 0), ["implementation-missing"]);
    assert_eq!(
        rules(&TAG.replace("in.readInt()", "(int) in.readLong()"), "java", 1),
        ["parcelable-awaits-repair", "parcelable-mismatch"]
    );
    let unwritable = TAG.replace("out.writeInt(id);", "throw new UnsupportedOperationException();");
    assert!(rules(&unwritable, "java", 0).contains(&"no-sample-value".to_owned()));
}

#[test]
fn a_call_that_breaks_with_no_edit_to_blame_is_still_a_break() {
    let old = "interface IPair { int size(); }";
    // Only the new version has the constant, so only its stubs are edited.
    let edit = "java=if grep -q NEWER stubs/IPair.java; then sed -i 's/reply.writeInt(_result)/reply.writeInt(0)/' stubs/IPair.java; fi";
    let folder = versions(old, &old.replace("int size", "const int NEWER = 1; int size"), "");
    let run =
        run_in(folder.path(), "compat", &["old", "new", "--stacks", "java", "--edit-stubs", edit]).exits(1);
    assert_eq!(changes(&run), [json!(["call-breaks", "break", null, null])]);
}
