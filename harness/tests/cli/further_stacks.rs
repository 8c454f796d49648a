//! The language matrix on the stacks that run only when they are named. They share one run, so that each also pairs
//! with each other, and a further stack costs only its own peer and its calls.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::check;

const LANGUAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/language");
/// What these stacks cannot build, one `interface method stack rule` a line.
const UNSUPPORTED: &str = "harness/tests/matrix/further.unsupported";

const DEFAULT: &[&str] = &["cpp", "ndk", "rust", "java", "rsbinder"];
#[rustfmt::skip]
const FURTHER: &[&str] = &[
    "java-api32", "java-api33", "java-api35", "java-api36",
    "cpp-x86", "ndk-x86", "cpp-arm64", "ndk-arm64",
    "cpp-api35", "ndk-api35", "rust-api35",
];

#[test]
#[ignore = "slow tier"]
fn every_construct_passes_in_every_pairing() {
    let stacks = [DEFAULT, FURTHER].concat();
    let run = check(&[LANGUAGE, "--stacks", &stacks.join(","), "--complete", "--timeout", "60"]).exits(0);
    let text = |value: &Value| value.as_str().unwrap_or("-").to_owned();
    let ends = |result: &Value| ["interface", "client", "server"].map(|key| text(&result[key]));
    let passed: BTreeSet<_> = run.with_status("pass").filter(|it| it["path"] == "typed").map(ends).collect();
    for interface in ["language.IPrimitives", "language.IObjects", "language.IStructures"] {
        for (client, server) in
            stacks.iter().flat_map(|client| stacks.iter().map(move |server| (client, server)))
        {
            let pairing = [interface, client, server].map(str::to_owned);
            assert!(passed.contains(&pairing), "nothing passed in {pairing:?}");
        }
    }
    let line = |result: &Value| {
        let finding = &result["findings"][0];
        [&result["interface"], &result["method"], &finding["stack"], &finding["rule"]].map(text).join(" ")
            + "\n"
    };
    let found: String = BTreeSet::from_iter(run.with_status("unsupported").map(line)).into_iter().collect();
    let listed = std::fs::read_to_string(UNSUPPORTED).unwrap();
    assert!(listed == found, "{UNSUPPORTED} is out of date:\n{}", diffy::create_patch(&listed, &found));
}
