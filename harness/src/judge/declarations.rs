//! Holds what a stack compiled, constants and field defaults, to what the AIDL says.

use super::blame::of_mishap;
use super::{concluded, faults};
use crate::cases::Answer;
use crate::idl::model::{Decl, Field, Model, TypeKind};
use crate::idl::value::Value;
use crate::parcel::equality::{Identity, difference};
use crate::report::{CallResult, Status};
use crate::rules::{Finding, Rule};
use crate::runtime::peer::Outcome;
use crate::runtime::session::Observation;
use crate::stacks::{Quirk, Stack};

/// A type's constants and enum members by name, as the model has them.
pub fn constants_of(decl: &Decl) -> Value {
    let members = decl.enumerators();
    let members = members.iter().map(|member| (member.name.as_str(), Value::Int(member.value)));
    let constants =
        decl.constants.iter().map(|constant| (constant.name.as_str(), constant.expression.value.clone()));
    Value::record(members.chain(constants))
}

/// The value that `stack` reported, or why there is none.
fn reported(rule: &str, stack: Stack, observation: &Observation) -> Result<Value, Finding> {
    match (&observation.mishap, Outcome::from(&*observation.report)) {
        (Some(mishap), _) => Err(of_mishap(mishap, stack)),
        (_, Outcome::Answered(Answer::Return { result, .. })) => Ok(result),
        (_, outcome) => {
            Err(Finding::new(rule, format!("the {stack} client could not report it: {outcome}"))
                .blaming(stack))
        }
    }
}

fn differing(rule: &str, stack: Stack, path: &str, expected: &Value, actual: &Value) -> Option<Finding> {
    let found = difference(path, expected, actual, Identity::Compared)?;
    let message = format!("{stack} compiled {} = {}", found.path, found.describe());
    if let Some(rule) =
        faults::of_compiled_value(&found).filter(|_| stack.shows(Rule::AidlRoundsFloatingPointLiterals))
    {
        return Some(Finding::new(rule, format!("{message} as AOSP's compiler has it")).in_field(found.path));
    }
    Some(Finding::new(rule, message).in_field(found.path).blaming(stack))
}

pub fn constants(result: CallResult, decl: &Decl, stack: Stack, observation: &Observation) -> CallResult {
    const RULE: &str = "constant-differs";
    let findings = reported(RULE, stack, observation).map(|actual| {
        let expected = constants_of(decl);
        let each = expected.entries().iter();
        each.filter_map(|(name, value)| {
            differing(RULE, stack, name, value, actual.get(name).unwrap_or(&Value::Null))
        })
        .collect()
    });
    concluded(result, findings.unwrap_or_else(|finding| vec![finding]))
}

/// A field with a default has to hold it. One without has to be zero, empty or null.
pub fn defaults(
    result: CallResult,
    model: &Model,
    decl: &Decl,
    stack: Stack,
    observation: &Observation,
) -> CallResult {
    let actual = match reported("default-differs", stack, observation) {
        Ok(actual) => actual,
        Err(finding) => return concluded(result, vec![finding]),
    };
    let expected = model.default_value(&decl.as_type(), Some(&actual));
    let result =
        concluded(result, differing("default-differs", stack, "", &expected, &actual).into_iter().collect());
    let starts_null = |field: &&Field| {
        !field.ty.nullable
            && field.ty.kind != TypeKind::ParcelableHolder
            && actual.get(&field.name) == Some(&Value::Null)
    };
    match decl.fields().iter().find(starts_null) {
        Some(field)
            if stack.has(Quirk::JavaObjects)
                && result.status == Status::Pass
                && !model.is_object(&field.ty) =>
        {
            let message = format!("java leaves {} null, which the other stacks refuse", field.name);
            let finding =
                Finding::new("java-fields-start-null", message).in_field(&field.name).blaming(stack);
            CallResult { status: Status::Known, findings: vec![finding], ..result }
        }
        _ => result,
    }
}
