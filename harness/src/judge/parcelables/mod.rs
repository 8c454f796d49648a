//! Checks that the stacks agree on hand-written and framework parcelables, and finds values of them for the cases.
//!
//! The harness does not know such a type's layout. It has the stacks write samples, and then requires every stack to
//! read each sample to its last byte and to write the same bytes back.

mod causes;
mod layout;
mod samples;

use std::collections::{BTreeMap, BTreeSet};

use layout::Layout;

use super::{Pairing, of_failure};
use crate::base::error::Result;
use crate::idl::answer::{Answer, ClientOutcome};
use crate::idl::model::{Decl, Scalar};
use crate::idl::value::Value;
use crate::parcel;
use crate::rules::{Finding, Reading};
use crate::runtime::session::{PeerId, Session};
use crate::stacks::Stack;

/// What is known of one type.
#[derive(Default)]
pub struct Agreement {
    /// For each writer and reader that were tried: what went wrong, if anything.
    pub pairs: BTreeMap<(Stack, Stack), Option<Disagreement>>,
    /// The largest group of stacks that agree.
    pub agreeing: BTreeSet<Stack>,
    /// Values that all of that group can hold.
    pub values: Vec<Value>,
    /// Why no stack could make a sample, if none could.
    pub why_no_sample: Option<Reading>,
}

impl Agreement {
    pub fn mismatch(&self, writer: Stack, reader: Stack) -> Option<&Disagreement> {
        self.pairs.get(&(writer, reader))?.as_ref()
    }
}

pub struct Disagreement {
    pub finding: Finding,
    pub written: Vec<u8>,
    pub written_back: Option<Vec<u8>>,
    /// The sample, field by field.
    pub listing: Vec<String>,
}

struct Sample {
    /// `None` for one from the configuration.
    author: Option<Stack>,
    layout: Layout,
}

/// The clients of the stacks that have one type.
pub struct Clients<'a, 's> {
    pub session: &'a mut Session<'s>,
    pub by_stack: BTreeMap<Stack, PeerId>,
    pub decl: &'a Decl,
}

impl Clients<'_, '_> {
    /// `given` are the user's samples, which take the place of made-up ones.
    pub fn compare(&mut self, given: &[Vec<Scalar>]) -> Result<Agreement> {
        let stacks: Vec<_> = self.by_stack.keys().copied().collect();
        if self.decl.is_binder_wrapper() {
            let values = (1..=3).map(Value::Binder).collect();
            return Ok(Agreement { agreeing: stacks.into_iter().collect(), values, ..Agreement::default() });
        }
        let samples = match samples::gather(self, given)? {
            Ok(samples) => samples,
            Err(why) => {
                return Ok(Agreement {
                    agreeing: stacks.into_iter().collect(),
                    why_no_sample: why,
                    ..Agreement::default()
                });
            }
        };
        let mut agreement = Agreement::default();
        let mut able = Vec::new();
        for sample in &samples {
            able.push(self.try_everywhere(sample, &mut agreement)?);
        }
        agreement.agreeing = largest_agreeing_group(&agreement, &stacks);
        let usable = samples.iter().zip(able).filter(|(_, able)| able.is_superset(&agreement.agreeing));
        agreement.values = usable.map(|(sample, _)| Value::Parcelled(sample.layout.bytes())).collect();
        blame_the_odd_one_out(&mut agreement);
        Ok(agreement)
    }

