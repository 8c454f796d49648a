//! Failures, known differences and what was not checked: each cause once, however many results share it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use super::{BAD, CAUTION, FAINT, STRONG, overview};
use crate::base::progress::{self, Verbosity};
use crate::base::text::{counted, inert, some_of};
use crate::judge::{CallResult, Status};
use crate::report::Report;
use crate::report::wording::message;
use crate::rules::{Finding, Location, Rule};

/// Further causes are told together, by rule and stack, unless the run is verbose.
const MOST_IN_FULL: usize = 5;

pub fn most_names() -> usize {
    if progress::shows(Verbosity::Verbose) { usize::MAX } else { 6 }
}

/// `results` by `key` of their first finding, in the order in which the groups first appear.
fn grouped<'a, K: Ord>(
    results: impl Iterator<Item = &'a CallResult>,
    key: impl Fn(&'a CallResult, &'a Finding) -> K,
) -> Vec<(&'a Finding, Vec<&'a CallResult>)> {
    let (mut places, mut groups) = (BTreeMap::new(), Vec::new());
    for (result, finding) in results.filter_map(|result| Some((result, result.findings.first()?))) {
        let place = *places.entry(key(result, finding)).or_insert_with(|| {
            groups.push((finding, Vec::new()));
            groups.len() - 1
        });
        groups[place].1.push(result);
    }
    groups
}

fn methods(results: &[&CallResult]) -> String {
    let places: BTreeSet<_> = results.iter().map(|result| (&*result.interface, &*result.method)).collect();
    let short = |(interface, method): (&str, &str)| {
        format!("{}.{method}", interface.rsplit('.').next().unwrap_or(""))
    };
    inert(&some_of(places.into_iter().map(short), most_names()))
}

fn pairings(results: &[&CallResult]) -> String {
    inert(&some_of(BTreeSet::from_iter(results.iter().map(|result| result.pairing())), most_names()))
}

fn indented(text: &str) -> String {
    inert(text).replace('\n', "\n      ")
}

pub fn not_checked(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let results = report.results.not_passed().filter(|result| result.status == Status::Unsupported);
    let mut groups = grouped(results, |_, finding| message(finding));
    if groups.is_empty() {
        return Ok(());
    }
    writeln!(out, "{CAUTION}Not checked{CAUTION:#}")?;
    groups.sort_by_key(|(finding, results)| (finding.rule, Reverse(results.len())));
    for alike in groups.chunk_by(|(one, _), (next, _)| one.rule == next.rule) {
        let (shown, rest) = alike.split_at(alike.len().min(most_names()));
        for (finding, results) in shown {
            let mut text = indented(&message(finding));
            // Any other message names the stack.
            if finding.rule == Rule::NotTried {
                text = format!("{}: {text}", pairings(results));
            }
            writeln!(out, "  {text}\n      {FAINT}in {}{FAINT:#}", methods(results))?;
        }
        if !rest.is_empty() {
            let results = Vec::from_iter(rest.iter().flat_map(|(_, results)| results).copied());
            let (count, methods) = (rest.len(), methods(&results));
            writeln!(
                out,
                "  and {count} more of this kind, which --verbose shows\n      {FAINT}in {methods}{FAINT:#}"
            )?;
        }
        writeln!(out, "  {STRONG}help:{STRONG:#} {}", alike[0].0.rule.advice())?;
    }
    writeln!(out)
}

/// The methods that no pairing checked. Where results give the reason, [`not_checked`] has shown it.
pub fn unchecked_methods(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for it in report.coverage.iter().flat_map(|coverage| &coverage.unchecked) {
        let reason = (it.rule == Rule::MethodNotChecked).then_some(&it.reason);
        let name = format!("{}.{}", it.interface.rsplit('.').next().unwrap_or(""), it.method);
        groups.entry((it.rule, reason, &it.accepted)).or_default().push(name);
    }
    if groups.is_empty() {
        return Ok(());
    }
    writeln!(out, "{CAUTION}Methods that no pairing checked{CAUTION:#}")?;
    for ((rule, reason, accepted), names) in groups {
        let accepted = accepted.as_ref().map(|reason| format!(" (accepted: {reason})")).unwrap_or_default();
        let why = reason.map_or(rule.name(), String::as_str);
        writeln!(out, "  {}", inert(&format!("{}: {why}{accepted}", some_of(names, most_names()))))?;
    }
    writeln!(out)
}

pub fn known(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let results = report
        .results
        .not_passed()
        .filter(|result| result.status == Status::Known && !result.fails(report.strict));
    let mut groups = grouped(results, |result, finding| (&finding.rule, &result.accepted));
    if groups.is_empty() {
        return Ok(());
    }
    if !overview::is_in_detail(report) && groups.iter().all(|(_, results)| results[0].accepted.is_none()) {
        groups.sort_by_key(|(_, results)| Reverse(results.len()));
        let rules = some_of(groups.iter().map(|(finding, _)| finding.rule.name()), usize::MAX);
        return writeln!(
            out,
            "{FAINT}Known differences, which fail nothing (-v says where): {rules}{FAINT:#}\n"
        );
    }
    writeln!(out, "{STRONG}Known differences{STRONG:#} {FAINT}(aidl-interop explain RULE){FAINT:#}")?;
    let width = groups.iter().map(|(finding, _)| finding.rule.name().len()).max().unwrap_or(0);
    for (finding, results) in groups {
        let accepted = results[0].accepted.as_ref().map(|reason| format!(" (accepted: {})", inert(reason)));
        let rule = finding.rule;
        writeln!(
            out,
            "  {CAUTION}{rule:width$}{CAUTION:#}  {}{}",
            methods(&results),
            accepted.unwrap_or_default()
        )?;
    }
    writeln!(out)
}

