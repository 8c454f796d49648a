//! The first place where two values differ. Bundles are decoded, since the order of their keys does not count.

use super::same_parcelable;
use crate::idl::value::Value;

pub struct Difference<'a> {
    /// Such as `state.colors[2]`.
    pub path: String,
    /// `None` where that side has no such entry.
    pub expected: Option<&'a Value>,
    pub actual: Option<&'a Value>,
}

/// Whether binders and files count by their tokens. A parcel's bytes do not hold those.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Identity {
    Compared,
    Unknown,
}

/// Records are compared by name, whatever their order. `path` names the two values themselves.
pub fn difference<'a>(
    path: &str,
    expected: &'a Value,
    actual: &'a Value,
    identity: Identity,
) -> Option<Difference<'a>> {
    let found = inside(expected, actual, identity)?;
    Some(Difference { path: format!("{path}{}", found.path).trim_start_matches('.').to_owned(), ..found })
}

fn inside<'a>(expected: &'a Value, actual: &'a Value, identity: Identity) -> Option<Difference<'a>> {
    let here = || Difference { path: String::new(), expected: Some(expected), actual: Some(actual) };
    let below = |step: String, found: Difference<'a>| Difference { path: step + &found.path, ..found };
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
                    (expected, actual) => Difference { path: String::new(), expected, actual },
                };
                Some(below(format!(".{name}"), found))
            })
        }
        _ => (expected != actual).then(here),
    }
}

impl Difference<'_> {
    /// "5, not 3", without the path.
    pub fn describe(&self) -> String {
        let shown = |value: Option<&Value>| value.map_or("missing".to_owned(), Value::brief);
        format!("{}, not {}", shown(self.actual), shown(self.expected))
    }
}
