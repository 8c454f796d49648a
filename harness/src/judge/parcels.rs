//! Judges the bytes of parcels: each against the values that it should hold, and against a reference parcel.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use super::labels::{Expected, Labels};
use crate::idl::value::Value;
use crate::parcel::dump::{self, Side};
use crate::parcel::equality::{Identity, mismatch};
use crate::parcel::{self, Decoded, Difference, Label, Parcel, names, word_at};
use crate::rules::{Evidence, Finding, Party, Rule, Written};

/// A parcel with all that follows from its bytes alone. Writers of the same bytes share one.
pub struct LabelledBytes<'a> {
    pub parcel: &'a Parcel,
    pub decoded: Decoded,
    pub hex: Arc<str>,
    pub labels: Labels,
}

impl<'a> LabelledBytes<'a> {
    pub fn new(parcel: &'a Parcel, decoded: Decoded) -> Rc<Self> {
        Rc::new(Self { parcel, hex: hex::encode(&parcel.data).into(), labels: Labels::of(&decoded), decoded })
    }

    fn pair(&self) -> (&Parcel, &Decoded) {
        (self.parcel, &self.decoded)
    }
}

/// One writer's request or reply.
pub struct JudgedParcel<'a> {
    pub writer: Party,
    pub bytes: Rc<LabelledBytes<'a>>,
    /// The first thing wrong with it.
    pub fault: Option<Finding>,
    /// A catalogued difference in its bytes, which loses nothing.
    pub harmless: Option<Finding>,
    /// The right parcel that it was compared with, and its writer.
    reference: Option<(Party, Rc<LabelledBytes<'a>>)>,
}

/// What is wrong with a parcel, with the field and the offset.
type Fault = (Written, Option<String>, Option<usize>);

impl<'a> JudgedParcel<'a> {
    pub fn new(writer: Party, bytes: Rc<LabelledBytes<'a>>) -> Self {
        Self { writer, bytes, fault: None, harmless: None, reference: None }
    }

    fn finding(&self, rule: Rule, (what, field, offset): Fault) -> Finding {
        let finding = Finding::new(rule, Evidence::Wrote(self.writer.clone(), what));
        Finding { field, offset, ..finding }.blaming(self.writer.stack())
    }

    /// Finds the first difference from `reference` that no rule explains, which gets `rule`, and the first that
    /// one does.
    pub fn compare_with(&mut self, rule: Rule, writer: Party, reference: Rc<LabelledBytes<'a>>) {
        let bytes = self.bytes.clone();
        let differences = self.fault.is_none().then(|| parcel::differences(bytes.pair(), reference.pair()));
        for found in differences.into_iter().flatten() {
            let (label, meanings) = (found.label(), found.labels.map(|label| Some(label?.shown.clone())));
            let what = Written::OtherBytes { title: label.title(), meanings, reference: writer.clone() };
            let harmless = harmless_cause(&found, &self.writer, bytes.parcel);
            let finding = self
                .finding(harmless.unwrap_or(rule), (what, Some(label.field.clone()), Some(found.offsets[0])));
            if harmless.is_some() { &mut self.harmless } else { &mut self.fault }.get_or_insert(finding);
        }
        self.reference = Some((writer, reference));
    }

    /// The reference, if this parcel differs from it.
    pub fn expected(&self) -> Option<Arc<Expected>> {
        let (writer, bytes) =
            self.reference.as_ref().filter(|_| self.fault.is_some() || self.harmless.is_some())?;
        Some(Expected::new(writer.as_writer(), bytes.parcel, &bytes.decoded))
    }

    /// This parcel beside the reference if it is at fault, and otherwise alone with `offset` marked.
    pub fn listing(&self, offset: Option<usize>) -> Vec<String> {
        fn side<'s>(writer: &'s Party, bytes: &'s LabelledBytes) -> Side<'s> {
            Side { name: writer.as_writer(), parcel: bytes.parcel, decoded: &bytes.decoded }
        }
        match self.reference.as_ref().filter(|_| self.fault.is_some()) {
            Some((writer, bytes)) => dump::side_by_side(side(&self.writer, &self.bytes), side(writer, bytes)),
            None => dump::marked_listing(self.bytes.parcel, &self.bytes.decoded, offset.as_slice()),
        }
    }
}

