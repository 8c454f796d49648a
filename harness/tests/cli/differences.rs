//! Each catalogued difference, reproduced on the real stacks.

use std::sync::LazyLock;

use crate::support::{Run, check};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/differences");

static RUN: LazyLock<Run> =
    LazyLock::new(|| check(&[FOLDER, "--cases", &format!("{FOLDER}/cases.json")]).exits(1));

#[test]
fn each_difference_shows_in_its_own_pairings_and_no_others() {
    let expected = [
        ("named", "null-for-named", "java", "cpp", "known", "null-for-non-null"),
        ("named", "null-for-named", "java", "java", "pass", ""),
        ("named", "default-constructed-named", "java", "ndk", "known", "java-fields-start-null"),
        ("named", "lone-surrogate", "cpp", "rsbinder", "known", "lone-surrogate"),
        ("named", "lone-surrogate", "java", "cpp", "pass", ""),
        ("fill", "resized-numbers", "java", "rust", "known", "java-out-array-keeps-its-length"),
        ("fill", "resized-numbers", "rust", "java", "known", "java-out-array-keeps-its-length"),
        ("fill", "resized-numbers", "rust", "cpp", "pass", ""),
        ("fill", "null-for-numbers", "java", "cpp", "known", "java-out-argument-cannot-be-null"),
        ("fill", "null-for-numbers", "ndk", "cpp", "pass", ""),
        ("link", "null", "rsbinder", "cpp", "known", "rsbinder-null-binder-flags"),
        ("link", "null", "cpp", "rsbinder", "pass", ""),
        ("pair", "typical", "java", "cpp", "fail", "java-cannot-parcel-fixed-string-array"),
        ("pair", "typical", "cpp", "java", "fail", "java-cannot-parcel-fixed-string-array"),
        ("pair", "typical", "cpp", "rust", "pass", ""),
        ("extend", "nested", "java", "cpp", "fail", "java-names-nested-type-differently"),
        ("extend", "nested", "cpp", "java", "fail", "java-names-nested-type-differently"),
        ("extend", "nested", "cpp", "ndk", "pass", ""),
        ("swap", "replaced-file", "java", "cpp", "fail", "java-client-drops-inout-file"),
        ("swap", "replaced-file", "cpp", "java", "pass", ""),
        ("swap", "replaced-file", "rust", "ndk", "pass", ""),
        ("report", "typical", "ndk", "cpp", "fail", "ndk-constant-hides-status-ok"),
        ("report", "typical", "rust", "cpp", "pass", ""),
    ];
    let found = expected.map(|(method, case, client, server, ..)| {
        let result = RUN.result(method, case, client, server);
        let rule = result["findings"][0]["rule"].as_str().unwrap_or("");
        (method, case, client, server, result["status"].as_str().unwrap(), rule)
    });
    let wrong: Vec<_> = found.iter().zip(&expected).filter(|(found, expected)| found != expected).collect();
    assert!(wrong.is_empty(), "{wrong:#?}\n{}", RUN.stdout);
}

#[test]
fn a_stub_that_keeps_a_file_is_caught() {
    assert_eq!(RUN.report["findings"], serde_json::json!([]));
    let edit = r"--edit-stubs=java=sed -i 's/this.send(_arg0);/try { kept.add(_arg0.dup()); } catch (java.io.IOException e) {} &/
        s/.*abstract class Stub .*/static java.util.List<Object> kept = new java.util.ArrayList<>(); &/' stubs/differences/*.java";
    let run =
        check(&[FOLDER, "--stacks", "java", "--filter", "send/typical", "--timeout", "6", edit]).exits(1);
    let finding = &run.report["findings"][0];
    assert_eq!(finding["rule"], "descriptor-leak");
    assert!(
        finding["message"].as_str().unwrap().starts_with("the java server still holds 2 files"),
        "{finding}"
    );
}
