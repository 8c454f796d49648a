//! Lowers a call to the `android::Parcel` methods that hand-written code would call. No byte is encoded here.

use crate::idl::model::{Decl, DeclKind, Field, Method, Model, Type, TypeKind};
use crate::idl::value::Value;

/// Why a value cannot be written.
type Lowered = Result<(), String>;

/// The steps that write a request: a record of `Parcel` methods and their operands, in order.
pub fn request(model: &Model, interface: &Decl, method: &Method, args: &Value) -> Result<Value, String> {
    let mut steps = Steps { model, steps: Vec::new() };
    let descriptor = interface.interface().map_or(&interface.name, |interface| &interface.descriptor);
    steps.push("writeInterfaceToken", descriptor.as_str().into());
    for argument in &method.arguments {
        let value = args.get(&argument.name).cloned().unwrap_or_else(|| default(model, &argument.ty));
        let lowered = match (argument.direction.is_in(), &argument.ty.kind, &value) {
            (true, ..) => steps.value(&argument.ty, &value),
            (false, TypeKind::Array(_), _) => steps.length(&value).map(drop),
            _ => Ok(()),
        };
        lowered.map_err(|why| format!("`{}`: {why}", argument.name))?;
    }
    Ok(Value::Record(steps.steps))
}

/// What C++ constructs for a field with no default of its own.
fn default(model: &Model, ty: &Type) -> Value {
    match &ty.kind {
        _ if ty.nullable => Value::Null,
        TypeKind::CharSequence => "".into(),
        TypeKind::Map(_) => Value::record([]),
        TypeKind::FixedArray(element, length) => Value::List(vec![default(model, element); *length]),
        // `Steps::field` gives each field its own default.
        _ if !model.fields_in(ty).is_empty() => Value::record([]),
        _ => model.default_value(ty, None),
    }
}

fn mismatch<T>(value: &Value, what: impl std::fmt::Display) -> Result<T, String> {
    Err(format!("{} cannot be written as {what}", value.brief()))
}

struct Steps<'a> {
    model: &'a Model,
    steps: Vec<(String, Value)>,
}

