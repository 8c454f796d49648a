//! What users depend on besides bytes, between hand-written C++, Java and Rust programs, on both drivers.

use assert_cmd::Command;

use crate::support::BINARY;

const LANGUAGES: [&str; 3] = ["cpp", "java", "rust"];

/// The lines that `fixtures/behaviour/play.sh` should print for one client.
fn expected_of(client: &str) -> Vec<String> {
    // `signalExceptionForError` in android_util_Binder.cpp reports a failed parcel of under 200 KB as a dead object.
    let (too_large, no_space, dead) = match client {
        "java" => ("TransactionTooLargeException", "DeadObjectException", "DeadObjectException"),
        _ => ("FAILED_TRANSACTION", "FAILED_TRANSACTION", "DEAD_OBJECT"),
    };
    let topics = [
        format!("over the limit: {too_large}"),
        "under the limit: 1040256".to_owned(),
        "one-way in order: true".to_owned(),
        // One-way calls get half of the buffer, which is eight parcels of 60,000 bytes. None of those is lost.
        format!("one-way space: 8 {no_space} true"),
        format!("caller: true {}", rustix::process::geteuid().as_raw()),
        "nested on this thread: 2".to_owned(),
        // A server starts with two threads.
        "at once: 8".to_owned(),
        // The client's own binder, and its proxy of a third process's.
        "identity: true true".to_owned(),
        "alive: true".to_owned(),
        format!("killed in mid-call: {dead}"),
        format!("after the death notice: false {dead}"),
    ];
    let of_servers =
        LANGUAGES.iter().flat_map(|server| topics.iter().map(move |topic| format!("{server} {topic}")));
    let of_late = ["late before: false", "late waited for: true"].map(str::to_owned);
    of_servers.chain(of_late).map(|line| format!("{client} {line}")).collect()
}

fn try_every_pairing(driver: &str) {
    let mut run = Command::new(BINARY);
    run.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/behaviour"));
    // A fault in the driver often shows as a hang, hence the time-out.
    run.args(["run", "--quiet", "--driver", driver, "--", "timeout", "600", "./play.sh"]);
    let done = run.assert().success();
    let said = String::from_utf8_lossy(&done.get_output().stdout);
    let mut missing: Vec<_> = LANGUAGES.into_iter().flat_map(expected_of).collect();
    missing.retain(|wanted| !said.lines().any(|line| line == wanted));
    assert!(missing.is_empty(), "{missing:#?} are not in\n{said}");
}

#[test]
fn on_the_embedded_driver() {
    try_every_pairing("embedded");
}

#[test]
#[ignore = "slow tier"]
fn on_the_kernel_in_the_virtual_machine() {
    try_every_pairing("vm");
}
