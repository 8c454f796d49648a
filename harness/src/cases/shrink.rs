//! Makes a failing case as small as it can be while it still fails.

use super::hazards::{self, replacing};
use super::{Answer, Case};
use crate::error::Result;
use crate::model::{Method, Model, Type, TypeKind};
use crate::value::Value;

/// Each try is a run of the failing pairing, and a crash costs a new world.
const MOST_TRIES: usize = 400;

pub fn shrink(
    model: &Model,
    method: &Method,
    mut case: Case,
    still_fails: &mut dyn FnMut(&Case) -> Result<bool>,
) -> Result<Case> {
    let (mut tries, mut passed_over) = (0, 0);
    let mut has_shrunk = false;
    while tries < MOST_TRIES {
        // Going on from the same place, and not from the start, keeps the tries linear in the case's size.
        let Some(candidate) = smaller_cases(model, method, &case).into_iter().nth(passed_over) else {
            if !std::mem::take(&mut has_shrunk) {
                break;
            }
            passed_over = 0;
            continue;
        };
        tries += 1;
        if hazards::found_in(model, method, &candidate).is_empty() && still_fails(&candidate)? {
            (case, has_shrunk) = (candidate, true);
        } else {
            passed_over += 1;
        }
    }
    Ok(case)
}

fn smaller_cases(model: &Model, method: &Method, case: &Case) -> Vec<Case> {
    let Answer::Return { result, outs } = &case.answer else { return Vec::new() };
    let with = |args: &Value, result: &Value, outs: &Value| Case {
        args: args.clone(),
        answer: Answer::Return { result: result.clone(), outs: outs.clone() },
        ..case.clone()
    };
    let mut cases = Vec::new();
    for argument in &method.arguments {
        let name = &argument.name;
        let smaller_in = |record: &Value| record.get(name).map(|value| smaller(model, &argument.ty, value));
        for value in smaller_in(outs).into_iter().flatten() {
            // An `out` array has to keep the caller's length.
            let args =
                case.args.get(name).map_or(case.args.clone(), |_| replacing(&case.args, name, value.clone()));
            cases.push(with(&args, result, &replacing(outs, name, value)));
        }
        let passed = smaller_in(&case.args).into_iter().flatten();
        cases.extend(passed.map(|value| with(&replacing(&case.args, name, value), result, outs)));
    }
    let results = method.result.iter().flat_map(|ty| smaller(model, ty, result));
    cases.extend(results.map(|result| with(&case.args, &result, outs)));
    cases
}

/// Valid values of `ty` that are each simpler than `value`, the simplest first.
fn smaller(model: &Model, ty: &Type, value: &Value) -> Vec<Value> {
    let mut values = if ty.nullable && *value != Value::Null { vec![Value::Null] } else { Vec::new() };
    match (value, &ty.kind) {
        (Value::Bool(true), _) => values.push(Value::Bool(false)),
        (Value::Int(number), _) => {
            values.extend([0, number.signum(), number / 256, number / 2].map(Value::Int))
        }
        (Value::Float(_), _) => values.push(Value::Float(0)),
        (Value::Double(_), _) => values.push(Value::Double(0)),
        (Value::Text(units), _) => {
            let characters: Vec<_> = String::from_utf16_lossy(units).chars().collect();
            values.extend(shorter(&characters).iter().map(|kept| String::from_iter(kept).as_str().into()));
        }
        (Value::List(items), kind) => {
            if !matches!(kind, TypeKind::FixedArray(..)) {
                values.extend(shorter(items).into_iter().map(Value::List));
            }
            for (index, item) in items.iter().enumerate() {
                for item in ty.element().iter().flat_map(|element| smaller(model, element, item)) {
                    values.push(Value::List([&items[..index], &[item], &items[index + 1..]].concat()));
                }
            }
        }
        (Value::Record(entries), TypeKind::Map(_)) => {
            values.extend(shorter(entries).into_iter().map(Value::Record))
        }
        (Value::Record(_), TypeKind::ParcelableHolder) => values.push(Value::Null),
        (Value::Record(_), TypeKind::Named { .. }) => {
            for field in model.fields_in(ty) {
                let items =
                    value.get(&field.name).into_iter().flat_map(|item| smaller(model, &field.ty, item));
                values.extend(items.map(|item| replacing(value, &field.name, item)));
            }
        }
        _ => {}
    }
    values.dedup();
    values.retain(|other| other != value);
    values
}

/// None of `items`, either half, and all but one end.
fn shorter<T: Clone>(items: &[T]) -> Vec<Vec<T>> {
    let (length, half) = (items.len(), items.len() / 2);
    let ranges = [0..0, 0..half, half..length, length.min(1)..length, 0..length.saturating_sub(1)];
    ranges.into_iter().filter(|range| range.len() < length).map(|range| items[range].to_vec()).collect()
}
