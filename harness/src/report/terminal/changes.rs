//! `compat`'s report: each break with its proof, then hazards and source changes in short.

use std::io::{self, Write};

use super::{BAD, CAUTION, FAINT, STRONG};
use crate::base::progress::{self, Verbosity};
use crate::base::text::{counted, inert, some_of};
use crate::report::changes::{Change, ChangeReport, CheckApi, Proof, Severity};
use crate::rules::Rule::*;

/// Further breaks are shown without their parcels, unless the run is verbose.
const MOST_IN_FULL: usize = 5;

pub fn write(out: &mut dyn Write, report: &ChangeReport) -> io::Result<()> {
    let (is_verbose, is_quiet) = (progress::shows(Verbosity::Verbose), !progress::shows(Verbosity::Normal));
    let are_alike = |one: &Change, next: &Change| {
        let owner = |change: &Change| change.element.rsplit_once('.').map(|(owner, _)| owner.to_owned());
        !is_verbose
            && next.severity != Severity::Break
            && !one.undecided
            && !next.undecided
            && (one.severity, &one.rule, owner(one)) == (next.severity, &next.rule, owner(next))
            && matches!(
                one.rule,
                MethodAdded
                    | ArgumentAdded
                    | FieldAdded
                    | UnionMemberAdded
                    | EnumMemberAdded
                    | OnewayAdded
                    | NullableAdded
            )
    };
    for (index, alike) in report.changes.chunk_by(are_alike).enumerate() {
        let is_break = alike[0].fails();
        if is_break || !is_quiet {
            change(out, alike, is_verbose || (is_break && index < MOST_IN_FULL))?;
        }
    }
    if !is_quiet {
        not_checked(out, report)?;
    }
    super::left_out(out, &report.left_out)?;
    summary(out, report)
}

fn change(out: &mut dyn Write, alike: &[Change], in_full: bool) -> io::Result<()> {
    let Change { rule, element, severity, message, location, repair, proof, undecided, accepted } = &alike[0];
    let (style, title) = match severity {
        Severity::Break if accepted.is_some() => (CAUTION, "! break"),
        Severity::Break => (BAD, "✗ break"),
        _ if alike[0].fails() => (BAD, "✗ undecided"),
        _ if *undecided => (CAUTION, "! undecided"),
        Severity::Hazard => (CAUTION, "! hazard"),
        Severity::Source => (STRONG, "· source"),
    };
    writeln!(out, "{style}{title}{style:#} {STRONG}{}{STRONG:#} {FAINT}[{}]{FAINT:#}", inert(element), rule)?;
    writeln!(out, "    {}: {}", inert(&location.to_string()), inert(message).replace('\n', "\n      "))?;
    if alike.len() > 1 {
        let names = alike[1..].iter().filter_map(|change| change.element.rsplit('.').next());
        writeln!(out, "    {FAINT}likewise {}{FAINT:#}", inert(&some_of(names, 8)))?;
    }
    if let Some(proof) = proof.as_ref().filter(|_| in_full || *severity == Severity::Break) {
        self::proof(out, proof, in_full)?;
    }
    if let Some(reason) = accepted {
        writeln!(out, "    {STRONG}accepted:{STRONG:#} {}", inert(reason))?;
    } else if *severity != Severity::Source {
        writeln!(out, "    {STRONG}help:{STRONG:#} {}", inert(repair))?;
    }
    writeln!(out)
}

fn proof(out: &mut dyn Write, proof: &Proof, in_full: bool) -> io::Result<()> {
    let result = &proof.result;
    writeln!(out, "    {STRONG}proof:{STRONG:#} {}", inert(&proof.call()))?;
    let seen = result.seen.as_ref().map(|seen| seen.one_line());
    if &*result.method != Proof::OF_A_CLASS {
        writeln!(out, "      the server ran {}", inert(seen.as_deref().unwrap_or("no method")))?;
    }
    if in_full {
        writeln!(out)?;
        result.evidence.iter().try_for_each(|line| writeln!(out, "      {}", inert(line)))?;
        writeln!(out)?;
    }
    Ok(())
}

fn not_checked(out: &mut dyn Write, report: &ChangeReport) -> io::Result<()> {
    if report.not_checked.is_empty() {
        return Ok(());
    }
    let mut all: Vec<_> = report.not_checked.iter().collect();
    all.sort_by_key(|each| &each.reason);
    writeln!(out, "{CAUTION}Not checked{CAUTION:#}")?;
    for alike in all.chunk_by(|one, next| one.reason == next.reason) {
        let names = some_of(alike.iter().filter_map(|each| each.element.rsplit('.').next()), 6);
        writeln!(out, "  {}\n      {FAINT}in {}{FAINT:#}", inert(&alike[0].reason), inert(&names))?;
    }
    writeln!(out)
}

/// `aidl --checkapi` cannot read most apps' AIDL, and that tells their authors nothing.
fn checkapi(out: &mut dyn Write, report: &ChangeReport) -> io::Result<()> {
    let is_verbose = progress::shows(Verbosity::Verbose);
    let verdict = match report.checkapi {
        CheckApi::Accepted => "accepted",
        CheckApi::Rejected => "rejected",
        CheckApi::Inapplicable if is_verbose => "cannot compare this AIDL",
        CheckApi::Inapplicable => return Ok(()),
    };
    writeln!(out, "aidl --checkapi: {verdict}")?;
    let mut lines = report.checkapi_says.iter().take(if is_verbose { usize::MAX } else { 3 });
    lines.try_for_each(|line| writeln!(out, "    {FAINT}{}{FAINT:#}", inert(line)))
}

fn summary(out: &mut dyn Write, report: &ChangeReport) -> io::Result<()> {
    checkapi(out, report)?;
    let breaks = report.count(Severity::Break);
    let (hazards, sources) = (report.count(Severity::Hazard), report.count(Severity::Source));
    let counts = [counted(breaks, "break"), counted(hazards, "hazard"), counted(sources, "source change")];
    super::conclusion(out, report.conclusion())?;
    write!(out, "{}; ", counts.join(", "))?;
    let count = |is_it: fn(&Change) -> bool| report.changes.iter().filter(|change| is_it(change)).count();
    let others = [
        (count(|it| it.undecided), "undecided"),
        (count(|it| it.accepted.is_some()), "accepted"),
        (report.left_out.len(), "left out"),
    ];
    others
        .iter()
        .filter(|(count, _)| *count > 0)
        .try_for_each(|(count, what)| write!(out, "{count} {what}; "))?;
    match (report.calls, report.not_checked.is_empty()) {
        (0, true) => writeln!(out, "no change needs a call to decide it"),
        (0, false) => writeln!(out, "{CAUTION}no call could be made{CAUTION:#}"),
        (calls, _) => {
            let stacks = some_of(report.stacks.iter().map(|stack| stack.name()), usize::MAX);
            writeln!(out, "{} between old and new peers on {stacks}", counted(calls, "call"))
        }
    }
}
