//! Names the failures that have been traced to a stack's own source. They still fail: a valid value is lost.

use super::blame::Call;
use crate::cases::{Answer, hazards};
use crate::model::{Model, Type, TypeKind};
use crate::peer::Outcome;
use crate::rules::Finding;
use crate::stacks::Stack;
use crate::value::Value;
use crate::value::compare::{Difference, Identity, difference};

/// `findings`, led by the one whose cause is known, under that cause's rule. The others all stay.
pub fn traced(call: &Call, mut findings: Vec<Finding>) -> Vec<Finding> {
    if let Some((index, rule)) =
        findings.iter().enumerate().find_map(|(index, each)| Some((index, cause(call, each)?)))
    {
        findings[index].rule = rule.to_owned();
        findings[..=index].rotate_right(1);
    }
    findings
}

fn cause(call: &Call, finding: &Finding) -> Option<&'static str> {
    Some(match finding.stack {
        Some(Stack::Rust) if refused_a_vintf_holder(call, finding) => "rust-cannot-read-vintf-holder",
        Some(Stack::Rust) if has_array_of_generics(call) => "rust-mistypes-array-of-generics",
        Some(Stack::Rsbinder) if read_empty_as_null(call, finding) => "rsbinder-reads-empty-array-as-null",
        Some(Stack::Java) if threw_on_fixed_strings(call, finding) => "java-cannot-parcel-fixed-string-array",
        Some(Stack::Java) if kept_its_own_file(call, finding) => "java-client-drops-inout-file",
        Some(Stack::Java) if holds_a_nested_type(call) => "java-names-nested-type-differently",
        Some(Stack::Ndk) if hides_status_ok(call) => "ndk-constant-hides-status-ok",
        _ => return None,
    })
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

fn refused_a_vintf_holder(call: &Call, finding: &Finding) -> bool {
    let (model, method) = (call.subject.model, call.subject.method);
    let arguments = method.arguments.iter();
    match (finding.rule.as_str(), &call.trial.outcome) {
        ("method-not-run", _) => {
            arguments.filter(|each| each.direction.is_in()).any(|each| has_vintf_holder(model, &each.ty))
        }
        ("result-differs", Outcome::Failed { .. }) => {
            let outs = arguments.filter(|each| each.direction.is_out()).map(|each| &each.ty);
            outs.chain(&method.result).any(|ty| has_vintf_holder(model, ty))
        }
        _ => false,
    }
}

fn has_vintf_holder(model: &Model, ty: &Type) -> bool {
    let mut fields =
        model.reached_by(ty).into_iter().filter(|decl| decl.vintf).flat_map(|decl| decl.fields());
    fields.any(|field| field.ty.kind == TypeKind::ParcelableHolder)
}

fn has_array_of_generics(call: &Call) -> bool {
    let arrays = call
        .subject
        .model
        .types_within(call.subject.method)
        .filter(|ty| !matches!(ty.kind, TypeKind::List(_)));
    let mut elements = arrays.filter_map(Type::element);
    elements.any(|each| matches!(&each.kind, TypeKind::Named { arguments, .. } if !arguments.is_empty()))
}

/// Java throws: it never delivers other values.
fn threw_on_fixed_strings(call: &Call, finding: &Finding) -> bool {
    let is_fixed_strings =
        |ty: &Type| matches!(&ty.kind, TypeKind::FixedArray(element, _) if element.kind == TypeKind::String);
    let was_silent = finding.rule == "method-not-run" && call.subject.method.oneway;
    (was_silent || call.trial.outcome.to_string().contains("fixed-size array"))
        && call.subject.model.types_within(call.subject.method).any(is_fixed_strings)
}

fn kept_its_own_file(call: &Call, finding: &Finding) -> bool {
    let (Some(name), Outcome::Answered(got)) = (&finding.field, &call.trial.outcome) else { return false };
    let passed = call.case.args.get(name);
    finding.rule == "result-differs"
        && matches!(passed, Some(Value::File(_)))
        && got.values().get(name) == passed
}

fn hides_status_ok(call: &Call) -> bool {
    let decls =
        call.subject.model.reached_by_method(call.subject.method).into_iter().chain([call.subject.decl]);
    let mut constants = decls.flat_map(|decl| &decl.constants);
    constants.any(|constant| constant.name == "STATUS_OK" && constant.expression.value != Value::Int(0))
}

fn holds_a_nested_type(call: &Call) -> bool {
    let (model, method) = (call.subject.model, call.subject.method);
    let answer = call.case.answer.values();
    let named = method
        .arguments
        .iter()
        .map(|each| (each.name.as_str(), &each.ty))
        .chain(method.result.iter().map(|ty| ("result", ty)));
    let mut found = false;
    for (name, ty) in named {
        for value in [call.case.args.get(name), answer.get(name)].into_iter().flatten() {
            hazards::visit(model, ty, value, false, &mut |ty, value, _| {
                let is_nested = |(held, _): &(String, Value)| model.decl(held).parent.is_some();
                found |= ty.kind == TypeKind::ParcelableHolder && value.entries().iter().any(is_nested);
            });
        }
    }
    found
}

fn read_empty_as_null(call: &Call, finding: &Finding) -> bool {
    let is_the_loss = |name: &str, sent: &Value, seen: &Value| {
        difference(name, sent, seen, Identity::Compared).is_some_and(|found| {
            Some(&found.path) == finding.field.as_ref()
                && (found.expected, found.actual) == (Some(&Value::List(Vec::new())), Some(&Value::Null))
        })
    };
    match (finding.rule.as_str(), &call.trial.observation.invocations[..], &call.trial.outcome) {
        ("argument-differs", [invocation], _) => (call.case.args.entries().iter())
            .any(|(name, sent)| invocation.args.get(name).is_some_and(|seen| is_the_loss(name, sent, seen))),
        ("result-differs", _, Outcome::Answered(got @ Answer::Return { .. })) => {
            is_the_loss("", &call.case.answer.values(), &got.values())
        }
        _ => false,
    }
}
