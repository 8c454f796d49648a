//! What `run` prints.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use super::{BAD, CAUTION, FAINT, GOOD};
use crate::base::progress::{self, Verbosity};
use crate::base::text::{counted, inert};
use crate::judge::decoded::DecodedCall;
use crate::judge::is_about_flags;
use crate::parcel::dump;
use crate::report::transactions::{Context, cause, summary};
use crate::report::wording::message;
use crate::rules::{Finding, Rule};

pub const TITLES: [&str; 2] = ["request", "reply"];

pub fn known(finding: &Finding) -> String {
    format!("{CAUTION}known: {}{CAUTION:#}: {}", finding.rule, inert(&message(finding)))
}

/// What the calls of a `run` have shown so far. Each cause is explained once, and counted from then on.
#[derive(Default)]
pub struct Causes {
    known: BTreeSet<Rule>,
    counts: BTreeMap<Cause, usize>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Cause {
    is_failure: bool,
    rule: Rule,
    /// The method, and the field without its indices.
    place: String,
}

impl Causes {
    /// Returns whether this is the first time.
    fn count(&mut self, read: &DecodedCall, finding: &Finding, is_failure: bool) -> bool {
        let interface = read.interface.as_deref().and_then(|name| name.rsplit('.').next()).unwrap_or("?");
        let method = read.method.map_or_else(|| format!("<code {}>", read.call.code), str::to_owned);
        let parts = finding.field.iter().flat_map(|field| field.split('['));
        let field: String = parts.map(|part| part.split_once(']').map_or(part, |(_, rest)| rest)).collect();
        let place =
            format!("{interface}.{method}{}", if field.is_empty() { field } else { format!(" `{field}`") });
        let count = self.counts.entry(Cause { is_failure, rule: finding.rule, place }).or_default();
        *count += 1;
        *count == 1
    }

    /// The causes that came more than once, with their counts.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let is_shown = |cause: &Cause| cause.is_failure || progress::shows(Verbosity::Normal);
        let mut repeated = self.counts.iter().filter(|(cause, count)| **count > 1 && is_shown(cause));
        repeated.try_for_each(|(Cause { is_failure, rule, place }, count)| {
            let (style, mark) = if *is_failure { (BAD, "✗") } else { (CAUTION, "known:") };
            writeln!(out, "{style}{mark} {rule}{style:#} in {}, {count} times", inert(place))
        })
    }
}

/// One call of `run`.
pub fn write_call(
    out: &mut dyn Write,
    context: &Context,
    read: &DecodedCall,
    causes: &mut Causes,
) -> io::Result<()> {
    let route = inert(&context.to_string());
    let is_failure = context.accepted.is_none();
    let new = Vec::from_iter(read.findings.iter().filter(|finding| causes.count(read, finding, is_failure)));
    let is_verbose = progress::shows(Verbosity::Verbose);
    let mark = if is_failure && new.is_empty() && !read.findings.is_empty() {
        format!(" {BAD}✗{BAD:#}")
    } else {
        String::new()
    };
    writeln!(out, "{FAINT}{route}{FAINT:#} {}{mark}", inert(&summary(read)))?;
    if let Some(cause) = cause(read) {
        writeln!(out, "  {CAUTION}cause{CAUTION:#}: {}", inert(&cause))?;
    }
    if let Some(reason) = &context.accepted {
        let mut findings = read.findings.iter().filter(|finding| causes.known.insert(finding.rule));
        return findings
            .try_for_each(|finding| writeln!(out, "  {} (accepted: {})", known(finding), inert(reason)));
    }
    for finding in &new {
        let place = finding.offset.map(|offset| format!(" (offset {offset})")).unwrap_or_default();
        writeln!(out, "  {BAD}✗ {}{BAD:#}: {}{place}", finding.rule, inert(&message(finding)))?;
    }
    for finding in read.known.iter().filter(|known| is_verbose || !is_about_flags(known)) {
        causes.count(read, finding, false);
        if causes.known.insert(finding.rule) {
            writeln!(out, "  {}", known(finding))?;
        }
    }
    for (title, side) in TITLES.iter().zip(read.parcels()) {
        if let Some((parcel, decoded)) =
            side.filter(|(_, decoded)| (!new.is_empty() && !decoded.findings.is_empty()) || is_verbose)
        {
            writeln!(out, "    {title}")?;
            dump::listing(parcel, decoded)
                .iter()
                .try_for_each(|line| writeln!(out, "    {}", inert(line)))?;
        }
    }
    Ok(())
}

/// A rule of a device that a program of `run` broke.
pub fn write_fault(out: &mut dyn Write, finding: &Finding, is_known: bool) -> io::Result<()> {
    if is_known {
        return writeln!(out, "{}", known(finding));
    }
    writeln!(out, "{BAD}✗ {}{BAD:#}: {}", finding.rule, inert(&message(finding)))
}

/// The last line of `run`. There is no `status` if the command was not run, because a service did not start.
pub fn write_verdict(
    out: &mut dyn Write,
    count: usize,
    misfits: usize,
    faults: usize,
    status: Option<ExitStatus>,
) -> io::Result<()> {
    let mut parts = vec![counted(count, "transaction")];
    parts.extend((misfits > 0).then(|| format!("{misfits} not as the AIDL says")));
    parts.extend((faults > 0).then(|| counted(faults, "other finding")));
    parts.extend(match status.map(|status| (status.code(), status.signal())) {
        None => Some("the command was not run".to_owned()),
        Some((Some(code @ 1..), _)) => Some(format!("the command exited with status {code}")),
        Some((_, signal)) => signal.map(|signal| format!("the command was killed by signal {signal}")),
    });
    let (style, mark) = if parts.len() == 1 { (GOOD, '✓') } else { (BAD, '✗') };
    writeln!(out, "{style}{mark} {}{style:#}", parts.join("; "))
}
