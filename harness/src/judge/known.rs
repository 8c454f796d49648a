//! The catalogued differences. Each excuses exactly the outcome that its cause predicts, and no other.

use super::Trial;
use super::blame::Call;
use crate::cases::hazards::{Hazard, Leg};
use crate::cases::{Answer, Exception};
use crate::idl::model::TypeKind;
use crate::idl::value::Value;
use crate::parcel::status::UNKNOWN_TRANSACTION;
use crate::parcel::{Decoded, Difference};
use crate::report::{CallPath, Status};
use crate::rules::{Finding, Rule};
use crate::runtime::peer::Outcome;
use crate::stacks::{Quirk, Stack};

/// `EX_NULL_POINTER` in libbinder's `Status.h`.
const NULL_POINTER: i64 = -4;

/// The verdict on a call that gave `findings`, with the names of catalogued causes put in.
pub fn classify(call: &Call, hazards: &[Hazard], findings: Vec<Finding>) -> (Status, Vec<Finding>) {
    let Some(first) = findings.first() else {
        let harmless =
            [call.request, call.reply].into_iter().flatten().flat_map(|parcel| parcel.harmless.clone());
        let harmless: Vec<_> = harmless.collect();
        return (if harmless.is_empty() { Status::Pass } else { Status::Known }, harmless);
    };
    let rule = hazards.iter().find_map(|&hazard| match hazard {
        Hazard::NullField(Leg::Reply) if rust_broke_off(call, first) => {
            Some("rust-garbles-reply-with-unset-field")
        }
        _ => explains(hazard, call, &findings).then(|| rule_of(hazard)),
    });
    let excused = |rule: &str| Finding { rule: rule.into(), ..first.clone() };
    if let Some(rule) = rule {
        return (Status::Known, vec![excused(rule)]);
    }
    // The answer is scripted, so text that a server dropped from the request causes nothing that follows.
    let dropped = Hazard::LoneSurrogate(Leg::Request);
    if first.rule == "argument-differs"
        && hazards.contains(&dropped)
        && explains(dropped, call, &findings[..1])
    {
        let (status, mut rest) = classify(call, hazards, findings[1..].to_vec());
        rest.push(excused(rule_of(dropped)));
        return (status, rest);
    }
    if let Some(finding) = overlooked_refusal(call, hazards, &findings) {
        return (Status::Fail, vec![finding]);
    }
    (Status::Fail, super::faults::traced(call, findings))
}

/// The server refused what it has to, and said so on the wire, but its caller carried on.
fn overlooked_refusal(call: &Call, hazards: &[Hazard], findings: &[Finding]) -> Option<Finding> {
    let Trial { pairing, observation, outcome } = call.trial;
    let has_to_refuse = hazards.iter().any(|hazard| match hazard {
        Hazard::Null(Leg::Request) | Hazard::NullField(Leg::Request) => true,
        Hazard::LoneSurrogate(Leg::Request) => pairing.server.has(Quirk::RefusesLoneSurrogates),
        _ => false,
    });
    let reply = observation.reply.as_ref()?;
    // A server that does not know the code has not looked at the value.
    let said_so = *reply.parcel.data.first_chunk()? != [0; 4] && !reply.failed_with(UNKNOWN_TRANSACTION);
    let only_refused = matches!(findings, [only] if only.rule == "method-not-run");
    (has_to_refuse && said_so && only_refused).then(|| {
        let message = format!(
            "{} got {outcome}, though the {} server refused the call",
            pairing.caller(),
            pairing.server
        );
        Finding::new("result-differs", message).blaming(pairing.client)
    })
}

/// The catalogued cause of a difference in bytes that loses nothing. `writer` departs from the others there.
pub fn harmless(difference: &Difference, writer: Stack, decoded: &Decoded) -> Option<&'static str> {
    let label = difference.label();
    let is_null_binder =
        || decoded.labels.iter().any(|other| other.field == label.field && other.shown == "null binder");
    if label.part == "magic" {
        // The decoder has held both to being one of the two numbers.
        return Some("bundle-magic-names-its-writer");
    }
    (writer.shows(Rule::RsbinderNullBinderFlags) && label.part == "object flags" && is_null_binder())
        .then_some("rsbinder-null-binder-flags")
}

