//! Any kind of report as a flat list of tests, which is how CI systems see it.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::Serialize;

use super::changes::{Change, ChangeReport, Severity};
use super::coverage::Coverage;
use super::results::Group;
use super::test_results::{self, Cause, TestReport, TestResult};
use super::wording::message;
use super::{AnyReport, Report};
use crate::base::text::counted;
use crate::judge::{CallResult, Status};
use crate::rules::{Finding, Location, Rule};

/// The group of the findings that belong to no interface.
const WHOLE_RUN: &str = "aidl-interop";

#[derive(Default)]
pub struct Entry {
    /// An interface or a type.
    pub group: String,
    pub name: String,
    pub outcome: TestStatus,
    pub rule: &'static str,
    /// The message first, then the evidence and what to do. Empty for a plain pass.
    pub text: String,
    pub location: Option<Location>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum TestStatus {
    Failed,
    /// Passed, but worth a reviewer's look.
    Warned,
    Skipped,
    #[default]
    Passed,
}

pub fn of(report: &AnyReport) -> impl Iterator<Item = Entry> {
    let results = results(report).flat_map(|(report, group)| group.each().map(|it| of_result(report, &it)));
    results.chain(besides_results(report))
}

/// The entries of each group, in the order of the groups' names. Those of results are made only when their turn comes.
pub fn by_group(report: &AnyReport) -> impl Iterator<Item = Vec<Entry>> {
    let mut groups = BTreeMap::<Cow<str>, (Vec<_>, Vec<_>)>::new();
    for (report, group) in results(report) {
        groups.entry(Cow::Borrowed(&group.first.interface)).or_default().0.push((report, group));
    }
    for entry in besides_results(report) {
        groups.entry(entry.group.clone().into()).or_default().1.push(entry);
    }
    groups.into_values().map(|(results, others)| {
        let results = results.into_iter().flat_map(|(report, it)| it.each().map(|it| of_result(report, &it)));
        results.chain(others).collect()
    })
}

fn results(report: &AnyReport) -> impl Iterator<Item = (&Report, &Group)> {
    let check = if let AnyReport::Check(report) = report { Some(&**report) } else { None };
    check
        .into_iter()
        .flat_map(|it| it.results.groups().iter().chain(it.checks.groups()).map(move |group| (it, group)))
}

fn besides_results(report: &AnyReport) -> Vec<Entry> {
    let mut entries = match report {
        AnyReport::Check(report) => {
            let coverage = report.coverage.iter().flat_map(of_coverage);
            let notes =
                report.notes.iter().map(|note| Entry { outcome: TestStatus::Warned, ..of_finding(note) });
            report.findings.iter().map(of_finding).chain(notes).chain(coverage).collect()
        }
        AnyReport::Compat(report) => of_changes(report),
        AnyReport::Test(report) => of_tests(report),
    };
    entries.extend(report.left_out().iter().map(|module| Entry {
        group: WHOLE_RUN.into(),
        name: format!("left out: {}", module.name),
        outcome: TestStatus::Failed,
        rule: "left-out",
        text: format!("{} was not checked: {}\nhelp: {}", module.name, module.why(), module.remedy),
        location: module.location.clone(),
    }));
    entries.extend(report.scope().filter(|scope| !scope.left_out.is_empty()).map(|scope| Entry {
        group: WHOLE_RUN.into(),
        name: "not affected".into(),
        outcome: TestStatus::Skipped,
        text: scope.sentence(usize::MAX),
        ..Entry::default()
    }));
    let stand_ins = super::releases::sentences(report.releases());
    entries.extend((!stand_ins.is_empty()).then(|| Entry {
        group: WHOLE_RUN.into(),
        name: "stand-ins".into(),
        outcome: TestStatus::Skipped,
        text: stand_ins.join("\n"),
        ..Entry::default()
    }));
    entries
}

/// A test that is skipped unless every method was checked, and says which were not.
fn of_coverage(coverage: &Coverage) -> Option<Entry> {
    let unchecked =
        coverage.unchecked.iter().map(|it| format!("{}.{}: {}", it.interface, it.method, it.reason));
    (coverage.methods > 0).then(|| Entry {
        group: WHOLE_RUN.into(),
        name: "methods checked".into(),
        outcome: if coverage.unchecked.is_empty() { TestStatus::Passed } else { TestStatus::Skipped },
        rule: "coverage",
        text: Vec::from_iter([coverage.counted()].into_iter().chain(unchecked)).join("\n"),
        location: None,
    })
}

fn of_result(report: &Report, result: &CallResult) -> Entry {
    let mut entry = Entry {
        group: result.interface.to_string(),
        name: format!("{}/{}/{}", result.method, result.case, result.pairing()),
        rule: result.findings.first().map(|cause| cause.rule.name()).unwrap_or_default(),
        ..Entry::default()
    };
    let mut lines: Vec<_> = result.findings.iter().map(message).collect();
    lines.extend(result.accepted.iter().map(|reason| format!("accepted: {reason}")));
    if result.fails(report.strict) {
        entry.outcome = TestStatus::Failed;
        entry.location = report.location_of(result);
        lines.extend(result.evidence.iter().cloned());
        lines.extend(result.shrunk.iter().map(|case| format!("least failing case, for --cases: [{case}]")));
        lines.extend(result.findings.first().map(|cause| help(cause.rule)));
        lines.push(format!("rerun: {}", report.rerun_command(result)));
    } else if result.status == Status::Unsupported {
        entry.outcome = TestStatus::Skipped;
    }
    Entry { text: lines.join("\n"), ..entry }
}

fn of_finding(finding: &Finding) -> Entry {
    let (rule, message) = (finding.rule, message(finding));
    Entry {
        group: WHOLE_RUN.into(),
        name: format!("{rule}: {}", message.lines().next().unwrap_or_default()),
        outcome: TestStatus::Failed,
        rule: rule.name(),
        text: format!("{message}\n{}", help(rule)),
        location: finding.location.as_deref().cloned(),
    }
}

fn help(rule: Rule) -> String {
    format!("help: {}", rule.advice())
}

fn of_changes(report: &ChangeReport) -> Vec<Entry> {
    let skipped = report.not_checked.iter().map(|it| Entry {
        group: it.element.clone(),
        name: "not checked".into(),
        outcome: TestStatus::Skipped,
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
    lines.extend(change.accepted.iter().map(|reason| format!("accepted: {reason}")));
    lines.push(format!("help: {}", change.repair));
    Entry {
        group: change.element.clone(),
        name: change.rule.to_string(),
        outcome: match change.severity {
            _ if change.fails() => TestStatus::Failed,
            Severity::Break | Severity::Hazard => TestStatus::Warned,
            Severity::Source => TestStatus::Passed,
        },
        rule: change.rule.name(),
        text: lines.join("\n"),
        location: Some(change.location.clone()),
    }
}

fn of_tests(report: &TestReport) -> Vec<Entry> {
    let of_test = |test: &TestResult| {
        let (outcome, rule) = match test.status {
            test_results::TestStatus::Pass => (TestStatus::Passed, ""),
            test_results::TestStatus::Fail => (TestStatus::Failed, "test-failed"),
            test_results::TestStatus::Skip => (TestStatus::Skipped, ""),
        };
        let mut lines = vec![test.message.clone()];
        lines.extend((!test.calls.is_empty()).then(|| "the last calls before it:".to_owned()));
        lines.extend(test.calls.iter().map(|call| format!("  {call}")));
        lines.extend(
            (outcome == TestStatus::Failed).then(|| format!("rerun: {}", report.rerun_command(test))),
        );
        let (name, location) = (test.name.clone(), test.location.clone());
        Entry { group: test.group(), name, outcome, rule, text: lines.join("\n"), location }
    };
    let of_cause = |Cause { finding, count, module, call, .. }: &Cause| {
        let (entry, call) = (of_finding(finding), call.as_ref().map(|call| format!(": {call}")));
        let seen = format!("seen {}, first in {module}{}", counted(*count, "time"), call.unwrap_or_default());
        Entry { text: format!("{}\n{seen}", entry.text), ..entry }
    };
    report.tests.iter().map(of_test).chain(report.findings.iter().map(of_cause)).collect()
}