impl Steps<'_> {
    fn push(&mut self, method: &str, operand: Value) {
        self.steps.push((method.to_owned(), operand));
    }

    fn int(&mut self, number: i64) {
        self.push("writeInt32", Value::Int(number));
    }

    /// What `Parcel` calls a type that is one number: the `Byte` of `writeByte` and `writeByteVector`.
    fn scalar_name(&self, kind: &TypeKind) -> Option<&'static str> {
        Some(match kind {
            TypeKind::Boolean => "Bool",
            TypeKind::Byte => "Byte",
            TypeKind::Char => "Char",
            TypeKind::Int => "Int32",
            TypeKind::Long => "Int64",
            TypeKind::Float => "Float",
            TypeKind::Double => "Double",
            TypeKind::Named { name, .. } => match &self.model.decl(name).kind {
                DeclKind::Enum(names) => self.scalar_name(&names.backing)?,
                _ => return None,
            },
            _ => return None,
        })
    }

    fn value(&mut self, ty: &Type, value: &Value) -> Lowered {
        if let Some(name) = self.scalar_name(&ty.kind) {
            self.push(&format!("write{name}"), value.clone());
            return Ok(());
        }
        let decl =
            if let TypeKind::Named { name, .. } = &ty.kind { Some(self.model.decl(name)) } else { None };
        match (&ty.kind, value) {
            (TypeKind::String, Value::Null) => self.int(-1),
            (TypeKind::String, Value::Text(_)) => self.push("writeString16", value.clone()),
            (TypeKind::FileDescriptor, Value::File(_)) => self.push("writeDupFileDescriptor", value.clone()),
            (TypeKind::String | TypeKind::FileDescriptor, _) => return mismatch(value, ty),
            (TypeKind::IBinder, _) => return self.binder(None, value),
            (TypeKind::Named { .. }, _) if decl.and_then(Decl::interface).is_some() => {
                return self.binder(decl, value);
            }
            (
                TypeKind::Array(element) | TypeKind::FixedArray(element, _) | TypeKind::List(Some(element)),
                _,
            ) => {
                return self.array(element, value);
            }
            (TypeKind::List(None), _) => {
                return self.length(value)?.iter().try_for_each(|item| self.tagged(item));
            }
            (TypeKind::Map(values), _) => return self.map(values.as_deref(), value),
            (_, Value::Null) => self.int(0),
            _ => {
                self.int(1);
                return self.present(ty, decl, value);
            }
        }
        Ok(())
    }

    /// Writes a value whose not-null marker has just been written.
    fn present(&mut self, ty: &Type, decl: Option<&Decl>, value: &Value) -> Lowered {
        match (&ty.kind, decl, value) {
            (_, Some(decl), _) => return self.body(decl, value),
            (TypeKind::ParcelFileDescriptor, _, Value::File(_)) => {
                self.push("writeDupParcelFileDescriptor", value.clone())
            }
            // `TextUtils.writeToParcel`, for text with no spans.
            (TypeKind::CharSequence, _, Value::Text(_)) => {
                self.int(1);
                self.push("writeString8", value.clone());
            }
            _ => return mismatch(value, ty),
        }
        Ok(())
    }

    /// Writes a list's length, or -1 for null, and gives its items.
    fn length<'v>(&mut self, value: &'v Value) -> Result<&'v [Value], String> {
        let (length, items) = match value {
            Value::Null => (-1, &[][..]),
            Value::List(items) => (items.len() as i64, &items[..]),
            _ => return mismatch(value, "an array"),
        };
        self.int(length);
        Ok(items)
    }

    fn array(&mut self, element: &Type, value: &Value) -> Lowered {
        if let (Some(name), Value::List(_)) = (self.scalar_name(&element.kind), value) {
            self.push(&format!("write{name}Vector"), value.clone());
            return Ok(());
        }
        self.length(value)?.iter().try_for_each(|item| self.value(element, item))
    }

    /// As generated Java writes a typed `Map`, and `Parcel.writeMap` a raw one.
    fn map(&mut self, values: Option<&Type>, value: &Value) -> Lowered {
        match value {
            Value::Null => self.int(-1),
            Value::Record(entries) => self.int(entries.len() as i64),
            _ => return mismatch(value, "a map"),
        }
        value.entries().iter().try_for_each(|(key, item)| match values {
            Some(ty) => {
                self.push("writeString16", key.as_str().into());
                self.value(ty, item)
            }
            None => self.tagged(&key.as_str().into()).and_then(|()| self.tagged(item)),
        })
    }

    /// `Parcel.writeValue`, with its `VAL_` constants.
    fn tagged(&mut self, value: &Value) -> Lowered {
        let (tag, method) = match value {
            Value::Null => (-1, None),
            Value::Text(_) => (0, Some("writeString16")),
            Value::Int(_) => (1, Some("writeInt32")),
            Value::Double(_) => (8, Some("writeDouble")),
            Value::Bool(_) => (9, Some("writeBool")),
            _ => return mismatch(value, "an element of a raw List or Map"),
        };
        self.int(tag);
        self.steps.extend(method.map(|method| (method.to_owned(), value.clone())));
        Ok(())
    }

    fn binder(&mut self, interface: Option<&Decl>, value: &Value) -> Lowered {
        let descriptor = interface.and_then(Decl::interface).map_or("", |interface| &interface.descriptor);
        let object = match value {
            Value::Null => Value::Null,
            Value::Binder(_) => Value::record([
                ("descriptor", descriptor.into()),
                ("token", value.clone()),
                ("vintf", Value::Bool(interface.is_some_and(|decl| decl.vintf))),
            ]),
            _ => return mismatch(value, "a binder"),
        };
        self.push("writeStrongBinder", object);
        Ok(())
    }

    /// A step that writes a size, and then the steps that `lower` gives.
    fn sized(&mut self, step: &str, lower: impl FnOnce(&mut Self) -> Lowered) -> Lowered {
        let mut inner = Self { model: self.model, steps: Vec::new() };
        lower(&mut inner)?;
        self.push(step, Value::Record(inner.steps));
        Ok(())
    }

    /// What a parcelable's own `writeToParcel` writes.
    fn body(&mut self, decl: &Decl, value: &Value) -> Lowered {
        match (&decl.kind, value) {
            (DeclKind::Parcelable(fields), Value::Record(_)) => self.sized("sizeIncluded", |steps| {
                fields.iter().try_for_each(|field| steps.field(decl, field, value))
            }),
            (DeclKind::Union(members), Value::Record(_)) => {
                let tag = members.iter().position(|member| value.get(&member.name).is_some()).unwrap_or(0);
                self.int(tag as i64);
                members.get(tag).map_or(Ok(()), |member| self.field(decl, member, value))
            }
            (DeclKind::Opaque(_), Value::Binder(_)) => self.binder(None, value),
            // Only its own code knows its fields.
            (DeclKind::Opaque(_), Value::Parcelled(_)) => {
                self.push("write", value.clone());
                Ok(())
            }
            _ => mismatch(value, &decl.name),
        }
    }

    fn field(&mut self, owner: &Decl, field: &Field, record: &Value) -> Lowered {
        let unset;
        let value = match (record.get(&field.name), &field.default) {
            (Some(value), _) => value,
            (None, Some(expression)) => &expression.value,
            (None, None) => {
                unset = default(self.model, &field.ty);
                &unset
            }
        };
        if field.ty.kind == TypeKind::ParcelableHolder {
            self.holder(owner, value)
        } else {
            self.value(&field.ty, value)
        }
    }

    /// `ParcelableHolder::writeToParcel`. A holder is never null, and is as stable as its `owner`.
    fn holder(&mut self, owner: &Decl, value: &Value) -> Lowered {
        self.int(1);
        self.int(owner.vintf.into());
        let model = self.model;
        self.sized("sizeBefore", |steps| {
            let Some((name, held)) = value.entries().first() else { return Ok(()) };
            steps.push("writeString16", name.as_str().into());
            steps.body(model.decls.get(name).ok_or_else(|| format!("{name} is not declared"))?, held)
        })
    }
}
