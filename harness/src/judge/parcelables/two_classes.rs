//! Pairs two classes of one name, as an old and a new version or as a client's and a server's copy: each reads the
//! other's samples, and has to take all of their bytes and to get the fields that both classes parcel.

use std::collections::BTreeSet;

use super::line_up::{LineUp, is_blank};
use super::samples::{self, Sample};
use super::trace::{Field, Trace};
use super::{Clients, Disagreement};
use crate::base::error::Result;
use crate::idl::model::Decl;
use crate::idl::value::Value;
use crate::rules::{ClassEvidence, Ends, Evidence, FieldFault, Finding, Reading, Rule};
use crate::runtime::session::{PeerId, Session};
use crate::stacks::Stack;

/// A Java client, and the class in it.
pub struct End<'a> {
    pub stack: Stack,
    pub client: PeerId,
    pub decl: &'a Decl,
    /// For findings about the bytes that it writes.
    pub as_writer: Ends,
}

pub struct Comparison {
    /// How many parcels went from one class to the other.
    pub parcels: usize,
    /// The worst that was found in each direction, the worse of the two first.
    pub faults: Vec<Fault>,
    /// Whether a class wrote back other bytes than it was given, as one with a further field does.
    pub has_other_bytes: bool,
}

pub struct Fault {
    pub disagreement: Disagreement,
    /// False if only some values go wrong that the writer may never send, or that are new.
    pub is_certain: bool,
    pub is_writer_first: bool,
    /// The fields of the sample.
    pub values: Value,
}

/// A sample, with what its own class reads from it.
struct Known {
    sample: Sample,
    /// `None` if its own class misreads it.
    read_back: Option<Trace>,
}

/// The inner error says why the two cannot be compared. Where `ends[0]` misreads its own samples, it is not asked to
/// read the other's, and faults in its samples are uncertain.
pub fn compare(session: &mut Session, ends: &[End; 2]) -> Result<Result<Comparison, Finding>> {
    let mut known = Vec::new();
    for end in ends {
        match end.samples(session)? {
            Ok(samples) => known.push(samples),
            Err(why) => return Ok(Err(why)),
        }
    }
    let is_first_sound = known[0].iter().all(|each| each.read_back.is_some());
    let parcelled = [0, 1].map(|side| {
        let fields = known[side].iter().flat_map(|each| &each.sample.trace).flat_map(|trace| &trace.fields);
        BTreeSet::from_iter(fields.filter(|field| field.offsets.is_some()).map(|field| &*field.path))
    });
    let mut comparison = Comparison { parcels: 0, faults: Vec::new(), has_other_bytes: false };
    for (from, to) in [(0, 1), (1, 0)].into_iter().take(if is_first_sound { 2 } else { 1 }) {
        let mut worst: Option<Fault> = None;
        for written in &known[from] {
            let (reading, trace) =
                ends[to].clients(session).read(ends[to].stack, &written.sample.layout.bytes())?;
            let Some(trace) = trace else { return Ok(Err(ends[to].no_sample(Some(reading)))) };
            comparison.parcels += 1;
            comparison.has_other_bytes |= reading != Reading::Same;
            let Some(mut fault) =
                written.fault(&ends[from], &trace, [&parcelled[from], &parcelled[to]], from == 0)
            else {
                continue;
            };
            fault.is_certain &= is_first_sound;
            if worst.as_ref().is_none_or(|worst| !worst.is_certain && fault.is_certain) {
                worst = Some(fault);
            }
        }
        comparison.faults.extend(worst);
    }
    comparison.faults.sort_by_key(|fault| !fault.is_certain);
    Ok(Ok(comparison))
}

impl End<'_> {
    fn clients<'a, 's>(&'a self, session: &'a mut Session<'s>) -> Clients<'a, 's> {
        Clients { session, by_stack: [(self.stack, self.client)].into(), decl: self.decl }
    }

    fn no_sample(&self, why: Option<Reading>) -> Finding {
        Finding::new(
            Rule::NoSampleValue,
            Evidence::NoSample { name: self.decl.name.clone(), is_framework: false, why },
        )
    }

    fn samples(&self, session: &mut Session) -> Result<Result<Vec<Known>, Finding>> {
        let mut clients = self.clients(session);
        if let Some(why) = clients.why_unusable(self.stack)? {
            return Ok(Err(why));
        }
        let given = self.decl.opaque().map_or(&[][..], |opaque| &opaque.samples);
        let made = samples::of_class(&mut clients, self.stack, given)?;
        let mut known = Vec::new();
        for sample in made.samples {
            let (reading, trace) = clients.read(self.stack, &sample.layout.bytes())?;
            known.push(Known { sample, read_back: trace.filter(|_| reading == Reading::Same) });
        }
        Ok(if known.is_empty() { Err(self.no_sample(made.why)) } else { Ok(known) })
    }
}

