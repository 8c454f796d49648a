//! Judges a case of which everything is known: the values that each client sends, and what each server answers.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::call::{CallUnderTest, SameValues};
use super::case_call::CaseCall;
use super::parcels::{Parcels, other_value};
use super::{CallResult, Pairing, Seen, Subject, blame_by_elimination, known};
use crate::cases::{Case, Origin, hazards};
use crate::idl::answer::Answer;
use crate::idl::model::{Direction, TypeKind};
use crate::idl::value::Value;
use crate::parcel::equality::Identity;
use crate::rules::{Rule, Written};
use crate::runtime::peer::Invocation;
use crate::runtime::session::Observation;

/// One case, run in one pairing.
pub struct PairingRun {
    pub pairing: Pairing,
    pub observation: Observation,
}

/// Judges all pairings of one case together, since each one's bytes are compared with the others'.
/// The names of the masks that were needed are added to `masks`.
pub fn case(
    subject: Subject,
    case: &Case,
    runs: &[PairingRun],
    masks: &mut BTreeSet<String>,
) -> Vec<CallResult> {
    let hazards = hazards::found_in(subject.model, subject.method, case);
    let (requests, replies) = (requests(subject, case, runs), replies(subject, case, runs));
    masks.extend(requests.masks().chain(replies.masks()).map(str::to_owned));
    let expected =
        SameValues { subject, args: &case.args, answer: Some(&case.answer), identity: Identity::Compared };
    // Servers mostly get the same arguments, so each distinct invocation is converted once.
    let mut seen: Vec<(&Invocation, Arc<Seen>)> = Vec::new();
    let mut results = Vec::with_capacity(runs.len());
    for (index, PairingRun { pairing, observation }) in runs.iter().enumerate() {
        let parcels = [requests.of(index), replies.of(index)];
        let reply = parcels[1].map(|reply| &reply.bytes.decoded);
        let case_call = CaseCall { subject, case, pairing: *pairing, observation, reply };
        // A hazard is planned only for the stacks whose types can hold it.
        if case.origin == Origin::Hazard && known::is_rightly_inexpressible(&case_call, &hazards) {
            continue;
        }
        let call = CallUnderTest { expected: &expected, ends: pairing.ends(), observation, parcels };
        let (status, findings) =
            known::classify(&case_call, &hazards, call.findings(), &call.harmless_differences());
        let mut result = pairing.result(&subject.decl.name, &subject.method.name, &case.name);
        if let Some(invocation) = observation.invocations.first() {
            let place = seen.iter().position(|(other, _)| *other == invocation).unwrap_or_else(|| {
                seen.push((invocation, Seen::new(subject.model, subject.interface, invocation)));
                seen.len() - 1
            });
            result.seen = Some(seen[place].1.clone());
        }
        results.push(call.fill(result, status, findings));
    }
    blame_by_elimination(&mut results);
    results
}

fn requests<'a>(subject: Subject, case: &Case, runs: &'a [PairingRun]) -> Parcels<'a> {
    // A request holds just the length of an `out` array, and nothing of any other `out` argument.
    let expected = Value::record(subject.method.arguments.iter().filter_map(|argument| {
        let value = match (argument.direction, &argument.ty.kind, case.args.get(&argument.name)?) {
            (Direction::Out, TypeKind::Array(_), Value::List(items)) => Value::Int(items.len() as i64),
            (Direction::Out, TypeKind::Array(_), _) => Value::Int(-1),
            (Direction::Out, ..) => return None,
            (_, _, value) => value.clone(),
        };
        Some((argument.name.as_str(), value))
    }));
    let written = runs.iter().map(|run| {
        let [client, _] = run.pairing.ends();
        Some((client, run.observation.call()?.request.as_ref()?))
    });
    let decode = |request: &_| subject.decode_request(request, &case.args);
    Parcels::judge(Rule::RequestDiffers, written, decode, |decoded| {
        other_value(&expected, &decoded.values, decoded)
    })
}

/// Only a reply from the right method has anything to be compared with.
fn replies<'a>(subject: Subject, case: &Case, runs: &'a [PairingRun]) -> Parcels<'a> {
    let written = runs.iter().map(|PairingRun { pairing, observation }| {
        let has_run = matches!(&observation.invocations[..], [only] if only.method == subject.method.name);
        let [_, server] = pairing.ends();
        let is_comparable = has_run && observation.inexpressible_answer.is_none() && !subject.method.oneway;
        is_comparable.then_some((server, observation.call()?.reply_parcel()?))
    });
    let (answer, expected) = (Value::from(&case.answer), case.answer.values());
    let decode = |reply: &_| subject.decode_reply(reply, &answer);
    Parcels::judge(Rule::ReplyDiffers, written, decode, |decoded| {
        match (&case.answer, Answer::from(&decoded.values)) {
            (Answer::Return { .. }, written @ Answer::Return { .. }) => {
                other_value(&expected, &written.values(), decoded)
            }
            (expected, written) => (*expected != written).then(|| {
                (Written::OtherAnswer { written, expected: expected.clone() }, Some("status".into()), Some(0))
            }),
        }
    })
}
