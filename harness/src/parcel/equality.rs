//! The first place where two values differ. Bundles are decoded, since the order of their keys does not count.

use super::same_parcelable;
use crate::idl::value::Value;
use crate::rules::{Mismatch, Operand};

/// Whether binders and files count by their tokens. A parcel's bytes do not hold those.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Identity {
    Compared,
    Unknown,
}

/// Records are compared by name, whatever their order. `path` names the two values themselves.
pub fn mismatch(path: &str, expected: &Value, actual: &Value, identity: Identity) -> Option<Mismatch> {
    let found = inside(expected, actual, identity)?;
    Some(Mismatch { field: format!("{path}{}", found.field).trim_start_matches('.').to_owned(), ..found })
}

fn whole(expected: Option<&Value>, actual: Option<&Value>) -> Mismatch {
    let [expected, actual] =
        [expected, actual].map(|value| value.cloned().map_or(Operand::Missing, Operand::Value));
    Mismatch { field: String::new(), expected, actual }
}

fn inside<'a>(expected: &'a Value, actual: &'a Value, identity: Identity) -> Option<Mismatch> {
    let here = || whole(Some(expected), Some(actual));
    let below = |step: String, found: Mismatch| Mismatch { field: step + &found.field, ..found };
    match (expected, actual) {
        (Value::Binder(_), Value::Binder(_)) | (Value::File(_), Value::File(_))
            if identity == Identity::Unknown =>
        {
            None
        }
        (Value::Parcelled(ours), Value::Parcelled(theirs)) if same_parcelable(ours, theirs) => None,
        (Value::List(ours), Value::List(theirs)) if ours.len() == theirs.len() => {
            let mut pairs = ours.iter().zip(theirs).enumerate();
            pairs.find_map(|(at, (ours, theirs))| {
                inside(ours, theirs, identity).map(|found| below(format!("[{at}]"), found))
            })
        }
        // A union that holds another member is best shown whole.
        (Value::Record(ours), Value::Record(theirs))
            if ours.len() == 1 && theirs.len() == 1 && ours[0].0 != theirs[0].0 =>
        {
            Some(here())
        }
        (Value::Record(ours), Value::Record(theirs)) => {
            let extra = theirs.iter().filter(|(name, _)| expected.get(name).is_none());
            ours.iter().chain(extra).enumerate().find_map(|(at, (name, _))| {
                // By position first: it is quicker, and an argument may be called `result` too.
                let entry = |entries: &'a [(String, Value)]| {
                    let is_it = |entry: &&(String, Value)| entry.0 == *name;
                    entries.get(at).filter(is_it).or_else(|| entries.iter().find(is_it)).map(|entry| &entry.1)
                };
                let found = match (entry(ours), entry(theirs)) {
                    (Some(ours), Some(theirs)) => inside(ours, theirs, identity)?,
                    (expected, actual) => whole(expected, actual),
                };
                Some(below(format!(".{name}"), found))
            })
        }
        _ => (expected != actual).then(here),
    }
}
