//! `decode --recording`, on files that libbinder's `RecordedTransaction` and `run --json` wrote.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Run, folder_with, run_in};

const TILL: &str = include_str!("../../fixtures/recording/shop/ITill.aidl");

fn column(run: &Run, name: &str) -> Value {
    run.report["transactions"].as_array().unwrap().iter().map(|call| call[name].clone()).collect()
}

#[test]
#[ignore = "slow tier"]
fn recorded_calls_are_judged_against_todays_aidl_and_become_cases() {
    let swapped =
        TILL.replace("int add", "int was").replace("int remove", "int add").replace("int was", "int remove");
    let project = folder_with(&[
        ("Android.bp", include_str!("../../fixtures/recording/Android.bp")),
        ("record_till.cpp", include_str!("../../fixtures/recording/record_till.cpp")),
        ("shop/ITill.aidl", TILL),
    ]);
    let edits = folder_with(&[
        ("narrow/shop/ITill.aidl", &TILL.replace("long cents", "int cents")),
        ("swapped/shop/ITill.aidl", &swapped),
        ("other/IOther.aidl", "interface IOther { void f(); }"),
    ]);
    let (folder, edit) = (project.path(), |name: &str| edits.path().join(name).display().to_string());
    let decode = |args: &[&str]| run_in(folder, "decode", args);
    let mut live =
        run_in(folder, "run", &["--serve", "till=ITill@cpp", "--", "record_till", "till.bin"]).exits(0);
    // The generated server calls the binder that it is given, which a recording of the service does not have.
    live.report["transactions"].as_array_mut().unwrap().retain(|call| call["from"] == "record_till");
    fs::write(folder.join("run.json"), live.report.to_string()).unwrap();

    for file in ["till.bin", "run.json"] {
        let read = decode(&["--recording", file, "--cases", "cases.json"]).exits(0);
        assert_eq!(column(&read, "method"), json!(["add", "add", "lastTotals", "beep", "watch"]));
        for name in ["args", "result", "outs", "request"] {
            assert_eq!(column(&read, name), column(&live, name), "{file}");
        }
        assert!(
            read.stderr.contains("wrote 4 cases to cases.json; 1 call left out as the same"),
            "{}",
            read.stderr
        );
        let narrow = decode(&[&edit("narrow"), "--recording", file]).exits(1);
        assert!(narrow.stdout.contains("5 checked, 2 not as the AIDL says"), "{}", narrow.stdout);
        let other = decode(&[&edit("other"), "--recording", file]).exits(2);
        assert!(other.stdout.contains("5 transactions not checked, because no AIDL declares \"shop.ITill\""));
    }
    // Only the file of `run` names the methods, and so shows that two of the same signature have changed places.
    let moved = decode(&[&edit("swapped"), "--recording", "run.json"]).exits(1);
    assert_eq!(column(&moved, "findings")[0][0]["rule"], "wrong-code");

    let checked = run_in(folder, "check", &["--stacks", "cpp", "--cases", "cases.json"]).exits(0);
    for (method, case) in [("add", "recorded-1"), ("lastTotals", "recorded-3"), ("watch", "recorded-5")] {
        assert_eq!(checked.result(method, case, "cpp", "cpp")["status"], "pass");
    }
    assert_eq!(checked.result("add", "recorded-1", "cpp", "cpp")["reply"], column(&live, "reply")[0]);

    let whole = fs::read(folder.join("till.bin")).unwrap();
    fs::write(folder.join("cut.bin"), &whole[..whole.len() - 20]).unwrap();
    let cut = decode(&["--recording", "cut.bin"]).exits(2);
    assert!(
        column(&cut, "code") == json!([1, 1, 3, 4]) && cut.stderr.contains("is cut short"),
        "{}",
        cut.stderr
    );
}

#[test]
fn a_file_that_is_no_recording_or_holds_the_users_cases_is_refused() {
    let own = r#"[{"interface": "ITill", "method": "beep", "name": "mine", "args": {"times": 1}}]"#;
    let empty = r#"{"schema": 1, "transactions": []}"#;
    let folder =
        folder_with(&[("notes.txt", "some words, and no calls"), ("own.json", own), ("run.json", empty)]);
    for (args, why) in [
        (&["--recording", "notes.txt"][..], "notes.txt is not a recording"),
        (&["--recording", "own.json"], "own.json is not a recording"),
        (&["--recording", "run.json"], "nothing was checked: run.json has no calls"),
        (&["--recording", "run.json", "--cases", "own.json"], "would overwrite own.json"),
    ] {
        let run = run_in(folder.path(), "decode", args).exits(2);
        assert!(run.stderr.contains(why), "{}", run.stderr);
    }
    assert_eq!(fs::read_to_string(folder.path().join("own.json")).unwrap(), own);
}
