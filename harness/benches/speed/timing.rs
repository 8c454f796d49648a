//! Taking times, and showing them.

use std::fmt::{self, Display};
use std::process::Command;
use std::time::Instant;

/// One line of the table.
pub struct Row {
    pub what: String,
    pub figure: Figure,
}

pub enum Figure {
    Ratio { seconds: f64, baseline: String, baseline_seconds: f64, at_most: f64 },
    Megabytes { used: f64, under: f64 },
}

impl Row {
    pub const HEADING: &str = "| What | Measured | Baseline | Ratio | Goal |\n|---|---|---|---|---|";

    pub fn ratio(what: &str, baseline: &str, (seconds, baseline_seconds): (f64, f64), at_most: f64) -> Self {
        let figure = Figure::Ratio { seconds, baseline: baseline.into(), baseline_seconds, at_most };
        Self { what: what.into(), figure }
    }

    pub fn holds(&self) -> bool {
        match self.figure {
            Figure::Ratio { seconds, baseline_seconds, at_most, .. } => seconds <= at_most * baseline_seconds,
            Figure::Megabytes { used, under } => used < under,
        }
    }
}

impl Display for Row {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, verdict) = (&self.what, if self.holds() { "met" } else { "MISSED" });
        match &self.figure {
            Figure::Ratio { seconds, baseline, baseline_seconds, at_most } => {
                let (ours, theirs, ratio) =
                    (shown(*seconds), shown(*baseline_seconds), seconds / baseline_seconds);
                write!(
                    out,
                    "| {what} | {ours} | {baseline}: {theirs} | {ratio:.2}× | {at_most}×, {verdict} |"
                )
            }
            Figure::Megabytes { used, under } => {
                write!(out, "| {what} | {used:.0} MB | | | {under} MB, {verdict} |")
            }
        }
    }
}

fn shown(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{:.1} µs", seconds * 1e6),
        ..10.0 => format!("{seconds:.2} s"),
        _ => format!("{seconds:.0} s"),
    }
}

pub fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The median of each. They take turns, so that a drift in the machine's speed affects both.
pub fn in_turns(rounds: usize, mut one: impl FnMut() -> f64, mut other: impl FnMut() -> f64) -> (f64, f64) {
    let (ones, others): (Vec<_>, Vec<_>) = (0..rounds).map(|_| (one(), other())).unzip();
    let median = |mut times: Vec<f64>| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    };
    (median(ones), median(others))
}

/// What it printed. The time of a command that failed would mean nothing.
pub fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("cannot start {command:?}: {cause}"));
    let [printed, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{command:?} failed:\n{printed}{errors}");
    printed.into_owned()
}

/// For other people's projects, in which findings are a verdict too. The last line shows how much was checked.
pub fn verdict(check: &mut Command) {
    let output = check.output().unwrap_or_else(|cause| panic!("cannot start {check:?}: {cause}"));
    let [printed, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(matches!(output.status.code(), Some(0 | 1)), "{check:?} gave no verdict:\n{printed}{errors}");
    eprintln!("{}: {}", check.get_program().display(), printed.lines().last().unwrap_or_default());
}
