//! `decode`: judges calls that were made elsewhere, from a pasted dump or from a recording.

pub mod cases;
pub mod interfaces;
pub mod paste;
pub mod readers;
pub mod recording;

use crate::rules::Party;

/// Who made a call, where nothing names the program.
fn unnamed_client() -> Party {
    Party::Program("the client".into())
}
