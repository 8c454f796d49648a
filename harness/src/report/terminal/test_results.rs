//! What `test` prints: a line for each test as it ends, and then each failure and each cause in full.

use std::io::{self, Write};

use super::{BAD, CAUTION, FAINT, GOOD, STRONG, conclusion, not_affected, scope};
use crate::base::progress::{self, Verbosity};
use crate::base::text::{counted, inert};
use crate::report::test_results::{Cause, Progress, TestReport, TestResult, TestStatus, TestSummary};
use crate::report::wording::message;

/// The line of one test. The first test of a module has the module's line before it.
pub fn write_line(out: &mut dyn Write, progress: Progress, test: &TestResult) -> io::Result<()> {
    let Progress { module: (module, modules), test: (done, all) } = progress;
    if done == 1 {
        let services =
            if test.services.is_empty() { "no service".to_owned() } else { test.services.join(", ") };
        let (name, services) = (inert(&test.module), inert(&services));
        writeln!(
            out,
            "{STRONG}{name}{STRONG:#}  {FAINT}module {module} of {modules}, with {services}{FAINT:#}"
        )?;
    }
    let (style, mark) = match test.status {
        TestStatus::Pass => (GOOD, '✓'),
        TestStatus::Fail => (BAD, '✗'),
        TestStatus::Skip => (CAUTION, '-'),
    };
    // gtest prints the place of GTEST_SKIP, and then the reason. What was logged meanwhile comes before them.
    let said = test.message.rsplit(": Skipped\n").next().filter(|_| !test.message.ends_with(": Skipped"));
    let reason = said.and_then(|said| said.lines().find(|line| !line.is_empty()));
    let note = match test.status {
        TestStatus::Skip => format!(
            "  {FAINT}skipped{}{FAINT:#}",
            reason.map(|it| format!(": {}", inert(it))).unwrap_or_default()
        ),
        _ => String::new(),
    };
    let width = all.to_string().len();
    writeln!(out, "  {FAINT}{done:>width$}/{all}{FAINT:#} {style}{mark}{style:#} {}{note}", inert(&test.name))
}

pub fn write(out: &mut dyn Write, report: &TestReport) -> io::Result<()> {
    if progress::shows(Verbosity::Normal) {
        let modules = report.tests.chunk_by(|one, next| one.group() == next.group());
        let modules: Vec<_> = modules.filter(|_| !report.were_tests_shown).collect();
        for (module, tests) in (1..).zip(&modules) {
            for (done, test) in (1..).zip(*tests) {
                write_line(
                    out,
                    Progress { module: (module, modules.len()), test: (done, tests.len()) },
                    test,
                )?;
            }
        }
        writeln!(out)?;
        scope(out, report.changed.as_ref())?;
        for cause in &report.known {
            write!(out, "{CAUTION}known: {}{CAUTION:#}", cause.finding.rule)?;
            write_cause(out, cause)?;
            writeln!(out)?;
        }
    }
    let failed: Vec<_> = report.tests.iter().filter(|test| test.status == TestStatus::Fail).collect();
    let are_alike = |one: &&TestResult, next: &&TestResult| {
        !one.has_run && (one.group(), &one.message) == (next.group(), &next.message)
    };
    failed.chunk_by(are_alike).try_for_each(|alike| write_failure(out, report, alike))?;
    for cause in &report.findings {
        write!(out, "{BAD}✗ {}{BAD:#}", cause.finding.rule)?;
        write_cause(out, cause)?;
        writeln!(out, "    {STRONG}help:{STRONG:#} {}\n", cause.finding.rule.advice())?;
    }
    let TestSummary { pass, fail, skip } = report.summary;
    conclusion(out, report.conclusion())?;
    write!(out, "{pass} passed, {fail} failed, {skip} skipped")?;
    if !report.findings.is_empty() {
        write!(out, "; {BAD}{}{BAD:#}", counted(report.findings.len(), "finding"))?;
    }
    writeln!(out, "{}", not_affected(report.changed.as_ref()))
}

fn indented(out: &mut dyn Write, text: &str) -> io::Result<()> {
    inert(text).lines().try_for_each(|line| writeln!(out, "{}", format!("    {line}").trim_end()))
}

fn write_failure(out: &mut dyn Write, report: &TestReport, alike: &[&TestResult]) -> io::Result<()> {
    let test = alike[0];
    let name = if test.name == test.module { String::new() } else { format!(" {}", test.name) };
    let more = if alike.len() > 1 { format!(" and {} more", alike.len() - 1) } else { String::new() };
    writeln!(out, "{BAD}✗ {}{BAD:#}{STRONG}{}{STRONG:#}{more}", inert(&test.group()), inert(&name))?;
    indented(out, &test.message)?;
    if !test.calls.is_empty() {
        writeln!(out, "    {STRONG}the last calls before it:{STRONG:#}")?;
        test.calls.iter().try_for_each(|call| indented(out, &format!("  {call}")))?;
    }
    writeln!(out, "    {STRONG}rerun:{STRONG:#} {}\n", inert(&report.rerun_command(test)))
}

fn write_cause(out: &mut dyn Write, Cause { finding, count, module, call, .. }: &Cause) -> io::Result<()> {
    let times = if *count > 1 { format!("{count} times, first ") } else { String::new() };
    writeln!(out, "  {FAINT}{times}in {}{FAINT:#}", inert(module))?;
    indented(out, &message(finding))?;
    call.iter().try_for_each(|call| indented(out, call))
}