    /// Returns the stacks that read `sample` and write it back unchanged.
    fn try_everywhere(&mut self, sample: &Sample, agreement: &mut Agreement) -> Result<BTreeSet<Stack>> {
        let (mut writing_the_same, mut others) = (BTreeSet::new(), Vec::new());
        for stack in self.by_stack.keys().copied().collect::<Vec<_>>() {
            match self.reparcel(stack, &sample.layout.bytes())? {
                Reading::Same => drop(writing_the_same.insert(stack)),
                reading => others.push((stack, reading)),
            }
        }
        for writer in writing_the_same.iter().chain(&sample.author) {
            writing_the_same
                .iter()
                .for_each(|reader| _ = agreement.pairs.entry((*writer, *reader)).or_default());
        }
        for (reader, reading) in others {
            let mut writers: BTreeSet<_> =
                writing_the_same.iter().copied().chain(sample.author).map(Some).collect();
            writers.extend(writers.is_empty().then_some(None));
            writers.retain(|writer| agreement.mismatch(writer.unwrap_or(reader), reader).is_none());
            if writers.is_empty() {
                continue;
            }
            let cause = causes::find(self, reader, &sample.layout)?;
            for writer in writers {
                let mismatch =
                    causes::describe(self.decl, writer, reader, &sample.layout, &reading, cause.as_ref());
                agreement.pairs.insert((writer.unwrap_or(reader), reader), Some(mismatch));
            }
        }
        Ok(writing_the_same)
    }

    fn reparcel(&mut self, stack: Stack, bytes: &[u8]) -> Result<Reading> {
        let result = match self.ask(stack, "reparcel", Value::Parcelled(bytes.to_vec()))? {
            Ok(result) => result,
            Err(reading) => return Ok(reading),
        };
        let read = result.get("read").and_then(Value::as_int).unwrap_or_default() as usize;
        let Some(Value::Parcelled(written_back)) = result.get("value") else {
            return Ok(Reading::Failed("it gave no bytes".into()));
        };
        Ok(match read == bytes.len() && parcel::same_parcelable(bytes, written_back) {
            true => Reading::Same,
            false => Reading::Differs { read, of: bytes.len(), written_back: written_back.clone() },
        })
    }

    /// The command's result, or how it failed.
    fn ask(&mut self, stack: Stack, op: &str, value: Value) -> Result<Result<Value, Reading>> {
        let command =
            Value::record([("op", op.into()), ("type", self.decl.name.as_str().into()), ("value", value)]);
        let observation = self.session.ask(self.by_stack[&stack], &command)?;
        Ok(match (&observation.failure, &*observation.outcome) {
            (Some(failure), _) => {
                Err(Reading::Fatal(of_failure(failure, &Pairing::typed(stack, stack).ends()).into()))
            }
            (_, ClientOutcome::Answered(Answer::Return { result, .. })) => Ok(result.clone()),
            (_, ClientOutcome::Answered(Answer::Throw(thrown))) => {
                Err(Reading::Failed(thrown.message.clone()))
            }
            (
                _,
                ClientOutcome::Failed { message: why, .. }
                | ClientOutcome::Inexpressible(why)
                | ClientOutcome::Error(why),
            ) => Err(Reading::Failed(why.clone())),
            (_, ClientOutcome::Unknown) => Err(Reading::Failed(String::new())),
        })
    }
}

fn largest_agreeing_group(agreement: &Agreement, stacks: &[Stack]) -> BTreeSet<Stack> {
    let passed =
        |writer: Stack, reader: Stack| agreement.pairs.get(&(writer, reader)).is_some_and(Option::is_none);
    let group_around = |first: &Stack| {
        let mut group = BTreeSet::new();
        for stack in std::iter::once(first).chain(stacks) {
            if group.iter().chain([stack]).all(|member| passed(*member, *stack) && passed(*stack, *member)) {
                group.insert(*stack);
            }
        }
        group
    };
    stacks.iter().map(group_around).max_by_key(BTreeSet::len).unwrap_or_default()
}

/// Of two stacks that differ, one is blamed only if it cannot read its own bytes, or if others agree with the other.
fn blame_the_odd_one_out(agreement: &mut Agreement) {
    let inconsistent: Vec<_> = agreement
        .pairs
        .iter()
        .filter(|(pair, found)| pair.0 == pair.1 && found.is_some())
        .map(|(pair, _)| pair.0)
        .collect();
    for ((writer, reader), mismatch) in &mut agreement.pairs {
        let is_odd = |stack: &Stack| {
            inconsistent.contains(stack)
                || (agreement.agreeing.len() > 1 && !agreement.agreeing.contains(stack))
        };
        if let Some(mismatch) = mismatch {
            mismatch.finding.stack = [*reader, *writer].into_iter().find(is_odd);
        }
    }
}
