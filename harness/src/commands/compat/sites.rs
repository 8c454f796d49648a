//! The parts of the AIDL that one call passes through, which tells the edits that can have broken it.

use std::collections::BTreeSet;

use super::matching::{Versions, counterpart};
use crate::idl::model::{Decl, DeclKind, Method, Type, TypeKind};
use crate::idl::value::Value;
use crate::report::changes::Age;

/// The name of a method's result among its arguments. As a keyword it is no argument's.
pub const RESULT: &str = "return";

/// An owner is a declaration's qualified name, or that with a method's name after it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Site {
    Whole(String),
    Member(String, String),
    /// The member is null, or an array with a null in it.
    Null(String, String),
}

pub fn member(owner: &str, name: &str) -> Site {
    Site::Member(owner.to_owned(), name.to_owned())
}

/// Gathers sites by the names of one version.
pub struct Sites<'a> {
    versions: &'a Versions<'a>,
    age: Age,
    pub found: BTreeSet<Site>,
}

impl<'a> Sites<'a> {
    pub fn new(versions: &'a Versions<'a>, age: Age) -> Self {
        Self { versions, age, found: BTreeSet::new() }
    }

    /// `values` are a call's arguments, or its `out` arguments.
    pub fn of_arguments(mut self, decl: &Decl, method: &Method, values: &Value) -> Self {
        let owner = format!("{}.{}", decl.name, method.name);
        for argument in &method.arguments {
            if let Some(value) = values.get(&argument.name) {
                self.slot(&owner, &argument.name, &argument.ty, value);
            }
        }
        self.found.extend([
            Site::Whole(decl.name.clone()),
            member(&decl.name, &method.name),
            Site::Whole(owner),
        ]);
        self
    }

    pub fn of_result(mut self, decl: &Decl, method: &Method, result: &Value) -> Self {
        if let Some(ty) = &method.result {
            self.slot(&format!("{}.{}", decl.name, method.name), RESULT, ty, result);
        }
        self
    }

    fn slot(&mut self, owner: &str, name: &str, ty: &Type, value: &Value) {
        self.note(owner, name, value);
        self.value(ty, value);
    }

    fn note(&mut self, owner: &str, name: &str, value: &Value) {
        self.found.insert(member(owner, name));
        self.found.extend(holds_null(value).then(|| Site::Null(owner.to_owned(), name.to_owned())));
    }

    fn value(&mut self, ty: &Type, value: &Value) {
        let model = self.versions.models[self.age];
        match (&ty.kind, ty.element(), value) {
            (.., Value::Null) => {}
            (_, Some(element), Value::List(items)) => items.iter().for_each(|item| self.value(element, item)),
            (TypeKind::Map(Some(values)), ..) => {
                value.entries().iter().for_each(|(_, item)| self.value(values, item))
            }
            (TypeKind::ParcelableHolder, ..) => {
                let held =
                    value.entries().iter().filter_map(|(name, held)| Some((model.decls.get(name)?, held)));
                held.for_each(|(decl, held)| self.value(&decl.as_type(), held));
            }
            (TypeKind::Named { name, .. }, ..) => self.named(model.decl(name), ty, value),
            _ => {}
        }
    }

    fn named(&mut self, decl: &Decl, ty: &Type, value: &Value) {
        self.found.insert(Site::Whole(decl.name.clone()));
        if let DeclKind::Enum(listing) = &decl.kind {
            let owner = decl.parent.as_ref().filter(|_| listing.is_union_tag).unwrap_or(&decl.name);
            let named = listing.members.iter().filter(|each| Some(each.value) == value.as_int());
            self.found.extend(named.map(|each| member(owner, &each.name)));
        }
        let theirs = self.versions.counterpart(self.age, &decl.name).map_or(&[][..], Decl::fields);
        for field in self.versions.models[self.age].fields_in(ty) {
            let Some(value) = value.get(&field.name) else { continue };
            self.note(&decl.name, &field.name, value);
            // An old peer never looks inside what it does not know.
            if self.age == Age::Old || counterpart(decl.fields(), &field.name, theirs).is_some() {
                self.value(&field.ty, value);
            }
        }
    }
}

fn holds_null(value: &Value) -> bool {
    match value {
        Value::List(items) => items.iter().any(holds_null),
        other => *other == Value::Null,
    }
}
