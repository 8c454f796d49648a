//! Names the failures that have been traced to a stack's own source. They still fail: a valid value is lost.
//!
//! Each is known by its symptom, in the value that causes it, so that another fault in the same method keeps its name.

use super::blame::Call;
use super::site::Site;
use crate::cases::{Answer, Origin};
use crate::idl::model::{Decl, DeclKind, Model, Type, TypeKind};
use crate::idl::value::Value;
use crate::parcel::equality::{Difference, Identity, difference};
use crate::parcel::may_exceed_out_limit;
use crate::parcel::status::{BAD_VALUE, NO_MEMORY};
use crate::rules::{Finding, Rule};
use crate::runtime::peer::Outcome;
use crate::runtime::session::Reply;

/// `findings`, with the first whose cause is known put under that cause's rule. The others all stay.
pub fn traced(call: &Call, mut findings: Vec<Finding>) -> Vec<Finding> {
    if let Some((index, rule)) =
        findings.iter().enumerate().find_map(|(index, each)| Some((index, cause(call, each)?)))
    {
        findings[index].rule = rule.name().to_owned();
        // What comes before is then the hazard's own effect. In any other case it is a fault of its own, and leads.
        if call.case.origin == Origin::Hazard {
            findings[..=index].rotate_right(1);
        }
    }
    findings
}

fn cause(call: &Call, finding: &Finding) -> Option<Rule> {
    let site = &Site::of(call, finding)?;
    let has_symptom = |rule: &Rule| match rule {
        Rule::RustCannotReadVintfHolder => refused_a_vintf_holder(call, finding, site),
        Rule::RustMistypesArrayOfGenerics => site.is_within(&is_array_of_generics),
        Rule::RsbinderReadsEmptyArrayAsNull => read_empty_as_null(call, finding),
        Rule::JavaCannotParcelFixedStringArray => threw_on_fixed_strings(call, finding, site),
        Rule::JavaClientDropsInoutFile => kept_its_own_file(call, finding),
        Rule::JavaNamesNestedTypeDifferently => misnamed_a_nested_type(call, finding, site),
        Rule::JavaClientDropsOutMap => kept_its_own_map(call, finding),
        Rule::JavaClientAppendsToInoutList => appended_to_its_own_list(call, finding),
        Rule::FileDescriptorCannotBeNull => left_a_null_descriptor_unsent(call, finding, site),
        Rule::NdkWidensFixedByteEnumArray => widened_byte_enums(call, site),
        Rule::NdkConstantHidesStatusOk => took_success_for_failure(call, site),
        Rule::OutArrayTooLong => refused_a_long_out_array(call, finding),
        _ => false,
    };
    finding.stack?.facts().shows.iter().copied().find(has_symptom)
}

/// The rule for a constant or a default that differs, if its cause is known. The model has AOSP's value.
pub fn of_compiled_value(found: &Difference) -> Option<&'static str> {
    let [expected, actual] = [found.expected, found.actual].map(|value| match value? {
        Value::Float(bits) => Some(format!("{:.6}", f32::from_bits(*bits))),
        Value::Double(bits) => Some(format!("{:.6}", f64::from_bits(*bits))),
        _ => None,
    });
    (expected? == actual?).then_some("aidl-rounds-floating-point-literals")
}

/// Whether the server turned the call down with `status`. A one-way call is turned down in silence.
fn was_refused_with(status: i32, call: &Call, finding: &Finding) -> bool {
    let is_it = |reply: &Reply| reply.failed_with(status);
    finding.rule == "method-not-run"
        && call.trial.observation.reply.as_ref().map_or(call.subject.method.oneway, is_it)
}

fn declaration<'a>(model: &'a Model, ty: &Type, value: &Value) -> Option<&'a Decl> {
    match (&ty.kind, value) {
        (TypeKind::Named { name, .. }, Value::Record(_)) => Some(model.decl(name)),
        _ => None,
    }
}

