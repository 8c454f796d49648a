//! What `decode` prints.

use std::io::{self, Write};

use anstyle::Style;

use super::transactions::{Causes, TITLES, known, write_call};
use super::{BAD, CAUTION, FAINT, GOOD};
use crate::base::progress::{self, Verbosity};
use crate::base::text::{counted, inert};
use crate::idl::value::Value;
use crate::judge::decoded::DecodedCall;
use crate::parcel::status::status_name;
use crate::parcel::{dump, names};
use crate::report::decoded::Tally;
use crate::report::transactions::{Context, is_misfit, summary};
use crate::report::wording::message;
use crate::rules::errors;

/// How many of the methods that fit are listed without `--verbose`.
const MAX_CANDIDATES: usize = 20;

/// A pasted call. `candidates` are the call as each method that it fits, if there are several.
pub fn write_decoded(
    out: &mut dyn Write,
    read: &DecodedCall,
    candidates: &[DecodedCall],
    notes: &[String],
) -> io::Result<()> {
    let is_quiet = !progress::shows(Verbosity::Normal);
    writeln!(out, "{}", inert(&summary(read)))?;
    notes.iter().try_for_each(|note| writeln!(out, "{CAUTION}note{CAUTION:#}: {}", inert(note)))?;
    for (title, side) in TITLES.iter().zip(read.parcels()) {
        let Some((parcel, decoded)) = side.filter(|_| !is_quiet) else { continue };
        writeln!(out, "\n{title}, {}", counted(parcel.data.len(), "byte"))?;
        for line in dump::listing(parcel, decoded) {
            let style = if line.starts_with('>') { BAD } else { Style::new() };
            writeln!(out, "{style}{}{style:#}", inert(&line))?;
        }
        if let Some(field) = decoded.unmeasured.as_deref().map(inert) {
            writeln!(
                out,
                "Only its own code can lay out `{field}`, so the rest of what holds it is not checked."
            )?;
        }
        for (field, text) in decoded.long_texts(parcel) {
            writeln!(out, "\n`{field}` in full:")?;
            text.lines().try_for_each(|line| writeln!(out, "  {}", inert(line)))?;
        }
    }
    write_candidates(out, candidates)?;
    for finding in &read.findings {
        let place = finding.offset.map(|offset| format!(" at offset {offset}")).unwrap_or_default();
        writeln!(out, "\n{BAD}{}{BAD:#}{place}: {}", finding.rule, inert(&message(finding)))?;
    }
    read.known.iter().filter(|_| !is_quiet).try_for_each(|finding| writeln!(out, "\n{}", known(finding)))?;
    if let Some(error) = explicable(read).filter(|_| !is_quiet) {
        writeln!(out, "\nFor the usual causes, run: aidl-interop explain {error:?}")?;
    }
    match read.method {
        _ if !read.findings.is_empty() || !candidates.is_empty() => Ok(()),
        Some(_) => writeln!(out, "\nNo findings."),
        None if has_guesses(read) => {
            writeln!(
                out,
                "\nThe method is not known, so the values are guessed from their bytes, and are not checked."
            )
        }
        None => Ok(()),
    }
}

fn has_guesses(read: &DecodedCall) -> bool {
    let guessed =
        [&read.request, &read.reply].into_iter().flatten().filter_map(|it| it.values.get(names::GUESSED));
    guessed.into_iter().any(|values| matches!(values, Value::List(items) if !items.is_empty()))
}

/// The title under which `explain` knows the call's failure.
fn explicable(read: &DecodedCall) -> Option<String> {
    match read.call.status().map(status_name) {
        Some(status) => errors::mentioned_in(&status).next().map(|_| status),
        None => {
            let message = read.reply.as_ref()?.values.get("message")?.as_string()?;
            errors::mentioned_in(&message).next().map(|entry| entry.title.clone())
        }
    }
}

fn write_candidates(out: &mut dyn Write, candidates: &[DecodedCall]) -> io::Result<()> {
    if candidates.is_empty() {
        return Ok(());
    }
    writeln!(out, "\nIt fits {} methods. Choose one with --interface and --code:", candidates.len())?;
    let most = if progress::shows(Verbosity::Verbose) { candidates.len() } else { MAX_CANDIDATES };
    for candidate in candidates.iter().take(most) {
        writeln!(out, "  code {:<3} {}", candidate.call.code, inert(&summary(candidate)))?;
    }
    if candidates.len() > most {
        writeln!(out, "  and {} more, which --verbose lists", candidates.len() - most)?;
    }
    Ok(())
}

/// One call of a recording, as `run` shows it. `shown` is as for [`write_call`].
pub fn write_recorded(
    out: &mut dyn Write,
    number: usize,
    context: Option<&Context>,
    read: &DecodedCall,
    shown: &mut Causes,
) -> io::Result<()> {
    if !is_misfit(read, context) && !progress::shows(Verbosity::Normal) {
        return Ok(());
    }
    let unnamed = Context { from: "client".into(), to: Some("service".into()), accepted: None };
    write!(out, "{FAINT}{number}{FAINT:#} ")?;
    write_call(out, context.unwrap_or(&unnamed), read, shown)
}

/// The last lines for a recording.
pub fn write_tally(out: &mut dyn Write, tally: &Tally, is_damaged: bool) -> io::Result<()> {
    tally
        .omissions()
        .try_for_each(|omission| writeln!(out, "{CAUTION}note{CAUTION:#}: {}", inert(&omission)))?;
    let Tally { calls, checked, misfits, .. } = *tally;
    let (style, mark) = match misfits {
        0 if checked > 0 && !is_damaged => (GOOD, "✓ "),
        0 => (CAUTION, ""),
        _ => (BAD, "✗ "),
    };
    let calls = counted(calls, "transaction");
    writeln!(out, "{style}{mark}{calls}; {checked} checked, {misfits} not as the AIDL says{style:#}")
}
