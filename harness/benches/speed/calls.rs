//! What one call costs.

use std::path::Path;

use crate::baselines::round_trip;
use crate::machine::{FIXTURES, Machine, PROJECT};
use crate::timing::{Row, in_turns, run, seconds};

const ROUND_TRIP: &str = "A round trip over a socket pair";

/// Under `run`, so the tap records each call, and the harness decodes it meanwhile.
pub fn through_the_driver(machine: &Machine) -> Result<Vec<Row>, String> {
    let mut harness = machine.harness();
    harness.current_dir(Path::new(FIXTURES).join("echo"));
    harness.args(["run", "--quiet", "--", "sh", "-c", "echo_server & exec echo_client 30000"]);
    let call =
        || run(&mut harness).lines().find_map(|line| line.parse().ok()).expect("the client prints a time");
    Ok(vec![Row::ratio(
        "One call through the driver, C++ to Rust",
        ROUND_TRIP,
        in_turns(9, call, round_trip),
        2.5,
    )])
}

/// The whole run, start and report included, over the calls that passed.
pub fn checked(machine: &Machine) -> Result<Vec<Row>, String> {
    let file = Path::new(PROJECT).join("aidl/IHelloService.aidl");
    run(&mut machine.check(&file));
    let call = || {
        let mut printed = String::new();
        let taken = seconds(|| printed = run(machine.check(&file).args(["--fuzz", "2000"])));
        let passed = printed.rsplit_once("OK: ").and_then(|(_, rest)| rest.split(' ').next());
        taken / passed.and_then(|count| count.replace(',', "").parse::<f64>().ok()).expect("a summary")
    };
    Ok(vec![Row::ratio("One checked call of `--fuzz 2000`", ROUND_TRIP, in_turns(5, call, round_trip), 5.0)])
}
