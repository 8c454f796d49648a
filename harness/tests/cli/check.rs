//! `check` on a correct interface: the JSON report, cases, filters and configuration.

use std::collections::BTreeSet;

use serde_json::json;

use crate::support::{BINARY, HELLO, check, folder_with, run_in};

const LOCK: &str = r#"[{"interface": "IHelloService", "method": "putEvent", "name": "lock",
                        "args": {"cmd": -2, "subcmd": 2, "data": [1, 2, 3]}}]"#;

#[test]
fn every_pairing_sends_the_bytes_that_the_kernel_carried() {
    let aidl = format!("package demo;\n{}", std::fs::read_to_string(HELLO).unwrap());
    let folder = folder_with(&[("demo/IHelloService.aidl", &aidl), ("cases.json", LOCK)]);
    let run = run_in(folder.path(), "check", &["--cases", "cases.json", "--filter", "lock"]).exits(0);
    let descriptor: String = "demo.IHelloService".bytes().map(|byte| format!("{byte:02x}00")).collect();
    let request =
        format!("00000080ffffffff5453595312000000{descriptor}00000000feffffff020000000300000001020300");
    let seen = json!({"method": "putEvent", "args": {"cmd": -2, "subcmd": 2, "data": [1, 2, 3]}});
    let mut pairings = BTreeSet::new();
    for result in run.results() {
        assert_eq!((&result["request"], &result["reply"]), (&json!(request), &json!("00000000")));
        assert_eq!((&result["code"], &result["seen"], &result["findings"]), (&json!(3), &seen, &json!([])));
        pairings.insert(format!("{} {} {}", result["client"], result["path"], result["server"]));
    }
    assert_eq!(pairings.len(), 30);
    assert!(pairings.contains(r#""cpp" "raw" "java""#));
    assert_eq!(run.report["summary"], json!({"pass": 30, "known": 0, "unsupported": 0, "fail": 0}));
    assert_eq!((&run.report["schema"], &run.report["driver"]), (&json!(1), &json!("embedded")));
}

#[test]
fn the_report_and_the_parcels_read_as_before() {
    let run = check(&[HELLO]).exits(0);
    insta::assert_snapshot!("report", run.stdout);
    for method in ["sayhello", "sayhello_to", "putEvent"] {
        let result = run.result(method, "typical", "java", "rust");
        let listings = ["request", "reply"].map(|part| {
            let mut decode = assert_cmd::Command::new(BINARY);
            decode.args([
                "decode",
                HELLO,
                "--interface",
                "IHelloService",
                "--code",
                &result["code"].to_string(),
            ]);
            let output =
                decode.args([&format!("--{part}"), result[part].as_str().unwrap()]).assert().success();
            String::from_utf8(output.get_output().stdout.clone()).unwrap()
        });
        insta::assert_snapshot!(method, listings.join("\n"));
    }
}

#[test]
fn a_second_run_builds_nothing_and_reports_the_same_whatever_the_comments() {
    let aidl = std::fs::read_to_string(HELLO).unwrap();
    let folder = folder_with(&[("IHelloService.aidl", &aidl)]);
    let arguments = ["--fuzz", "3", "--seed", "9"];
    let first = run_in(folder.path(), "check", &arguments).exits(0);
    std::fs::write(folder.path().join("IHelloService.aidl"), aidl.replace("void ", "void /* é */\t"))
        .unwrap();
    let second = run_in(folder.path(), "check", &arguments).exits(0);
    assert_eq!(second.stderr, "");
    assert_eq!(first.report, second.report);
    assert!(first.results().any(|result| result["case"] == "fuzz-3"));
}

#[test]
fn known_differences_fail_only_a_strict_run() {
    let run = check(&[HELLO, "--stacks", "java,rust", "--strict"]).exits(1);
    let dropped = run.result("sayhello_to", "lone-surrogate", "java", "rust");
    assert_eq!((&dropped["status"], &dropped["seen"]["args"]["name"]), (&json!("known"), &json!("ab")));
    let kept = run.result("sayhello_to", "lone-surrogate", "java", "java");
    assert_eq!(
        (&kept["status"], &kept["seen"]["args"]["name"]),
        (&json!("pass"), &json!({"utf16": [97, 55296, 98]}))
    );
    assert_eq!(
        run.result("putEvent", "null-for-data", "java", "rust")["findings"][0]["rule"],
        "null-for-non-null"
    );
    check(&[HELLO, "--stacks", "rust", "--strict"]).exits(0);
}

fn assert_too_large(characters: usize) {
    let args = json!({"name": "x".repeat(characters)});
    let cases =
        json!([{"interface": "IHelloService", "method": "sayhello_to", "name": "huge", "args": args}]);
    let folder = folder_with(&[("cases.json", &cases.to_string())]);
    let run = run_in(
        folder.path(),
        "check",
        &[HELLO, "--stacks", "rust", "--cases", "cases.json", "--filter", "huge"],
    )
    .exits(1);
    let findings = &run.result("sayhello_to", "huge", "rust", "rust")["findings"];
    assert_eq!(
        (&findings[0]["rule"], &findings[0]["stack"], &findings[1]),
        (&json!("parcel-not-delivered"), &json!(null), &json!(null))
    );
}

#[test]
fn a_parcel_too_large_for_binder_is_no_fault_of_the_server() {
    assert_too_large(530_000);
}

#[test]
fn a_parcel_larger_than_any_receive_buffer_is_still_recorded_whole() {
    assert_too_large(2 << 20);
}

#[test]
fn a_filter_that_matches_nothing_is_an_error() {
    assert!(
        check(&[HELLO, "--stacks", "rust", "--filter", "putEvnt"])
            .exits(2)
            .stderr
            .contains("matches nothing")
    );
}

#[test]
fn every_mistake_in_a_cases_file_is_reported_at_its_line() {
    let cases = r#"[
        {"interface": "IHelloServise", "method": "sayhello"},
        {"interface": "IHelloService", "method": "putEvnt"},
        {"interface": "IHelloService", "method": "putEvent",
         "args": {"cmd": 254, "subcmd": 0, "data": []}},
        {"interface": "IHelloService", "method": "sayhello", "retruns": 1}
    ]"#;
    let folder = folder_with(&[("cases.json", cases), ("comma.json", "[\n{},\n]")]);
    let run = run_in(folder.path(), "check", &[HELLO, "--cases", "cases.json"]).exits(2);
    for expected in [
        "cases.json:2",
        "cases.json:3",
        "cases.json:5",
        "cases.json:6",
        "`putEvent`?",
        "-2, since",
        "`returns`?",
    ] {
        assert!(run.stderr.contains(expected), "{expected} is not in {}", run.stderr);
    }
    assert!(
        run_in(folder.path(), "check", &[HELLO, "--cases", "comma.json"])
            .exits(2)
            .stderr
            .contains("comma.json:3")
    );
}

#[test]
fn a_pinned_code_is_really_sent() {
    let pin = |code| format!("[[pin]]\ninterface = 'IHelloService'\nmethod = 'putEvent'\ncode = {code}");
    let arguments = [HELLO, "--stacks", "rust"];
    let run = run_in(folder_with(&[("aidl-interop.toml", &pin(3))]).path(), "check", &arguments).exits(0);
    assert!(
        run.results()
            .any(|result| result["case"] == "pinned-code-3" && result["seen"]["method"] == "putEvent")
    );
    let run = run_in(folder_with(&[("aidl-interop.toml", &pin(1))]).path(), "check", &arguments).exits(1);
    let failure = run.with_status("fail").next().unwrap();
    assert_eq!(failure["findings"][0]["rule"], "pinned-code-moved");
    assert_eq!((&failure["code"], &failure["seen"]["method"]), (&json!(1), &json!("sayhello")));
}

#[test]
fn an_acceptance_is_not_stale_where_its_stack_or_program_did_not_run() {
    let configuration = r#"
        [[accept]]
        results = "IHelloService/putEvent/*"
        rule = "java-client-drops-inout-file"
        reason = "a fault of Java's"

        [[accept]]
        results = "*"
        rule = "lone-surrogate"
        reason = "Rust alone cannot show it"

        [[accept]]
        results = "IHelloService/putEvent/fuzz-*"
        reason = "only --fuzz shows it"

        [[accept]]
        results = "IHelloService/*/old-daemon-to-*"
        reason = "it cannot be changed"

        [[program]]
        name = "old-daemon"
        role = "client"
        command = "false"
        service = "hello"
        interface = "IHelloService"
    "#;
    let folder = folder_with(&[("aidl-interop.toml", configuration)]);
    run_in(folder.path(), "check", &[HELLO, "--stacks", "rust"]).exits(0);
}

#[test]
fn an_acceptance_may_leave_out_the_package() {
    let accept = "[[accept]]\nresults = 'IPanel/setNames/*'\nreason = 'no Java peer calls it'";
    let aidl = "package com.acme; interface IPanel { void setNames(in String[2] names); }";
    let folder = folder_with(&[("aidl-interop.toml", accept), ("com/acme/IPanel.aidl", aidl)]);
    assert!(run_in(folder.path(), "check", &["--stacks=java"]).exits(0).stdout.contains("accepted: no Java"));
}

#[test]
fn an_accepted_failure_passes_until_it_is_gone() {
    let accept = "[[accept]]\nresults = 'IHelloService/putEvent/pinned-code-1/*'\nreason = 'an old daemon'\n";
    let pinned = format!("{accept}[[pin]]\ninterface = 'IHelloService'\nmethod = 'putEvent'\ncode = 1");
    let arguments = [HELLO, "--stacks", "rust"];
    let run = run_in(folder_with(&[("aidl-interop.toml", &pinned)]).path(), "check", &arguments).exits(0);
    assert!(run.stdout.contains("accepted: an old daemon"), "{}", run.stdout);
    let run = run_in(folder_with(&[("aidl-interop.toml", accept)]).path(), "check", &arguments).exits(1);
    assert_eq!(run.report["findings"][0]["rule"], "stale-acceptance");
}
