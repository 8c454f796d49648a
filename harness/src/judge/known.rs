//! The catalogued differences. Each excuses exactly the outcome that its cause predicts for the stacks of the
//! pairing, and no other.

use super::call::SameValues;
use super::case_call::{CaseCall, has_failed_with};
use super::site::Site;
use super::{CallPath, Expectation, Status};
use crate::cases::hazards::{Hazard, Leg};
use crate::idl::answer::{Answer, ClientOutcome};
use crate::idl::model::{Direction, Type, TypeKind};
use crate::idl::value::Value;
use crate::parcel::equality::Identity;
use crate::parcel::status::{BAD_VALUE, NO_MEMORY, UNEXPECTED_NULL, UNKNOWN_TRANSACTION};
use crate::parcel::{as_scalar, word_at};
use crate::rules::{Evidence, Finding, Rule};
use crate::stacks::{Quirk, Stack};

/// `EX_NULL_POINTER` in libbinder's `Status.h`.
const NULL_POINTER: i32 = -4;

/// The verdict on a call that gave `findings`, with the names of catalogued causes put in. `harmless` are the
/// catalogued differences in its bytes.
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
        Hazard::NullField(Leg::Reply) if broke_off_its_reply(call, first) => {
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
    if let Some(finding) = ignored_refusal(call, hazards, &findings) {
        return (Status::Fail, vec![finding]);
    }
    let of_client = misread_kept_array(call, hazards).filter(|_| first.rule == Rule::ReplyDiffers);
    let findings = of_client.map_or(findings, |finding| vec![finding]);
    (Status::Fail, super::faults::traced(call, findings))
}

/// Whether a peer said that its types cannot hold the case's values, and its language indeed cannot. No language
/// lacks a value that the AIDL allows, such as null for a `@nullable` argument, except Java for an `out` argument.
pub fn is_rightly_inexpressible(call: &CaseCall, hazards: &[Hazard]) -> bool {
    let (stack, leg) = match (&*call.observation.outcome, &call.observation.inexpressible_answer) {
        (ClientOutcome::Inexpressible(_), _) => (call.pairing.client, Leg::Request),
        (_, Some(_)) => (call.pairing.server, Leg::Reply),
        _ => return false,
    };
    if stack.has(Quirk::JavaObjects) {
        // A Java method can only fill the `out` objects that it is given.
        return leg == Leg::Reply && call.subject.method.arguments.iter().any(|each| each.direction.is_out());
    }
    [Hazard::Null(leg), Hazard::NullField(leg), Hazard::LoneSurrogate(leg)]
        .iter()
        .any(|it| hazards.contains(it))
}

/// The server refused what it has to, and said so on the wire, but its caller carried on.
fn ignored_refusal(call: &CaseCall, hazards: &[Hazard], findings: &[Finding]) -> Option<Finding> {
    let CaseCall { pairing, observation, .. } = call;
    let has_to_refuse = hazards.iter().any(|hazard| match hazard {
        Hazard::Null(Leg::Request) | Hazard::NullField(Leg::Request) => {
            !pairing.server.has(Quirk::JavaObjects)
        }
        Hazard::LoneSurrogate(Leg::Request) => pairing.server.has(Quirk::RefusesLoneSurrogates),
        _ => false,
    });
    let recorded = observation.call()?;
    // A server that does not know the code has not looked at the value.
    let said_so = word_at(&recorded.reply.as_ref()?.parcel.data, 0)? != 0
        && recorded.status() != Some(UNKNOWN_TRANSACTION);
    let only_refused = matches!(findings, [only] if only.rule == Rule::MethodNotRun);
    (has_to_refuse && said_so && only_refused && observation.outcome.returned().is_some()).then(|| {
        let evidence =
            Evidence::RefusalIgnored { ends: pairing.ends(), outcome: observation.outcome.clone() };
        Finding::new(Rule::ResultDiffers, evidence).blaming(pairing.client)
    })
}

