//! Proves that the stacks agree on hand-written and framework parcelables, and finds values of them for the cases.
//!
//! The harness does not know such a type's layout. It has the stacks write samples, and then holds every stack to
//! reading each to its last byte and writing the same back.

mod causes;
mod layout;
mod samples;

use std::collections::{BTreeMap, BTreeSet};

use layout::Layout;

use crate::base::error::Result;
use crate::cases::Answer;
use crate::idl::model::{Decl, Scalar};
use crate::idl::value::Value;
use crate::parcel;
use crate::rules::Finding;
use crate::runtime::peer::Outcome;
use crate::runtime::session::{PeerId, Session};
use crate::stacks::Stack;

/// What is known of one type.
#[derive(Default)]
pub struct Proof {
    /// For each writer and reader that were tried: what went wrong, if anything.
    pub pairs: BTreeMap<(Stack, Stack), Option<Mismatch>>,
    /// The largest group of stacks that agree.
    pub agreeing: BTreeSet<Stack>,
    /// Values that all of that group can hold.
    pub values: Vec<Value>,
    /// Why no stack could make a sample, if none could.
    pub obstacle: Option<String>,
}

impl Proof {
    pub fn mismatch(&self, writer: Stack, reader: Stack) -> Option<&Mismatch> {
        self.pairs.get(&(writer, reader))?.as_ref()
    }
}

pub struct Mismatch {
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

/// What a stack made of some bytes.
enum Reading {
    Faithful,
    Unfaithful {
        read: usize,
        written_back: Vec<u8>,
    },
    Failed(String),
    /// The peer crashed or hung.
    Fatal(String),
}

/// The clients of the stacks that have one type.
pub struct Panel<'a, 's> {
    pub session: &'a mut Session<'s>,
    pub clients: BTreeMap<Stack, PeerId>,
    pub decl: &'a Decl,
}

impl Panel<'_, '_> {
    /// `given` are the user's samples, which take the place of made-up ones.
    pub fn prove(&mut self, given: &[Vec<Scalar>]) -> Result<Proof> {
        let stacks: Vec<_> = self.clients.keys().copied().collect();
        if self.decl.is_binder_wrapper() {
            let values = (1..=3).map(Value::Binder).collect();
            return Ok(Proof { agreeing: stacks.into_iter().collect(), values, ..Proof::default() });
        }
        let samples = match samples::gather(self, given)? {
            Ok(samples) => samples,
            Err(why) => {
                return Ok(Proof {
                    agreeing: stacks.into_iter().collect(),
                    obstacle: Some(why),
                    ..Proof::default()
                });
            }
        };
        let mut proof = Proof::default();
        let mut holders = Vec::new();
        for sample in &samples {
            holders.push(self.try_everywhere(sample, &mut proof)?);
        }
        proof.agreeing = largest_agreeing_group(&proof, &stacks);
        let usable = samples.iter().zip(holders).filter(|(_, holders)| holders.is_superset(&proof.agreeing));
        proof.values = usable.map(|(sample, _)| Value::Parcelled(sample.layout.bytes())).collect();
        blame_the_odd_one_out(&mut proof);
        Ok(proof)
    }

    /// Returns the stacks that are faithful to `sample`. Those write it just as its author does.
    fn try_everywhere(&mut self, sample: &Sample, proof: &mut Proof) -> Result<BTreeSet<Stack>> {
        let (mut faithful, mut others) = (BTreeSet::new(), Vec::new());
        for stack in self.clients.keys().copied().collect::<Vec<_>>() {
            match self.reparcel(stack, &sample.layout.bytes())? {
                Reading::Faithful => drop(faithful.insert(stack)),
                reading => others.push((stack, reading)),
            }
        }
        for writer in faithful.iter().chain(&sample.author) {
            faithful.iter().for_each(|reader| _ = proof.pairs.entry((*writer, *reader)).or_default());
        }
        for (reader, reading) in others {
            let mut writers: BTreeSet<_> = faithful.iter().copied().chain(sample.author).map(Some).collect();
            writers.extend(writers.is_empty().then_some(None));
            writers.retain(|writer| proof.mismatch(writer.unwrap_or(reader), reader).is_none());
            if writers.is_empty() {
                continue;
            }
            let cause = causes::find(self, reader, &sample.layout)?;
            for writer in writers {
                let mismatch =
                    causes::describe(self.decl, writer, reader, &sample.layout, &reading, cause.as_ref());
                proof.pairs.insert((writer.unwrap_or(reader), reader), Some(mismatch));
            }
        }
        Ok(faithful)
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
            true => Reading::Faithful,
            false => Reading::Unfaithful { read, written_back: written_back.clone() },
        })
    }

    /// The command's result, or how it failed.
    fn ask(&mut self, stack: Stack, op: &str, value: Value) -> Result<Result<Value, Reading>> {
        let command =
            Value::record([("op", op.into()), ("type", self.decl.name.as_str().into()), ("value", value)]);
        let observation = self.session.ask(self.clients[&stack], &command)?;
        Ok(match (&observation.mishap, Outcome::from(&*observation.report)) {
            (Some(mishap), _) => Err(Reading::Fatal(crate::judge::of_mishap(mishap, stack).message)),
            (_, Outcome::Answered(Answer::Return { result, .. })) => Ok(result),
            (_, Outcome::Failed { message, .. }) => Err(Reading::Failed(message)),
            (_, other) => Err(Reading::Failed(other.to_string())),
        })
    }
}

fn largest_agreeing_group(proof: &Proof, stacks: &[Stack]) -> BTreeSet<Stack> {
    let passed =
        |writer: Stack, reader: Stack| proof.pairs.get(&(writer, reader)).is_some_and(Option::is_none);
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

/// Of two that differ, neither is known to be wrong, unless one differs from itself or the other has allies.
fn blame_the_odd_one_out(proof: &mut Proof) {
    let inconsistent: Vec<_> = proof
        .pairs
        .iter()
        .filter(|(pair, found)| pair.0 == pair.1 && found.is_some())
        .map(|(pair, _)| pair.0)
        .collect();
    for ((writer, reader), mismatch) in &mut proof.pairs {
        let is_odd = |stack: &Stack| {
            inconsistent.contains(stack) || (proof.agreeing.len() > 1 && !proof.agreeing.contains(stack))
        };
        if let Some(mismatch) = mismatch {
            mismatch.finding.stack = [*reader, *writer].into_iter().find(is_odd);
        }
    }
}
