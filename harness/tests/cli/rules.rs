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

/// The text of every test and fixture, without comments, and without the list of the first release's rule names.
fn all_tests() -> String {
    let files = walkdir::WalkDir::new("harness").into_iter().map(|entry| entry.unwrap().into_path());
    let text = |path: std::path::PathBuf| {
        let (name, text) = (path.to_str()?, std::fs::read_to_string(&path).ok()?);
        let is_test = name.contains("/tests/") || name.ends_with("/tests.rs");
        let inline = text.split_once("#[cfg(test)]\nmod tests {").map(|(_, tests)| tests.to_owned());
        if is_test { Some(text) } else { inline }
            .filter(|_| !name.contains("release") && !name.contains("/saved/"))
    };
    let texts: Vec<_> = files.filter_map(text).collect();
    let lines = texts.iter().flat_map(|text| text.lines());
    lines.filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]).collect()
}

/// A test expects a rule by its name or its variant. A rule that only describes what the stacks do is never a
/// finding's, and is reproduced by a test that has its name.
#[test]
fn every_rule_is_expected_by_some_test() {
    let tests = all_tests();
    let words: std::collections::BTreeSet<_> =
        tests.split(|it: char| !it.is_alphanumeric() && it != '-').collect();
    let is_expected = |name: &&str| {
        let variant: String = name.split('-').map(|word| word[..1].to_uppercase() + &word[1..]).collect();
        words.contains(name)
            || words.contains(variant.as_str())
            || tests.contains(&format!("fn {}", name.replace('-', "_")))
    };
    let names = explain(&[]).1;
    assert_eq!(names.lines().filter(|name| !is_expected(name)).collect::<Vec<_>>(), [""; 0]);
}
