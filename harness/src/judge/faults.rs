//! Names the failures that have been traced to a stack's own source. They still fail: a valid value is lost.
//!
//! Each is known by its symptom, in the value that causes it, so that another fault in the same method keeps its name.

use super::call::SameValues;
use super::case_call::{CaseCall, has_failed_with};
use super::differences::may_exceed_out_limit;
use super::site::Site;
use super::{CallPath, Expectation, Subject};
use crate::cases::{Answer, Origin};
use crate::idl::answer::ClientOutcome;
use crate::idl::model::{Decl, DeclKind, Model, Type, TypeKind};
use crate::idl::value::Value;
use crate::parcel::decode_widened;
use crate::parcel::equality::{Identity, mismatch};
use crate::parcel::status::{BAD_VALUE, NO_MEMORY};
use crate::rules::{Evidence, Finding, Mismatch, Operand, Rule, Written};

/// `findings`, with the first one whose cause is known renamed to that cause's rule.
pub fn traced(call: &CaseCall, mut findings: Vec<Finding>) -> Vec<Finding> {
    if let Some((index, rule)) =
        findings.iter().enumerate().find_map(|(index, each)| Some((index, cause(call, each)?)))
    {
        findings[index].rule = rule;
        // In a hazard case, earlier findings are effects of the hazard. Elsewhere they are other faults, and stay first.
        if call.case.origin == Origin::Hazard {
            findings[..=index].rotate_right(1);
        }
    }
    findings
}

fn cause(call: &CaseCall, finding: &Finding) -> Option<Rule> {
    let site = &Site::of(call, finding)?;
    let has_symptom = |rule: &Rule| match rule {
        Rule::RustCannotReadVintfHolder => refused_a_vintf_holder(call, finding, site),
        Rule::RustMistypesArrayOfGenerics => site.is_within(&is_array_of_generics),
        Rule::RsbinderReadsEmptyArrayAsNull => read_empty_as_null(finding),
        Rule::JavaCannotParcelFixedStringArray => threw_on_fixed_strings(call, finding, site),
        Rule::JavaClientDropsInoutFile => kept_its_own_file(call, finding),
        Rule::JavaNamesNestedTypeDifferently => misnamed_a_nested_type(call, finding, site),
        Rule::JavaClientDropsOutMap => kept_its_own_map(call, finding),
        Rule::JavaClientAppendsToInoutList => appended_to_its_own_list(call, finding),
        Rule::FileDescriptorCannotBeNull => left_a_null_descriptor_unsent(finding, site),
        Rule::NdkWidensFixedByteEnumArray => {
            widened_byte_enums(call, site)
                && [false, true].iter().all(|it| is_as_widening_predicts(call, *it))
        }
        Rule::NdkConstantHidesStatusOk => took_success_for_failure(call, site),
        Rule::OutArrayTooLong => refused_a_long_out_array(call, finding),
        _ => false,
    };
    finding.stack?.facts().shows.iter().copied().find(has_symptom)
}

/// The rule for a constant or a default that differs, if its cause is known. The model has AOSP's value.
pub fn of_compiled_value(found: &Mismatch) -> Option<Rule> {
    let [expected, actual] = [&found.expected, &found.actual].map(|operand| match operand {
        Operand::Value(Value::Float(bits)) => Some(format!("{:.6}", f32::from_bits(*bits))),
        Operand::Value(Value::Double(bits)) => Some(format!("{:.6}", f64::from_bits(*bits))),
        _ => None,
    });
    (expected? == actual?).then_some(Rule::AidlRoundsFloatingPointLiterals)
}

/// Whether the server turned the call down with `status`. A one-way call is turned down in silence.
fn was_refused_with(status: i32, call: &CaseCall, finding: &Finding) -> bool {
    let replied = call.observation.call().filter(|recorded| recorded.reply.is_some());
    finding.rule == Rule::MethodNotRun
        && replied.map_or(call.subject.method.oneway, |it| it.status() == Some(status))
}

fn declaration<'a>(model: &'a Model, ty: &Type, value: &Value) -> Option<&'a Decl> {
    match (&ty.kind, value) {
        (TypeKind::Named { name, .. }, Value::Record(_)) => Some(model.decl(name)),
        _ => None,
    }
}

fn refused_a_vintf_holder(call: &CaseCall, finding: &Finding, site: &Site) -> bool {
    let is_refused = match *call.observation.outcome {
        ClientOutcome::Failed { status, .. } if finding.rule == Rule::ResultDiffers => {
            status == i64::from(BAD_VALUE)
        }
        _ => was_refused_with(BAD_VALUE, call, finding),
    };
    let has_holder =
        |decl: &Decl| decl.fields().iter().any(|field| field.ty.kind == TypeKind::ParcelableHolder);
    is_refused
        && site.carries(&|ty, value| {
            declaration(call.subject.model, ty, value).is_some_and(|decl| decl.vintf && has_holder(decl))
        })
}

