//! The layout of each AIDL type, as `Parcel.h` and the compiler's generated code have it.

use super::reader::{Read, Reader, index, member, signed};
use crate::idl::model::{Decl, DeclKind, Enum, Field, Model, Type, TypeKind};
use crate::idl::value::Value;
use crate::rules::{Misfit, Mistake, Rule, Scalar};

/// A longer array of numbers gets one label, not one for each element.
const MAX_LABELLED_ELEMENTS: usize = 64;

impl Scalar {
    fn of(kind: &TypeKind) -> Option<Self> {
        Some(match kind {
            TypeKind::Boolean => Self::Boolean,
            TypeKind::Byte => Self::Byte,
            TypeKind::Char => Self::Char,
            TypeKind::Int => Self::Int,
            TypeKind::Long => Self::Long,
            TypeKind::Float => Self::Float,
            TypeKind::Double => Self::Double,
            _ => return None,
        })
    }

    /// What a reader makes of `bytes`, and whether a writer would have written them for it.
    fn interpret(self, bytes: &[u8]) -> (Value, bool) {
        let number = signed(bytes);
        let narrowed = |narrow: i64| (Value::Int(narrow), narrow == number);
        match (self, bytes.len()) {
            (Self::Boolean, _) => (Value::Bool(number != 0), matches!(number, 0 | 1)),
            (Self::Byte, _) => narrowed((number as i8).into()),
            (Self::Char, 2) => (Value::Int((number as u16).into()), true),
            (Self::Char, _) => narrowed((number as u16).into()),
            (Self::Int, _) => narrowed((number as i32).into()),
            (Self::Long, _) => narrowed(number),
            (Self::Float | Self::Double, 4) => (Value::Float(number as u32), true),
            (Self::Float | Self::Double, _) => (Value::Double(number as u64), true),
        }
    }
}

/// The number that `ty` is on the wire, and the names of its values if it is an enum.
pub fn as_scalar<'a>(model: &'a Model, ty: &Type) -> Option<(Scalar, Option<&'a Enum>)> {
    match &ty.kind {
        TypeKind::Named { name, .. } => match &model.decl(name).kind {
            DeclKind::Enum(names) => Some((Scalar::of(&names.backing)?, Some(names))),
            _ => None,
        },
        kind => Some((Scalar::of(kind)?, None)),
    }
}

impl<'a> Reader<'a> {
    /// `known` is what the caller expects here, or null.
    pub fn value(&mut self, ty: &Type, path: &str, known: &Value) -> Read<Value> {
        let offset = self.at;
        let value = self.nullable_value(ty, path, known)?;
        // Java alone has the first three, and takes null for them. An empty holder counts as null.
        let takes_null = matches!(
            ty.kind,
            TypeKind::CharSequence | TypeKind::Map(_) | TypeKind::List(None) | TypeKind::ParcelableHolder
        );
        if value == Value::Null && !ty.nullable && !takes_null {
            let is_interface = self.model.is_interface(ty);
            self.report(Rule::UnexpectedNull, path, offset, Misfit::Null { is_interface });
        }
        Ok(value)
    }

    fn nullable_value(&mut self, ty: &Type, path: &str, known: &Value) -> Read<Value> {
        if let Some((scalar, names)) = as_scalar(self.model, ty) {
            return self.scalar(scalar, names, path);
        }
        match &ty.kind {
            TypeKind::String if self.assumes(Mistake::Utf8, path) => self.string8(path),
            TypeKind::String => self.string16(path),
            TypeKind::IBinder => self.binder(path),
            TypeKind::FileDescriptor => self.file(path),
            TypeKind::ParcelFileDescriptor => self.if_present(path, |reader| reader.parcel_file(path)),
            TypeKind::CharSequence => self.if_present(path, |reader| reader.char_sequence(path)),
            TypeKind::ParcelableHolder => self.if_present(path, |reader| reader.holder(path, None, known)),
            TypeKind::Array(element) | TypeKind::List(Some(element)) => {
                self.array(element, None, path, known)
            }
            TypeKind::FixedArray(element, length) => self.array(element, Some(*length), path, known),
            TypeKind::List(None) => self.tagged_list(path),
            TypeKind::Map(None) => self.tagged_map(path),
            TypeKind::Map(Some(values)) => self.map(values, path, known),
            TypeKind::Named { name, .. } => match self.model.decl(name) {
                decl if decl.interface().is_some() => self.binder(path),
                decl => self.if_present(path, |reader| reader.body(decl, path, known)),
            },
            _ => Ok(self.opaque(path, known)),
        }
    }

