//! The catalogued differences. Each excuses exactly the outcome that its cause predicts, and no other.

use super::call::SameValues;
use super::case_call::CaseCall;
use super::{CallPath, Expectation, Status};
use crate::cases::hazards::{Hazard, Leg};
use crate::idl::answer::{Answer, ClientOutcome, Exception};
use crate::idl::model::TypeKind;
use crate::idl::value::Value;
use crate::parcel::equality::Identity;
use crate::parcel::status::UNKNOWN_TRANSACTION;
use crate::rules::{Evidence, Finding, Rule};
use crate::stacks::Quirk;

/// `EX_NULL_POINTER` in libbinder's `Status.h`.
const NULL_POINTER: i64 = -4;

/// The verdict on a call that gave `findings`, with the names of catalogued causes put in.
pub fn classify(
    call: &CaseCall,
    hazards: &[Hazard],
    findings: Vec<Finding>,
    harmless: &[Finding],
) -> (Status, Vec<Finding>) {
    let Some(first) = findings.first() else {
        return (if harmless.is_empty() { Status::Pass } else { Status::Known }, harmless.to_vec());
    };
    let rule = hazards.iter().find_map(|&hazard| match hazard {
        Hazard::NullField(Leg::Reply) if rust_broke_off(call, first) => {
            Some(Rule::RustGarblesReplyWithUnsetField)
        }
        _ => explains(hazard, call, &findings).then(|| rule_of(hazard)),
    });
    let excused = |rule| Finding { rule, ..first.clone() };
    if let Some(rule) = rule {
        return (Status::Known, vec![excused(rule)]);
    }
    // The answer is scripted, so text that a server dropped from the request causes nothing that follows.
    let dropped = Hazard::LoneSurrogate(Leg::Request);
    if first.rule == Rule::ArgumentDiffers
        && hazards.contains(&dropped)
        && explains(dropped, call, &findings[..1])
    {
        let (status, mut rest) = classify(call, hazards, findings[1..].to_vec(), harmless);
        rest.push(excused(rule_of(dropped)));
        return (status, rest);
    }
    if let Some(finding) = overlooked_refusal(call, hazards, &findings) {
        return (Status::Fail, vec![finding]);
    }
    (Status::Fail, super::faults::traced(call, findings))
}

/// The server refused what it has to, and said so on the wire, but its caller carried on.
fn overlooked_refusal(call: &CaseCall, hazards: &[Hazard], findings: &[Finding]) -> Option<Finding> {
    let CaseCall { pairing, observation, .. } = call;
    let has_to_refuse = hazards.iter().any(|hazard| match hazard {
        Hazard::Null(Leg::Request) | Hazard::NullField(Leg::Request) => true,
        Hazard::LoneSurrogate(Leg::Request) => pairing.server.has(Quirk::RefusesLoneSurrogates),
        _ => false,
    });
    let recorded = observation.call()?;
    // A server that does not know the code has not looked at the value.
    let said_so = *recorded.reply.as_ref()?.parcel.data.first_chunk()? != [0; 4]
        && recorded.status() != Some(UNKNOWN_TRANSACTION);
    let only_refused = matches!(findings, [only] if only.rule == Rule::MethodNotRun);
    (has_to_refuse && said_so && only_refused).then(|| {
        let evidence =
            Evidence::RefusalIgnored { ends: pairing.ends(), outcome: observation.outcome.clone() };
        Finding::new(Rule::ResultDiffers, evidence).blaming(pairing.client)
    })
}

fn rule_of(hazard: Hazard) -> Rule {
    match hazard {
        Hazard::Null(_) => Rule::NullForNonNull,
        Hazard::NullField(_) => Rule::JavaFieldsStartNull,
        Hazard::LoneSurrogate(_) => Rule::LoneSurrogate,
        Hazard::ResizedOut => Rule::JavaOutArrayKeepsItsLength,
        Hazard::NullOut => Rule::JavaOutArgumentCannotBeNull,
    }
}