impl Known {
    /// `own` and `parcelled` are the fields that some sample of the writer's class and of the reader's class sends.
    fn fault(
        &self,
        end: &End,
        reader: &Trace,
        [own, parcelled]: [&BTreeSet<&str>; 2],
        is_writer_first: bool,
    ) -> Option<Fault> {
        // What the writer's own class reads is all that another reader can be asked for.
        let mut writer = Trace { dropped: None, ..self.sample.trace.clone()? };
        for field in &mut writer.fields {
            if let Some(own) = self.read_back.as_ref().and_then(|own| own.field(&field.path)) {
                field.value = own.value.clone();
            }
        }
        let bytes = self.sample.layout.bytes();
        let mut line_up = LineUp { bytes: &bytes, writer: &writer, reader, wrong: Vec::new() };
        let sent = writer.fields.iter().filter(|field| field.offsets.is_some());
        let is_wrong =
            |sent: &&Field| match reader.field(&sent.path).filter(|_| parcelled.contains(&*sent.path)) {
                Some(got) => differs(sent, got),
                // It may have been renamed, but not to the name of another field.
                None => line_up.arrival(sent).is_some_and(|got| writer.field(&got.path).is_some()),
            };
        line_up.wrong = sent.clone().filter(is_wrong).collect();
        // The second class may have stopped sending a field, as it can where fields are tagged.
        let is_not_sent = |field: &&Field| {
            !is_writer_first
                && parcelled.contains(&*field.path)
                && !own.contains(&*field.path)
                && reader
                    .field(&field.path)
                    .is_some_and(|got| is_blank(&got.value) && !is_blank(&field.value))
        };
        let not_sent = || {
            let field = self.sample.trace.as_ref()?.fields.iter().find(is_not_sent)?;
            Some(line_up.at_field(field, FieldFault::NotSent))
        };
        let parting = line_up.parting().or_else(not_sent)?;
        let disagreement = line_up.disagreement(&end.decl.name, end.as_writer.clone(), parting);

        let Evidence::Class(ClassEvidence::Misread { misreading, .. }) = &*disagreement.finding.evidence
        else {
            return None;
        };
        let at_fault = misreading.wrote.as_ref().and_then(|call| writer.field(call.field.as_deref()?));
        let is_constant = at_fault.is_some_and(|field| field.constants.is_some());
        let is_certain = match &misreading.fault {
            // A constant that the first class has is a real value. Any other was made up, and may be one that it refuses.
            FieldFault::Threw { .. } => is_constant && is_writer_first,
            FieldFault::OtherValue { .. } if is_constant && !is_writer_first => {
                at_fault.is_some_and(|sent| {
                    reader.field(&sent.path).is_some_and(|got| is_known_to(got, &sent.value))
                })
            }
            // A reader may put a default in the place of a null, and a newer one in the place of zero.
            FieldFault::OtherValue { sent, .. } if is_blank(sent) && !matches!(sent, Value::Bool(_)) => false,
            FieldFault::NotSent => false,
            _ => is_writer_first || !self.sample.is_probe,
        };
        let values = Value::record(
            sent.filter(|field| !field.path.contains('.')).map(|it| (&*it.path, it.value.clone())),
        );
        Some(Fault { disagreement, is_certain, is_writer_first, values })
    }
}

/// A field may change its type and keep its bytes, as from a number to an enum. Its values cannot be compared then.
fn differs(sent: &Field, got: &Field) -> bool {
    let are_numbers = matches!((&sent.value, &got.value), (Value::Int(_), Value::Int(_)));
    let is_renamed_constant =
        sent.constants.is_some() && !is_known_to(got, &sent.value) && !is_known_to(sent, &got.value);
    (sent.ty == got.ty || are_numbers) && sent.value != got.value && !is_renamed_constant
}

/// Whether the enum of `field` has the constants that `value` names.
fn is_known_to(field: &Field, value: &Value) -> bool {
    match value {
        Value::List(items) => items.iter().all(|item| is_known_to(field, item)),
        name => {
            name.as_string().is_none_or(|name| field.constants.iter().flatten().any(|known| *known == name))
        }
    }
}
