//! Compares what the stacks cannot build with a committed list. Without it, a construct that stopped compiling on one
//! stack would only become `unsupported`, and its matrix would still pass.

use std::collections::BTreeSet;
use std::process::{Command, ExitCode};

use serde_json::Value;

/// Runs `suite`, and then compares the unsupported results of `check PATHS` with `harness/tests/matrix/NAME.unsupported`.
pub fn run(suite: aidl_interop::Suite, name: &str, paths: &[&str]) -> ExitCode {
    let code = suite.complete().run();
    if std::env::args().any(|word| word == "--list" || word == "--ignored") {
        return code;
    }
    // These cases need next to no calls: what cannot be built, the constants and defaults, and a ping.
    let mut check = Command::new(env!("CARGO_BIN_EXE_aidl-interop"));
    check.arg("check").args(paths).args(["--quiet", "--filter", "{all,compiled,alive}", "--json", "-"]);
    let report: Value = serde_json::from_slice(&check.output().unwrap().stdout).unwrap();
    let unsupported =
        report["results"].as_array().unwrap().iter().filter(|result| result["status"] == "unsupported");
    let line = |result: &Value| {
        let parts = [
            &result["interface"],
            &result["method"],
            &result["findings"][0]["stack"],
            &result["findings"][0]["rule"],
        ];
        parts.map(|part| part.as_str().unwrap_or("-")).join(" ") + "\n"
    };
    let found: String = BTreeSet::from_iter(unsupported.map(line)).into_iter().collect();
    let file = format!("harness/tests/matrix/{name}.unsupported");
    let listed = std::fs::read_to_string(&file).unwrap();
    assert!(
        listed == found,
        "{file} is no longer what the stacks cannot build:\n{}",
        diffy::create_patch(&listed, &found)
    );
    code
}
