//! `check --shard` and the merging of shards by `report`.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Run, folder_with, run_in};

/// Java leaves `Note.text` null, so the first entry is used, by one shard. The second is used by none.
const CONFIGURATION: &str = r#"
stacks = ["java"]
snapshots = "wire"
[[accept]]
results = "*/default/*"
reason = "we always set it"
[[accept]]
results = "*/size/*"
reason = "long mended"
"#;

const PROJECT: &[(&str, &str)] = &[
    ("aidl-interop.toml", CONFIGURATION),
    ("s/Note.aidl", "package s; parcelable Note { String text; }"),
    ("s/Unused.aidl", "package s; enum Unused { A, B }"),
    ("s/IRead.aidl", "package s; import s.Note; interface IRead { const int N = 1; Note get(); }"),
    ("s/IWrite.aidl", "package s; import s.Note; interface IWrite { void put(in Note note); int size(); }"),
];

fn shard(folder: &Path, part: &str, file: &str, more: &[&str]) -> Run {
    let run = run_in(folder, "check", &[&["--shard", part], more].concat());
    assert!(run.code < 2, "{}", run.stderr);
    std::fs::write(folder.join(file), run.report.to_string()).unwrap();
    run
}

#[test]
fn merged_shards_are_what_one_run_gives() {
    let folder = folder_with(PROJECT);
    let folder = folder.path();
    run_in(folder, "check", &["--bless"]).exits(1);
    std::fs::rename(folder.join("wire/s.IRead.wire"), folder.join("wire/s.IGone.wire")).unwrap();
    let whole = run_in(folder, "check", &["--html", "whole.html"]).exits(1);
    let rules = whole.report["findings"].as_array().unwrap().iter().map(|finding| finding["rule"].clone());
    assert_eq!(Value::from_iter(rules), json!(["snapshot-missing", "snapshot-orphaned", "stale-acceptance"]));
    assert!(whole.results().any(|result| result["accepted"] == "we always set it"));

    let subjects = |number| {
        let run = shard(folder, &format!("{number}/4"), &format!("{number}.json"), &[]);
        let all = run.results_and_checks();
        json!(all.map(|result| result["interface"].as_str().unwrap()).collect::<BTreeSet<_>>())
    };
    let found = Value::from_iter((1..=4).map(subjects));
    // A shared type goes with the first interface that needs it.
    assert_eq!(found, json!([["s.IWrite"], ["s.IRead", "s.Note"], ["s.Unused"], []]));

    let files = ["3.json", "1.json", "4.json", "2.json", "--html", "merged.html"];
    let merged = run_in(folder, "report", &files).exits(1);
    assert_eq!(merged.stdout, whole.stdout);
    assert!(merged.report == whole.report, "the JSON differs");
    let page = |name| std::fs::read(folder.join(name)).unwrap();
    assert!(page("merged.html") == page("whole.html"), "the pages differ");
}

/// These shards are all empty, so nothing is built.
#[test]
fn a_missing_doubled_or_foreign_shard_is_noticed() {
    let folder = folder_with(PROJECT);
    let folder = folder.path();
    shard(folder, "4/5", "4.json", &[]).exits(0);
    shard(folder, "5/5", "5.json", &[]);
    shard(folder, "5/6", "count.json", &[]);
    shard(folder, "5/5", "options.json", &["--strict"]);
    std::fs::write(folder.join("s/Unused.aidl"), "package s; enum Unused { B, A }").unwrap();
    shard(folder, "5/5", "aidl.json", &[]);
    std::fs::write(folder.join("cut.json"), r#"{"schema": 1, "results": ["#).unwrap();
    std::fs::write(folder.join("later.json"), r#"{"schema": 2}"#).unwrap();
    for (other, complaint) in [
        ("5.json", "shards 1/5, 2/5, 3/5 are missing"),
        ("4.json", "shard 4/5 is given twice"),
        ("count.json", "count.json (shard 5/6) is of another run"),
        ("options.json", "options.json (shard 5/5) is of another run"),
        ("aidl.json", "aidl.json (shard 5/5) is of another run"),
        ("cut.json", "cut.json is not a report"),
        ("later.json", "later.json has schema 2"),
        ("absent.json", "cannot read absent.json"),
    ] {
        let run = run_in(folder, "report", &["4.json", other]).exits(2);
        assert!(run.stderr.contains(complaint), "{}", run.stderr);
    }
    for part in ["0/2", "3/2", "1/0", "2", "a/b"] {
        assert!(run_in(folder, "check", &["--shard", part]).exits(2).stderr.contains("such as 2/4"));
    }
}
