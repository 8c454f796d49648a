//! Whether what one version sent is what the other received, member by member and by name.

use super::matching::{Versions, counterpart};
use crate::idl::model::json::to_json;
use crate::idl::model::{Decl, DeclKind, Field, Type, TypeKind};
use crate::idl::value::Value;
use crate::parcel::equality::{Identity, mismatch};
use crate::report::changes::Age;
use crate::rules::{Mismatch, Operand};

type Typed<'a> = (&'a Type, &'a Value);

pub struct Comparison<'a> {
    versions: &'a Versions<'a>,
    sender: Age,
    receiver: Age,
}

/// The old version has a member that nothing stands for in the new one.
pub fn lost(field: &str) -> Mismatch {
    Mismatch { field: field.to_owned(), expected: Operand::Missing, actual: Operand::Missing }
}

impl<'a> Comparison<'a> {
    pub fn new(versions: &'a Versions<'a>, sender: Age, receiver: Age) -> Self {
        Self { versions, sender, receiver }
    }

    pub fn value(&self, path: &str, sent: Typed, got: Typed) -> Option<Mismatch> {
        let (ours, theirs) = (self.versions.models[self.sender], self.versions.models[self.receiver]);
        let is_equal = match (&sent.0.kind, sent.1, &got.0.kind, got.1) {
            (_, Value::List(items), _, Value::List(others)) if items.len() == others.len() => {
                match sent.0.element().zip(got.0.element()) {
                    Some((from, to)) => {
                        let mut pairs = items.iter().zip(others).enumerate();
                        return pairs.find_map(|(at, (item, other))| {
                            self.value(&format!("{path}[{at}]"), (from, item), (to, other))
                        });
                    }
                    None => items == others,
                }
            }
            (
                TypeKind::Map(Some(from)),
                Value::Record(entries),
                TypeKind::Map(Some(to)),
                Value::Record(others),
            ) if entries.len() == others.len() => {
                return entries.iter().find_map(|(key, item)| {
                    self.value(
                        &format!("{path}.{key}"),
                        (from, item),
                        (to, got.1.get(key).unwrap_or(&Value::Null)),
                    )
                });
            }
            (
                TypeKind::ParcelableHolder,
                Value::Record(held),
                TypeKind::ParcelableHolder,
                Value::Record(other),
            ) => {
                let types = held
                    .first()
                    .and_then(|held| Some((ours.decls.get(&held.0)?, theirs.decls.get(&other.first()?.0)?)));
                match types {
                    Some((from, to)) => {
                        return self.value(path, (&from.as_type(), &held[0].1), (&to.as_type(), &other[0].1));
                    }
                    None => false,
                }
            }
            (
                TypeKind::Named { name, .. },
                Value::Record(_) | Value::Int(_),
                TypeKind::Named { name: other, .. },
                Value::Record(_) | Value::Int(_),
            ) => {
                return self.named(path, (ours.decl(name), sent), (theirs.decl(other), got));
            }
            (_, Value::Bool(flag), _, Value::Int(number)) | (_, Value::Int(number), _, Value::Bool(flag)) => {
                *number == i64::from(*flag)
            }
            (kind, Value::Parcelled(bytes), _, Value::Parcelled(others)) => {
                matches!(kind, TypeKind::Named { name, .. } if self.versions.extended.contains(name))
                    || crate::parcel::same_parcelable(bytes, others)
            }
            _ => mismatch("", sent.1, got.1, Identity::Compared).is_none(),
        };
        (!is_equal).then(|| self.differing(path, sent, got))
    }

    fn named(
        &self,
        path: &str,
        (ours, sent): (&Decl, Typed),
        (theirs, got): (&Decl, Typed),
    ) -> Option<Mismatch> {
        let sources = self.versions.models[self.sender].fields_in(sent.0);
        let targets = self.versions.models[self.receiver].fields_in(got.0);
        let compare = |source: &Field| {
            let target = counterpart(&sources, &source.name, &targets)?;
            let (value, other) = (sent.1.get(&source.name)?, got.1.get(&target.name)?);
            Some(self.value(&format!("{path}.{}", target.name), (&source.ty, value), (&target.ty, other)))
        };
        match (&ours.kind, &theirs.kind) {
            (DeclKind::Parcelable(_), DeclKind::Parcelable(_)) => {
                let (old, new) =
                    if self.sender == Age::Old { (&sources, &targets) } else { (&targets, &sources) };
                let gone = || old.iter().find(|field| counterpart(old, &field.name, new).is_none());
                let gone = || Some(lost(&format!("{path}.{}", gone()?.name)));
                return sources.iter().find_map(|source| compare(source)?).or_else(gone);
            }
            (DeclKind::Union(_), DeclKind::Union(_)) => {
                if let Some(outcome) = sources.iter().find_map(compare) {
                    return outcome;
                }
            }
            (DeclKind::Enum(_), DeclKind::Enum(_)) => {
                let (ours, theirs) = (ours.enumerators(), theirs.enumerators());
                let names: Vec<_> = ours.iter().filter(|each| Some(each.value) == sent.1.as_int()).collect();
                let meant: Vec<_> =
                    names.iter().filter_map(|each| counterpart(ours, &each.name, theirs)).collect();
                let is_meant =
                    !meant.is_empty() && meant.iter().all(|each| Some(each.value) == got.1.as_int());
                if is_meant || (names.is_empty() && sent.1 == got.1) {
                    return None;
                }
            }
            _ => {}
        }
        Some(self.differing(path, sent, got))
    }

    fn differing(&self, path: &str, sent: Typed, got: Typed) -> Mismatch {
        let named =
            |age: Age, (ty, value): Typed| Operand::Named(to_json(self.versions.models[age], ty, value));
        Mismatch {
            field: path.to_owned(),
            expected: named(self.sender, sent),
            actual: named(self.receiver, got),
        }
    }
}
