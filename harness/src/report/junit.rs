//! `--junit`, as `junit-10.xsd` of Jenkins' xunit-plugin defines it.

use std::io::{self, Write};

use serde::Serialize;

use super::AnyReport;
use super::entries::{self, Entry, TestStatus};
use crate::base::{assets, text};

#[derive(Serialize)]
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
    rule: &'static str,
    message: String,
    text: String,
}

/// One suite at a time, since a tree of HALs has about a million tests.
pub fn write(out: &mut dyn Write, report: &AnyReport) -> io::Result<()> {
    let (tests, failures) = entries::of(report).fold((0, 0), |(tests, failures), entry| {
        (tests + 1, failures + usize::from(entry.outcome == TestStatus::Failed))
    });
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<testsuites name="aidl-interop" tests="{tests}" failures="{failures}" errors="0">"#)?;
    for entries in entries::by_group(report) {
        let context = minijinja::context! { suite => suite(&entries) };
        let text =
            assets::render("harness/assets/report/junit-suite.xml", context).map_err(io::Error::other)?;
        out.write_all(text.as_bytes())?;
    }
    writeln!(out, "</testsuites>")
}

fn suite(entries: &[Entry]) -> Suite {
    let count = |outcome| entries.iter().filter(|entry| entry.outcome == outcome).count();
    let case = |entry: &Entry| Case {
        name: legal(&entry.name),
        outcome: entry.outcome,
        rule: entry.rule,
        message: legal(entry.text.lines().next().unwrap_or_default()),
        text: legal(&entry.text),
    };
    Suite {
        name: legal(&entries[0].group),
        failures: count(TestStatus::Failed),
        skipped: count(TestStatus::Skipped),
        cases: entries.iter().map(case).collect(),
    }
}

/// Without the characters that XML cannot hold even escaped. The template escapes the rest.
fn legal(text: &str) -> String {
    text::inert(text).replace('\u{fffe}', r"\u{fffe}").replace('\u{ffff}', r"\u{ffff}")
}
