//! The report for a person at a terminal: grids first, then each cause once.

mod causes;
pub mod changes;
pub mod decoded;
mod grid;
pub mod test_results;
pub mod transactions;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use super::coverage::{Conclusion, Omitted};
use super::{AnyReport, InterfaceReport, Report, Summary};
use crate::base::progress::{self, Verbosity};
use crate::base::text::{counted, inert, some_of};
use crate::judge::{CallResult, EVERY_CASE};

const GOOD: Style = AnsiColor::Green.on_default();
const BAD: Style = AnsiColor::Red.on_default().bold();
const CAUTION: Style = AnsiColor::Yellow.on_default();
const FAINT: Style = Style::new().dimmed();
const STRONG: Style = Style::new().bold();

/// With more interfaces than this, only those that failed get a grid of their own.
const MOST_GRIDS: usize = 5;

pub fn write_any(out: &mut dyn Write, report: &AnyReport) -> io::Result<()> {
    match report {
        AnyReport::Check(report) => write(out, report),
        AnyReport::Compat(report) => changes::write(out, report),
        AnyReport::Test(report) => test_results::write(out, report),
    }
}

fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    if progress::shows(Verbosity::Normal) {
        interfaces(out, report)?;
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

fn interfaces(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let mut results: BTreeMap<&str, Vec<&CallResult>> = BTreeMap::new();
    report.results.iter().for_each(|result| results.entry(&result.interface).or_default().push(result));
    let are_few = report.interfaces.len() <= MOST_GRIDS || progress::shows(Verbosity::Verbose);
    let mut versions: BTreeMap<&str, usize> = BTreeMap::new();
    report.interfaces.iter().for_each(|interface| *versions.entry(&interface.name).or_default() += 1);
    for interface in &report.interfaces {
        // Results go by name, so all versions of an interface share one grid.
        let Some(versions) = versions.remove(interface.name.as_str()) else { continue };
        let results = results.get(interface.name.as_str()).map_or(&[][..], Vec::as_slice);
        let has_failed = results.iter().any(|result| result.fails(report.strict));
        let mark = match results.iter().copied().collect::<Summary>() {
            _ if has_failed => format!("{BAD}✗{BAD:#}"),
            _ if interface
                .reached
                .as_ref()
                .is_some_and(|it| (1..it.methods.total).contains(&it.methods.reached)) =>
            {
                format!("{CAUTION}~{CAUTION:#}")
            }
            _ if interface.reached.as_ref().is_some_and(|it| it.methods.reached < it.methods.total) => {
                format!("{FAINT}-{FAINT:#}")
            }
            tally if tally.checked() == 0 && tally.unsupported > 0 => format!("{FAINT}-{FAINT:#}"),
            _ => format!("{GOOD}✓{GOOD:#}"),
        };
        writeln!(
            out,
            "{mark} {STRONG}{}{STRONG:#}  {FAINT}{}{FAINT:#}",
            inert(&interface.name),
            if versions == 1 { reach(interface, results) } else { format!("{versions} versions together") }
        )?;
        if !results.is_empty() && (are_few || has_failed) {
            grid::write(out, results, report.strict)?;
        }
    }
    if !are_few {
        writeln!(out, "\n{STRONG}All interfaces{STRONG:#}")?;
        grid::write(out, &report.results.iter().collect::<Vec<_>>(), report.strict)?;
    }
    Ok(())
}

/// "27 cases reach 3/3 methods, 8/8 fields".
fn reach(interface: &InterfaceReport, results: &[&CallResult]) -> String {
    let ran = results.iter().filter(|result| &*result.case != EVERY_CASE);
    let cases: BTreeSet<_> = ran.map(|result| (&result.method, &result.case)).collect();
    let Some(reached) = &interface.reached else { return counted(cases.len(), "case") };
    let shares = [
        (reached.methods, "methods"),
        (reached.fields, "fields"),
        (reached.union_members, "union members"),
        (reached.enum_values, "enum values"),
        (reached.nulls, "null and non-null"),
    ];
    let shares = shares.iter().filter(|(share, _)| share.total > 0);
    let shares: Vec<_> =
        shares.map(|(share, noun)| format!("{}/{} {noun}", share.reached, share.total)).collect();
    if shares.is_empty() {
        "no methods".into()
    } else {
        format!("{}; {}", counted(cases.len(), "case"), shares.join(", "))
    }
}

fn summary(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    if !report.masks.is_empty() && progress::shows(Verbosity::Normal) {
        writeln!(
            out,
            "{FAINT}Masked, and compared by identity instead: {} (objects-vary-by-process){FAINT:#}",
            inert(&some_of(&report.masks, usize::MAX))
        )?;
    }
    let Summary { pass, known, unsupported, fail } = report.summary;
    conclusion(out, report.conclusion())?;
    write!(out, "{pass} passed, {known} known, {fail} failed")?;
    let is_only_strict = |result: &&CallResult| result.fails(report.strict) && !result.fails(false);
    match report.results.iter().filter(is_only_strict).count() {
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
    writeln!(out)
}
