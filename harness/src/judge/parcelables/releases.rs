//! Tells a parcelable that fails on one Android release from one whose layout the framework has changed.

use super::samples::Sample;
use super::trace::Step;
use super::{Agreement, Disagreement};
use crate::idl::model::Decl;
use crate::rules::{ClassEvidence, Evidence, Finding, Note, Reading, Rule};
use crate::stacks::{Handwritten, Stack};

fn is_java(stack: Stack) -> bool {
    stack.facts().handwritten == Handwritten::JavaClass
}

fn api(stack: Stack) -> u32 {
    stack.facts().release.api
}

impl Agreement {
    /// Whether the stack reads back all that it writes.
    pub fn works_on(&self, stack: Stack) -> bool {
        matches!(self.pairs.get(&(stack, stack)), Some(None)) && !self.without_sample.contains_key(&stack)
    }

    /// Whether the user's class could not be loaded, written or read back on the stack.
    pub fn fails_on(&self, stack: Stack) -> bool {
        self.mismatch(stack, stack).is_some() || self.why_not_run(stack).is_some()
    }

    fn why_not_run(&self, stack: Stack) -> Option<Reading> {
        let reading = match self.unusable.get(&stack).map(|finding| &*finding.evidence) {
            Some(Evidence::Class(ClassEvidence::CannotRun { why, .. })) => Reading::Failed(why.clone()),
            _ => self.without_sample.get(&stack)?.clone(),
        };
        // A native method that is missing is missing from the host, and not from the release.
        (!matches!(&reading, Reading::Failed(why) if why.contains("UnsatisfiedLinkError"))).then_some(reading)
    }

    /// The user's class fails on `failing`, and works on `working`, which has another release's classes. That makes a
    /// failure even of a class that could not be run.
    pub fn contrast(&mut self, decl: &Decl, failing: Stack, working: Stack) {
        if let Some(reading) = self.why_not_run(failing).filter(|_| self.mismatch(failing, failing).is_none())
        {
            let evidence = Evidence::Reparcelled {
                name: decl.name.clone(),
                writer: Some(failing),
                reader: failing,
                cause: None,
                reading,
            };
            let finding = Finding::new(Rule::ParcelableMismatch, evidence);
            let mismatch =
                Disagreement { finding, written: Vec::new(), written_back: None, listing: Vec::new() };
            self.pairs.insert((failing, failing), Some(mismatch));
            self.unusable.remove(&failing);
            self.agreeing.remove(&failing);
        }
        // Another end cannot be right or wrong about bytes that the class itself does not read.
        self.pairs.retain(|&(writer, reader), _| {
            (writer == failing) == (reader == failing) || !is_java(writer) || !is_java(reader)
        });
        if let Some(Some(Disagreement { finding, .. })) = self.pairs.get_mut(&(failing, failing)) {
            finding.stack = Some(failing);
            finding.notes.push(Note::WorksOnAnotherRelease { failing, working });
        }
    }

    /// What keeps a stack out of the agreeing group, if that is only the framework's layout.
    pub fn layout_difference(&self, outsider: Stack) -> Option<&Finding> {
        let with_group = self.agreeing.iter().flat_map(|&member| [(member, outsider), (outsider, member)]);
        let findings: Vec<_> = with_group
            .filter_map(|(writer, reader)| self.mismatch(writer, reader))
            .map(|it| &it.finding)
            .collect();
        findings
            .first()
            .copied()
            .filter(|_| findings.iter().all(|it| it.rule == Rule::FrameworkLayoutChanged))
    }
}

/// Judges what the stacks of different releases have made of `samples`.
pub fn compare(decl: &Decl, samples: &[Sample], stacks: &[Stack], agreement: &mut Agreement) {
    let javas = || stacks.iter().copied().filter(|stack| is_java(*stack));
    for failing in javas().filter(|_| decl.is_hand_written()) {
        let working = javas().filter(|other| api(*other) != api(failing) && agreement.works_on(*other));
        let nearest = working.min_by_key(|other| api(*other).abs_diff(api(failing)));
        if let Some(working) = nearest.filter(|_| agreement.fails_on(failing)) {
            agreement.contrast(decl, failing, working);
        }
    }
    // A native end goes by the Java classes that it agrees with.
    let classes_of = |stack: Stack| {
        let passes = |writer, reader| matches!(agreement.pairs.get(&(writer, reader)), Some(None));
        let agreeing = || javas().find(|java| passes(*java, stack) && passes(stack, *java));
        if is_java(stack) { Some(stack) } else { agreeing() }
    };
    let changed_part = |writer: Stack, reader: Stack| {
        if !agreement.works_on(writer) || !agreement.works_on(reader) {
            return None;
        }
        if decl.name == "android.os.PersistableBundle" {
            let flags = [writer, reader].map(|end| end.facts().release.wire().has_bundle_intent_flag());
            return (flags[0] != flags[1]).then_some(None);
        }
        let ends = [classes_of(writer)?, classes_of(reader)?];
        match decl.is_hand_written() {
            _ if api(ends[0]) == api(ends[1]) => None,
            true => changed_call(samples, ends).map(|step| Some(step.call.clone())),
            false => Some(None),
        }
    };
    let failed = agreement.pairs.iter().filter(|(_, mismatch)| mismatch.is_some()).map(|(pair, _)| *pair);
    let changed: Vec<_> =
        failed.filter_map(|(writer, reader)| Some((writer, reader, changed_part(writer, reader)?))).collect();
    for (writer, reader, call) in changed {
        let (location, call) = call.map(|call| (call.location, call.method)).unzip();
        let mut ends = [writer, reader];
        ends.sort_by_key(|end| api(*end));
        let evidence = Evidence::FrameworkLayout { name: decl.name.clone(), ends, call };
        let finding = Finding {
            location: location.flatten().map(Box::new),
            ..Finding::new(Rule::FrameworkLayoutChanged, evidence)
        };
        if let Some(Some(mismatch)) = agreement.pairs.get_mut(&(writer, reader)) {
            (mismatch.finding, mismatch.listing) = (finding, Vec::new());
        }
    }
}

/// The first call in which the framework writes other bytes on the two stacks. `None` unless the class's own code does
/// the same on both: the same calls from the same lines, with the same bytes for each single value.
fn changed_call(samples: &[Sample], ends: [Stack; 2]) -> Option<&Step> {
    let [ours, theirs] = ends.map(|end| Vec::from_iter(samples.iter().filter(|it| it.author == Some(end))));
    let mut first = None;
    for (one, other) in (ours.len() == theirs.len()).then(|| ours.iter().zip(&theirs))? {
        let (ours, theirs) = (calls(one)?, calls(other)?);
        for ((steps, bytes), (other_steps, other_bytes)) in
            (ours.len() == theirs.len()).then(|| ours.iter().zip(&theirs))?
        {
            let [call, other_call] =
                [steps, other_steps].map(|steps| (&steps[0].call.method, &steps[0].call.location));
            if call != other_call || (bytes != other_bytes && steps.len().max(other_steps.len()) == 1) {
                return None;
            }
            first = first.or((bytes != other_bytes).then_some(&steps[0]));
        }
    }
    first
}

/// The steps of each call that wrote the sample, and the call's bytes.
fn calls(sample: &Sample) -> Option<Vec<(&[Step], Vec<u8>)>> {
    let bytes = sample.layout.bytes();
    let calls = sample.trace.as_ref()?.steps.chunk_by(|_, next| next.continues_call);
    calls
        .map(|steps| {
            Some((steps, bytes.get(steps[0].offset..steps.iter().map(|it| it.end).max()?)?.to_vec()))
        })
        .collect()
}
