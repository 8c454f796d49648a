//! The report for a person at a terminal: the modules first, then each cause once, and failures last.

mod causes;
pub mod changes;
pub mod decoded;
mod grid;
mod overview;
pub mod test_results;
pub mod transactions;

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use super::coverage::{Conclusion, Omitted, Scope};
use super::{AnyReport, Report, Summary};
use crate::base::progress::{self, Verbosity};
use crate::base::text::{counted, inert, some_of};

const GOOD: Style = AnsiColor::Green.on_default();
const BAD: Style = AnsiColor::Red.on_default().bold();
const CAUTION: Style = AnsiColor::Yellow.on_default();
const FAINT: Style = Style::new().dimmed();
const STRONG: Style = Style::new().bold();

pub fn write_any(out: &mut dyn Write, report: &AnyReport) -> io::Result<()> {
    if progress::shows(Verbosity::Normal) {
        super::releases::write(out, report.releases())?;
    }
    match report {
        AnyReport::Check(report) => write(out, report),
        AnyReport::Compat(report) => changes::write(out, report),
        AnyReport::Test(report) => test_results::write(out, report),
    }
}

fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    if progress::shows(Verbosity::Normal) {
        overview::write(out, report)?;
        scope(out, report.changed.as_ref())?;
        causes::not_checked(out, report)?;
        causes::unchecked_methods(out, report)?;
        causes::known(out, report)?;
        causes::notes(out, report)?;
    }
    causes::failures(out, report)?;
    left_out(out, &report.left_out)?;
    summary(out, report)
}

fn left_out(out: &mut dyn Write, modules: &[Omitted]) -> io::Result<()> {
    modules.iter().try_for_each(|module| {
        let [name, why, remedy] = [&module.name, &module.why(), &module.remedy].map(|text| inert(text));
        writeln!(out, "{BAD}✗ left out{BAD:#} {STRONG}{name}{STRONG:#}\n    {why}\n    {STRONG}help:{STRONG:#} {remedy}\n")
    })
}

/// The start of a report's last line.
fn conclusion(out: &mut dyn Write, conclusion: Conclusion) -> io::Result<()> {
    let style = match conclusion {
        Conclusion::Ok => GOOD.bold(),
        Conclusion::Failed => BAD,
        Conclusion::Incomplete | Conclusion::NothingChecked => CAUTION.bold(),
        Conclusion::NotAffected => STRONG,
    };
    write!(out, "{style}{}{style:#}: ", conclusion.word())
}

/// Only the failures, without colour.
pub fn failures_as_text(report: &Report) -> String {
    let mut text = anstream::StripStream::new(Vec::new());
    causes::failures(&mut text, report)
        .and_then(|()| left_out(&mut text, &report.left_out))
        .expect("memory can be written to");
    String::from_utf8_lossy(&text.into_inner()).into_owned()
}

/// What `--changed` or `--watch` left out.
fn scope(out: &mut dyn Write, scope: Option<&Scope>) -> io::Result<()> {
    let sentence = scope.map(|scope| inert(&scope.sentence(causes::most_names())));
    sentence.iter().try_for_each(|sentence| writeln!(out, "{FAINT}{sentence}.{FAINT:#}\n"))
}

/// How a last line ends if `--changed` or `--watch` left something out.
fn not_affected(scope: Option<&Scope>) -> String {
    let count = scope.map(|scope| scope.left_out.len()).filter(|count| *count > 0);
    count.map(|count| format!("; {} left out as not affected", counted(count, "module"))).unwrap_or_default()
}

fn summary(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    if !report.masks.is_empty() && progress::shows(Verbosity::Verbose) {
        writeln!(
            out,
            "{FAINT}These bytes differ in every process, so each binder and file was used to see that the right one arrived: {} (objects-vary-by-process){FAINT:#}",
            inert(&some_of(&report.masks, usize::MAX))
        )?;
    }
    let Summary { pass, known, unsupported, fail } = report.summary;
    conclusion(out, report.conclusion())?;
    write!(out, "{pass} passed, {known} known, {fail} failed")?;
    match report.failures().filter(|result| !result.fails(false)).count() {
        0 => {}
        count => write!(out, "; {BAD}--strict fails {count} of the known{BAD:#}")?,
    }
    if !report.findings.is_empty() {
        write!(out, "; {BAD}{}{BAD:#}", counted(report.findings.len(), "other finding"))?;
    }
    if let Some(coverage) = report.coverage.as_ref().filter(|coverage| coverage.methods > 0) {
        let style = if coverage.unchecked.is_empty() { Style::new() } else { CAUTION };
        write!(out, "; {style}{}{style:#}", coverage.counted())?;
    }
    if !report.left_out.is_empty() {
        write!(
            out,
            "; {BAD}{} left out{BAD:#}",
            inert(&some_of(report.left_out.iter().map(|it| &it.name), 3))
        )?;
    }
    if unsupported > 0 {
        write!(out, "; {CAUTION}{} not checked{CAUTION:#}", counted(unsupported, "result"))?;
    }
    if !report.checks.is_empty() {
        write!(out, "; {} of declarations and protocol passed", counted(report.checks.len(), "check"))?;
    }
    if let Some(shard) = &report.shard {
        write!(out, "; shard {}", shard.part)?;
    }
    writeln!(out, "{}", not_affected(report.changed.as_ref()))
}