    pub fn scalar(&mut self, scalar: Scalar, names: Option<&Enum>, path: &str) -> Read<Value> {
        let is_small = scalar.packed_width() < 4;
        if self.assumes(Mistake::OtherWidth(scalar), path) {
            self.number(scalar, if scalar.width() == 4 { 8 } else { 4 }, names, path)
        } else if is_small && self.assumes(Mistake::Packed { padded: false }, path) {
            self.number(scalar, scalar.packed_width(), names, path)
        } else if is_small && self.assumes(Mistake::Packed { padded: true }, path) {
            self.padding_due = false;
            let value = self.number(scalar, scalar.packed_width(), names, path);
            self.padding_due = true;
            value
        } else {
            self.number(scalar, scalar.width(), names, path)
        }
    }

    fn number(&mut self, scalar: Scalar, width: usize, names: Option<&Enum>, path: &str) -> Read<Value> {
        let bytes = self.take(width, path, "")?;
        let (value, is_exact) = scalar.interpret(bytes);
        let named =
            names.and_then(|names| names.members.iter().find(|each| Some(each.value) == value.as_int()));
        self.show(named.map_or_else(|| value.brief(), |each| format!("{} ({})", each.name, each.value)));
        self.guess.weigh(&value);
        if !is_exact {
            let misfit = Misfit::OutOfRange { scalar, word: signed(bytes), read: value.clone() };
            self.report(Rule::WrongWidth, path, self.at - width, misfit);
        }
        Ok(value)
    }

    fn array(&mut self, element: &Type, fixed: Option<usize>, path: &str, known: &Value) -> Read<Value> {
        let offset = self.at;
        let array = match as_scalar(self.model, element) {
            Some((Scalar::Byte, names @ Some(_))) if fixed.is_some() && self.widens_fixed_byte_enums => {
                self.list(path, |reader, path, _| reader.number(Scalar::Byte, 4, names, path))?
            }
            Some((scalar, names)) => self.scalars(scalar, names, path)?,
            None => self.list(path, |reader, path, position| {
                let known = if let Value::List(items) = known { items.get(position) } else { None };
                reader.value(element, path, known.unwrap_or(&Value::Null))
            })?,
        };
        if let (Some(fixed), Value::List(items)) = (fixed, &array)
            && items.len() != fixed
            && !self.is_rest_opaque
        {
            self.report(
                Rule::WrongFixedLength,
                path,
                offset,
                Misfit::FixedLength { length: items.len(), fixed },
            );
        }
        Ok(array)
    }

    /// A count, then that many values of a word or more.
    pub fn list(&mut self, path: &str, read: impl Fn(&mut Self, &str, usize) -> Read<Value>) -> Read<Value> {
        let Some(count) = self.count(path, 4)? else { return Ok(Value::Null) };
        let mut items = Vec::new();
        while items.len() < count && !self.is_rest_opaque {
            items.push(read(self, &index(path, items.len()), items.len())?);
        }
        Ok(Value::List(items))
    }

    /// Only bytes are packed in an array (`Parcel::writeData`).
    pub fn scalars(&mut self, scalar: Scalar, names: Option<&Enum>, path: &str) -> Read<Value> {
        let width = match scalar {
            Scalar::Byte if self.assumes(Mistake::UnpackedBytes, path) => 4,
            Scalar::Byte => 1,
            Scalar::Boolean | Scalar::Char if self.assumes(Mistake::PackedArray, path) => {
                scalar.packed_width()
            }
            Scalar::Int | Scalar::Float if self.assumes(Mistake::OtherElementWidth(scalar), path) => 8,
            Scalar::Long | Scalar::Double if self.assumes(Mistake::OtherElementWidth(scalar), path) => 4,
            _ => scalar.width(),
        };
        let Some(count) = self.count(path, width)? else { return Ok(Value::Null) };
        let array = if count > MAX_LABELLED_ELEMENTS || (width == 1 && count > 0 && scalar == Scalar::Byte) {
            let elements = self.take(count * width, path, "")?.chunks(width);
            let array = Value::List(elements.map(|bytes| scalar.interpret(bytes).0).collect());
            self.show(array.brief());
            array
        } else {
            let elements =
                (0..count).map(|position| self.number(scalar, width, names, &index(path, position)));
            Value::List(elements.collect::<Read<_>>()?)
        };
        self.padding(count * width, path)?;
        Ok(array)
    }

    fn map(&mut self, values: &Type, path: &str, known: &Value) -> Read<Value> {
        let Some(count) = self.count(path, 8)? else { return Ok(Value::Null) };
        self.entries(path, count, Self::string16, |reader, path, key| {
            reader.nullable_value(values, path, known.get(key).unwrap_or(&Value::Null))
        })
    }

