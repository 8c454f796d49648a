//! The only place that puts findings into words.

mod calls;
pub mod classes;
pub mod delivery;
mod device;
pub mod edits;
mod json;
mod parcels;

use crate::base::text::counted;
use crate::idl::answer::{Answer, ClientOutcome, Exception};
use crate::judge::snapshots::FORMAT;
use crate::parcel::status::{exception_name, known_status};
use crate::rules::{Evidence, Finding, Mismatch, Note, Operand, Party, Rule};
use crate::stacks::Stack;

/// What a report says of a finding.
pub fn message(finding: &Finding) -> String {
    let mut text = calls::describe(finding);
    if let Some(location) = finding.location.as_deref()
        && !matches!(*finding.evidence, Evidence::Saved { .. })
        && finding.parcelable().is_none()
    {
        text = format!("{location}: {text}");
    }
    finding.notes.iter().fold(text, |text, note| match note {
        Note::InReply => format!("in the reply, {text}"),
        Note::OrInField(other) => format!("{text} (the same mistake in `{other}` would also explain it)"),
        Note::ReadAsDeclared(symptom) => format!("{text}. Read as declared, {}", message(symptom)),
        Note::OrWrongCode { code, fitting } => {
            format!("{text}. Or the code is wrong: {}", calls::fits(*code, fitting))
        }
        Note::JavasCall(call) => format!("{text}. {}", classes::javas_call(call)),
        Note::WidthsDiffer => {
            format!("{text}. Both run the same code, and a `long`, a `size_t` or a pointer has 4 bytes on x86 and 8 elsewhere")
        }
        Note::WorksOnAnotherRelease { failing, working } => {
            format!("{text}. It fails on {}, and works on {}", release_of(*failing), release_of(*working))
        }
        Note::NativeCall { stack, call, is_last } => {
            format!("{text}. {}", classes::native_call(stack.name(), call, *is_last))
        }
        Note::See(rule) => format!("{text} (see {rule})"),
        Note::BlamedByOtherPairings(who) => {
            format!("{text}; the other pairings put that down to {}", party(who))
        }
        Note::WrongDescriptor { stack, interface, descriptor } => {
            format!("{text}; {stack} gives {interface} the descriptor {}", descriptor.brief())
        }
    })
}

fn release_of(stack: Stack) -> String {
    format!("Android {} ({stack})", stack.facts().release.version)
}

/// The last lines that a dead or stuck process wrote, to end a sentence with.
fn quote_output(output: &str) -> String {
    const LAST_LINES: usize = 12;
    let lines: Vec<_> = output.lines().collect();
    let output = lines[lines.len().saturating_sub(LAST_LINES)..].join("\n");
    if output.is_empty() { output } else { format!("; its last output:\n{output}") }
}

fn party(party: &Party) -> String {
    match party {
        Party::Client(stack) => format!("the {stack} client"),
        Party::RawCaller(_) => "the raw caller".to_owned(),
        Party::Server(stack) => format!("the {stack} server"),
        Party::Program(name) => name.to_string(),
    }
}

/// What a client got, to follow "got".
pub fn outcome(outcome: &ClientOutcome) -> String {
    match outcome {
        ClientOutcome::Unknown => "no answer".to_owned(),
        ClientOutcome::Answered(given) => answer(given),
        ClientOutcome::Failed { status: 0, message } => message.clone(),
        ClientOutcome::Failed { status, message } if message.is_empty() => {
            format!("status {status}{}", in_brackets(known_status(*status as i32)))
        }
        ClientOutcome::Failed { status, message } => format!("status {status} ({message})"),
        ClientOutcome::Inexpressible(why) | ClientOutcome::Error(why) => why.clone(),
    }
}

fn answer(answer: &Answer) -> String {
    match answer {
        Answer::Return { .. } => "a normal return".to_owned(),
        Answer::Throw(Exception { exception, message, code }) => {
            let code = if *code == 0 { String::new() } else { format!(" with code {code}") };
            let name = in_brackets(exception_name(*exception as i32));
            format!("exception {exception}{name} {message:?}{code}")
        }
    }
}

fn in_brackets(name: Option<&str>) -> String {
    name.map(|name| format!(" ({name})")).unwrap_or_default()
}

/// "5, not 3".
fn operands(Mismatch { expected, actual, .. }: &Mismatch) -> String {
    let show = |operand: &Operand| match operand {
        Operand::Missing => "missing".to_owned(),
        Operand::Value(value) => value.brief(),
        Operand::Named(json) => crate::idl::value::json::one_line(json),
        Operand::Length(length) => counted(*length, "element"),
    };
    format!("{}, not {}", show(actual), show(expected))
}

/// "state.color = 5, not 3".
fn mismatch(mismatch: &Mismatch) -> String {
    format!("{} = {}", mismatch.field, operands(mismatch))
}

fn snapshot(rule: Rule, name: &str, file: &str, differences: &str, remedy: &str) -> String {
    match rule {
        Rule::SnapshotMissing => format!("{name} has no snapshot {file}\nto write it: {remedy}"),
        Rule::SnapshotFormat => {
            format!("{file} is not a snapshot of format {FORMAT}\nto write it again: {remedy}")
        }
        Rule::SnapshotOrphaned => {
            format!("{file} is the snapshot of an interface that is gone\nto remove it: {remedy}")
        }
        _ => format!("{name} is no longer what {file} records\n{differences}\nif that is meant: {remedy}"),
    }
}
