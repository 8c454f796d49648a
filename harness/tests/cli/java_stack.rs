//! What only the Java stack has, and what only it refuses.

use crate::support::{check, folder_with, run_in};

#[test]
fn untyped_containers_raw_files_and_permissions_pass() {
    let run =
        check(&[concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/partial"), "--stacks", "java"])
            .exits(0);
    for method in ["rawMap", "typedMap", "rawList", "styled", "files", "guarded"] {
        assert_eq!(run.result(method, "typical", "java", "java")["status"], "pass", "{method}");
    }
    assert_eq!(run.with_status("unsupported").count(), 0);
}

#[test]
fn a_stub_that_javac_refuses_costs_only_its_method_and_a_dropped_file_is_no_leak() {
    let aidl = "interface IOdd {
        @JavaOnlyImmutable parcelable Fixed { int number = 3; List<String> names; }
        void notify();
        Fixed keep(in Fixed value, inout ParcelFileDescriptor file, out int[2][2] grid);
    }";
    let run = run_in(folder_with(&[("IOdd.aidl", aidl)]).path(), "check", &["--stacks", "java"]).exits(1);
    let failures: Vec<_> = run.with_status("fail").map(|result| &result["findings"][0]["rule"]).collect();
    assert_eq!(failures, ["java-client-drops-inout-file"]);
    assert_eq!(run.report["findings"], serde_json::json!([]));
    assert_eq!(run.result("keep", "typical", "java", "java")["status"], "pass");
    let refused = run.result("notify", "all", "java", "java");
    assert_eq!(refused["status"], "unsupported");
    assert!(
        refused["findings"][0]["message"].as_str().unwrap().contains("cannot override notify()"),
        "{refused}"
    );
}
