//! Finds why a parcel does not fit.
//!
//! One slip of the writer shifts all that follows, so a reader stumbles far from the cause. The parcel is read again
//! under each slip that people make, at each place where it could be made. One that makes it fit is reported.

use super::message::STATUS_HEADER;
use super::reader::{PADDING, Read, Reader};
use super::values::Scalar;
use super::{Decoded, Parcel};
use crate::idl::model::Model;
use crate::idl::value::Value;
use crate::rules::Finding;

/// How many bytes may be read again in all, which bounds the search on a large parcel.
const BUDGET: usize = 1 << 20;
/// How many of the places last passed are tried, whatever the budget.
const MIN_SUSPECTS: usize = 12;
const MAX_SUSPECTS: usize = 256;
/// Findings of one rule beyond this many tell nothing new.
const MAX_FINDINGS: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Slip {
    /// 8 bytes for 4, or 4 for 8.
    OtherWidth(Scalar),
    OtherElementWidth(Scalar),
    /// Booleans, bytes and chars as in memory, with or without padding behind each run of them.
    Packed {
        padded: bool,
    },
    PackedArray,
    UnpackedBytes,
    Unpadded,
    Utf8,
    NoNullMarker,
    NoSize,
    NoOutLength,
    NoStatus,
}

impl Slip {
    fn finding(self, field: &str) -> Finding {
        let width = |scalar: Scalar| {
            let written = if scalar.width() == 4 { 8 } else { 4 };
            format!("seems to be written in {written} bytes, but {} takes {}", scalar.name(), scalar.width())
        };
        let (rule, message) = match self {
            Self::OtherWidth(scalar) => ("wrong-width", format!("`{field}` {}", width(scalar))),
            Self::OtherElementWidth(scalar) => {
                ("wrong-width", format!("each element of `{field}` {}", width(scalar)))
            }
            Self::Packed { .. } => (
                "wrong-width",
                format!(
                    "`{field}` seems to be written as it is in memory, but a boolean, byte or char takes 4 bytes"
                ),
            ),
            Self::PackedArray => (
                "wrong-width",
                format!("`{field}` seems to be packed, but each boolean or char in it takes 4 bytes"),
            ),
            Self::UnpackedBytes => (
                "wrong-width",
                format!(
                    "each byte of `{field}` seems to be written in 4, but they are packed: use writeByteArray"
                ),
            ),
            Self::Unpadded => ("missing-padding", format!("`{field}` seems to lack its padding: {PADDING}")),
            Self::Utf8 => (
                "utf8-string",
                format!(
                    "`{field}` seems to be written as UTF-8, but strings are UTF-16, @utf8InCpp ones too"
                ),
            ),
            Self::NoNullMarker => (
                "bad-null-marker",
                format!(
                    "`{field}` seems to lack the 1 that says it is not null: writeToParcel leaves that to its caller"
                ),
            ),
            Self::NoSize => (
                "missing-size",
                format!("`{field}` seems to lack the size that starts a structured parcelable"),
            ),
            Self::NoOutLength => (
                "missing-out-length",
                format!(
                    "the length of the `out` array `{field}` seems to be left out: the server sizes the array by it"
                ),
            ),
            Self::NoStatus => {
                ("no-status-header", format!("the status header seems to be left out: {STATUS_HEADER}"))
            }
        };
        Finding::new(rule, message).in_field(field)
    }
}

/// A slip, made in one field (in every element, if that is in an array) or wherever it can be.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Suspect {
    slip: Slip,
    field: Option<String>,
}

/// What one reading assumes, and what it notes for the search.
#[derive(Default)]
pub struct Guess<'a> {
    assumed: Option<&'a Suspect>,
    /// Set for the reading that lists what could have gone wrong.
    suspects: Option<Vec<Suspect>>,
    /// Where the assumed slip was first made.
    made: Option<Finding>,
    /// How unlikely the numbers read are. Misaligned ones come out huge.
    oddness: u64,
}

impl Guess<'_> {
    pub fn weigh(&mut self, value: &Value) {
        let magnitude =
            |number: f64| if number == 0.0 { 0 } else { number.abs().log2().abs().min(64.0) as u64 };
        if self.assumed.is_some() {
            self.oddness += match value {
                Value::Int(number) => magnitude(*number as f64),
                Value::Float(bits) => magnitude(f32::from_bits(*bits).into()),
                Value::Double(bits) => magnitude(f64::from_bits(*bits)),
                _ => 0,
            };
        }
    }
}