fn explains(hazard: Hazard, call: &CaseCall, findings: &[Finding]) -> bool {
    let rules: Vec<_> = findings.iter().map(|finding| finding.rule).collect();
    let (pairing, outcome) = (call.pairing, &*call.observation.outcome);
    let has_reply = call.observation.call().is_some_and(|it| it.reply_parcel().is_some());
    let expecting =
        |args, answer| SameValues { subject: call.subject, args, answer, identity: Identity::Compared };
    let java_calls = pairing.client.has(Quirk::JavaObjects) && pairing.path == CallPath::Typed;
    let java_serves = pairing.server.has(Quirk::JavaObjects);
    let caller_failed = !matches!(outcome, ClientOutcome::Answered(Answer::Return { .. }));
    let was_refused = rules == [Rule::MethodNotRun] && (caller_failed || call.subject.method.oneway);
    let reply_was_refused = rules == [Rule::ResultDiffers] && caller_failed;
    let java_threw_on_null = java_serves
        && matches!(
            outcome,
            ClientOutcome::Answered(Answer::Throw(Exception { exception: NULL_POINTER, .. }))
        );
    if rules == [Rule::ValueNotExpressible] {
        return hazard != Hazard::ResizedOut;
    }
    match hazard {
        Hazard::Null(Leg::Request) | Hazard::NullField(Leg::Request) => {
            was_refused || rules == [Rule::CallNotSent]
        }
        Hazard::Null(Leg::Reply) | Hazard::NullField(Leg::Reply) => {
            let was_not_written = caller_failed && (java_threw_on_null || !has_reply);
            // A Java client that is not versioned reads an empty reply as null, and so gets what was meant.
            let passed_for_null = java_calls && java_serves && !has_reply && rules == [Rule::ReplyDiffers];
            reply_was_refused
                || passed_for_null
                || (was_not_written && rules == [Rule::ReplyDiffers, Rule::ResultDiffers])
        }
        Hazard::LoneSurrogate(Leg::Request) if pairing.server.has(Quirk::RefusesLoneSurrogates) => {
            was_refused
        }
        Hazard::LoneSurrogate(Leg::Request) => {
            let invocations = &call.observation.invocations;
            !java_serves
                && rules == [Rule::ArgumentDiffers]
                && expecting(&without_lone_surrogates(&call.case.args), None)
                    .in_arguments(&invocations[0].args)
                    .is_none()
        }
        Hazard::LoneSurrogate(Leg::Reply) if pairing.client.has(Quirk::RefusesLoneSurrogates) => {
            reply_was_refused
        }
        Hazard::LoneSurrogate(Leg::Reply) => {
            let Answer::Return { result, outs } = &call.case.answer else { return false };
            let dropped = Answer::Return {
                result: without_lone_surrogates(result),
                outs: without_lone_surrogates(outs),
            };
            !java_calls
                && rules == [Rule::ResultDiffers]
                && outcome
                    .returned()
                    .is_some_and(|got| expecting(&Value::Null, Some(&dropped)).in_result(got).is_none())
        }
        Hazard::ResizedOut | Hazard::NullOut => {
            let is_out = |field: &str| {
                let name = field.split(['.', '[']).next().unwrap_or(field);
                call.subject.method.arguments.iter().any(|each| each.name == name && each.direction.is_out())
            };
            // The elements that Java leaves null make a native client refuse the whole reply.
            let judged = &findings[..if caller_failed { 1 } else { findings.len() }];
            let about_outs = judged.iter().all(|finding| finding.field.as_deref().is_some_and(is_out));
            let java_kept_its_own =
                java_serves && rules == [Rule::ReplyDiffers, Rule::ResultDiffers] && about_outs;
            let java_refused = java_calls
                && (reply_was_refused || (hazard == Hazard::NullOut && rules == [Rule::CallNotSent]));
            // Java cannot write the `FileDescriptor`s that the method left null.
            let has_raw_files = call.subject.method.arguments.iter().any(|each| {
                each.direction.is_out()
                    && each.ty.element().is_some_and(|it| it.kind == TypeKind::FileDescriptor)
            });
            let java_gave_up = java_serves
                && has_raw_files
                && !has_reply
                && rules == [Rule::ReplyDiffers, Rule::ResultDiffers];
            java_kept_its_own || java_gave_up || java_refused
        }
    }
}

/// Whether a rust server began a normal reply, and then put a NullPointerException with no message behind it.
fn rust_broke_off(call: &CaseCall, first: &Finding) -> bool {
    let exception = [NULL_POINTER as i32, 0, 0, 0].map(i32::to_le_bytes).concat();
    let reply = call.observation.call().and_then(|it| it.reply_parcel()).map_or(&[][..], |reply| &reply.data);
    call.pairing.server.shows(Rule::RustGarblesReplyWithUnsetField)
        && first.rule == Rule::ReplyDiffers
        && reply.strip_prefix(&[0; 4]).is_some_and(|rest| rest.ends_with(&exception))
}

/// As `utf16_to_utf8` in libutils' `Unicode.cpp` leaves text.
fn without_lone_surrogates(value: &Value) -> Value {
    match value {
        Value::Text(units) => {
            char::decode_utf16(units.iter().copied()).flatten().collect::<String>().as_str().into()
        }
        Value::List(items) => Value::List(items.iter().map(without_lone_surrogates).collect()),
        Value::Record(entries) => {
            Value::record(entries.iter().map(|(name, item)| (name.as_str(), without_lone_surrogates(item))))
        }
        other => other.clone(),
    }
}
