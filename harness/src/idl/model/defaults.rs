//! Facts about a type's values: what they contain, whether they can be null, and their defaults.

use super::{Decl, DeclKind, Field, Method, Model, Type, TypeKind};
use crate::idl::value::Value;

impl Model {
    /// The fields of the parcelable or union that `ty` names, with its type arguments filled in.
    pub fn fields_in(&self, ty: &Type) -> Vec<Field> {
        let TypeKind::Named { name, arguments } = &ty.kind else { return Vec::new() };
        let decl = self.decl(name);
        let filled = |field: &Field| field.ty.substituted(&decl.type_parameters, arguments);
        decl.fields().iter().map(|field| Field { ty: filled(field), ..field.clone() }).collect()
    }

    /// Every type that a call of `method` can hold: its own, those of fields at any depth, and their elements'.
    pub fn types_within<'a>(&'a self, method: &'a Method) -> impl Iterator<Item = &'a Type> {
        let fields = self.reached_by_method(method).into_iter().flat_map(Decl::fields);
        let types = method.types().chain(fields.map(|field| &field.ty));
        types.flat_map(|ty| std::iter::successors(Some(ty), |ty| ty.element()))
    }

    /// Whether Java can hold null in a `ty`, `@nullable` or not.
    pub fn is_reference(&self, ty: &Type) -> bool {
        match &ty.kind {
            TypeKind::Named { name, .. } => !matches!(self.decl(name).kind, DeclKind::Enum(_)),
            kind => !kind.is_primitive(),
        }
    }

    /// Whether a `ty` is a binder or a file, for which no stack has a default value.
    pub fn is_object(&self, ty: &Type) -> bool {
        self.is_interface(ty)
            || matches!(
                ty.kind,
                TypeKind::IBinder | TypeKind::FileDescriptor | TypeKind::ParcelFileDescriptor
            )
    }

    pub fn is_interface(&self, ty: &Type) -> bool {
        matches!(&ty.kind, TypeKind::Named { name, .. } if self.decl(name).interface().is_some())
    }

    /// The value of a default-constructed `ty`. Where a stack may use either null or an empty value, the result follows
    /// `actual`, which is the value that the stack gave.
    pub fn default_value(&self, ty: &Type, actual: Option<&Value>) -> Value {
        if ty.nullable || (actual == Some(&Value::Null) && self.is_reference(ty)) {
            return Value::Null;
        }
        match &ty.kind {
            TypeKind::Boolean => Value::Bool(false),
            TypeKind::Byte | TypeKind::Char | TypeKind::Int | TypeKind::Long => Value::Int(0),
            TypeKind::Float => Value::Float(0),
            TypeKind::Double => Value::Double(0),
            TypeKind::String => "".into(),
            TypeKind::Array(_) | TypeKind::List(_) => Value::List(Vec::new()),
            TypeKind::FixedArray(element, length) => {
                let item = |index| match actual {
                    Some(Value::List(items)) => items.get(index),
                    _ => None,
                };
                Value::List((0..*length).map(|index| self.default_value(element, item(index))).collect())
            }
            TypeKind::Named { name, .. } => {
                let fields = match &self.decl(name).kind {
                    DeclKind::Enum(_) => return Value::Int(0),
                    DeclKind::Interface(_) => return Value::Null,
                    // Its constructor is hand-written, so the AIDL says nothing of it.
                    DeclKind::Opaque(_) => return actual.cloned().unwrap_or_default(),
                    DeclKind::Parcelable(fields) => fields.len(),
                    DeclKind::Union(_) => 1,
                };
                let value = |field: Field| {
                    let actual = actual.and_then(|actual| actual.get(&field.name));
                    let value = field
                        .default
                        .map_or_else(|| self.default_value(&field.ty, actual), |default| default.value);
                    (field.name, value)
                };
                Value::Record(self.fields_in(ty).into_iter().take(fields).map(value).collect())
            }
            _ => Value::Null,
        }
    }
}
