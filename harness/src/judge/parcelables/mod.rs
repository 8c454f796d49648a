//! Checks that the stacks agree on hand-written and framework parcelables, and finds values of them for the cases.
//!
//! The harness does not know such a type's layout. It has the stacks write samples, and then requires every stack to
//! read each sample to its last byte and to write the same bytes back. Where Java fails that, the traces of its writer
//! and its reader say why; between stacks, experiments do.

mod causes;
mod cpus;
mod labels;
mod layout;
mod line_up;
mod native;
mod releases;
mod samples;
mod scalars;
mod trace;
pub mod two_classes;

use std::collections::{BTreeMap, BTreeSet};

use line_up::LineUp;
use samples::Sample;
use trace::Trace;

use super::{CallResult, Pairing, Status, of_failure};
use crate::base::error::Result;
use crate::idl::answer::{Answer, ClientOutcome};
use crate::idl::model::{Decl, Scalar};
use crate::idl::value::Value;
use crate::parcel;
use crate::rules::{ClassEvidence, Ends, Evidence, Finding, Note, Reading, Rule};
use crate::runtime::session::{PeerId, Session};
use crate::stacks::{Handwritten, Stack};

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
    /// The Java stacks that could write no sample, and why.
    without_sample: BTreeMap<Stack, Reading>,
    /// The stacks on which none of the type's code can run, and why.
    pub unusable: BTreeMap<Stack, Finding>,
    /// What is worth knowing of the type, and fails nothing.
    pub notes: Vec<Finding>,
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