/// Only one with elements: an empty array has the same bytes whatever its type.
fn is_array_of_generics(ty: &Type, value: &Value) -> bool {
    let is_generic =
        |each: &Type| matches!(&each.kind, TypeKind::Named { arguments, .. } if !arguments.is_empty());
    !matches!(ty.kind, TypeKind::List(_))
        && ty.element().is_some_and(is_generic)
        && matches!(value, Value::List(items) if !items.is_empty())
}

/// This fault makes Java throw, so a wrong value is never put down to it.
fn threw_on_fixed_strings(call: &CaseCall, finding: &Finding, site: &Site) -> bool {
    let was_silent = finding.rule == Rule::MethodNotRun && call.subject.method.oneway;
    let has_thrown = finding.rule != Rule::RequestDiffers
        && finding.rule != Rule::ArgumentDiffers
        // The words of `Parcel.writeFixedArrayInternal` and `createFixedArray`.
        && has_failed_with(&call.observation.outcome, "type for fixed-size array");
    (was_silent || has_thrown)
        && site.carries(
            &|ty, _| matches!(&ty.kind, TypeKind::FixedArray(element, _) if element.kind == TypeKind::String),
        )
}

fn kept_its_own_file(call: &CaseCall, finding: &Finding) -> bool {
    let (Some(name), ClientOutcome::Answered(got)) = (&finding.field, &*call.observation.outcome) else {
        return false;
    };
    let passed = call.case.args.get(name);
    finding.rule == Rule::ResultDiffers
        && matches!(passed, Some(Value::File(_)))
        && got.values().get(name) == passed
}

/// A constant named `STATUS_OK` hides the NDK's own in its type and in the types nested in it. An interface's proxy
/// then sends nothing, and a parcelable's reader stops early and misreads all that follows.
fn took_success_for_failure(call: &CaseCall, site: &Site) -> bool {
    let model = call.subject.model;
    let is_affected = |decl: &Decl| {
        let scopes = std::iter::successors(Some(decl), |decl| Some(model.decl(decl.parent.as_ref()?)));
        let mut constants = scopes.flat_map(|decl| &decl.constants);
        constants.any(|constant| constant.name == "STATUS_OK" && constant.expression.value != Value::Int(0))
    };
    (call.observation.call().is_none() && is_affected(call.subject.decl))
        || site.is_not_before(&|ty, value| declaration(model, ty, value).is_some_and(is_affected))
}

/// Java writes the name with a `$`, and finds nothing under the name that the others write.
fn misnamed_a_nested_type(call: &CaseCall, finding: &Finding, site: &Site) -> bool {
    let has_symptom = match &*finding.evidence {
        Evidence::Wrote(_, Written::OtherBytes { meanings, .. }) => {
            finding.field.as_ref().is_some_and(|field| field.ends_with(".type"))
                && meanings.iter().flatten().any(|name| name.contains('$'))
        }
        Evidence::Got(_, found) => found.actual == Operand::Value(Value::Null),
        _ => false,
    };
    let is_nested = |(held, _): &(String, Value)| call.subject.model.decl(held).parent.is_some();
    has_symptom
        && site.is_within(&|ty, value| {
            ty.kind == TypeKind::ParcelableHolder && value.entries().iter().any(is_nested)
        })
}

fn refused_a_long_out_array(call: &CaseCall, finding: &Finding) -> bool {
    let mut arguments = call.subject.method.arguments.iter();
    was_refused_with(NO_MEMORY, call, finding)
        && arguments.any(|argument| match call.case.args.get(&argument.name) {
            Some(Value::List(items)) => may_exceed_out_limit(call.subject.model, argument, items.len()),
            _ => false,
        })
}

fn read_empty_as_null(finding: &Finding) -> bool {
    let loss = [Value::List(Vec::new()), Value::Null].map(Operand::Value);
    matches!(&*finding.evidence, Evidence::Got(_, found) if [&found.expected, &found.actual] == loss.each_ref())
}

/// If the finding is in an `out` argument of type `kind`: its name, and what the caller was left with.
fn out_argument<'a>(call: &CaseCall, finding: &'a Finding, kind: &TypeKind) -> Option<(&'a str, Value)> {
    let ClientOutcome::Answered(Answer::Return { outs, .. }) = &*call.observation.outcome else {
        return None;
    };
    let name =
        finding.field.as_ref()?.split(['.', '[']).next().filter(|_| finding.rule == Rule::ResultDiffers)?;
    call.subject.method.arguments.iter().find(|each| each.name == name && each.ty.kind == *kind)?;
    Some((name, outs.get(name)?.clone()))
}

