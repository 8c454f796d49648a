//! A hazard is a value that one stack can send and another cannot accept. This finds hazards and makes cases of them.

use super::{Answer, Case, Origin};
use crate::idl::model::{DeclKind, Method, Model, Type, TypeKind};
use crate::idl::value::Value;

const LONE_SURROGATE: u16 = 0xd800;
/// Added to a file's token to get one that no generated case uses.
const OTHER_FILE: i64 = 10_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hazard {
    /// Null without `@nullable`, as an argument, a result or an element.
    Null(Leg),
    /// Null without `@nullable` in a field, which is what a newly constructed Java parcelable holds.
    NullField(Leg),
    LoneSurrogate(Leg),
    /// The server answers with another length than the caller's `out` array has.
    ResizedOut,
    /// Null for an `out` or `inout` argument.
    NullOut,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Leg {
    Request,
    Reply,
}

/// The hazards in `case`. Only its values are examined, so the user's cases are treated like generated ones.
pub fn found_in(model: &Model, method: &Method, case: &Case) -> Vec<Hazard> {
    let mut found = Vec::new();
    let mut search = |leg, ty: &Type, value: &Value| {
        model.visit_with_fields(ty, value, false, &mut |ty, value, is_field| match value {
            Value::Null if refuses_null(ty) => {
                found.push(if is_field { Hazard::NullField(leg) } else { Hazard::Null(leg) })
            }
            Value::Text(units) if String::from_utf16(units).is_err() => {
                found.push(Hazard::LoneSurrogate(leg))
            }
            _ => {}
        });
    };
    let (result, outs) = match &case.answer {
        Answer::Return { result, outs } => (Some(result), outs),
        Answer::Throw(_) => (None, &Value::Null),
    };
    method.result.iter().zip(result).for_each(|(ty, result)| search(Leg::Reply, ty, result));
    let mut of_outs = Vec::new();
    for argument in &method.arguments {
        let (passed, returned) = (case.args.get(&argument.name), outs.get(&argument.name));
        passed
            .filter(|_| argument.direction.is_in())
            .inspect(|value| search(Leg::Request, &argument.ty, value));
        returned.inspect(|value| search(Leg::Reply, &argument.ty, value));
        match (passed, returned, &argument.ty.kind) {
            (Some(Value::Null), Some(_), _) | (_, Some(Value::Null), _) => of_outs.push(Hazard::NullOut),
            (Some(Value::List(passed)), Some(Value::List(returned)), TypeKind::Array(_))
                if passed.len() != returned.len() =>
            {
                of_outs.push(Hazard::ResizedOut)
            }
            _ => {}
        }
    }
    found.extend(of_outs);
    found.dedup();
    found
}

fn refuses_null(ty: &Type) -> bool {
    !ty.nullable && !matches!(ty.kind, TypeKind::ParcelableHolder | TypeKind::Parameter(_))
}

/// The hazards that apply to `method`, each as one change to its `typical` case.
pub fn cases(model: &Model, method: &Method, typical: &Case) -> Vec<Case> {
    let Answer::Return { result, outs } = &typical.answer else { return Vec::new() };
    let mut cases = Vec::new();
    let mut add = |name: String, args: Value, result: Value, outs: Value| {
        cases.push(Case { name, origin: Origin::Hazard, args, answer: Answer::Return { result, outs } });
    };
    for argument in &method.arguments {
        let (name, ty) = (&argument.name, &argument.ty);
        let passing = |value| typical.args.with(name, value);
        if !argument.direction.is_out() && refuses_null(ty) && model.is_reference(ty) {
            add(format!("null-for-{name}"), passing(Value::Null), result.clone(), outs.clone());
        }
        let constructed = |record: &Value| java_constructed(model, ty, record.get(name)?);
        if argument.direction.is_in() {
            if let Some(value) = constructed(&typical.args) {
                add(format!("default-constructed-{name}"), passing(value), result.clone(), outs.clone());
            }
        } else if let Some(value) = constructed(outs) {
            let outs = outs.with(name, value);
            add(format!("default-constructed-{name}"), typical.args.clone(), result.clone(), outs);
        }
        if !argument.direction.is_out() {
            continue;
        }
        if let (TypeKind::Array(_), Some(Value::List(items))) = (&ty.kind, outs.get(name))
            && let Some((_, fewer)) = items.split_last()
        {
            let outs = outs.with(name, Value::List(fewer.to_vec()));
            add(format!("resized-{name}"), typical.args.clone(), result.clone(), outs);
        }
        if let Some(Value::File(token)) = outs.get(name) {
            let outs = outs.with(name, Value::File(token + OTHER_FILE));
            add(format!("replaced-{name}"), typical.args.clone(), result.clone(), outs);
        }
        if ty.nullable {
            let outs = outs.with(name, Value::Null);
            add(format!("null-for-{name}"), passing(Value::Null), result.clone(), outs);
        }
    }
    let changed = method.arguments.iter().filter(|each| each.direction.is_in()).find_map(|each| {
        Some(typical.args.with(&each.name, with_lone_surrogate(typical.args.get(&each.name)?)?))
    });
    if let Some(args) = changed {
        add("lone-surrogate".into(), args, result.clone(), outs.clone());
    }
    if let Some(result) = with_lone_surrogate(result) {
        add("lone-surrogate-result".into(), typical.args.clone(), result, outs.clone());
    }
    if method.result.as_ref().is_some_and(|ty| refuses_null(ty) && model.is_reference(ty)) {
        add("null-result".into(), typical.args.clone(), Value::Null, outs.clone());
    }
    if let Some(result) = method.result.as_ref().and_then(|ty| java_constructed(model, ty, result)) {
        add("default-constructed-result".into(), typical.args.clone(), result, outs.clone());
    }
    cases
}

/// `value` with null in each field that Java's constructor leaves null, if one of those fields is not `@nullable`. In
/// an array, only the first element is changed.
fn java_constructed(model: &Model, ty: &Type, value: &Value) -> Option<Value> {
    if let (Some(element), Value::List(items)) = (ty.element(), value) {
        let (first, others) = items.split_first()?;
        return Some(Value::List([&[java_constructed(model, element, first)?], others].concat()));
    }
    let TypeKind::Named { name, .. } = &ty.kind else { return None };
    let fields = model.fields_in(ty);
    let (fields, start) = match model.decl(name).kind {
        DeclKind::Parcelable(_) => (&fields[..], value.clone()),
        DeclKind::Union(_) => (fields.get(..1)?, Value::record([])),
        _ => return None,
    };
    let unset = || fields.iter().filter(|field| field.default.is_none() && model.is_reference(&field.ty));
    unset()
        .any(|field| refuses_null(&field.ty))
        .then(|| unset().fold(start, |value, field| value.with(&field.name, Value::Null)))
}

/// `value` with a lone surrogate inside its first string, if it has one.
fn with_lone_surrogate(value: &Value) -> Option<Value> {
    match value {
        Value::Text(_) => Some(Value::Text(vec![b'a'.into(), LONE_SURROGATE, b'b'.into()])),
        Value::List(items) => {
            let (index, changed) =
                items.iter().enumerate().find_map(|(at, item)| Some((at, with_lone_surrogate(item)?)))?;
            let mut items = items.clone();
            items[index] = changed;
            Some(Value::List(items))
        }
        _ => {
            value.entries().iter().find_map(|(name, item)| Some(value.with(name, with_lone_surrogate(item)?)))
        }
    }
}
