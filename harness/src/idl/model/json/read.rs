//! Turns the JSON that a user wrote into values of a type, or says what does not fit.

use std::ops::RangeInclusive;

use serde_json::{Map, Value as Json};

use crate::base::source::suggest;
use crate::base::text::some_of;
use crate::idl::model::{Decl, DeclKind, Enum, Method, Model, Type, TypeKind};
use crate::idl::value::Value;
use crate::idl::value::json::one_line;

const MAX_DEPTH: usize = 100;
/// The most elements in an array, a string or a hand-written parcelable: twice what a Binder buffer holds.
const MAX_LENGTH: usize = 2 << 20;

/// One place where JSON does not fit its type.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Mismatch {
    /// A path such as `state.color` or `data[2]`.
    pub field: String,
    pub message: String,
    /// The likely fix.
    pub help: Option<String>,
}

/// The value of type `ty` that `json` spells; `path` names it in errors.
///
/// A parcelable's fields may be left out, and are then absent. Null is taken wherever Java could send it, `@nullable`
/// or not.
pub fn from_json(model: &Model, ty: &Type, json: &Json, path: &str) -> Result<Value, Vec<Mismatch>> {
    let mut reader = Reader { model, mismatches: Vec::new(), depth: 0 };
    let value = reader.value(ty, json, path);
    reader.finish(value)
}

/// A record of a method's arguments, in its order. Only `out` ones may be left out.
pub fn arguments_from_json(model: &Model, method: &Method, json: &Json) -> Result<Value, Vec<Mismatch>> {
    let mut reader = Reader { model, mismatches: Vec::new(), depth: 0 };
    let Some(given) = json.as_object() else {
        let value = reader.expected("an object with each argument by name", json, "args");
        return reader.finish(value);
    };
    let declared: Vec<_> =
        method.arguments.iter().map(|argument| (argument.name.as_str(), &argument.ty)).collect();
    let value = reader.record(&declared, given, &format!("an argument of {}", method.name), "");
    for argument in method.arguments.iter().filter(|argument| argument.direction.is_in()) {
        let suggestion = Some(format!("did you mean `{}`?", argument.name));
        if !given.contains_key(&argument.name)
            && !reader.mismatches.iter().any(|mismatch| mismatch.help == suggestion)
        {
            reader.mismatch(
                &argument.name,
                "is missing".to_owned(),
                Some("give every `in` and `inout` argument".to_owned()),
            );
        }
    }
    reader.finish(value)
}

struct Reader<'a> {
    model: &'a Model,
    mismatches: Vec<Mismatch>,
    depth: usize,
}