fn refused_a_vintf_holder(call: &Call, finding: &Finding, site: &Site) -> bool {
    let is_refused = match *call.trial.outcome {
        Outcome::Failed { status, .. } if finding.rule == "result-differs" => status == i64::from(BAD_VALUE),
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

/// Java throws: it never delivers other values.
fn threw_on_fixed_strings(call: &Call, finding: &Finding, site: &Site) -> bool {
    let was_silent = finding.rule == "method-not-run" && call.subject.method.oneway;
    let has_thrown = finding.rule != "request-differs"
        && finding.rule != "argument-differs"
        && call.trial.outcome.to_string().contains("type for fixed-size array");
    (was_silent || has_thrown)
        && site.carries(
            &|ty, _| matches!(&ty.kind, TypeKind::FixedArray(element, _) if element.kind == TypeKind::String),
        )
}

fn kept_its_own_file(call: &Call, finding: &Finding) -> bool {
    let (Some(name), Outcome::Answered(got)) = (&finding.field, &*call.trial.outcome) else { return false };
    let passed = call.case.args.get(name);
    finding.rule == "result-differs"
        && matches!(passed, Some(Value::File(_)))
        && got.values().get(name) == passed
}

/// The constant is seen by its own type's code and by that of the types nested in it. An interface's proxy then
/// sends nothing. A reader that stops early misreads all that follows.
fn took_success_for_failure(call: &Call, site: &Site) -> bool {
    let model = call.subject.model;
    let is_affected = |decl: &Decl| {
        let scopes = std::iter::successors(Some(decl), |decl| Some(model.decl(decl.parent.as_ref()?)));
        let mut constants = scopes.flat_map(|decl| &decl.constants);
        constants.any(|constant| constant.name == "STATUS_OK" && constant.expression.value != Value::Int(0))
    };
    (call.trial.observation.request.is_none() && is_affected(call.subject.decl))
        || site.is_not_before(&|ty, value| declaration(model, ty, value).is_some_and(is_affected))
}

/// Java writes the name with a `$`, and finds nothing under the name that the others write.
fn misnamed_a_nested_type(call: &Call, finding: &Finding, site: &Site) -> bool {
    let Some(field) = &finding.field else { return false };
    let has_symptom = match finding.rule.as_str() {
        "request-differs" | "reply-differs" => field.ends_with(".type") && finding.message.contains('$'),
        _ => finding.message.contains(&format!("{field} = null, not")),
    };
    let is_nested = |(held, _): &(String, Value)| call.subject.model.decl(held).parent.is_some();
    has_symptom
        && site.is_within(&|ty, value| {
            ty.kind == TypeKind::ParcelableHolder && value.entries().iter().any(is_nested)
        })
}

fn refused_a_long_out_array(call: &Call, finding: &Finding) -> bool {
    let mut arguments = call.subject.method.arguments.iter();
    was_refused_with(NO_MEMORY, call, finding)
        && arguments.any(|argument| match call.case.args.get(&argument.name) {
            Some(Value::List(items)) => may_exceed_out_limit(call.subject.model, argument, items.len()),
            _ => false,
        })
}

fn read_empty_as_null(call: &Call, finding: &Finding) -> bool {
    let is_the_loss = |name: &str, sent: &Value, seen: &Value| {
        difference(name, sent, seen, Identity::Compared).is_some_and(|found| {
            Some(&found.path) == finding.field.as_ref()
                && (found.expected, found.actual) == (Some(&Value::List(Vec::new())), Some(&Value::Null))
        })
    };
    match (finding.rule.as_str(), &call.trial.observation.invocations[..], &*call.trial.outcome) {
        ("argument-differs", [invocation], _) => (call.case.args.entries().iter())
            .any(|(name, sent)| invocation.args.get(name).is_some_and(|seen| is_the_loss(name, sent, seen))),
        ("result-differs", _, Outcome::Answered(got @ Answer::Return { .. })) => {
            is_the_loss("", &call.case.answer.values(), &got.values())
        }
        _ => false,
    }
}

/// If the finding is in an `out` argument of type `kind`: its name, and what the caller was left with.
fn out_argument<'a>(call: &Call, finding: &'a Finding, kind: &TypeKind) -> Option<(&'a str, Value)> {
    let Outcome::Answered(Answer::Return { outs, .. }) = &*call.trial.outcome else { return None };
    let name =
        finding.field.as_ref()?.split(['.', '[']).next().filter(|_| finding.rule == "result-differs")?;
    call.subject.method.arguments.iter().find(|each| each.name == name && each.ty.kind == *kind)?;
    Some((name, outs.get(name)?.clone()))
}

fn kept_its_own_map(call: &Call, finding: &Finding) -> bool {
    out_argument(call, finding, &TypeKind::Map(None))
        .is_some_and(|(name, got)| got == *call.case.args.get(name).unwrap_or(&Value::Record(Vec::new())))
}

fn appended_to_its_own_list(call: &Call, finding: &Finding) -> bool {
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
fn left_a_null_descriptor_unsent(call: &Call, finding: &Finding, site: &Site) -> bool {
    let is_unsent = ["call-not-sent", "value-not-expressible"].contains(&finding.rule.as_str())
        || (finding.rule == "reply-differs" && call.reply.is_none());
    is_unsent
        && site
            .carries(&|ty, value| ty.kind == TypeKind::FileDescriptor && ty.nullable && *value == Value::Null)
}

/// One element that is not negative has the same bytes either way. Any more shift all that follows.
fn widened_byte_enums(call: &Call, site: &Site) -> bool {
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
