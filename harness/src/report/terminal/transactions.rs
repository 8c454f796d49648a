//! What `run` prints.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use super::{BAD, CAUTION, FAINT, GOOD};
use crate::base::progress::{self, Verbosity};
use crate::base::text::{counted, inert};
use crate::judge::decoded::DecodedCall;
use crate::judge::is_about_flags;
use crate::parcel::dump;
use crate::report::transactions::{Context, summary};
use crate::report::wording::message;
use crate::rules::{Finding, Rule};

pub const TITLES: [&str; 2] = ["request", "reply"];

pub fn known(finding: &Finding) -> String {
    format!("{CAUTION}known: {}{CAUTION:#}: {}", finding.rule, inert(&message(finding)))
}

/// One call of `run`. `shown` has the known differences that were shown before, since once is enough for each.
pub fn write_call(
    out: &mut dyn Write,
    context: &Context,
    read: &DecodedCall,
    shown: &mut BTreeSet<Rule>,
) -> io::Result<()> {
    let route = inert(&context.to_string());
    writeln!(out, "{FAINT}{route}{FAINT:#} {}", inert(&summary(read)))?;
    if let Some(reason) = &context.accepted {
        let mut findings = read.findings.iter().filter(|finding| shown.insert(finding.rule));
        return findings
            .try_for_each(|finding| writeln!(out, "  {} (accepted: {})", known(finding), inert(reason)));
    }
    for finding in &read.findings {
        let place = finding.offset.map(|offset| format!(" (offset {offset})")).unwrap_or_default();
        writeln!(out, "  {BAD}✗ {}{BAD:#}: {}{place}", finding.rule, inert(&message(finding)))?;
    }
    let is_verbose = progress::shows(Verbosity::Verbose);
    for finding in read.known.iter().filter(|it| (is_verbose || !is_about_flags(it)) && shown.insert(it.rule))
    {
        writeln!(out, "  {}", known(finding))?;
    }
    for (title, side) in TITLES.iter().zip(read.parcels()) {
        if let Some((parcel, decoded)) =
            side.filter(|(_, decoded)| !decoded.findings.is_empty() || is_verbose)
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
