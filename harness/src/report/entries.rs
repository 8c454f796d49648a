//! Either kind of report as a flat list of tests, which is how CI systems see it.

use serde::Serialize;

use super::changes::{Change, ChangeReport, Severity};
use super::{AnyReport, CallResult, Location, Report, Status};
use crate::rules::{Finding, catalogue};

/// The group of the findings that belong to no interface.
const WHOLE_RUN: &str = "aidl-interop";

#[derive(Default)]
pub struct Entry {
    /// An interface or a type.
    pub group: String,
    pub name: String,
    pub outcome: Outcome,
    pub rule: String,
    /// The message first, then the evidence and what to do. Empty for a plain pass.
    pub text: String,
    pub location: Option<Location>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Failed,
    /// Passed, but worth a reviewer's look.
    Warned,
    Skipped,
    #[default]
    Passed,
}

pub fn of(report: &AnyReport) -> Vec<Entry> {
    match report {
        AnyReport::Check(report) => {
            let results = report.results.iter().chain(&report.checks).map(|result| of_result(report, result));
            results.chain(report.findings.iter().map(of_finding)).collect()
        }
        AnyReport::Compat(report) => of_changes(report),
    }
}

fn of_result(report: &Report, result: &CallResult) -> Entry {
    let mut entry = Entry {
        group: result.interface.to_string(),
        name: format!("{}/{}/{}", result.method, result.case, result.pairing()),
        rule: result.findings.first().map(|cause| cause.rule.clone()).unwrap_or_default(),
        ..Entry::default()
    };
    let mut lines: Vec<_> = result.findings.iter().map(|finding| finding.message.clone()).collect();
    lines.extend(result.accepted.iter().map(|reason| format!("accepted: {reason}")));
    if result.fails(report.strict) {
        entry.outcome = Outcome::Failed;
        entry.location = report.location_of(result);
        lines.extend(result.evidence.iter().cloned());
        lines.extend(result.shrunk.iter().map(|case| format!("least failing case, for --cases: [{case}]")));
        lines.extend(help(&entry.rule));
        lines.push(format!("rerun: {}", report.rerun_command(result)));
    } else if result.status == Status::Unsupported {
        entry.outcome = Outcome::Skipped;
    }
    Entry { text: lines.join("\n"), ..entry }
}

fn of_finding(Finding { rule, message, .. }: &Finding) -> Entry {
    Entry {
        group: WHOLE_RUN.into(),
        name: format!("{rule}: {}", message.lines().next().unwrap_or_default()),
        outcome: Outcome::Failed,
        rule: rule.clone(),
        text: Vec::from_iter([message.clone()].into_iter().chain(help(rule))).join("\n"),
        location: leading_location(message),
    }
}

/// A finding about the configuration starts with `FILE:LINE: ` or `FILE:LINE:COLUMN: `.
fn leading_location(message: &str) -> Option<Location> {
    let mut parts = message.split_once(": ")?.0.split(':');
    Some(Location { file: parts.next()?.into(), line: parts.next()?.parse().ok()? })
}

fn help(rule: &str) -> Option<String> {
    catalogue::find(rule).map(|rule| format!("help: {}", rule.advice.trim()))
}

fn of_changes(report: &ChangeReport) -> Vec<Entry> {
    let skipped = report.not_checked.iter().map(|it| Entry {
        group: it.element.clone(),
        name: "not checked".into(),
        outcome: Outcome::Skipped,
        text: it.reason.clone(),
        ..Entry::default()
    });
    let mut entries: Vec<_> = report.changes.iter().map(of_change).chain(skipped).collect();
    // CI systems take a file without a test for a run that broke down.
    if entries.is_empty() {
        entries.push(Entry { group: WHOLE_RUN.into(), name: "nothing changed".into(), ..Entry::default() });
    }
    entries
}

fn of_change(change: &Change) -> Entry {
    let mut lines = vec![change.message.clone()];
    if let Some(proof) = &change.proof {
        lines.push(format!("proof: {}", proof.call()));
        lines.extend(proof.result.evidence.iter().cloned());
    }
    lines.push(format!("help: {}", change.repair));
    Entry {
        group: change.element.clone(),
        name: change.rule.clone(),
        outcome: match change.severity {
            Severity::Break => Outcome::Failed,
            Severity::Hazard => Outcome::Warned,
            Severity::Source => Outcome::Passed,
        },
        rule: change.rule.clone(),
        text: lines.join("\n"),
        location: Some(change.location.clone()),
    }
}