/// The requests, or the replies, that the pairings of one case wrote.
pub struct Parcels<'a> {
    /// Each distinct parcel of each writer.
    distinct: Vec<JudgedParcel<'a>>,
    /// For each pairing, its place in `distinct`.
    places: Vec<Option<usize>>,
    /// The faultless parcel that most writers agree with.
    reference: Option<usize>,
}

impl<'a> Parcels<'a> {
    /// A fault gets `rule`. `other_value` says where a parcel does not hold what its writer was told to write.
    pub fn judge(
        rule: Rule,
        written: impl Iterator<Item = Option<(Party, &'a Parcel)>>,
        decode: impl Fn(&Parcel) -> Decoded,
        other_value: impl Fn(&Decoded) -> Option<Fault>,
    ) -> Self {
        let (mut distinct, mut faults): (Vec<JudgedParcel>, Vec<Option<Fault>>) = Default::default();
        let mut place = |(writer, parcel): (Party, &'a Parcel)| {
            let alike = || (0..distinct.len()).filter(|at| distinct[*at].bytes.parcel == parcel);
            if let Some(place) = alike().find(|at| distinct[*at].writer == writer) {
                return place;
            }
            let (bytes, fault) = match alike().find(|at| is_users(&distinct[*at].writer) == is_users(&writer))
            {
                Some(twin) => (distinct[twin].bytes.clone(), faults[twin].clone()),
                None => {
                    let mut decoded = decode(parcel).with_object_table_checked(parcel);
                    // The comparison with the reference finds it again, as a known difference.
                    decoded.findings.retain(|it| it.rule != Rule::NonZeroPadding || !is_users(&writer));
                    let fault = earliest_fault(&decoded, other_value(&decoded));
                    (LabelledBytes::new(parcel, decoded), fault)
                }
            };
            let judged = JudgedParcel::new(writer, bytes);
            distinct.push(JudgedParcel {
                fault: fault.clone().map(|fault| judged.finding(rule, fault)),
                ..judged
            });
            faults.push(fault);
            distinct.len() - 1
        };
        let places = written.map(|written| written.map(&mut place)).collect();
        let reference = most_agreed(&distinct);
        if let Some((writer, bytes)) =
            reference.map(|at| (distinct[at].writer.clone(), distinct[at].bytes.clone()))
        {
            distinct.iter_mut().for_each(|parcel| parcel.compare_with(rule, writer.clone(), bytes.clone()));
        }
        Self { distinct, places, reference }
    }

    pub fn of(&self, pairing: usize) -> Option<&JudgedParcel<'a>> {
        self.places[pairing].map(|place| &self.distinct[place])
    }

    /// The names of the masks that comparing them needed.
    pub fn masks(&self) -> impl Iterator<Item = &'static str> {
        let labels = self.reference.iter().flat_map(|at| &self.distinct[*at].bytes.decoded.labels);
        labels.filter_map(|label| label.mask)
    }
}

/// The case decides whether null is allowed, so null counts only as a value.
fn earliest_fault(decoded: &Decoded, other_value: Option<Fault>) -> Option<Fault> {
    let misfit = decoded.findings.iter().find(|finding| finding.rule != Rule::UnexpectedNull);
    let malformed = misfit.map(|it| (Written::Malformed(it.clone().into()), it.field.clone(), it.offset));
    [malformed, other_value].into_iter().flatten().min_by_key(|(.., offset)| offset.unwrap_or(usize::MAX))
}

