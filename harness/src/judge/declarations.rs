//! Compares the constants and the field defaults that a stack compiled with what the AIDL says.

use super::{CallResult, Pairing, Status, faults, of_failure};
use crate::idl::answer::Answer;
use crate::idl::model::{Decl, Field, Model, TypeKind};
use crate::idl::value::Value;
use crate::parcel::equality::{Identity, mismatch};
use crate::rules::{Evidence, Finding, Rule};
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
pub(super) fn reported(rule: Rule, stack: Stack, observation: &Observation) -> Result<&Value, Finding> {
    match (&observation.failure, observation.outcome.returned()) {
        (Some(failure), _) => Err(of_failure(failure, &Pairing::typed(stack, stack).ends())),
        (_, Some(Answer::Return { result, .. })) => Ok(result),
        _ => {
            Err(Finding::new(rule, Evidence::NotReported(stack, observation.outcome.clone())).blaming(stack))
        }
    }
}

fn differing(rule: Rule, stack: Stack, path: &str, expected: &Value, actual: &Value) -> Option<Finding> {
    let found = mismatch(path, expected, actual, Identity::Compared)?;
    let (traced, field) =
        (faults::of_compiled_value(&found).filter(|rule| stack.shows(*rule)), found.field.clone());
    let finding = Finding::new(traced.unwrap_or(rule), Evidence::Compiled(stack, found)).in_field(field);
    Some(finding.blaming(traced.is_none().then_some(stack)))
}

pub fn constants(result: CallResult, decl: &Decl, stack: Stack, observation: &Observation) -> CallResult {
    match reported(Rule::ConstantDiffers, stack, observation) {
        Ok(actual) => result.with(constants_of(decl).entries().iter().filter_map(|(name, value)| {
            differing(Rule::ConstantDiffers, stack, name, value, actual.get(name).unwrap_or(&Value::Null))
        })),
        Err(finding) => result.with([finding]),
    }
}

/// A field with a default has to hold it. One without has to be zero, empty or null.
pub fn defaults(
    result: CallResult,
    model: &Model,
    decl: &Decl,
    stack: Stack,
    observation: &Observation,
) -> CallResult {
    let actual = match reported(Rule::DefaultDiffers, stack, observation) {
        Ok(actual) => actual,
        Err(finding) => return result.with([finding]),
    };
    let expected = model.default_value(&decl.as_type(), Some(actual));
    let result = result.with(differing(Rule::DefaultDiffers, stack, "", &expected, actual));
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
            let finding = Finding::new(Rule::JavaFieldsStartNull, Evidence::FieldStartsNull(stack));
            let finding = finding.in_field(&field.name).blaming(stack);
            CallResult { status: Status::Known, findings: vec![finding], ..result }
        }
        _ => result,
    }
}
