//! Finds why a parcel does not fit.
//!
//! One mistake of the writer shifts all that follows, so a reader fails far from the cause. The parcel is therefore
//! read again under each common mistake, at each place where it could be made. One that makes it fit is reported.

use super::guess::{Guess, Hypothesis};
use super::reader::{Read, Reader};
use super::{Decoded, Parcel};
use crate::idl::model::Model;
use crate::idl::value::Value;
use crate::rules::{Evidence, Finding, Misfit, Mistake, Note, Rule};

/// How many bytes may be read again in all, which bounds the search on a large parcel.
const BUDGET: usize = 1 << 20;
/// How many of the places last passed are tried, whatever the budget.
const MIN_HYPOTHESES: usize = 12;
const MAX_HYPOTHESES: usize = 256;
/// Findings of one rule beyond this many tell nothing new.
const MAX_FINDINGS: usize = 8;

fn rule_of(mistake: Mistake) -> Rule {
    match mistake {
        Mistake::Unpadded => Rule::MissingPadding,
        Mistake::Utf8 => Rule::Utf8String,
        Mistake::NoNullMarker => Rule::BadNullMarker,
        Mistake::NoSize => Rule::MissingSize,
        Mistake::NoOutLength => Rule::MissingOutLength,
        Mistake::NoStatus => Rule::NoStatusHeader,
        _ => Rule::WrongWidth,
    }
}

impl Reader<'_> {
    /// Whether this reading assumes that `mistake` was made here.
    pub fn assumes(&mut self, mistake: Mistake, path: &str) -> bool {
        if let Some(hypotheses) = &mut self.guess.hypotheses {
            let hypothesis = Hypothesis { mistake, field: Some(without_indices(path)) };
            if !hypotheses.iter().rev().take(MAX_HYPOTHESES).any(|listed| *listed == hypothesis) {
                hypotheses.push(hypothesis);
            }
        }
        let is_assumed = self.guess.assumed.is_some_and(|assumed| {
            assumed.mistake == mistake
                && assumed.field.as_ref().is_none_or(|field| *field == without_indices(path))
        });
        if is_assumed && self.guess.made.is_none() {
            let finding = Finding::new(rule_of(mistake), Evidence::Parcel(Misfit::Assumed(mistake)));
            self.guess.made = Some(finding.in_field(path).at(self.at));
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
        finding.rule,
        Rule::NoInterfaceToken
            | Rule::OldInterfaceToken
            | Rule::NewerInterfaceToken
            | Rule::WrongTokenHeader
            | Rule::WrongDescriptor
    )
}

/// Whether a finding may be the symptom of a mistake elsewhere.
pub fn is_symptom(finding: &Finding) -> bool {
    !is_about_token(finding)
        && !matches!(
            finding.rule,
            Rule::UnexpectedNull | Rule::NonZeroPadding | Rule::MissingPadding | Rule::WrongHolderStability
        )
}

/// Reads a parcel with `read`. If it does not fit and one mistake explains that, it is labelled as its writer meant it.
pub fn diagnose(
    model: &Model,
    parcel: &Parcel,
    identities: &[Value],
    read: impl Fn(&mut Reader) -> Read<()>,
) -> Decoded {
    let reading = |assumed: Option<&Hypothesis>, hypotheses| {
        let mut reader = Reader::new(model, parcel);
        reader.identities = identities;
        reader.guess = Guess { assumed, hypotheses, ..Guess::default() };
        reader.run(&read);
        let Guess { hypotheses, made, oddness, .. } = reader.guess;
        Reading { decoded: reader.decoded, hypotheses: hypotheses.unwrap_or_default(), made, oddness }
    };
    let mut declared = reading(None, None).decoded;
    drop_repeats(&mut declared.findings);
    // Where every value is in its place and only some are out of range, nothing has shifted.
    let mut symptoms = declared.findings.iter().filter(|finding| is_symptom(finding));
    let Some(symptom) = symptoms.find(|finding| finding.rule != Rule::WrongWidth) else { return declared };

    let mut hypotheses =
        shortlist(reading(None, Some(Vec::new())).hypotheses, BUDGET / parcel.data.len().max(1));
    // A size that holds whole fields is far likelier another version's than a first field that looks like one.
    if matches!(symptom.rule, Rule::MissingFields | Rule::UnknownFields) && declared.unreadable().is_none() {
        hypotheses.retain(|hypothesis| hypothesis.mistake != Mistake::NoSize);
    }
    let mut fitting: Vec<_> = hypotheses
        .iter()
        .map(|hypothesis| reading(Some(hypothesis), None))
        .filter(|reading| reading.made.is_some() && reading.decoded.surely_fits())
        .collect();
    fitting.sort_by_key(|reading| reading.oddness);
    let mut fitting = fitting.into_iter();
    let Some(Reading { mut decoded, made: Some(mut cause), .. }) = fitting.next() else { return declared };
    let mut others = fitting.filter_map(|reading| reading.made?.field);
    if let Some(other) = others.find(|other| Some(other) != cause.field.as_ref()) {
        cause.notes.push(Note::OrInField(other));
    }
    if symptom.rule != cause.rule {
        cause.notes.push(Note::ReadAsDeclared(symptom.clone().into()));
    }
    decoded.findings.push(cause);
    decoded.is_guessed = true;
    decoded
}

struct Reading {
    decoded: Decoded,
    hypotheses: Vec<Hypothesis>,
    made: Option<Finding>,
    oddness: u64,
}

/// About `room` of the last places, then each of their mistakes made everywhere.
fn shortlist(mut hypotheses: Vec<Hypothesis>, room: usize) -> Vec<Hypothesis> {
    hypotheses.drain(..hypotheses.len().saturating_sub(room.clamp(MIN_HYPOTHESES, MAX_HYPOTHESES)));
    for position in 0..hypotheses.len() {
        let everywhere = Hypothesis { mistake: hypotheses[position].mistake, field: None };
        if !hypotheses.contains(&everywhere) {
            hypotheses.push(everywhere);
        }
    }
    hypotheses
}

fn drop_repeats(findings: &mut Vec<Finding>) {
    let mut counts = std::collections::HashMap::new();
    findings.retain(|finding| {
        let count = counts.entry(finding.rule).or_insert(0);
        *count += 1;
        *count <= MAX_FINDINGS
    });
}
