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
