//! Faults that the two Rust stacks really have, and the choice of rsbinder.

use std::collections::BTreeSet;

use crate::support::{Run, folder_with, run_in};

const NULLABLE: &str = "interface IList { @nullable int[] swap(in @nullable String[] names); }";

fn check(aidl: (&str, &str), args: &[&str]) -> Run {
    run_in(folder_with(&[aidl]).path(), "check", &[&["--stacks", "rust,rsbinder"], args].concat())
}

/// The rule and the blamed stack of each failure.
fn causes(run: &Run) -> BTreeSet<(&str, &str)> {
    let results = run.report.as_object().unwrap().values().filter_map(|list| list.as_array()).flatten();
    let firsts = results.filter(|result| result["status"] == "fail").map(|result| &result["findings"][0]);
    firsts.map(|first| (first["rule"].as_str().unwrap(), first["stack"].as_str().unwrap_or("all"))).collect()
}

#[test]
#[ignore = "slow tier"]
fn the_fault_that_rsbinder_0_9_shipped_is_found_with_no_help() {
    check(("IList.aidl", NULLABLE), &[]).exits(0);
    let run = check(("IList.aidl", NULLABLE), &["--rsbinder", "0.9.0"]).exits(1);
    assert_eq!(causes(&run), [("rsbinder-reads-empty-array-as-null", "rsbinder")].into());
    let fields = run.with_status("fail").map(|result| result["findings"][0]["field"].as_str().unwrap());
    assert_eq!(fields.collect::<BTreeSet<_>>(), ["names", "result"].into());
}

#[test]
fn a_folder_that_is_no_checkout_is_bad_input() {
    let run = check(("IList.aidl", NULLABLE), &["--rsbinder", "."]).exits(2);
    assert!(run.stderr.contains("rsbinder/Cargo.toml"), "{}", run.stderr);
}

#[test]
#[ignore = "slow tier"]
fn faults_of_aosp_fail_under_their_own_rules() {
    let aidl = "@VintfStability interface IStable {
        const double EPSILON = 1e-10;
        parcelable Extensible { ParcelableHolder extension; }
        void put(in Extensible value);
        Extensible get();
        parcelable Queue<T> { long size; }
        parcelable Item { int id; }
        Queue<Item>[] list();
        void fill(in Queue<Item>[] queues);
    }";
    let run = check(("IStable.aidl", aidl), &[]).exits(1);
    let expected = [
        ("aidl-rounds-floating-point-literals", "all"),
        ("rust-cannot-read-vintf-holder", "rust"),
        ("rust-mistypes-array-of-generics", "rust"),
    ];
    assert_eq!(causes(&run), expected.into());
    assert_eq!(run.result("put", "typical", "rust", "rsbinder")["status"], "pass");
    assert_eq!(run.result("get", "typical", "rsbinder", "rust")["status"], "pass");
}
