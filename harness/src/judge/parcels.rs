//! The parcels that the stacks wrote for one case: each decoded once, held to the case and to the others.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Subject, Trial, known};
use crate::cases::{Answer, Case};
use crate::idl::model::{Direction, TypeKind};
use crate::idl::value::Value;
use crate::parcel::dump::{self, Side};
use crate::parcel::equality::{Identity, difference};
use crate::parcel::{self, Decoded, Known, Parcel};
use crate::report::labels::{Expected, Labels};
use crate::rules::Finding;
use crate::runtime::peer::Outcome;
use crate::stacks::Stack;

/// One distinct parcel of one writer.
pub struct Specimen<'a> {
    pub hex: Arc<str>,
    pub labels: Labels,
    pub fault: Option<Fault>,
    /// A catalogued difference in its bytes.
    pub harmless: Option<Finding>,
    writer: Stack,
    /// As reports call its writer.
    name: String,
    parcel: &'a Parcel,
    decoded: Arc<Decoded>,
}

/// What is wrong with a parcel, worded to follow its writer.
#[derive(Clone)]
pub struct Fault(Finding);

impl Fault {
    pub fn finding(self, rule: &str, writer: &str) -> Finding {
        Finding { rule: rule.to_owned(), message: format!("{writer} {}", self.0.message), ..self.0 }
    }
}

pub struct Parcels<'a> {
    specimens: Vec<Specimen<'a>>,
    /// For each trial, its specimen.
    of_trial: Vec<Option<usize>>,
    /// The sound specimen that most writers agree with.
    reference: Option<usize>,
}

impl<'a> Parcels<'a> {
    pub fn of_requests(subject: Subject, case: &Case, trials: &'a [Trial]) -> Self {
        let Subject { model, interface, method, .. } = subject;
        let expected = on_the_wire(subject, &case.args);
        let written = trials.iter().map(|trial| {
            let pairing = trial.pairing;
            let name =
                if pairing.path == crate::report::CallPath::Raw { "raw" } else { pairing.client.name() };
            Some((pairing.client, name, &trial.observation.request.as_ref()?.parcel))
        });
        let decode = |parcel: &Parcel| {
            parcel::decode_request_knowing(model, interface, method, parcel, Known::values(&case.args))
        };
        Self::compare(written, decode, |decoded| other_value(&expected, &decoded.values, decoded))
    }

    /// Only a reply to the right method has anything to be compared with.
    pub fn of_replies(subject: Subject, case: &Case, trials: &'a [Trial]) -> Self {
        let Subject { model, method, .. } = subject;
        let written = trials.iter().map(|Trial { pairing, observation, .. }| {
            let ran = matches!(observation.invocations.as_slice(), [invocation] if invocation.method == method.name);
            let reply = observation.reply.as_ref().filter(|reply| ran && !reply.is_status())?;
            (observation.inexpressible_answer.is_none() && !method.oneway).then_some((pairing.server, pairing.server.name(), &reply.parcel))
        });
        let (known, expected) = (Value::from(&case.answer), case.answer.values());
        let decode =
            |parcel: &Parcel| parcel::decode_reply_knowing(model, method, parcel, Known::values(&known));
        Self::compare(written, decode, |decoded| match (&case.answer, Answer::from(&decoded.values)) {
            (Answer::Return { .. }, written @ Answer::Return { .. }) => {
                other_value(&expected, &written.values(), decoded)
            }
            (expected, written) => (*expected != written).then(|| {
                let [written, expected] = [written, expected.clone()].map(Outcome::Answered);
                Finding::new("", format!("wrote {written}, not {expected}")).in_field("status").at(0)
            }),
        })
    }

    fn compare(
        written: impl Iterator<Item = Option<(Stack, &'static str, &'a Parcel)>>,
        decode: impl Fn(&Parcel) -> Decoded,
        other_value: impl Fn(&Decoded) -> Option<Finding>,
    ) -> Self {
        let mut specimens: Vec<Specimen> = Vec::new();
        let mut place = |(writer, name, parcel): (Stack, &str, &'a Parcel)| {
            let same_bytes = || specimens.iter().enumerate().filter(|(_, other)| other.parcel == parcel);
            if let Some((index, _)) = same_bytes().find(|(_, other)| other.name == name) {
                return index;
            }
            let twin = same_bytes().next().map(|(_, twin)| {
                (twin.hex.clone(), twin.labels.clone(), twin.decoded.clone(), twin.fault.clone())
            });
            let (hex, labels, decoded, fault) = twin.unwrap_or_else(|| {
                let decoded = decode(parcel);
                let fault = misfit(&decoded, other_value(&decoded));
                (hex::encode(&parcel.data).into(), Labels::of(&decoded), Arc::new(decoded), fault)
            });
            specimens.push(Specimen {
                hex,
                labels,
                fault,
                harmless: None,
                writer,
                name: name.to_owned(),
                parcel,
                decoded,
            });
            specimens.len() - 1
        };
        let of_trial = written.map(|written| written.map(&mut place)).collect();
        let reference = most_agreed(&specimens);
        for index in 0..specimens.len() {
            if let Some(reference) = reference.filter(|_| specimens[index].fault.is_none()) {
                (specimens[index].fault, specimens[index].harmless) =
                    specimens[index].against(&specimens[reference]);
            }
        }
        Self { specimens, of_trial, reference }
    }