    /// The word before a parcelable: 0 for null, else 1 (`Parcel.writeTypedObject`).
    fn if_present(&mut self, path: &str, read: impl FnOnce(&mut Self) -> Read<Value>) -> Read<Value> {
        if self.assumes(Mistake::NoNullMarker, path) {
            return self.nested(path, read);
        }
        match self.word(path, "null marker")? {
            0 => {
                self.show("0, null");
                return Ok(Value::Null);
            }
            1 => self.show("1, present"),
            marker => {
                return self.give_up(Rule::BadNullMarker, path, self.at - 4, Misfit::NullMarker(marker));
            }
        }
        self.nested(path, read)
    }

    /// What a parcelable's own `writeToParcel` writes.
    pub fn body(&mut self, decl: &Decl, path: &str, known: &Value) -> Read<Value> {
        match &decl.kind {
            DeclKind::Parcelable(_) if self.assumes(Mistake::NoSize, path) => {
                self.fields(decl, false, path, known)
            }
            DeclKind::Parcelable(_) => {
                let size = self.word(path, "size")?;
                self.sized(path, i64::from(size) - 4, |reader| reader.fields(decl, true, path, known))
            }
            DeclKind::Union(members) => self.union(members, path, known),
            _ if decl.is_binder_wrapper() => self.binder(path),
            _ if matches!(decl.name.as_str(), "android.os.Bundle" | "android.os.PersistableBundle") => {
                let start = self.at;
                self.bundle_like(path, known)?;
                Ok(Value::Parcelled(self.parcel.data[start..self.at].to_vec()))
            }
            _ => self.hand_written(&decl.name, path, known),
        }
    }

    fn fields(&mut self, owner: &Decl, is_sized: bool, path: &str, known: &Value) -> Read<Value> {
        let mut entries = Vec::new();
        for field in owner.fields() {
            let inner = member(path, &field.name);
            if self.is_rest_opaque {
                break;
            }
            if is_sized && self.left() == 0 {
                let misfit = Misfit::MissingField { owner: path.to_owned(), name: field.name.clone() };
                self.report(Rule::MissingFields, &inner, self.at, misfit);
                break;
            }
            let known = known.get(&field.name).unwrap_or(&Value::Null);
            let value = match field.ty.kind {
                TypeKind::ParcelableHolder => {
                    self.if_present(&inner, |reader| reader.holder(&inner, Some(owner), known))?
                }
                _ => self.value(&field.ty, &inner, known)?,
            };
            entries.push((field.name.clone(), value));
        }
        Ok(Value::Record(entries))
    }

    fn union(&mut self, members: &[Field], path: &str, known: &Value) -> Read<Value> {
        let tag = self.word(path, "tag")?;
        let Some(chosen) = usize::try_from(tag).ok().and_then(|tag| members.get(tag)) else {
            let misfit = Misfit::UnionTag { tag, members: members.len() };
            return self.give_up(Rule::UnknownUnionTag, path, self.at - 4, misfit);
        };
        self.show(format!("{} ({tag})", chosen.name));
        let known = known.get(&chosen.name).unwrap_or(&Value::Null);
        let value = self.value(&chosen.ty, &member(path, &chosen.name), known)?;
        Ok(Value::record([(chosen.name.as_str(), value)]))
    }

    /// `ParcelableHolder::writeToParcel`.
    fn holder(&mut self, path: &str, owner: Option<&Decl>, known: &Value) -> Read<Value> {
        let stability = self.word(path, "stability")?;
        match stability {
            0 => self.show("0, local"),
            1 => self.show("1, VINTF"),
            _ => {}
        }
        if let Some(owner) = owner.filter(|owner| stability != i32::from(owner.vintf)) {
            let misfit = Misfit::HolderStability {
                level: stability,
                owner: owner.name.clone(),
                is_vintf: owner.vintf,
            };
            self.report(Rule::WrongHolderStability, path, self.at - 4, misfit);
        }
        let size = self.word(path, "size")?;
        if size == 0 {
            self.show("0, empty");
            return Ok(Value::Null);
        }
        self.sized(path, size.into(), |reader| {
            let known = known.entries().first().map_or(&Value::Null, |(_, value)| value);
            reader.named_parcelable(path, known)
        })
    }

    /// A type's name, then its body (`Parcel.writeParcelable`).
    pub fn named_parcelable(&mut self, path: &str, known: &Value) -> Read<Value> {
        let Some(class) = self.string16(&member(path, "type"))?.as_string() else { return Ok(Value::Null) };
        let name = class.replace('$', ".");
        let inner = member(path, "value");
        let value = match self.model.decls.get(&name) {
            Some(decl) => self.body(decl, &inner, known)?,
            None => self.opaque(&inner, known),
        };
        Ok(Value::Record(vec![(name, value)]))
    }
}