pub fn notes(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    if report.notes.is_empty() {
        return Ok(());
    }
    writeln!(
        out,
        "{STRONG}Notes{STRONG:#} {FAINT}(these fail nothing; with --complete, a mismatch does){FAINT:#}"
    )?;
    for alike in report.notes.chunk_by(|one, next| one.rule == next.rule) {
        for note in alike.iter().take(most_names()) {
            writeln!(out, "  {CAUTION}{}{CAUTION:#}  {}", note.rule, indented(&message(note)))?;
        }
        if alike.len() > most_names() {
            writeln!(
                out,
                "  {FAINT}and {} more, which --verbose shows{FAINT:#}",
                alike.len() - most_names()
            )?;
        }
    }
    writeln!(out)
}

pub fn failures(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let results = report.failures();
    let mut groups = grouped(results, |result, finding| {
        // A known difference is one cause, whichever stacks show it.
        let stack = finding.stack.filter(|_| result.status == Status::Fail);
        // So is a hand-written type, a line of the user's code or a stack's own fault, whichever methods reach it.
        let place = match (finding.parcelable(), finding.location.as_deref()) {
            (Some(name), _) => Some((name, "", 0)),
            (_, Some(Location { file, line })) if !file.ends_with(".aidl") => {
                Some((file.as_str(), "", *line))
            }
            _ if result.status != Status::Fail || stack.is_some_and(|it| it.shows(finding.rule)) => None,
            _ => Some((&*result.interface, &*result.method, 0)),
        };
        (place, finding.rule, stack)
    });
    let in_full = if progress::shows(Verbosity::Verbose) { usize::MAX } else { MOST_IN_FULL };
    let rest = groups.split_off(groups.len().min(in_full));
    for (finding, results) in &groups {
        writeln!(out, "{BAD}✗ {}{BAD:#} in {STRONG}{}{STRONG:#}", finding.rule, methods(results))?;
        failure(out, report, finding, results)?;
    }
    let further = rest.iter().flat_map(|(_, results)| results).copied();
    for (finding, results) in grouped(further, |_, finding| (finding.rule, finding.stack)) {
        writeln!(out, "{BAD}✗ {}{BAD:#} in {STRONG}{}{STRONG:#}", finding.rule, methods(&results))?;
        let alike = rest.iter().filter(|(it, _)| (it.rule, it.stack) == (finding.rule, finding.stack));
        for (finding, _) in alike.take(most_names()) {
            writeln!(out, "    {}", inert(message(finding).lines().next().unwrap_or("")))?;
        }
        advice(out, finding)?;
        writeln!(out)?;
    }
    if !rest.is_empty() {
        writeln!(out, "{FAINT}--verbose shows every cause in full.{FAINT:#}\n")?;
    }
    for finding in &report.findings {
        writeln!(out, "{BAD}✗ {}{BAD:#}\n    {}", finding.rule, indented(&message(finding)))?;
        advice(out, finding)?;
        writeln!(out)?;
    }
    Ok(())
}

fn failure(out: &mut dyn Write, report: &Report, cause: &Finding, results: &[&CallResult]) -> io::Result<()> {
    let was_tried = |result: &&&CallResult| !result.findings[0].is_not_tried();
    let shrunk = results.iter().find(|result| result.shrunk.is_some());
    let shown = shrunk.or_else(|| results.iter().find(was_tried)).unwrap_or(&results[0]);
    writeln!(out, "    case {}, {}", inert(&shown.case), inert(&shown.pairing()))?;
    for finding in &shown.findings {
        let offset = finding.offset.filter(|_| finding.rule != Rule::ParcelableMismatch);
        let offset = offset.map(|offset| format!(" (offset {offset})")).unwrap_or_default();
        writeln!(out, "    {}{offset}", indented(&message(finding)))?;
    }
    if !shown.evidence.is_empty() {
        writeln!(out)?;
        shown.evidence.iter().try_for_each(|line| writeln!(out, "    {}", inert(line)))?;
        writeln!(out)?;
    }
    if results.len() > 1 {
        let pairings = pairings(results);
        writeln!(out, "    {FAINT}{} alike, in {pairings}{FAINT:#}", counted(results.len(), "result"))?;
    }
    if let Some(entry) = &shown.shrunk {
        writeln!(out, "    {STRONG}least failing case,{STRONG:#} for --cases: [{}]", as_inert_json(entry))?;
    }
    advice(out, cause)?;
    writeln!(out, "    {STRONG}rerun:{STRONG:#} {}\n", inert(&report.rerun_command(shown)))
}

fn advice(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    writeln!(out, "    {STRONG}help:{STRONG:#} {}", finding.rule.advice())
}

/// What a terminal would act on is escaped as JSON has it, so that the text can be pasted into a file.
fn as_inert_json(json: &serde_json::Value) -> String {
    let escaped = |character: char| match character.to_string() {
        text if inert(&text) == text => text,
        _ => format!("\\u{:04x}", u32::from(character)),
    };
    json.to_string().chars().map(escaped).collect()
}
