//! `decode`.

mod api;
mod bytes_alone;
mod dumps;
mod framework;
mod hand_written;
mod recordings;

use std::process::Output;

use assert_cmd::Command;
use serde_json::{Value, json};

use crate::support::BINARY;

const TOKEN: &str =
    "00000080 ffffffff 54535953 0d000000 49004800 65006c00 6c006f00 53006500 72007600 69006300 65000000";

fn decode(interface: &str, args: &[&str], input: &str) -> (Option<i32>, String) {
    let mut command = Command::new(BINARY);
    command
        .args(["decode", "aidl/IHelloService.aidl", "--interface", interface])
        .args(args)
        .env("NO_COLOR", "1");
    let Output { status, stdout, stderr } = command.write_stdin(input).output().unwrap();
    (status.code(), String::from_utf8([stdout, stderr].concat()).unwrap())
}

#[test]
fn a_good_request_is_reported_by_argument_name() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("report.json");
    let request = format!("{TOKEN} feffffff 02000000 03000000 01020300");
    let (code, _) = decode(
        "IHelloService",
        &["--code", "3", "--request", &request, "--json", file.to_str().unwrap()],
        "",
    );
    assert_eq!(code, Some(0));
    let report: Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    let transaction = json!({
        "interface": "IHelloService", "method": "putEvent", "code": 3, "flags": null, "request": request.replace(' ', ""),
        "args": {"cmd": -2, "subcmd": 2, "data": [1, 2, 3]}, "reply": null, "findings": [],
    });
    assert_eq!(report, json!({"schema": 1, "transactions": [transaction]}));
}

#[test]
fn a_field_written_too_wide_is_marked_and_explained() {
    let request = format!("{TOKEN} feffffff ffffffff 02000000 03000000 01020300");
    let (code, output) = decode("IHelloService", &["--code", "3", "--request", &request], "");
    assert_eq!(code, Some(1));
    insta::assert_snapshot!(output);
}

#[test]
fn the_output_of_service_call_can_be_piped_in() {
    let reply = |printed| decode("IHelloService", &["--code", "2", "--reply", "-"], printed);
    let (code, output) = reply("Result: Parcel(\t00000000 00000102   '........')\n");
    assert_eq!((code, output.lines().next()), (Some(0), Some("IHelloService.sayhello_to(…) -> 258")));
    let (_, output) = reply("Result: Parcel(Error: 0xffffffffffffffb6 \"Not a data message\")\n");
    assert!(output.contains("failed with UNKNOWN_TRANSACTION"), "{output}");
}

#[test]
fn bad_input_is_exit_2_with_the_likely_fix() {
    let cases: [(_, &[_], _); 4] = [
        ("IHeloService", &["--code", "1", "--request", ""], "did you mean `IHelloService`?"),
        ("IHelloService", &["--code", "1", "--request", "000"], "odd number of digits"),
        ("IHelloService", &["--code", "putEvent", "--reply", "00"], "such as 3"),
        ("IHelloService", &["--code", "1"], "--request"),
    ];
    for (interface, args, hint) in cases {
        let (code, output) = decode(interface, args, "");
        assert!(code == Some(2) && output.contains(hint), "{output}");
    }
}
