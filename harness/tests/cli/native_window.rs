//! The NDK's `Surface` and `HardwareBuffer`, which on a host are null or empty.

use std::path::Path;

use crate::support::run_in;

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/native_window");

#[test]
#[ignore = "slow tier"]
fn ndk_and_java_exchange_null_surfaces_and_buffers() {
    let run = run_in(Path::new(PROJECT), "check", &["--stacks", "ndk,java"]).exits(0);
    for (client, server) in [("ndk", "java"), ("java", "ndk"), ("ndk", "ndk")] {
        assert_eq!(run.result("raise", "typical", client, server)["status"], "pass", "{}", run.stdout);
        let attach = run.result("attach", "typical", client, server);
        assert_eq!(attach["seen"]["args"].to_string(), r#"{"surface":null,"buffers":[]}"#);
        assert_eq!(run.result("create", "typical", client, server)["findings"][0]["rule"], "no-sample-value");
    }
}

#[test]
#[ignore = "slow tier"]
fn a_program_is_built_with_libnativewindow() {
    let run = run_in(Path::new(PROJECT), "test", &[]).exits(0);
    assert_eq!(run.report["summary"]["pass"], 2, "{}", run.stdout);
}
