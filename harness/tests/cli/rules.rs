//! `explain`, and the page that comes from the same source.

use assert_cmd::Command;

use crate::support::BINARY;

fn explain(args: &[&str]) -> (Option<i32>, String) {
    let output = Command::new(BINARY).arg("explain").args(args).output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn a_rule_is_explained_and_a_misspelt_one_is_corrected() {
    let (code, text) = explain(&["lone-surrogate"]);
    assert!(code == Some(0) && text.contains("utf16_to_utf8") && text.contains("What to do"), "{text}");
    let (code, text) = explain(&["lone-surogate"]);
    assert!(code == Some(2) && text.contains("`lone-surrogate`"), "{text}");
}

#[test]
fn the_rules_page_is_current() {
    let is_current = std::fs::read_to_string("docs/rules.md").unwrap() == explain(&["--markdown"]).1;
    assert!(is_current, "run: cargo run -- explain --markdown > docs/rules.md");
}

#[test]
fn the_text_or_number_of_an_error_gives_its_causes_and_a_command() {
    let logged =
        "E AndroidRuntime: java.lang.SecurityException: Binder invocation to an\n incorrect interface";
    for (asked, title) in [
        (
            "android.os.BadParcelableException: Parcel data not fully consumed, unread size: 4",
            "Parcel data not",
        ),
        (logged, "Binder invocation to an incorrect interface"),
        (
            "Parcel android.os.Parcel@1f: Unmarshalling unknown type code 7 at offset 9",
            "Unmarshalling unknown",
        ),
        ("not fully consumed", "Parcel data not"),
        ("STATUS_UNEXPECTED_NULL", "UNEXPECTED_NULL"),
        ("-2147483647", "As the status of a transaction, -2147483647 (0x80000001) is BAD_TYPE"),
        (
            "transact returned 0xffffffb6",
            "As the status of a transaction, -74 (0xffffffb6) is UNKNOWN_TRANSACTION",
        ),
    ] {
        let (code, text) = explain(&[asked]);
        assert!(code == Some(0) && text.starts_with(title), "{text}");
        assert!(text.matches("Usual causes:").count() == 1 && text.contains("`aidl-interop "), "{text}");
    }
    let (_, both) = explain(&["-1"]);
    assert!(both.contains("is PERMISSION_DENIED") && both.contains("is SecurityException"), "{both}");
    let (code, text) = explain(&["the", "disk", "is", "full"]);
    assert!(code == Some(2) && text.contains("neither a rule nor an error"), "{text}");
}