impl Reader<'_> {
    /// Whether this reading assumes that `slip` was made here.
    pub fn slipped(&mut self, slip: Slip, path: &str) -> bool {
        if let Some(suspects) = &mut self.guess.suspects {
            let suspect = Suspect { slip, field: Some(without_indices(path)) };
            if !suspects.iter().rev().take(MAX_SUSPECTS).any(|listed| *listed == suspect) {
                suspects.push(suspect);
            }
        }
        let is_assumed = self.guess.assumed.is_some_and(|assumed| {
            assumed.slip == slip && assumed.field.as_ref().is_none_or(|field| *field == without_indices(path))
        });
        if is_assumed && self.guess.made.is_none() {
            self.guess.made = Some(slip.finding(path).at(self.at));
        }
        is_assumed
    }
}

fn without_indices(path: &str) -> String {
    path.split('[').map(|piece| piece.split_once(']').map_or(piece, |(_, after)| after)).collect()
}

/// Whether a finding is about the token, which is told apart without any search.
pub fn is_about_token(finding: &Finding) -> bool {
    matches!(
        finding.rule.as_str(),
        "no-interface-token" | "old-interface-token" | "wrong-token-header" | "wrong-descriptor"
    )
}

/// Whether a finding may be the symptom of a slip elsewhere.
pub fn is_symptom(finding: &Finding) -> bool {
    !is_about_token(finding)
        && !matches!(
            finding.rule.as_str(),
            "unexpected-null" | "non-zero-padding" | "missing-padding" | "wrong-holder-stability"
        )
}

/// Reads a parcel with `read`. If it does not fit and one slip explains that, it is labelled as its writer meant it.
pub fn diagnose(
    model: &Model,
    parcel: &Parcel,
    identities: &[Value],
    read: impl Fn(&mut Reader) -> Read<()>,
) -> Decoded {
    let reading = |assumed: Option<&Suspect>, suspects| {
        let mut reader = Reader::new(model, parcel);
        reader.identities = identities;
        reader.guess = Guess { assumed, suspects, ..Guess::default() };
        reader.run(&read);
        let Guess { suspects, made, oddness, .. } = reader.guess;
        Reading { decoded: reader.decoded, suspects: suspects.unwrap_or_default(), made, oddness }
    };
    let mut declared = reading(None, None).decoded;
    thin_out(&mut declared.findings);
    // Odd numbers alone, with every value in its place, are their own explanation.
    let mut symptoms = declared.findings.iter().filter(|finding| is_symptom(finding));
    let Some(symptom) = symptoms.find(|finding| finding.rule != "wrong-width") else { return declared };

    let mut suspects = shortlist(reading(None, Some(Vec::new())).suspects, BUDGET / parcel.data.len().max(1));
    // A size that holds whole fields is far likelier another version's than a first field that looks like one.
    if matches!(symptom.rule.as_str(), "missing-fields" | "unknown-fields") && declared.unreadable().is_none()
    {
        suspects.retain(|suspect| suspect.slip != Slip::NoSize);
    }
    let mut fitting: Vec<_> = suspects
        .iter()
        .map(|suspect| reading(Some(suspect), None))
        .filter(|reading| reading.made.is_some() && reading.decoded.surely_fits())
        .collect();
    fitting.sort_by_key(|reading| reading.oddness);
    let mut fitting = fitting.into_iter();
    let Some(Reading { mut decoded, made: Some(mut cause), .. }) = fitting.next() else { return declared };
    let mut others = fitting.filter_map(|reading| reading.made?.field);
    if let Some(other) = others.find(|other| Some(other) != cause.field.as_ref()) {
        cause.message += &format!(" (a slip in `{other}` would also explain it)");
    }
    if symptom.rule != cause.rule {
        cause.message += &format!(". Read as declared, {}", symptom.message);
    }
    decoded.findings.push(cause);
    decoded.is_guessed = true;
    decoded
}

struct Reading {
    decoded: Decoded,
    suspects: Vec<Suspect>,
    made: Option<Finding>,
    oddness: u64,
}

/// About `room` of the last places, then each of their slips made everywhere.
fn shortlist(mut suspects: Vec<Suspect>, room: usize) -> Vec<Suspect> {
    suspects.drain(..suspects.len().saturating_sub(room.clamp(MIN_SUSPECTS, MAX_SUSPECTS)));
    for position in 0..suspects.len() {
        let everywhere = Suspect { slip: suspects[position].slip, field: None };
        if !suspects.contains(&everywhere) {
            suspects.push(everywhere);
        }
    }
    suspects
}

fn thin_out(findings: &mut Vec<Finding>) {
    let mut counts = std::collections::HashMap::new();
    findings.retain(|finding| {
        let count = counts.entry(finding.rule.clone()).or_insert(0);
        *count += 1;
        *count <= MAX_FINDINGS
    });
}
