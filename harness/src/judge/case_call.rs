//! What `known` and `faults` look at to tell whether a finding has a catalogued cause.

use super::{Pairing, Subject};
use crate::cases::Case;
use crate::runtime::session::Observation;

/// One case as it went in one pairing.
pub struct CaseCall<'a> {
    pub subject: Subject<'a>,
    pub case: &'a Case,
    pub pairing: Pairing,
    pub observation: &'a Observation,
}