/// A Java server answered a resized array as it has to, and its caller got other values than that reply holds.
fn misread_kept_array(call: &CaseCall, hazards: &[Hazard]) -> Option<Finding> {
    let is_kept = hazards.contains(&Hazard::ResizedOut) && call.pairing.server.has(Quirk::JavaObjects);
    let (kept, written) =
        (with_the_callers_lengths(call).filter(|_| is_kept)?, Answer::from(&call.reply?.values));
    let [client, _] = call.pairing.ends();
    let expected = SameValues {
        subject: call.subject,
        args: &Value::Null,
        answer: Some(&kept),
        identity: Identity::Compared,
    };
    let finding = match call.observation.outcome.returned() {
        Some(got) => {
            let found = expected.in_result(got)?;
            Finding::new(Rule::ResultDiffers, Evidence::Got(client, found.clone())).in_field(found.field)
        }
        None => {
            let (got, expected) = (call.observation.outcome.clone(), Some(kept.clone()));
            Finding::new(Rule::ResultDiffers, Evidence::OtherOutcome { client, got, expected })
        }
    };
    let is_alone =
        call.observation.failure.is_none() && holds(call, Some(&written), &kept, Identity::Unknown);
    is_alone.then(|| finding.blaming(call.pairing.client))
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
    use Rule::{
        ArgumentDiffers, CallNotSent, MethodNotRun, ReplyDiffers, ResultDiffers, ValueNotExpressible,
    };
    let rules: Vec<_> = findings.iter().map(|finding| finding.rule).collect();
    let (client, server, outcome) = (call.pairing.client, call.pairing.server, &*call.observation.outcome);
    let (recorded, site) = (call.observation.call(), Site::of(call, &findings[0]));
    let status = recorded.and_then(|it| it.status());
    let java_calls = client.has(Quirk::JavaObjects) && call.pairing.path == CallPath::Typed;
    let java_serves = server.has(Quirk::JavaObjects);
    // A one-way call is refused in silence.
    let server_refused = |is_as_predicted: bool| {
        call.subject.method.oneway || (is_as_predicted && outcome.returned().is_none())
    };
    let client_status =
        if let ClientOutcome::Failed { status, .. } = outcome { Some(*status as i32) } else { None };
    let has_null = |is_of_kind: &dyn Fn(&Type) -> bool| {
        site.as_ref().is_some_and(|site| {
            site.carries(&|ty, value| *value == Value::Null && !ty.nullable && is_of_kind(ty))
        })
    };
    let is_null_status = |reader: Stack, status: Option<i32>| match status {
        Some(NO_MEMORY) if reader.has(Quirk::NoMemoryForNullArrays) => has_null(&|ty| {
            // `AParcel_readFixedArray` reads enums as it does parcelables.
            let is_fixed = matches!(ty.kind, TypeKind::FixedArray(..));
            ty.element().is_some_and(|element| {
                as_scalar(call.subject.model, element).is_none_or(|(_, names)| is_fixed && names.is_some())
            })
        }),
        _ => status == Some(UNEXPECTED_NULL) && !reader.has(Quirk::JavaObjects),
    };
    // Java writes every null but a `FileDescriptor`. Native types can hold null only in a binder or a file.
    let cannot_write = |writer: Stack| match writer.has(Quirk::JavaObjects) {
        true => has_null(&|ty| ty.kind == TypeKind::FileDescriptor),
        false => has_null(&|ty| call.subject.model.is_object(ty)),
    };
    match (hazard, &rules[..]) {
        (Hazard::ResizedOut, [ValueNotExpressible]) => false,
        (_, [ValueNotExpressible]) => is_rightly_inexpressible(call, &[hazard]),
        (Hazard::Null(Leg::Request) | Hazard::NullField(Leg::Request), [CallNotSent]) => cannot_write(client),
        (Hazard::Null(Leg::Request) | Hazard::NullField(Leg::Request), [MethodNotRun]) if !java_serves => {
            server_refused(match server.has(Quirk::ThrowsOnNull) {
                true => recorded.and_then(|it| word_at(&it.reply_parcel()?.data, 0)) == Some(NULL_POINTER),
                false => is_null_status(server, status),
            })
        }
        (Hazard::Null(Leg::Reply) | Hazard::NullField(Leg::Reply), [ResultDiffers]) => {
            is_null_status(client, client_status)
        }
        (Hazard::Null(Leg::Reply) | Hazard::NullField(Leg::Reply), [ReplyDiffers, rest @ ..]) => {
            let has_thrown = matches!(outcome, ClientOutcome::Answered(Answer::Throw(thrown)) if thrown.exception == i64::from(NULL_POINTER));
            let client_noticed = *rest == [ResultDiffers] && outcome.returned().is_none();
            // A Java client that is not versioned reads an empty reply as null, and so gets what was meant.
            cannot_write(server)
                && (status.is_some() || has_thrown)
                && (client_noticed || (java_calls && rest.is_empty()))
        }
        (Hazard::LoneSurrogate(Leg::Request), [MethodNotRun]) => {
            server.has(Quirk::RefusesLoneSurrogates) && server_refused(status == Some(BAD_VALUE))
        }
        (Hazard::LoneSurrogate(Leg::Request), [ArgumentDiffers])
            if !java_serves && !server.has(Quirk::RefusesLoneSurrogates) =>
        {
            let args = &without_lone_surrogates(&call.case.args);
            let expected =
                SameValues { subject: call.subject, args, answer: None, identity: Identity::Compared };
            expected.in_arguments(&call.observation.invocations[0].args).is_none()
        }
        (Hazard::LoneSurrogate(Leg::Reply), [ResultDiffers]) if client.has(Quirk::RefusesLoneSurrogates) => {
            client_status == Some(BAD_VALUE)
        }
        (Hazard::LoneSurrogate(Leg::Reply), [ResultDiffers]) if !java_calls => {
            let Answer::Return { result, outs } = &call.case.answer else { return false };
            let [result, outs] = [result, outs].map(without_lone_surrogates);
            holds(call, outcome.returned(), &Answer::Return { result, outs }, Identity::Compared)
        }
        (Hazard::ResizedOut, [ReplyDiffers, ResultDiffers]) if java_serves => {
            let Some(kept) = with_the_callers_lengths(call) else { return false };
            let is_element = |is_it: fn(&Type) -> bool| {
                call.subject
                    .method
                    .arguments
                    .iter()
                    .any(|it| it.direction == Direction::Out && it.ty.element().is_some_and(is_it))
            };
            // The elements that Java leaves null cannot be written if they are `FileDescriptor`s, and a native
            // client refuses them.
            let client_agrees = holds(call, outcome.returned(), &kept, Identity::Compared)
                || (!java_calls
                    && has_null_element(&kept)
                    && matches!(client_status, Some(UNEXPECTED_NULL | NO_MEMORY)));
            match call.reply {
                Some(reply) => {
                    client_agrees && holds(call, Some(&Answer::from(&reply.values)), &kept, Identity::Unknown)
                }
                None => is_element(|element| element.kind == TypeKind::FileDescriptor),
            }
        }
        // The words of `Parcel.readIntArray` and the like.
        (Hazard::ResizedOut, [ResultDiffers]) => {
            java_calls && !java_serves && has_failed_with(outcome, "bad array lengths")
        }
        (Hazard::NullOut, [CallNotSent | ResultDiffers]) => {
            java_calls
                && (has_failed_with(outcome, "NullPointerException")
                    || has_failed_with(outcome, "bad array lengths"))
        }
        _ => false,
    }
}

