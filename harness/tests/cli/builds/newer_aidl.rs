//! An `aidl` that is newer than the tested one.

use super::Project;
use crate::support::{Run, script, tools};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures");
const AIDL: &str =
    "interface IMeter { parcelable Reading { long value; ParcelableHolder more; } Reading read(int n); }";

/// Another `aidl` has libbinder built again, and so do other flags or headers. To pay for that once, every run here
/// also has a linker flag in `CXXFLAGS`, and the kernel headers of Ubuntu 22.04.
fn check(stacks: &str, further_edit: &str) -> Run {
    let project = Project::new(&[("IMeter.aidl", AIDL)]);
    let words = Vec::from_iter(tools()["aidl"].as_array().unwrap().iter().map(ToString::to_string));
    let tested = script(&project.cache.path().join("aidl"), &format!("exec {} \"$@\"", words.join(" ")));
    let variables = [
        ("AIDL_INTEROP_AIDL", &*format!("{FIXTURES}/newer_aidl/aidl")),
        ("TESTED_AIDL", &tested),
        ("FURTHER_EDIT", further_edit),
        ("CXXFLAGS", "-Wl,-z,relro"),
        ("CPLUS_INCLUDE_PATH", &format!("{FIXTURES}/linux-5.15")),
    ];
    project.run_with(&variables, "check", &["--stacks", stacks])
}

#[test]
#[ignore = "slow tier"]
fn every_stack_adapts_to_its_known_differences() {
    let run = check("cpp,ndk,rust,java", "").exits(0);
    assert_eq!(run.report["summary"]["unsupported"], 0, "{}", run.stdout);
    for stack in ["cpp", "ndk", "rust", "java"] {
        assert!(run.with_status("pass").any(|result| result["client"] == stack && result["server"] == stack));
    }
}

#[test]
#[ignore = "slow tier"]
fn a_stack_whose_stubs_do_not_compile_ends_the_run() {
    let said = check("cpp,ndk", "s/AIBinder_prepareTransaction/AIBinder_prepareLater/").exits(3).stderr;
    let error = &said[said.find("error: ").unwrap()..];
    assert!(error.contains("fails the self-check: the ndk stack cannot build its stubs"), "{said}");
    assert!(error.contains("AIBinder_prepareLater") && error.lines().count() < 8, "{said}");
}

#[test]
#[ignore = "slow tier"]
fn a_stack_whose_stubs_lose_a_value_ends_the_run() {
    let said = check("java", r"s/writeLong\(large\)/writeLong(0)/").exits(3).stderr;
    assert!(said.contains("the java stack cannot call through its stubs"), "{said}");
    assert!(said.contains(r#""large":0"#), "{said}");
}
