//! What the matrix of `fixtures/language` cannot show: constructs that only some stacks have, frozen versions, and
//! that constants and defaults are really compared.

use std::collections::BTreeSet;

use crate::support::{check, folder_with, run_in};

#[test]
fn a_construct_that_a_stack_refuses_costs_only_its_method_on_that_stack() {
    let run = check(&[concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/partial")]).exits(0);
    let stacks_with = |method: &str| {
        let passed = run.with_status("pass").filter(|result| result["method"] == method);
        let servers: BTreeSet<_> = passed.map(|result| result["server"].as_str().unwrap()).collect();
        Vec::from_iter(servers).join(" ")
    };
    assert_eq!(stacks_with("plain"), "cpp java ndk rsbinder rust");
    assert_eq!(["rawMap", "typedMap", "rawList", "styled"].map(stacks_with), ["java"; 4]);
    assert_eq!(["files", "guarded"].map(stacks_with), ["cpp java", "java rsbinder"]);
    let finding = &run.result("typedMap", "all", "java", "ndk")["findings"][0];
    assert!(finding["message"].as_str().unwrap().contains("only Java backend supports Map"), "{finding}");
}

const FROZEN: &str = "aidl_api/clock/3";

fn frozen() -> tempfile::TempDir {
    let aidl = "package a; interface IClock { const int HOURS = 2 * 12; parcelable Time { int hour = 7; } Time now(); }";
    let hash = "0123456789abcdef0123456789abcdef01234567\n";
    folder_with(&[(&format!("{FROZEN}/a/IClock.aidl"), aidl), (&format!("{FROZEN}/.hash"), hash)])
}

#[test]
fn every_client_gets_a_frozen_version_and_its_hash_from_every_server() {
    let run = run_in(frozen().path(), "check", &[FROZEN]).exits(0);
    let checks = run.report["checks"].as_array().unwrap();
    assert_eq!(checks.iter().filter(|check| check["method"] == "getInterfaceVersion").count(), 25);
}

#[test]
#[ignore = "slow tier"]
fn a_wrong_constant_default_or_version_is_found() {
    let edit = r"--edit-stubs=java=sed -i 's/HOURS = .*;/HOURS = 12;/; s/hour = 7/hour = 8/; s/VERSION = 3/VERSION = 2/' stubs/a/*.java";
    let run = run_in(frozen().path(), "check", &[FROZEN, "--stacks", "java,rust", edit]).exits(1);
    let found = run.with_status("fail").map(|result| {
        format!("{} {}", result["server"].as_str().unwrap(), result["findings"][0]["rule"].as_str().unwrap())
    });
    let expected = ["java constant-differs", "java default-differs", "java protocol-differs"];
    assert_eq!(Vec::from_iter(BTreeSet::from_iter(found)), expected);
}
