//! Tells the end of an app's process for want of something on the host from a crash of its own.

use super::CallResult;
use crate::rules::{Evidence, FailureKind, Finding, Party, PeerFailure, Role, Rule};

/// `AppProcess.crash` in `java/services` prints this before what was lacking.
const NOT_ON_HOST: &str = "error: not on the host: ";

/// What the process lacked, if that is why it ended.
pub fn lack_in(failure: &PeerFailure) -> Option<&str> {
    let has_ended = matches!(failure.kind, FailureKind::Ended(_) | FailureKind::NeverRegistered { .. });
    failure.last_output.lines().rev().find_map(|line| line.strip_prefix(NOT_ON_HOST)).filter(|_| has_ended)
}

/// `result` as one that was not checked, if one of `ends` lacked something.
pub fn not_checked(result: CallResult, failure: &PeerFailure, ends: &[Party; 2]) -> Option<CallResult> {
    let program = ends[usize::from(failure.role != Role::Client)].name().to_owned();
    let evidence = Evidence::NotOnHost { program, what: lack_in(failure)?.to_owned() };
    Some(result.unsupported(Finding::new(Rule::NotOnHost, evidence)))
}
