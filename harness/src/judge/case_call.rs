//! What `known` and `faults` look at to tell whether a finding has a catalogued cause.

use super::{Pairing, Subject};
use crate::cases::Case;
use crate::idl::answer::{Answer, ClientOutcome, Exception};
use crate::parcel::Decoded;
use crate::runtime::session::Observation;

/// One case as it went in one pairing.
pub struct CaseCall<'a> {
    pub subject: Subject<'a>,
    pub case: &'a Case,
    pub pairing: Pairing,
    pub observation: &'a Observation,
    /// The reply of the right method, decoded.
    pub reply: Option<&'a Decoded>,
}

/// Whether a client failed with an exception that has `words` in its message.
pub fn has_failed_with(outcome: &ClientOutcome, words: &str) -> bool {
    matches!(outcome, ClientOutcome::Failed { message, .. } | ClientOutcome::Answered(Answer::Throw(Exception { message, .. }))
        if message.contains(words))
}
