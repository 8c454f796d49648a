//! Judges a call of which a user's program is one end.
//!
//! Nobody told the program what to send. So the values in its parcel are taken as what it meant, and its bytes are
//! compared with those that generated stubs write for the same values.

use super::call::{CallUnderTest, SameValues};
use super::decoded::DecodedCall;
use super::parcels::{JudgedParcel, LabelledBytes};
use super::{CallResult, Expectation, PairingRun, Seen, Status, is_about_flags};
use crate::idl::answer::Answer;
use crate::idl::value::Value;
use crate::parcel::dump;
use crate::parcel::equality::Identity;
use crate::parcel::status::UNKNOWN_TRANSACTION;
use crate::rules::{Evidence, Finding, Note, Party, Rule};
use crate::runtime::peer::Invocation;
use crate::runtime::recorder::RecordedCall;
use crate::runtime::session::Observation;

/// `observation` is of this call alone. `replayed` is the same call between generated peers, if any could make it.
pub fn judge(
    result: CallResult,
    ends: &[Party; 2],
    decoded: &DecodedCall,
    observation: &Observation,
    replayed: Option<&PairingRun>,
) -> CallResult {
    let mut parcels = [0, 1].map(|leg| {
        let (parcel, labels) = decoded.parcels()[leg]?;
        Some(JudgedParcel::new(ends[leg].clone(), LabelledBytes::new(parcel, labels.clone())))
    });
    let Some(subject) = decoded.subject.filter(|_| decoded.findings.is_empty()) else {
        let ([request, reply], call) = (parcels.map(|parcel| Some(parcel?.bytes)), decoded.call);
        let faulty = decoded.parcels().into_iter().flatten().find(|(_, labels)| !labels.findings.is_empty());
        return CallResult {
            code: Some(call.code),
            flags: call.flags,
            request: request.as_ref().map(|bytes| bytes.hex.clone()),
            reply: reply.as_ref().map(|bytes| bytes.hex.clone()),
            request_labels: request.map(|bytes| bytes.labels.clone()),
            reply_labels: reply.map(|bytes| bytes.labels.clone()),
            evidence: faulty.map(|(parcel, labels)| dump::listing(parcel, labels)).unwrap_or_default(),
            ..result.with(decoded.findings.clone())
        };
    };
    let answer = decoded.answer();
    if let Some((run, theirs)) = replayed.and_then(|run| Some((run, run.observation.call()?))) {
        // The text of an exception is the server's own choice, and a null one is written in two ways.
        let reply = theirs.reply_parcel().filter(|_| matches!(answer, Some(Answer::Return { .. })));
        let references = [
            theirs
                .request
                .as_ref()
                .map(|it| (Rule::RequestDiffers, it, subject.decode_request(it, &Value::Null))),
            reply.map(|it| (Rule::ReplyDiffers, it, subject.decode_reply(it, &Value::Null))),
        ];
        for ((ours, writer), reference) in parcels.iter_mut().zip(run.pairing.ends()).zip(references) {
            // The matrix compares generated peers with each other.
            if let Some((ours, (rule, parcel, labels))) =
                ours.as_mut().filter(|it| it.writer.stack().is_none()).zip(reference)
            {
                ours.compare_with(rule, writer, LabelledBytes::new(parcel, labels));
            }
        }
    }
    let expected =
        SameValues { subject, args: decoded.args(), answer: answer.as_ref(), identity: Identity::Unknown };
    let parcels = parcels.each_ref().map(Option::as_ref);
    let call = CallUnderTest { expected: &expected, ends: ends.clone(), observation, parcels };
    let causes = || {
        decoded
            .known
            .iter()
            .filter(|known| !is_about_flags(known) && !is_ignored(known))
            .map(|known| Note::See(known.rule))
    };
    let findings: Vec<Finding> =
        call.findings().into_iter().map(|finding| finding.noting(causes())).collect();
    let seen = observation.invocations.first().map(|ran| Seen::new(subject.model, subject.interface, ran));
    let excused =
        decoded.known.iter().filter(|it| matches!(it.rule, Rule::NullForNonNull | Rule::NonZeroPadding));
    let compared = call.harmless_differences().into_iter().filter(|it| it.rule != Rule::NonZeroPadding);
    let (status, findings) = match (findings, Vec::from_iter(excused.cloned().chain(compared))) {
        (findings, _) if !findings.is_empty() => (Status::Fail, findings),
        (_, harmless) => (if harmless.is_empty() { Status::Pass } else { Status::Known }, harmless),
    };
    call.fill(CallResult { seen, ..result }, status, findings)
}

fn is_ignored(known: &Finding) -> bool {
    matches!(known.rule, Rule::IgnoredWordDiffers | Rule::NonZeroPadding)
}

/// For a call of a method that the server's `version` lacks. The server has to refuse it.
pub fn of_newer_method(result: CallResult, server: &Party, version: i32, call: &RecordedCall) -> CallResult {
    let (server, method) = (server.clone(), result.method.to_string());
    if call.is_oneway() || call.status() == Some(UNKNOWN_TRANSACTION) {
        return refused_by_version(result, &server, version, method, call);
    }
    let evidence = Evidence::AnsweredBeyondVersion { server, version, method };
    with_bytes(result, call).with([Finding::new(Rule::ProtocolDiffers, evidence)])
}

/// For a call that the server has refused because its `version` lacks `name`.
pub fn refused_by_version(
    result: CallResult,
    server: &Party,
    version: i32,
    name: String,
    call: &RecordedCall,
) -> CallResult {
    let finding = Finding::new(
        Rule::ServerHasOlderVersion,
        Evidence::NotInVersion { server: server.clone(), version, name },
    );
    CallResult { status: Status::Known, findings: vec![finding], ..with_bytes(result, call) }
}

fn with_bytes(result: CallResult, call: &RecordedCall) -> CallResult {
    let parcels = [call.request.as_ref(), call.reply.as_ref().map(|reply| &reply.parcel)];
    let [request, reply] = parcels.map(|parcel| Some(hex::encode(&parcel?.data).into()));
    CallResult { code: Some(call.code), flags: call.flags, request, reply, ..result }
}

/// Takes out of `invocations` the one that `decoded` caused. The threads of a client can overtake each other, so
/// one with the right arguments is preferred to an earlier one.
pub fn take_invocation(decoded: &DecodedCall, invocations: &mut Vec<Invocation>) -> Option<Invocation> {
    // A request that does not fit has probably run nothing, and must not take the invocation of the next.
    let fits = decoded.findings.iter().all(|finding| finding.rule == Rule::UnexpectedNull);
    let subject = decoded.subject.filter(|_| fits)?;
    let expected = SameValues { subject, args: decoded.args(), answer: None, identity: Identity::Unknown };
    let places = (0..invocations.len()).filter(|at| invocations[*at].method == subject.method.name);
    let place = places.min_by_key(|at| expected.in_arguments(&invocations[*at].args).is_some())?;
    Some(invocations.remove(place))
}
