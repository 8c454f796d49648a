//! Says a call of one version in the other's terms, so that both ends can be told the same thing.

use super::matching::{Versions, counterpart};
use crate::cases::{Answer, Case, Generator};
use crate::idl::model::{Decl, DeclKind, Enumerator, Field, Method, Type, TypeKind};
use crate::idl::value::Value;
use crate::report::changes::Age;

/// What the target cannot hold gives way to a typical value of its own, so the outcome is always valid there.
pub struct Translator<'a> {
    pub versions: &'a Versions<'a>,
    pub from: Age,
    /// Of the other version.
    pub generator: Generator<'a>,
}

impl Translator<'_> {
    pub fn case(&self, case: &Case, from: &Method, to: &Method) -> Case {
        let (result, outs) = match &case.answer {
            Answer::Return { result, outs } => (result, outs),
            Answer::Throw(_) => (&Value::Null, &Value::Null),
        };
        let (mut passed, mut returned) = (Vec::new(), Vec::new());
        for argument in &to.arguments {
            let source = counterpart(&to.arguments, &argument.name, &from.arguments);
            let translated = |first: &Value, second: &Value| {
                let given = source.and_then(|source| {
                    Some((&source.ty, first.get(&source.name).or(second.get(&source.name))?))
                });
                (argument.name.clone(), self.slot(given, &argument.ty))
            };
            let is_passed_now = source.is_some_and(|source| case.args.get(&source.name).is_some());
            let is_sized = matches!(argument.ty.kind, TypeKind::Array(_) | TypeKind::FixedArray(..));
            let is_file = argument.ty.kind == TypeKind::ParcelFileDescriptor && is_passed_now;
            passed.extend(
                (argument.direction.is_in() || is_sized || is_file).then(|| translated(&case.args, outs)),
            );
            returned.extend(argument.direction.is_out().then(|| translated(outs, &case.args)));
        }
        let answer = match &case.answer {
            Answer::Throw(_) => case.answer.clone(),
            Answer::Return { .. } => Answer::Return {
                result: to
                    .result
                    .as_ref()
                    .map_or(Value::Null, |ty| self.slot(from.result.as_ref().zip(Some(result)), ty)),
                outs: Value::Record(returned),
            },
        };
        Case { name: case.name.clone(), origin: case.origin, args: Value::Record(passed), answer }
    }

    fn slot(&self, given: Option<(&Type, &Value)>, to: &Type) -> Value {
        given
            .and_then(|(from, value)| self.value(from, value, to))
            .unwrap_or_else(|| self.generator.typical_value(to))
    }

    fn value(&self, from: &Type, value: &Value, to: &Type) -> Option<Value> {
        let (ours, theirs) = (self.versions.models[self.from], self.generator.model);
        match (&from.kind, &to.kind, value) {
            (_, _, Value::Null) => {
                (to.nullable || to.kind == TypeKind::ParcelableHolder).then_some(Value::Null)
            }
            (_, TypeKind::FixedArray(_, length), Value::List(items)) if items.len() != *length => None,
            (_, _, Value::List(items)) if from.kind != TypeKind::List(None) => {
                let (from, to) = from.element().zip(to.element())?;
                Some(Value::List(items.iter().map(|item| self.slot(Some((from, item)), to)).collect()))
            }
            (TypeKind::Map(Some(from)), TypeKind::Map(Some(to)), Value::Record(entries)) => {
                Some(Value::record(
                    entries.iter().map(|(key, item)| (key.as_str(), self.slot(Some((from, item)), to))),
                ))
            }
            (TypeKind::ParcelableHolder, TypeKind::ParcelableHolder, Value::Record(entries)) => {
                let (name, held) = entries.first()?;
                let other = self.versions.counterpart(self.from, name)?;
                Some(Value::record([(
                    other.name.as_str(),
                    self.value(&ours.decl(name).as_type(), held, &other.as_type())?,
                )]))
            }
            (TypeKind::Named { name, .. }, TypeKind::Named { name: other, .. }, _) => {
                self.named((ours.decl(name), from), value, (theirs.decl(other), to))
            }
            (_, TypeKind::Named { name, .. }, _) => match &theirs.decl(name).kind {
                DeclKind::Enum(listing) => scalar(value, &listing.backing),
                DeclKind::Interface(_) => scalar(value, &TypeKind::IBinder),
                _ => None,
            },
            (from, to, _) if from == to => Some(value.clone()),
            (_, to, _) => scalar(value, to),
        }
    }

    fn named(
        &self,
        (ours, from): (&Decl, &Type),
        value: &Value,
        (theirs, to): (&Decl, &Type),
    ) -> Option<Value> {
        let (sources, targets) =
            (self.versions.models[self.from].fields_in(from), self.generator.model.fields_in(to));
        let given = |name: &str| {
            let source = counterpart(&targets, name, &sources)?;
            Some((&source.ty, value.get(&source.name)?))
        };
        let fields = targets.iter().map(|field| (field, given(&field.name)));
        let translated = |(field, given): (&Field, _)| (field.name.clone(), self.slot(given, &field.ty));
        match (&ours.kind, &theirs.kind) {
            (DeclKind::Parcelable(_), DeclKind::Parcelable(_)) => {
                Some(Value::Record(fields.map(translated).collect()))
            }
            (DeclKind::Union(_), DeclKind::Union(_)) => {
                Some(Value::Record(vec![fields.filter(|(_, given)| given.is_some()).map(translated).next()?]))
            }
            (DeclKind::Enum(_), DeclKind::Enum(listing)) => {
                enumerator(ours, value.as_int()?, theirs, &listing.backing)
            }
            (DeclKind::Interface(_), DeclKind::Interface(_)) => Some(value.clone()),
            (DeclKind::Opaque(_), DeclKind::Opaque(_)) => (ours.name == theirs.name).then(|| value.clone()),
            _ => None,
        }
    }
}

/// A value with no name keeps its number, unless the other version has given that a meaning.
fn enumerator(ours: &Decl, number: i64, theirs: &Decl, backing: &TypeKind) -> Option<Value> {
    let (ours, theirs) = (ours.enumerators(), theirs.enumerators());
    let mut namesakes = ours.iter().filter(|each| each.value == number);
    let is_unnamed = ours.iter().chain(theirs).all(|each| each.value != number);
    let unnamed = || scalar(&Value::Int(number), backing).filter(|_| is_unnamed);
    let shared = |each: &Enumerator| Some(Value::Int(counterpart(ours, &each.name, theirs)?.value));
    namesakes.find_map(shared).or_else(unnamed).or_else(|| ours.iter().find_map(shared))
}

fn scalar(value: &Value, to: &TypeKind) -> Option<Value> {
    let fits = match (value, to) {
        (Value::Bool(flag), _) => return scalar(&Value::Int((*flag).into()), to),
        (Value::Int(number @ (0 | 1)), TypeKind::Boolean) => return Some(Value::Bool(*number == 1)),
        (Value::Int(number), TypeKind::Byte) => i8::try_from(*number).is_ok(),
        (Value::Int(number), TypeKind::Char) => u16::try_from(*number).is_ok(),
        (Value::Int(number), TypeKind::Int) => i32::try_from(*number).is_ok(),
        (Value::Int(_), TypeKind::Long)
        | (Value::Text(_), TypeKind::String | TypeKind::CharSequence)
        | (Value::Binder(_), TypeKind::IBinder)
        | (Value::File(_), TypeKind::FileDescriptor | TypeKind::ParcelFileDescriptor) => true,
        _ => false,
    };
    fits.then(|| value.clone())
}
