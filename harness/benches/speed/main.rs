//! Measures each speed goal beside its baseline, and prints the table of `docs/performance.md`.
//!
//! `cargo bench -- NAME…` runs only those groups. It exits with 1 if a goal is missed, or a group is skipped.

mod apps;
mod baselines;
mod calls;
mod first_use;
mod machine;
mod saving;
mod scale;
mod timing;
mod trees;

use std::process::ExitCode;

use machine::Machine;
use timing::Row;

type Group = fn(&Machine) -> Result<Vec<Row>, String>;

const GROUPS: &[(&str, Group)] = &[
    ("warm", saving::warm),
    ("edit", saving::edit),
    ("comment", saving::comment),
    ("service", saving::service),
    ("call", calls::through_the_driver),
    ("fuzz", calls::checked),
    ("modules", apps::modules),
    ("app", apps::real),
    ("tree", trees::whole),
    ("changed", trees::changed),
    ("first", first_use::first_verdict),
    ("scale", scale::tenfold),
];

fn main() -> ExitCode {
    let mut wanted: Vec<_> = std::env::args().skip(1).collect();
    if wanted == [baselines::ECHO_FLAG] {
        baselines::echo();
        return ExitCode::SUCCESS;
    }
    // Only `cargo bench` passes this. `cargo test --all-targets` would time a debug build.
    if !wanted.iter().any(|word| word == "--bench") {
        return ExitCode::SUCCESS;
    }
    wanted.retain(|word| word != "--bench");
    let names: Vec<_> = GROUPS.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = wanted.iter().find(|word| !names.contains(&word.as_str())) {
        eprintln!("There is no group {unknown}. There are: {}", names.join(", "));
        return ExitCode::from(2);
    }

    let (machine, mut all_hold) = (Machine::set_up(), true);
    println!("{}", Row::HEADING);
    for (name, measure) in GROUPS {
        if !wanted.is_empty() && !wanted.iter().any(|word| word == name) {
            continue;
        }
        let rows = measure(&machine);
        all_hold &= rows.as_ref().is_ok_and(|rows| rows.iter().all(Row::holds));
        match rows {
            Ok(rows) => rows.iter().for_each(|row| println!("{row}")),
            Err(why) => println!("| {name} | Skipped: {why} |"),
        }
    }
    ExitCode::from(u8::from(!all_hold))
}