impl Reader<'_> {
    fn finish(self, value: Value) -> Result<Value, Vec<Mismatch>> {
        if self.mismatches.is_empty() { Ok(value) } else { Err(self.mismatches) }
    }

    /// Records a mismatch, and returns a placeholder so that reading continues and finds the others.
    fn mismatch(&mut self, path: &str, message: String, help: Option<String>) -> Value {
        const MAX_MISMATCHES: usize = 20;
        if self.mismatches.len() < MAX_MISMATCHES {
            self.mismatches.push(Mismatch {
                field: path.escape_debug().to_string().replace("\\\"", "\""),
                message,
                help,
            });
        }
        Value::Null
    }

    fn expected(&mut self, what: &str, json: &Json, path: &str) -> Value {
        self.mismatch(path, format!("is {}", one_line(json)), Some(format!("write {what}")))
    }

    fn is_too_long(&mut self, length: usize, path: &str) -> bool {
        if length > MAX_LENGTH {
            self.mismatch(path, format!("has length {length}, and the limit is {MAX_LENGTH}"), None);
        }
        length > MAX_LENGTH
    }

    fn value(&mut self, ty: &Type, json: &Json, path: &str) -> Value {
        if self.depth == MAX_DEPTH {
            return self.mismatch(path, format!("is nested more than {MAX_DEPTH} deep"), None);
        }
        self.depth += 1;
        let value = match &ty.kind {
            TypeKind::Boolean => {
                json.as_bool().map_or_else(|| self.expected("true or false", json, path), Value::Bool)
            }
            TypeKind::Byte | TypeKind::Char | TypeKind::Int | TypeKind::Long => {
                self.integer(&ty.kind, json, path)
            }
            TypeKind::Float => self.float(json, path),
            TypeKind::Double => self.double(json, path),
            TypeKind::Named { name, .. } => self.declared(self.model.decl(name), ty, json, path),
            TypeKind::FileDescriptor => self.token("file", Value::File, json, path),
            _ if json.is_null() => Value::Null,
            TypeKind::String | TypeKind::CharSequence => self.text(json, path),
            TypeKind::IBinder => self.token("binder", Value::Binder, json, path),
            TypeKind::ParcelFileDescriptor => self.token("file", Value::File, json, path),
            TypeKind::ParcelableHolder => self.holder(json, path),
            TypeKind::Array(element) | TypeKind::List(Some(element)) => {
                self.list(Some(element), None, json, path)
            }
            TypeKind::FixedArray(element, length) => self.list(Some(element), Some(*length), json, path),
            TypeKind::List(None) => self.list(None, None, json, path),
            TypeKind::Map(values) => self.map(values.as_deref(), json, path),
            TypeKind::Parameter(_) => self.parcelled(json, path),
        };
        self.depth -= 1;
        value
    }

    fn integer(&mut self, kind: &TypeKind, json: &Json, path: &str) -> Value {
        let (name, range): (_, RangeInclusive<i64>) = match kind {
            TypeKind::Byte => ("a byte", -128..=127),
            TypeKind::Char => ("a char", 0..=0xffff),
            TypeKind::Int => ("an int", i32::MIN.into()..=i32::MAX.into()),
            _ => ("a long", i64::MIN..=i64::MAX),
        };
        if let Some(number) = json.as_i64().filter(|number| range.contains(number)) {
            return Value::Int(number);
        }
        let values = i128::from(*range.end()) - i128::from(*range.start()) + 1;
        let unsigned = json.as_u64().map(i128::from).filter(|number| *number < values);
        let units: Vec<_> = json.as_str().unwrap_or_default().encode_utf16().take(2).collect();
        let what = match (unsigned, kind, &units[..]) {
            (Some(number), ..) => format!("{}, since {name} is signed", number - values),
            (_, TypeKind::Char, [unit]) => format!("{unit}, since a char is its UTF-16 code unit"),
            _ => format!("{name}: a whole number from {} to {}", range.start(), range.end()),
        };
        self.expected(&what, json, path)
    }

    fn float(&mut self, json: &Json, path: &str) -> Value {
        let number = json.as_f64().map(|number| number as f32).filter(|number| number.is_finite());
        let bits = number.map(f32::to_bits).or_else(|| bits(json)?.try_into().ok());
        bits.map_or_else(
            || self.expected(r#"a float, or its bits as {"bits": "0x7fc00000"}"#, json, path),
            Value::Float,
        )
    }

    fn double(&mut self, json: &Json, path: &str) -> Value {
        let what = r#"a double, or its bits as {"bits": "0x7ff8000000000000"}"#;
        json.as_f64()
            .map(f64::to_bits)
            .or_else(|| bits(json))
            .map_or_else(|| self.expected(what, json, path), Value::Double)
    }

    fn text(&mut self, json: &Json, path: &str) -> Value {
        let listed =
            || only(json, "utf16")?.as_array()?.iter().map(|unit| unit.as_u64()?.try_into().ok()).collect();
        match json.as_str().map(|text| text.encode_utf16().collect::<Vec<_>>()).or_else(listed) {
            Some(units) if self.is_too_long(units.len(), path) => Value::Null,
            Some(units) => Value::Text(units),
            None => self.expected(r#"a string, or its code units as {"utf16": [97, 55296]}"#, json, path),
        }
    }

    fn token(&mut self, key: &str, make: fn(i64) -> Value, json: &Json, path: &str) -> Value {
        match only(json, key).and_then(Json::as_i64).filter(|token| (0..=i32::MAX.into()).contains(token)) {
            Some(token) => make(token),
            None => self.expected(
                &format!(r#"{{"{key}": 1}}, where equal numbers mean the same {key}"#),
                json,
                path,
            ),
        }
    }

    fn parcelled(&mut self, json: &Json, path: &str) -> Value {
        let digits = only(json, "parcel").and_then(Json::as_str).map(|text| text.replace(' ', ""));
        match digits.and_then(|digits| hex::decode(digits).ok()).filter(|bytes| bytes.len() % 4 == 0) {
            Some(bytes) if self.is_too_long(bytes.len(), path) => Value::Null,
            Some(bytes) => Value::Parcelled(bytes),
            None => self.expected(
                r#"{"parcel": HEX}, with the whole words that its writeToParcel writes"#,
                json,
                path,
            ),
        }
    }

    fn list(&mut self, element: Option<&Type>, fixed: Option<usize>, json: &Json, path: &str) -> Value {
        let Some(items) = json.as_array() else { return self.expected("an array", json, path) };
        if let Some(fixed) = fixed.filter(|fixed| *fixed != items.len()) {
            return self.mismatch(
                path,
                format!("has length {}", items.len()),
                Some(format!("its type fixes {fixed}")),
            );
        }
        if self.is_too_long(items.len(), path) {
            return Value::Null;
        }
        let items = items.iter().enumerate();
        Value::List(
            items
                .map(|(position, item)| self.element(element, item, &format!("{path}[{position}]")))
                .collect(),
        )
    }

    fn map(&mut self, values: Option<&Type>, json: &Json, path: &str) -> Value {
        let Some(entries) = json.as_object() else { return self.expected("an object", json, path) };
        let entry = |(key, item): (&String, _)| {
            (key.clone(), self.element(values, item, &format!("{path}[\"{key}\"]")))
        };
        Value::Record(entries.iter().map(entry).collect())
    }

    /// In a raw `List` or `Map`, the JSON decides the type.
    fn element(&mut self, ty: Option<&Type>, json: &Json, path: &str) -> Value {
        let kind = match (ty, json) {
            (Some(ty), _) => return self.value(ty, json, path),
            (_, Json::Bool(_)) => TypeKind::Boolean,
            (_, Json::Number(number)) if !number.is_f64() => TypeKind::Int,
            _ if json.is_number() || only(json, "bits").is_some() => TypeKind::Double,
            _ if json.is_string() || json.is_null() || only(json, "utf16").is_some() => TypeKind::String,
            _ => {
                return self.expected(
                    "a boolean, a number, a string or null in a raw List or Map",
                    json,
                    path,
                );
            }
        };
        self.value(&kind.into(), json, path)
    }

    /// `ty` names `decl`, and has its type arguments.
    fn declared(&mut self, decl: &Decl, ty: &Type, json: &Json, path: &str) -> Value {
        let fields = self.model.fields_in(ty);
        let fields: Vec<_> = fields.iter().map(|field| (field.name.as_str(), &field.ty)).collect();
        match (&decl.kind, json.as_object()) {
            (DeclKind::Enum(names), _) => self.member(decl, names, json, path),
            _ if json.is_null() => Value::Null,
            (DeclKind::Interface(_), _) => self.token("binder", Value::Binder, json, path),
            _ if decl.is_binder_wrapper() => self.token("binder", Value::Binder, json, path),
            (DeclKind::Opaque(_), _) => self.parcelled(json, path),
            (DeclKind::Parcelable(_), Some(given)) => {
                self.record(&fields, given, &format!("a field of {}", decl.name), path)
            }
            (DeclKind::Parcelable(_), None) => {
                self.expected(&format!("an object with the fields of {}", decl.name), json, path)
            }
            (DeclKind::Union(_), Some(given)) if given.len() == 1 => {
                self.record(&fields, given, &format!("a member of {}", decl.name), path)
            }
            (DeclKind::Union(_), _) => {
                let members = some_of(fields.iter().map(|(name, _)| format!("`{name}`")), 12);
                self.expected(&format!("an object with one key, one of {members}"), json, path)
            }
        }
    }

    fn member(&mut self, decl: &Decl, names: &Enum, json: &Json, path: &str) -> Value {
        let Some(name) = json.as_str() else { return self.integer(&names.backing, json, path) };
        match names.members.iter().find(|member| member.name == name) {
            Some(member) => Value::Int(member.value),
            None => {
                let simple = name.rsplit(['.', ':']).next().unwrap_or(name);
                let help = suggest(simple, names.members.iter().map(|member| member.name.as_str()));
                self.mismatch(
                    path,
                    format!("is {}, which is not a member of {}", one_line(json), decl.name),
                    help,
                )
            }
        }
    }

    fn record(
        &mut self,
        declared: &[(&str, &Type)],
        given: &Map<String, Json>,
        what: &str,
        path: &str,
    ) -> Value {
        let inner = |name: &str| if path.is_empty() { name.to_owned() } else { format!("{path}.{name}") };
        for key in given.keys().filter(|key| !declared.iter().any(|(name, _)| name == key)) {
            self.mismatch(
                &inner(key),
                format!("is not {what}"),
                suggest(key, declared.iter().map(|(name, _)| *name)),
            );
        }
        Value::record(
            declared
                .iter()
                .filter_map(|(name, ty)| Some((*name, self.value(ty, given.get(*name)?, &inner(name))))),
        )
    }

    fn holder(&mut self, json: &Json, path: &str) -> Value {
        let Some((name, held)) =
            json.as_object().filter(|given| given.len() == 1).and_then(|given| given.iter().next())
        else {
            return self.expected(
                "null, or an object with one key: the qualified name of a parcelable",
                json,
                path,
            );
        };
        let model = self.model;
        let parcelables = model
            .decls
            .values()
            .filter(|decl| !matches!(decl.kind, DeclKind::Interface(_) | DeclKind::Enum(_)));
        match parcelables.clone().find(|decl| decl.name == *name) {
            Some(_) if held.is_null() => self.expected("null for an empty holder", json, path),
            Some(decl) => Value::record([(
                name.as_str(),
                self.declared(decl, &decl.as_type(), held, &format!("{path}.{name}")),
            )]),
            None => {
                let help = suggest(name, parcelables.map(|decl| decl.name.as_str()));
                self.mismatch(path, format!("holds {name:?}, which is not a parcelable of this AIDL"), help)
            }
        }
    }
}

/// The value in an object whose only key is `key`.
fn only<'a>(json: &'a Json, key: &str) -> Option<&'a Json> {
    json.as_object().filter(|object| object.len() == 1)?.get(key)
}

fn bits(json: &Json) -> Option<u64> {
    u64::from_str_radix(only(json, "bits")?.as_str()?.strip_prefix("0x")?, 16).ok()
}
