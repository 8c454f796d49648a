//! Values of a known type, as the reports and cases files spell them.

mod read;
#[cfg(test)]
mod tests;

use serde_json::{Map, Value as Json, json};

pub use read::{Mismatch, arguments_from_json, from_json};

use super::{Decl, DeclKind, Method, Model, Type, TypeKind};
use crate::idl::value::Value;
use crate::idl::value::json::object;

/// `value` in JSON. The type only names enum members and orders fields, so a value that does not fit it still prints.
pub fn to_json(model: &Model, ty: &Type, value: &Value) -> Json {
    match (&ty.kind, value) {
        (TypeKind::Named { name, .. }, _) => declared_to_json(model, model.decls.get(name), value),
        (TypeKind::ParcelableHolder, Value::Record(entries)) => {
            object(entries, |name, value| declared_to_json(model, model.decls.get(name), value))
        }
        (TypeKind::Map(Some(ty)), Value::Record(entries)) => {
            object(entries, |_, value| to_json(model, ty, value))
        }
        (_, Value::List(items)) => match ty.element() {
            Some(element) => items.iter().map(|item| to_json(model, element, item)).collect(),
            None => value.to_untyped_json(),
        },
        _ => value.to_untyped_json(),
    }
}

fn declared_to_json(model: &Model, decl: Option<&Decl>, value: &Value) -> Json {
    match (decl.map(|decl| &decl.kind), value) {
        (Some(DeclKind::Enum(names)), Value::Int(number)) => {
            let member = names.members.iter().find(|member| member.value == *number);
            member.map_or(json!(number), |member| json!(member.name))
        }
        (Some(DeclKind::Parcelable(fields) | DeclKind::Union(fields)), Value::Record(_)) => {
            in_order(model, fields.iter().map(|field| (&field.name, &field.ty)), value).into()
        }
        _ => value.to_untyped_json(),
    }
}

/// A record of some of a method's arguments, in the method's order.
pub fn arguments_to_json(model: &Model, method: &Method, arguments: &Value) -> Map<String, Json> {
    in_order(model, method.arguments.iter().map(|argument| (&argument.name, &argument.ty)), arguments)
}

/// The entries that are declared, in that order, then any others.
fn in_order<'a>(
    model: &Model,
    declared: impl Iterator<Item = (&'a String, &'a Type)>,
    record: &Value,
) -> Map<String, Json> {
    let mut object: Map<_, _> = declared
        .filter_map(|(name, ty)| Some((name.clone(), to_json(model, ty, record.get(name)?))))
        .collect();
    for (name, value) in record.entries() {
        object.entry(name).or_insert_with(|| value.to_untyped_json());
    }
    object
}
