//! `compat`'s words: what an edit of the AIDL is, and what it does to a call between two versions.

use super::{calls, message, mismatch, outcome};
use crate::base::text::some_of;
use crate::idl::answer::{Answer, ClientOutcome};
use crate::parcel::status::{exception_name, status_name};
use crate::rules::{Edit, Evidence, Finding, Operand, Party, Rule, Shift};

/// `displaced` are the members whose numbers changed only because of the edit.
pub fn cause(rule: Rule, edit: &Edit, displaced: &[Shift]) -> String {
    use Rule::*;
    let number = match rule {
        MethodAdded | MethodInserted | MethodRemoved | MethodsSwapped | MethodMoved => "code",
        UnionMemberAdded | UnionMemberInserted | UnionMemberRemoved | UnionMembersSwapped
        | UnionMemberMoved => "tag",
        EnumMemberAdded | EnumMemberInserted | EnumMemberRemoved | EnumMembersSwapped | EnumMemberMoved => {
            "value"
        }
        _ => "position",
    };
    let shift = |Shift { name, old, new }: &Shift| format!("{name} from {number} {old} to {new}");
    let text = match edit {
        Edit::Added { name, number: value } => format!("{name} is new, with {number} {value}"),
        Edit::Swapped(one, other) => format!("{one} and {other} have swapped {number}s"),
        Edit::Moved(moved) => format!("the edit takes {}", shift(moved)),
        Edit::Changed { name, old, new } => match rule {
            Renamed => format!("{old} is now called {new}"),
            BackingChanged => format!("{name} was backed by {old} and is now backed by {new}"),
            DefaultChanged => format!("the default of {name} was {old} and is now {new}"),
            _ => format!("{name} was {old} and is now {new}"),
        },
        Edit::Of(name) => match rule {
            MethodInserted | ArgumentInserted | FieldInserted | UnionMemberInserted | EnumMemberInserted => {
                format!("{name} was inserted")
            }
            OnewayAdded => format!("{name} is now oneway"),
            OnewayRemoved => format!("{name} is no longer oneway"),
            NullableAdded => format!("{name} may now be null"),
            NullableRemoved => format!("{name} may no longer be null"),
            FixedSizeGrew => format!("{name} was added to a @FixedSize type"),
            FieldAddedWithoutDefault => {
                format!("{name} is new and has no default for the parcels of old peers")
            }
            HandWrittenCodeChanged => format!("the hand-written code of {name} has changed"),
            AnnotationChanged => format!("@{name} was removed or narrowed"),
            PermissionChanged => format!("@{name} asks for a permission that it did not"),
            CallBreaks => {
                format!(
                    "a call of {name} that worked now goes wrong, though no edit that it touches should matter"
                )
            }
            _ => format!("{name} was removed"),
        },
    };
    if displaced.is_empty() {
        text
    } else {
        format!("{text}, which moves {}", some_of(displaced.iter().map(shift), 3))
    }
}

/// Said of a break whose calls all fail for another change first.
pub const HIDDEN: &str = "every call through it already fails for another of these changes";

pub fn undecided(should_break: bool) -> String {
    let chance = if should_break { "likely a break" } else { "it may break old peers" };
    format!("{chance}, but no stack could make a call that decides it")
}

/// What went wrong with a call, in words that name no stack, so that stacks which behave alike share a line.
pub fn effect(finding: &Finding) -> String {
    match &*finding.evidence {
        Evidence::PeerFailed { failure, .. } => {
            let what = if finding.rule == Rule::PeerHung { "hangs" } else { "crashes" };
            format!("the {} {what}", calls::role(failure.role))
        }
        Evidence::NotRun { is_oneway, has_result, outcome, .. } => match outcome.returned() {
            Some(_) if *is_oneway => "the call is dropped, and the caller never knows".to_owned(),
            Some(Answer::Return { result, .. }) => {
                let result = if *has_result { format!(" {}", result.brief()) } else { String::new() };
                format!("no method runs, yet the call returns{result} with no error")
            }
            _ => format!("the call fails with {}", error_name(outcome)),
        },
        Evidence::NotSent { outcome, .. } => format!("the call fails with {}", error_name(outcome)),
        Evidence::NeverCalled { service, .. } => format!("no server has {service}"),
        Evidence::Ran { ran, meant, .. } => format!("the server runs {}, not {meant}", ran.join(", then ")),
        Evidence::Got(reader, found) => {
            let reader = if matches!(reader, Party::Server(_)) { "server" } else { "client" };
            match found.actual {
                Operand::Missing => format!("the {reader} gets no {} from the other side", found.field),
                _ => format!("the {reader} gets {}", mismatch(found)),
            }
        }
        Evidence::OtherOutcome { got, .. } => match got.returned() {
            Some(_) => "the server's exception never reaches the client".to_owned(),
            None => format!("the method runs, then the call fails with {}", error_name(got)),
        },
        _ => message(finding),
    }
}

/// The name of an error, without the text that goes with it.
fn error_name(got: &ClientOutcome) -> String {
    match got {
        ClientOutcome::Answered(Answer::Throw(thrown)) => {
            exception_name(thrown.exception as i32).map_or_else(|| outcome(got), str::to_owned)
        }
        ClientOutcome::Failed { status: 0, message } => {
            message.split(':').next().and_then(|class| class.rsplit('.').next()).unwrap_or(message).to_owned()
        }
        ClientOutcome::Failed { status, .. } => status_name(*status as i32),
        other => outcome(other),
    }
}
