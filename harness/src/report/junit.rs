//! `--junit`, as `junit-10.xsd` of Jenkins' xunit-plugin defines it.

use std::collections::BTreeMap;

use serde::Serialize;

use super::AnyReport;
use super::entries::{self, TestStatus};
use crate::base::error::Result;
use crate::base::{assets, text};

#[derive(Default, Serialize)]
struct Suite {
    name: String,
    failures: usize,
    skipped: usize,
    cases: Vec<Case>,
}

#[derive(Serialize)]
struct Case {
    name: String,
    outcome: TestStatus,
    rule: String,
    message: String,
    text: String,
}

pub fn render(report: &AnyReport) -> Result<String> {
    let mut suites = BTreeMap::<_, Suite>::new();
    for entry in entries::of(report) {
        let suite = suites
            .entry(entry.group)
            .or_insert_with_key(|name| Suite { name: legal(name), ..Suite::default() });
        suite.failures += usize::from(entry.outcome == TestStatus::Failed);
        suite.skipped += usize::from(entry.outcome == TestStatus::Skipped);
        suite.cases.push(Case {
            name: legal(&entry.name),
            outcome: entry.outcome,
            rule: entry.rule.to_owned(),
            message: legal(entry.text.lines().next().unwrap_or_default()),
            text: legal(&entry.text),
        });
    }
    let suites: Vec<_> = suites.into_values().collect();
    let tests: usize = suites.iter().map(|suite| suite.cases.len()).sum();
    let failures: usize = suites.iter().map(|suite| suite.failures).sum();
    assets::render("harness/assets/report/junit.xml", minijinja::context! { suites, tests, failures })
}

/// Without the characters that XML cannot hold even escaped. The template escapes the rest.
fn legal(text: &str) -> String {
    text::inert(text).replace('\u{fffe}', r"\u{fffe}").replace('\u{ffff}', r"\u{ffff}")
}