fn kept_its_own_map(call: &CaseCall, finding: &Finding) -> bool {
    out_argument(call, finding, &TypeKind::Map(None))
        .is_some_and(|(name, got)| got == *call.case.args.get(name).unwrap_or(&Value::Record(Vec::new())))
}

fn appended_to_its_own_list(call: &CaseCall, finding: &Finding) -> bool {
    let Some((name, got)) = out_argument(call, finding, &TypeKind::List(None)) else { return false };
    let Answer::Return { outs, .. } = &call.case.answer else { return false };
    match (call.case.args.get(name), outs.get(name)) {
        (Some(Value::List(passed)), Some(Value::List(answered))) => {
            got == Value::List([&passed[..], answered].concat())
        }
        _ => false,
    }
}

/// Java throws, and the raw caller finds nothing in libbinder to write it with.
fn left_a_null_descriptor_unsent(finding: &Finding, site: &Site) -> bool {
    let is_unsent = matches!(
        *finding.evidence,
        Evidence::NotSent { .. } | Evidence::CannotAnswer { .. } | Evidence::FailedAfterRunning(_)
    );
    is_unsent
        && site
            .carries(&|ty, value| ty.kind == TypeKind::FileDescriptor && ty.nullable && *value == Value::Null)
}

/// An array of one element that is not negative has the same bytes either way. A longer one shifts all that follows.
fn widened_byte_enums(call: &CaseCall, site: &Site) -> bool {
    let is_byte_enum = |ty: &Type| {
        let TypeKind::Named { name, .. } = &ty.kind else { return false };
        matches!(&call.subject.model.decl(name).kind, DeclKind::Enum(it) if it.backing == TypeKind::Byte)
    };
    site.is_not_before(&|ty, value| match (&ty.kind, value) {
        (TypeKind::FixedArray(element, _), Value::List(items)) => {
            is_byte_enum(element) && !matches!(items[..], [] | [Value::Int(0..)])
        }
        _ => false,
    })
}

/// Whether the request, or the reply, is exactly what widening makes of it, at each end whose stack widens. Another
/// fault of that stack, as in a later argument, then keeps its own name.
fn is_as_widening_predicts(call: &CaseCall, is_reply: bool) -> bool {
    let (subject @ Subject { model, interface, method, .. }, observation) = (call.subject, call.observation);
    let recorded = observation.call();
    let parcel = if is_reply {
        call.reply.and(recorded.and_then(|it| it.reply_parcel()))
    } else {
        recorded.and_then(|it| it.request.as_ref())
    };
    // An exception's reply holds no array.
    let is_exception = is_reply && matches!(call.case.answer, Answer::Throw(_));
    let Some(parcel) = parcel.filter(|_| !is_exception) else { return true };
    let read = decode_widened(model, interface, method, parcel, is_reply);
    let widens = |stack: crate::stacks::Stack| stack.shows(Rule::NdkWidensFixedByteEnumArray);
    let ends =
        [widens(call.pairing.client) && call.pairing.path == CallPath::Typed, widens(call.pairing.server)];
    let [writer_widens, reader_widens] = if is_reply { [ends[1], ends[0]] } else { ends };
    // Past a misfit, or a hand-written parcelable, what the reader gets cannot be predicted.
    let mut misfits =
        read.findings.iter().filter(|it| !matches!(it.rule, Rule::WrongWidth | Rule::UnexpectedNull));
    let is_whole = misfits.next().is_none();
    if read.unmeasured.is_some() || !is_whole {
        return is_whole || !writer_widens;
    }
    let sent = SameValues {
        subject,
        args: &call.case.args,
        answer: Some(&call.case.answer),
        identity: Identity::Unknown,
    };
    let (is_written_right, got) = match is_reply {
        true => (
            sent.in_result(&Answer::from(&read.values)).is_none(),
            observation.outcome.returned().map(Answer::values),
        ),
        false => (
            sent.in_arguments(&read.values).is_none(),
            observation.invocations.first().map(|it| (*it.args).clone()),
        ),
    };
    let on_the_wire = if is_reply { Answer::from(&read.values).values() } else { read.values.clone() };
    let travels =
        |name: &str| is_reply || method.arguments.iter().any(|it| it.name == name && it.direction.is_in());
    let is_read_right = got.map_or(!read.findings.is_empty(), |got| {
        let mut entries = on_the_wire.entries().iter().filter(|(name, _)| travels(name));
        entries.all(|(name, value)| {
            got.get(name).is_some_and(|got| mismatch("", value, got, Identity::Unknown).is_none())
        })
    });
    (!writer_widens || is_written_right) && (!reader_widens || is_read_right)
}
