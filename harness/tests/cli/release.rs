//! The files that release 0.1.0 read or wrote still work. They are in `fixtures/release-0.1.0`.

use std::fs;
use std::path::Path;

use assert_cmd::Command;
use serde_json::{Value, json};

use crate::support::{BINARY, Run, folder_with, run_in};

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/release-0.1.0");
const RULE_NAMES: &str = include_str!("../fixtures/release-0.1.0/rule-names.txt");

fn saved(name: &str) -> Value {
    serde_json::from_slice(&fs::read(format!("{PROJECT}/reports/{name}")).unwrap()).unwrap()
}

/// Whether `new` has all that `old` has. Later releases may add fields to an object.
fn keeps(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| keeps(new, old))
        }
        _ => new == old,
    }
}

/// Runs `report` on saved reports of a failed run. Every format has to hold `words`.
fn show_again(names: &[&str], words: &str) -> Run {
    let folder = folder_with(&[]);
    let files = Vec::from_iter(names.iter().map(|name| format!("{PROJECT}/reports/{name}")));
    let mut args = vec!["--html=page.html", "--junit=junit.xml"];
    args.extend(files.iter().map(String::as_str));
    let run = run_in(folder.path(), "report", &args).exits(1);
    assert!(run.stdout.contains(words), "{}", run.stdout);
    for file in ["page.html", "junit.xml"] {
        assert!(fs::read_to_string(folder.path().join(file)).unwrap().contains(words), "{file}");
    }
    run
}

#[test]
fn its_configuration_cases_and_snapshots_have_the_same_effect() {
    // A snapshot that differs or an `[[accept]]` that matches nothing would be a finding.
    let run = run_in(Path::new(PROJECT), "check", &["--cases", "cases.json"]).exits(0);
    assert_eq!(run.report["findings"], json!([]));
    assert!(run.results().all(|result| result["server"] != "cpp"), "`stacks` was ignored");

    let accepted = |method, case, client| &run.result(method, case, client, "java")["accepted"];
    assert_eq!(accepted("show", "typical", "rust"), "No Java peer shows lines.");
    assert_eq!(accepted("add", "call-1", "wide"), "This client cannot be changed.");
    assert!(run.with_status("pass").any(|result| result["case"] == "pinned-code-1"));
    assert_eq!(run.result("add", "call-1", "shell", "counter")["status"], "pass");

    let args_seen = |method, case| &run.result(method, case, "java", "java")["seen"]["args"];
    let sample = "030000005a006f00eb0000000700000001000000f7ffffffffffffff0000003f000000000000f83f\
                  040000007574663800000000020000000102000061626300";
    assert_eq!(args_seen("file", "typical")["receipt"]["parcel"], sample);
    let cases: Vec<Value> =
        serde_json::from_str(include_str!("../fixtures/release-0.1.0/cases.json")).unwrap();
    for case in &cases {
        let seen = args_seen(case["method"].as_str().unwrap(), "own");
        assert!(keeps(seen, &case["args"]), "{seen} is not {case}");
    }
    // The status, `returns`, and `outs`.
    let reply = "00000000 0300000000000000 02000000140000001e000000";
    assert_eq!(run.result("charge", "own", "java", "rust")["reply"], reply.replace(' ', ""));
}

#[test]
fn its_reports_of_check_and_compat_open_whole() {
    for (name, words) in
        [("check.json", "request-differs"), ("compat.json", "amount was long and is now int")]
    {
        let run = show_again(&[name], words);
        assert!(keeps(&run.report, &saved(name)), "{name} became {}", run.report);
    }
}

#[test]
fn its_shards_merge_into_the_report_of_the_whole_run() {
    let (merged, whole) =
        (show_again(&["shard-2.json", "shard-1.json"], "request-differs"), saved("check.json"));
    for part in ["summary", "interfaces", "findings", "rerun"] {
        assert!(keeps(&merged.report[part], &whole[part]), "{part} became {}", merged.report[part]);
    }
    // The bytes of binders and files differ from run to run, so results are compared with the shards' own.
    for shard in ["shard-1.json", "shard-2.json"].map(saved) {
        for old in shard["results"].as_array().unwrap() {
            assert!(merged.results().any(|new| keeps(new, old)), "{old} was lost");
        }
    }
}

#[test]
fn each_of_its_rule_names_is_explained() {
    assert_eq!(RULE_NAMES.lines().count(), 142);
    for name in RULE_NAMES.lines() {
        let explained = Command::new(BINARY).args(["explain", name]).assert().success();
        let text = String::from_utf8_lossy(&explained.get_output().stdout);
        assert!(text.contains(name) && text.contains("What to do"), "{text}");
    }
}

#[test]
fn each_of_its_rule_names_may_be_accepted() {
    let check_accepting = |names: &str| {
        let entry = |name| format!("[[accept]]\nresults = '*'\nrule = '{name}'\nreason = 'why'\n");
        let configuration = String::from_iter(names.lines().map(entry));
        let files = [("aidl-interop.toml", &*configuration), ("I.aidl", "interface I { void f(); }")];
        // This shard is empty, so the configuration is read and nothing is built.
        run_in(folder_with(&files).path(), "check", &["--shard", "2/2"])
    };
    check_accepting(RULE_NAMES).exits(0);
    assert!(check_accepting("no-such-rule").exits(2).stderr.contains("no-such-rule"));
}