    pub fn of(&self, trial: usize) -> Option<&Specimen<'a>> {
        self.of_trial[trial].map(|index| &self.specimens[index])
    }

    /// The reference, for a trial whose parcel differs from it.
    pub fn expected(&self, trial: usize) -> Option<Arc<Expected>> {
        self.of(trial).filter(|specimen| specimen.fault.is_some() || specimen.harmless.is_some())?;
        let Specimen { name, parcel, decoded, .. } = &self.specimens[self.reference?];
        Some(Expected::new(name, parcel, decoded))
    }

    pub fn masks(&self) -> impl Iterator<Item = &'static str> {
        self.reference
            .iter()
            .flat_map(|index| &self.specimens[*index].decoded.labels)
            .filter_map(|label| label.mask)
    }

    /// A trial's parcel beside the reference if it is at fault, and otherwise alone with `offset` marked.
    pub fn evidence(&self, trial: usize, offset: Option<usize>) -> Vec<String> {
        let Some(specimen) = self.of(trial) else { return Vec::new() };
        match self.reference.filter(|_| specimen.fault.is_some()) {
            Some(reference) => dump::side_by_side(specimen.side(), self.specimens[reference].side()),
            None => {
                let mut marked = (*specimen.decoded).clone();
                marked.findings = offset.map(|offset| Finding::new("", "").at(offset)).into_iter().collect();
                dump::listing(specimen.parcel, &marked)
            }
        }
    }
}

impl Specimen<'_> {
    pub fn offset_of(&self, field: &str) -> Option<usize> {
        offset_of(&self.decoded, field)
    }

    fn labelled(&self) -> (&Parcel, &Decoded) {
        (self.parcel, &self.decoded)
    }

    fn side(&self) -> Side<'_> {
        Side { name: &self.name, parcel: self.parcel, decoded: &self.decoded }
    }

    /// The first difference in bytes that no rule explains, and the first that one does.
    fn against(&self, reference: &Self) -> (Option<Fault>, Option<Finding>) {
        let (mut fault, mut harmless) = (None, None);
        for found in parcel::differences(self.labelled(), reference.labelled()) {
            let [ours, theirs] = found.labels.map(|label| label.map_or("nothing", |label| &label.shown));
            let (label, other) = (found.label(), &reference.name);
            let what = format!("wrote {} as {ours}, where {other} writes {theirs}", label.title());
            let rule = known::harmless(&found, self.writer, &self.decoded);
            let finding = |rule, message: String| {
                Finding::new(rule, message).in_field(&label.field).at(found.offsets[0])
            };
            match rule {
                Some(rule) => drop(
                    harmless
                        .get_or_insert(finding(rule, format!("{} {what}", self.name)).blaming(self.writer)),
                ),
                None => drop(fault.get_or_insert(Fault(finding("", what)))),
            }
        }
        (fault, harmless)
    }
}

/// The earliest thing wrong with a parcel, on its own. Null is the case's to allow, so it counts only as a value.
fn misfit(decoded: &Decoded, other_value: Option<Finding>) -> Option<Fault> {
    let malformed =
        decoded.findings.iter().find(|finding| finding.rule != "unexpected-null").map(|finding| Finding {
            message: format!("wrote a parcel that does not fit the AIDL: {}", finding.message),
            ..finding.clone()
        });
    let place = |finding: &Finding| finding.offset.unwrap_or(usize::MAX);
    [malformed, other_value].into_iter().flatten().min_by_key(place).map(Fault)
}

fn other_value(expected: &Value, written: &Value, decoded: &Decoded) -> Option<Finding> {
    let found = difference("", expected, written, Identity::Unknown)?;
    let finding = Finding::new("", format!("wrote {} = {}", found.path, found.describe()));
    Some(Finding { offset: offset_of(decoded, &found.path), ..finding }.in_field(found.path))
}

/// Where `field` starts. A packed array has one label for all of its elements.
fn offset_of(decoded: &Decoded, field: &str) -> Option<usize> {
    let is_inside = |other: &str| {
        other.strip_prefix(field).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
    };
    let own = decoded.labels.iter().find(|label| is_inside(&label.field)).map(|label| label.range.start);
    own.or_else(|| offset_of(decoded, &field[..field.rfind(['.', '['])?]))
}

/// Ties go to libbinder, and then to the first.
fn most_agreed(specimens: &[Specimen]) -> Option<usize> {
    let sound = || specimens.iter().enumerate().filter(|(_, specimen)| specimen.fault.is_none());
    // A writer counts once, though the objects in its parcels may differ from call to call.
    let writers = |among: &dyn Fn(&Specimen) -> bool| {
        sound().filter(|(_, each)| among(each)).map(|(_, each)| &each.name).collect::<BTreeSet<_>>().len()
    };
    let allies = |specimen: &Specimen| {
        writers(&|other| parcel::first_difference(specimen.labelled(), other.labelled()).is_none())
    };
    let (first, majority) = (sound().next()?, writers(&|_| true) / 2 + 1);
    if allies(first.1) >= majority {
        return Some(first.0);
    }
    sound()
        .rev()
        .max_by_key(|(_, each)| (allies(each), each.writer.facts().is_on_libbinder))
        .map(|(index, _)| index)
}

/// `args` as a request holds them: of an `out` array just its length, and of any other `out` argument nothing.
fn on_the_wire(subject: Subject, args: &Value) -> Value {
    Value::record(subject.method.arguments.iter().filter_map(|argument| {
        let value = match (argument.direction, &argument.ty.kind, args.get(&argument.name)?) {
            (Direction::Out, TypeKind::Array(_), Value::List(items)) => Value::Int(items.len() as i64),
            (Direction::Out, TypeKind::Array(_), _) => Value::Int(-1),
            (Direction::Out, ..) => return None,
            (_, _, value) => value.clone(),
        };
        Some((argument.name.as_str(), value))
    }))
}
