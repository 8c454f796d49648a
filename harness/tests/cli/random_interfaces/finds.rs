//! Regression tests for faults that random interfaces have found. Their AIDL is in `fixtures/rare`.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use crate::support::{Run, check, folder_with, run_in};

static RUN: LazyLock<Run> = LazyLock::new(|| {
    check(&[concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/rare"), "--stacks", "cpp,ndk,java"])
        .exits(1)
});

/// The method, and the stack and rule of the first finding, of each result with that status.
fn causes(status: &str) -> Vec<String> {
    let causes = RUN.with_status(status).map(|result| {
        let parts = [&result["method"], &result["findings"][0]["stack"], &result["findings"][0]["rule"]];
        parts.map(|part| part.as_str().unwrap()).join(" ")
    });
    Vec::from_iter(BTreeSet::from_iter(causes))
}

#[test]
#[ignore = "slow tier"]
fn each_fault_is_named_in_its_own_method_and_stack() {
    let expected = [
        "maybeFile cpp file-descriptor-cannot-be-null",
        "maybeFile java file-descriptor-cannot-be-null",
        "maybeFiles cpp file-descriptor-cannot-be-null",
        "maybeFiles java file-descriptor-cannot-be-null",
        "modes ndk ndk-widens-fixed-byte-enum-array",
        "rawList java java-client-appends-to-inout-list",
        "rawMap java java-client-drops-out-map",
    ];
    assert_eq!(causes("fail"), expected, "{}", RUN.stdout);
    let request =
        |client| RUN.result("modes", "empty", client, "java")["request"].as_str().unwrap().len() / 2;
    assert_eq!(request("ndk") - request("cpp"), 3 * 4 - 4);
    for method in ["typedMap", "typedList", "anyModes"] {
        assert_eq!(RUN.result(method, "typical", "java", "java")["status"], "pass");
    }
}

#[test]
#[ignore = "slow tier"]
fn what_a_stack_cannot_compile_costs_only_that_member() {
    let said = |method, stack| {
        let result = RUN.result(method, "all", stack, stack);
        assert_eq!(result["status"], "unsupported");
        result["findings"][0]["message"].as_str().unwrap()
    };
    assert!(said("getExtension", "java").contains("getExtension() in Binder; overridden method is final"));
    assert!(said("pinned", "cpp").contains("the generated main/IRare.cpp does not compile"));
    for (method, stack) in [("ping", "cpp"), ("anyModes", "cpp"), ("getExtension", "ndk"), ("pinned", "java")]
    {
        assert_eq!(RUN.result(method, "typical", stack, stack)["status"], "pass");
    }
}

#[test]
#[ignore = "slow tier"]
fn a_stack_may_be_left_with_nothing() {
    let folder = folder_with(&[("Table.aidl", "parcelable Table { @nullable Map<String, String> cells; }")]);
    let run = run_in(folder.path(), "check", &[]).exits(0);
    let refusing = run.with_status("unsupported").map(|result| result["server"].as_str().unwrap());
    assert_eq!(Vec::from_iter(BTreeSet::from_iter(refusing)), ["cpp", "ndk", "rsbinder", "rust"]);
}