impl Disagreement {
    /// `result`, failed for this, unless it is only the framework's layout that differs.
    pub fn fail(&self, result: CallResult) -> CallResult {
        let request = Some(hex::encode(&self.written).into());
        let reply = self.written_back.as_ref().map(|bytes| hex::encode(bytes).into());
        let failed = CallResult { request, reply, evidence: self.listing.clone(), ..result }
            .with([self.finding.clone()]);
        let is_known = self.finding.rule == Rule::FrameworkLayoutChanged;
        CallResult { status: if is_known { Status::Known } else { failed.status }, ..failed }
    }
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
        let all: Vec<_> = self.by_stack.keys().copied().collect();
        if self.decl.is_binder_wrapper() {
            let values = (1..=3).map(Value::Binder).collect();
            return Ok(Agreement { agreeing: all.into_iter().collect(), values, ..Agreement::default() });
        }
        let mut agreement = Agreement::default();
        for &stack in &all {
            if let Some(finding) = self.why_unusable(stack)? {
                agreement.unusable.insert(stack, finding);
                self.by_stack.remove(&stack);
            }
        }
        let stacks: Vec<_> = self.by_stack.keys().copied().collect();
        let samples::Gathered { samples, why, notes, without_sample } = samples::gather(self, given)?;
        (agreement.notes, agreement.without_sample) = (notes, without_sample);
        if samples.is_empty() {
            return Ok(Agreement { agreeing: stacks.into_iter().collect(), why_no_sample: why, ..agreement });
        }
        let mut able = Vec::new();
        for sample in &samples {
            able.push(self.try_everywhere(sample, &mut agreement)?);
        }
        cpus::probe(self, &samples, &mut agreement)?;
        releases::compare(self.decl, &samples, &all, &mut agreement);
        agreement.agreeing = largest_agreeing_group(&agreement, &stacks);
        let usable = samples.iter().zip(able).filter(|(sample, _)| !sample.is_probe);
        let usable = usable.filter(|(_, able)| able.is_superset(&agreement.agreeing));
        agreement.values = usable.map(|(sample, _)| Value::Parcelled(sample.layout.bytes())).collect();
        blame_the_odd_one_out(&mut agreement);
        Ok(agreement)
    }

    /// Returns the stacks that read `sample` and write it back unchanged.
    fn try_everywhere(&mut self, sample: &Sample, agreement: &mut Agreement) -> Result<BTreeSet<Stack>> {
        let (mut writing_the_same, mut others) = (BTreeSet::new(), Vec::new());
        for stack in self.by_stack.keys().copied().collect::<Vec<_>>() {
            // A probe may hold a null, which the other stacks need not take.
            if sample.is_probe && sample.author != Some(stack) {
                continue;
            }
            match self.read(stack, &sample.layout.bytes())? {
                (Reading::Same, _) => drop(writing_the_same.insert(stack)),
                (reading, trace) => others.push((stack, reading, trace)),
            }
        }
        for writer in writing_the_same.iter().chain(&sample.author) {
            writing_the_same
                .iter()
                .for_each(|reader| _ = agreement.pairs.entry((*writer, *reader)).or_default());
        }
        for (reader, reading, trace) in others {
            let mut writers: BTreeSet<_> =
                writing_the_same.iter().copied().chain(sample.author).map(Some).collect();
            writers.extend(writers.is_empty().then_some(None));
            writers.retain(|writer| agreement.mismatch(writer.unwrap_or(reader), reader).is_none());
            if writers.contains(&Some(reader))
                && let Some(mismatch) = self.line_up(sample, &reading, trace.as_ref())
            {
                agreement.pairs.insert((reader, reader), Some(mismatch));
                writers.remove(&Some(reader));
            }
            if writers.is_empty() {
                continue;
            }
            let cause = causes::find(self, reader, &sample.layout)?;
            let [read, _] = match reading {
                Reading::Fatal(_) => [None, None],
                _ => native::runs(self, reader, &sample.layout.bytes())?,
            };
            for writer in writers {
                let mut mismatch =
                    causes::describe(self.decl, writer, reader, &sample.layout, &reading, cause.as_ref());
                let javas = trace.as_ref().or(sample.trace.as_ref().filter(|_| writer == sample.author));
                if let Some(step) = javas.and_then(|trace| trace.call_at(mismatch.finding.offset?)) {
                    mismatch.finding.location = step.call.location.clone().map(Box::new);
                    mismatch.finding.notes.push(Note::JavasCall(step.call.clone().into()));
                }
                if let Some(writer) = writer.filter(|writer| writing_the_same.contains(writer)) {
                    let [_, written] = native::runs(self, writer, &sample.layout.bytes())?;
                    written
                        .iter()
                        .for_each(|run| run.annotate(&mut mismatch, self.decl.simple_name(), false));
                }
                read.iter().for_each(|run| run.annotate(&mut mismatch, self.decl.simple_name(), true));
                agreement.pairs.insert((writer.unwrap_or(reader), reader), Some(mismatch));
            }
        }
        Ok(writing_the_same)
    }

    /// Why a Java class misreads its own sample.
    fn line_up(&self, sample: &Sample, reading: &Reading, reader: Option<&Trace>) -> Option<Disagreement> {
        let bytes = sample.layout.bytes();
        let line_up = LineUp::within_class(&bytes, sample.trace.as_ref()?, reader?);
        let mut mismatch =
            line_up.disagreement(&self.decl.name, Ends::OneClass(sample.author?), line_up.parting()?);
        if let Reading::Differs { written_back, .. } = reading {
            mismatch.written_back = Some(written_back.clone());
        }
        Some(mismatch)
    }

    fn reparcel(&mut self, stack: Stack, bytes: &[u8]) -> Result<Reading> {
        Ok(self.read(stack, bytes)?.0)
    }

    /// What the stack makes of `bytes`, and its reader's trace if it gives one.
    fn read(&mut self, stack: Stack, bytes: &[u8]) -> Result<(Reading, Option<Trace>)> {
        let result = match self.ask(stack, "reparcel", Value::Parcelled(bytes.to_vec()))? {
            Ok(result) => result,
            Err(reading) => return Ok((reading, None)),
        };
        let trace = self.trace(stack, &result);
        let read = result.get("read").and_then(Value::as_int).unwrap_or_default() as usize;
        let thrown =
            ["thrown", "thrown_by_writer"].iter().find_map(|key| result.get(key)?.get("text")?.as_string());
        let reading = match result.get("value") {
            Some(Value::Parcelled(back)) if read != bytes.len() || !parcel::same_parcelable(bytes, back) => {
                Reading::Differs { read, of: bytes.len(), written_back: back.clone() }
            }
            Some(_) if trace.as_ref().is_some_and(Trace::reads_past_the_end) => {
                Reading::Failed("it reads past the end".into())
            }
            Some(Value::Parcelled(_)) => Reading::Same,
            _ => Reading::Failed(thrown.unwrap_or_else(|| "it gave no bytes".into())),
        };
        Ok((reading, trace))
    }

    /// Only the user's own Java and Kotlin classes are traced.
    fn trace(&self, stack: Stack, report: &Value) -> Option<Trace> {
        let code = self.decl.opaque()?.code.get(stack.name())?;
        report.get("steps").map(|_| Trace::parse(report, &Vec::from_iter(code.files().cloned())))
    }

    /// Why the stack cannot load the type's class, as when its static initialiser needs a device.
    fn why_unusable(&mut self, stack: Stack) -> Result<Option<Finding>> {
        if stack.facts().handwritten != Handwritten::JavaClass || !self.decl.is_hand_written() {
            return Ok(None);
        }
        let why = match self.ask(stack, "load", Value::Null)? {
            Ok(why) => why.as_string(),
            Err(Reading::Failed(why)) => Some(why),
            Err(_) => Some("its static initialiser ends the process, or does not return".into()),
        };
        let evidence =
            why.map(|why| Evidence::Class(ClassEvidence::CannotRun { name: self.decl.name.clone(), why }));
        Ok(evidence.map(|evidence| Finding::new(Rule::ParcelableCannotRun, evidence).blaming(stack)))
    }

    /// The command's result, or how it failed.
    fn ask(&mut self, stack: Stack, op: &str, value: Value) -> Result<Result<Value, Reading>> {
        self.ask_with(stack, op, [("value", value)])
    }

    fn ask_with(
        &mut self,
        stack: Stack,
        op: &str,
        fields: impl IntoIterator<Item = (&'static str, Value)>,
    ) -> Result<Result<Value, Reading>> {
        let common = [("op", op.into()), ("type", self.decl.name.as_str().into())];
        let command = Value::record(common.into_iter().chain(fields));
        let ask = if op == "samples" { Session::ask_for_search } else { Session::ask };
        let observation = ask(self.session, self.by_stack[&stack], &command)?;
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
        if let Some(mismatch) = mismatch.as_mut().filter(|it| it.finding.rule != Rule::FrameworkLayoutChanged)
        {
            mismatch.finding.stack = [*reader, *writer].into_iter().find(is_odd);
        }
    }
}