fn rule_of(hazard: Hazard) -> &'static str {
    match hazard {
        Hazard::Null(_) => "null-for-non-null",
        Hazard::NullField(_) => "java-fields-start-null",
        Hazard::LoneSurrogate(_) => "lone-surrogate",
        Hazard::ResizedOut => "java-out-array-keeps-its-length",
        Hazard::NullOut => "java-out-argument-cannot-be-null",
    }
}

fn explains(hazard: Hazard, call: &Call, findings: &[Finding]) -> bool {
    let rules: Vec<_> = findings.iter().map(|finding| finding.rule.as_str()).collect();
    let (pairing, outcome) = (call.trial.pairing, &*call.trial.outcome);
    let java_calls = pairing.client.has(Quirk::JavaObjects) && pairing.path == CallPath::Typed;
    let java_serves = pairing.server.has(Quirk::JavaObjects);
    let caller_failed = !matches!(outcome, Outcome::Answered(Answer::Return { .. }));
    let was_refused = rules == ["method-not-run"] && (caller_failed || call.subject.method.oneway);
    let reply_was_refused = rules == ["result-differs"] && caller_failed;
    let java_threw_on_null = java_serves
        && matches!(outcome, Outcome::Answered(Answer::Throw(Exception { exception: NULL_POINTER, .. })));
    if rules == ["value-not-expressible"] {
        return hazard != Hazard::ResizedOut;
    }
    match hazard {
        Hazard::Null(Leg::Request) | Hazard::NullField(Leg::Request) => {
            was_refused || rules == ["call-not-sent"]
        }
        Hazard::Null(Leg::Reply) | Hazard::NullField(Leg::Reply) => {
            let was_not_written = caller_failed && (java_threw_on_null || call.reply.is_none());
            // A Java client that is not versioned reads an empty reply as null, and so gets what was meant.
            let passed_for_null =
                java_calls && java_serves && call.reply.is_none() && rules == ["reply-differs"];
            reply_was_refused
                || passed_for_null
                || (was_not_written && rules == ["reply-differs", "result-differs"])
        }
        Hazard::LoneSurrogate(Leg::Request) if pairing.server.has(Quirk::RefusesLoneSurrogates) => {
            was_refused
        }
        Hazard::LoneSurrogate(Leg::Request) => {
            let invocations = &call.trial.observation.invocations;
            !java_serves
                && rules == ["argument-differs"]
                && call.of_arguments(&without_lone_surrogates(&call.case.args), &invocations[0]).is_none()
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
            !java_calls && rules == ["result-differs"] && call.of_result(&dropped).is_none()
        }
        Hazard::ResizedOut | Hazard::NullOut => {
            let is_out = |field: &str| {
                let name = field.split(['.', '[']).next().unwrap_or(field);
                call.subject.method.arguments.iter().any(|each| each.name == name && each.direction.is_out())
            };
            // The elements that Java leaves null make a native client refuse the whole reply.
            let judged = &findings[..if caller_failed { 1 } else { findings.len() }];
            let about_outs = judged.iter().all(|finding| finding.field.as_deref().is_some_and(is_out));
            let java_kept_its_own = java_serves && rules == ["reply-differs", "result-differs"] && about_outs;
            let java_refused = java_calls
                && (reply_was_refused || (hazard == Hazard::NullOut && rules == ["call-not-sent"]));
            // Java cannot write the `FileDescriptor`s that the method left null.
            let has_raw_files = call.subject.method.arguments.iter().any(|each| {
                each.direction.is_out()
                    && each.ty.element().is_some_and(|it| it.kind == TypeKind::FileDescriptor)
            });
            let java_gave_up = java_serves
                && has_raw_files
                && call.reply.is_none()
                && rules == ["reply-differs", "result-differs"];
            java_kept_its_own || java_gave_up || java_refused
        }
    }
}

/// Whether a rust server began a normal reply, and then put a NullPointerException with no message behind it.
fn rust_broke_off(call: &Call, first: &Finding) -> bool {
    let exception = [NULL_POINTER as i32, 0, 0, 0].map(i32::to_le_bytes).concat();
    let reply = call.trial.observation.reply.as_ref().map_or(&[][..], |reply| &reply.parcel.data);
    call.trial.pairing.server.shows(Rule::RustGarblesReplyWithUnsetField)
        && first.rule == "reply-differs"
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