/// Where the values that were `written`, and then `decoded`, are not those `expected`.
pub fn other_value(expected: &Value, written: &Value, decoded: &Decoded) -> Option<Fault> {
    let found = mismatch("", expected, written, Identity::Unknown)?;
    let (field, offset) = (found.field.clone(), decoded.offset_of(&found.field));
    Some((Written::OtherValue(found), Some(field), offset))
}

/// Ties go to libbinder, and then to the first. No `[[stack]]` outvotes a built-in one.
fn most_agreed(parcels: &[JudgedParcel]) -> Option<usize> {
    let has_built_in = parcels.iter().any(|parcel| parcel.fault.is_none() && !is_users(&parcel.writer));
    let may_decide =
        |parcel: &JudgedParcel| parcel.fault.is_none() && !(has_built_in && is_users(&parcel.writer));
    let faultless = || parcels.iter().enumerate().filter(|(_, parcel)| may_decide(parcel));
    // A writer counts once, though the objects in its parcels may differ from call to call.
    let writers = |among: &dyn Fn(&JudgedParcel) -> bool| {
        faultless()
            .filter(|(_, each)| among(each))
            .map(|(_, each)| &each.writer)
            .collect::<BTreeSet<_>>()
            .len()
    };
    let agreeing = |parcel: &JudgedParcel| {
        writers(&|other| parcel::first_difference(parcel.bytes.pair(), other.bytes.pair()).is_none())
    };
    let (first, majority) = (faultless().next()?, writers(&|_| true) / 2 + 1);
    if agreeing(first.1) >= majority {
        return Some(first.0);
    }
    let is_on_libbinder =
        |parcel: &JudgedParcel| parcel.writer.stack().is_some_and(|it| it.facts().is_on_libbinder);
    faultless().rev().max_by_key(|(_, each)| (agreeing(each), is_on_libbinder(each))).map(|(index, _)| index)
}

/// The catalogued cause of a difference in bytes that loses nothing. `writer` departs from the others there.
fn harmless_cause(difference: &Difference, writer: &Party, parcel: &Parcel) -> Option<Rule> {
    let label = difference.labels[0]?;
    if label.part == names::MAGIC {
        // The decoder has checked that each is one of the two numbers.
        return Some(Rule::BundleMagicNamesItsWriter);
    }
    if label.part == names::OBJECT_FLAGS && parcel.flags_of_another_release(label.range.start - 4).is_some() {
        // A stack on libbinder writes the flags of the world's release, so there it is a fault.
        let is_excused = writer.stack().is_none_or(|stack| !stack.facts().is_on_libbinder);
        return is_excused.then_some(Rule::ObjectFlagsOfAnotherRelease);
    }
    // A user's program may be built on any stack.
    let rule = Rule::RsbinderNullBinderFlags;
    (writer.stack().is_none_or(|stack| stack.shows(rule)) && is_zeroed_null_binder(parcel, label))
        .then_some(rule)
        .or_else(|| ignored_by_readers(label, parcel).filter(|_| is_users(writer)))
}

/// Whether it is a user's program or a `[[stack]]`. Only the built-in stacks are held to the very same bytes.
fn is_users(writer: &Party) -> bool {
    writer.stack().is_none_or(|stack| stack.facts().external.is_some())
}

fn ignored_by_readers(label: &Label, parcel: &Parcel) -> Option<Rule> {
    match label.part {
        names::PADDING => Some(Rule::NonZeroPadding),
        names::STRICT_MODE => Some(Rule::IgnoredWordDiffers),
        names::OBJECT_FLAGS if !parcel.refuses_files_at(label.range.start - 4) => {
            Some(Rule::IgnoredWordDiffers)
        }
        _ => None,
    }
}

/// Whether `label` is the flags of a null binder, and they are 0.
pub fn is_zeroed_null_binder(parcel: &Parcel, label: &Label) -> bool {
    let at = label.range.start;
    label.part == names::OBJECT_FLAGS
        && word_at(&parcel.data, at) == Some(0)
        && parcel.holds_null_binder_at(at - 4)
}
