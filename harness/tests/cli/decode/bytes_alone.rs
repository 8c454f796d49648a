//! `decode` without a code, without an interface, and without AIDL.

use serde_json::{Value, json};

use crate::support::{Run, folder_with, run_in};

const TILL: &str = include_str!("../../fixtures/recording/shop/ITill.aidl");

pub fn string(text: &str) -> String {
    let mut bytes: Vec<_> = text.encode_utf16().chain([0]).flat_map(u16::to_le_bytes).collect();
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    format!("{}{}", hex::encode((text.len() as u32).to_le_bytes()), hex::encode(bytes))
}

fn request(rest: &str) -> String {
    format!("00000080ffffffff54535953{}{rest}", string("shop.ITill"))
}

fn with_aidl(args: &[&str]) -> Run {
    run_in(folder_with(&[("shop/ITill.aidl", TILL)]).path(), "decode", args)
}

pub fn without_aidl(args: &[&str]) -> Run {
    run_in(folder_with(&[]).path(), "decode", args)
}

pub fn call(run: &Run) -> &Value {
    &run.report["transactions"][0]
}

#[test]
fn the_token_gives_the_interface_and_the_bytes_give_the_methods() {
    let sale = request(&(string("tea") + "fa00000000000000"));
    let coded = with_aidl(&["--code", "2", "--request", &sale]).exits(0);
    assert_eq!(
        (&call(&coded)["method"], &call(&coded)["args"]),
        (&json!("remove"), &json!({"item": "tea", "cents": 250}))
    );

    let two = with_aidl(&["--request", &sale]).exits(0);
    let fitting = call(&two)["candidates"].as_array().unwrap().iter().map(|it| it["method"].clone());
    assert_eq!((Value::from_iter(fitting), &call(&two)["code"]), (json!(["add", "remove"]), &Value::Null));
    assert!(two.stdout.contains("code 2   shop.ITill.remove(item: \"tea\", cents: 250)"), "{}", two.stdout);

    // `beep` takes an int too, but has no reply.
    let one =
        with_aidl(&["--request", &request("01000000"), "--reply", "00000000 01000000 09000000"]).exits(0);
    assert_eq!((&call(&one)["code"], &call(&one)["outs"]), (&json!(3), &json!({"totals": [9]})));

    let none = with_aidl(&["--request", &request(&(string("tea") + "fa000000"))]).exits(1);
    assert_eq!(call(&none)["findings"][0]["rule"], "no-method-fits");
    assert!(none.stdout.contains("`add` (code 1)"), "{}", none.stdout);
}

#[test]
fn the_code_is_taken_from_a_pasted_command() {
    let pasted =
        "$ adb shell service call till 2 s16 tea i64 250\nResult: Parcel(00000000 00000007 '........')";
    let run = with_aidl(&[".", "--reply", pasted]).exits(0);
    assert_eq!((&call(&run)["method"], &call(&run)["result"]), (&json!("remove"), &json!(7)));
}

#[test]
fn a_token_of_an_interface_that_the_given_aidl_lacks_is_not_called_fine() {
    let other = format!("00000080ffffffff54535953{}07000000", string("bank.IVault"));
    let run = with_aidl(&[".", "--request", &other]).exits(2);
    assert!(
        run.stderr.contains("no interface \"bank.IVault\"") && run.stdout.contains("word"),
        "{}",
        run.stderr
    );
}

#[test]
fn strings_objects_and_bundles_are_found_with_no_aidl() {
    let binder = "852a6273 00010000 1000000000000000 2000000000000000 0c000000";
    let bundle = format!("18000000 424e444c 01000000 {} 01000000 2a000000", string("age"));
    let run = without_aidl(&[
        "--request",
        &request(&format!("05000000 {} {binder} {bundle} 0000c03f", string("tea"))),
    ]);
    assert_eq!(call(&run)["guessed"]["request"], json!([5, "tea", {"binder": 0}, {"age": 42}, 0x3fc0_0000]));
    insta::assert_snapshot!(run.exits(0).stdout);
}

#[test]
fn a_failure_is_explained_with_no_aidl() {
    for text in ["01000080", "0x80000001", "-2147483647"] {
        assert_eq!(call(&without_aidl(&["--reply", text]).exits(0))["status"], "BAD_TYPE");
    }
    let message =
        "Neither user 2000 nor current process has the permission that this method of the till asks for.";
    let thrown = format!("ffffffff{}00000000", string(message));
    let whole = without_aidl(&["--reply", &thrown]).exits(0);
    assert!(
        whole.stdout.contains("threw SecurityException") && whole.stdout.contains(message),
        "{}",
        whole.stdout
    );

    let cut = without_aidl(&["--reply", &thrown[..16 + 4 * 18]]).exits(1);
    assert_eq!(call(&cut)["message"], message[..18]);
    assert!(cut.stdout.contains("cut short"), "{}", cut.stdout);
}