/// Whether `got` has the values of `predicted`.
fn holds(call: &CaseCall, got: Option<&Answer>, predicted: &Answer, identity: Identity) -> bool {
    let expected =
        SameValues { subject: call.subject, args: &Value::Null, answer: Some(predicted), identity };
    got.is_some_and(|got| expected.in_result(got).is_none())
}

/// The case's answer as a Java method has to give it: it can only copy elements into the array that it was given.
fn with_the_callers_lengths(call: &CaseCall) -> Option<Answer> {
    let (model, Answer::Return { result, outs }) = (call.subject.model, &call.case.answer) else {
        return None;
    };
    let mut outs = outs.clone();
    for argument in &call.subject.method.arguments {
        let (TypeKind::Array(element), Some(Value::List(passed)), Some(Value::List(answered))) =
            (&argument.ty.kind, call.case.args.get(&argument.name), outs.get(&argument.name))
        else {
            continue;
        };
        let unset =
            if model.is_reference(element) { Value::Null } else { model.default_value(element, None) };
        let rest = |at: usize| if argument.direction.is_in() { &passed[at] } else { &unset };
        let kept = (0..passed.len()).map(|at| answered.get(at).unwrap_or(rest(at)).clone()).collect();
        outs = outs.with(&argument.name, Value::List(kept));
    }
    Some(Answer::Return { result: result.clone(), outs })
}

fn has_null_element(answer: &Answer) -> bool {
    answer
        .values()
        .entries()
        .iter()
        .any(|(_, value)| matches!(value, Value::List(items) if items.contains(&Value::Null)))
}

/// Whether the server began a normal reply, and then put a NullPointerException with no message behind it.
fn broke_off_its_reply(call: &CaseCall, first: &Finding) -> bool {
    let exception = [NULL_POINTER, 0, 0, 0].map(i32::to_le_bytes).concat();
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
