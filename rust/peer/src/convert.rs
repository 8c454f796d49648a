//! Converts between protocol values and the types that the stubs use.
//!
//! Generic code is compiled again in every peer, so it does little more than call functions that are not generic.

use crate::value::Value;

/// Why a command was not carried out.
#[derive(Debug)]
pub enum Fault {
    /// Rust cannot hold the value.
    Inexpressible(String),
    /// The command does not fit the AIDL.
    Senseless(String),
}

pub type Converted<T> = Result<T, Fault>;

impl Fault {
    pub fn mismatch(value: &Value, expected: &str) -> Self {
        match value {
            Value::Null => Self::Inexpressible(format!("Rust has no null for {expected}")),
            _ => Self::Senseless(format!("{value:?} is not {expected}")),
        }
    }

    pub(crate) fn message(&self) -> Value {
        match self {
            Self::Inexpressible(why) => Value::message("inexpressible", [("why", Value::text(why))]),
            Self::Senseless(why) => Value::message("error", [("why", Value::text(why))]),
        }
    }
}

pub trait ToValue {
    fn to_value(&self) -> Value;
}

pub trait FromValue: Sized {
    /// [`Value::Absent`] gives the default.
    fn from_value(value: &Value) -> Converted<Self>;

    fn assign(&mut self, value: &Value) -> Converted<()> {
        match Self::from_value(value) {
            Ok(made) => *self = made,
            Err(fault) => return Err(fault),
        }
        Ok(())
    }
}

/// A field or an `out` argument, of any type.
pub trait Place {
    fn get(&self) -> Value;
    fn set(&mut self, value: &Value) -> Converted<()>;
}

impl<T: ToValue + FromValue> Place for T {
    fn get(&self) -> Value {
        self.to_value()
    }

    fn set(&mut self, value: &Value) -> Converted<()> {
        self.assign(value)
    }
}

pub fn record(entries: &[(&str, &dyn ToValue)]) -> Value {
    Value::Record(entries.iter().map(|(name, item)| ((*name).to_owned(), item.to_value())).collect())
}

/// Sets the fields that `value` names.
pub fn fill(value: &Value, fields: &mut [(&str, &mut dyn Place)]) -> Converted<()> {
    match value {
        Value::Absent => Ok(()),
        Value::Record(entries) => entries.iter().try_for_each(|(name, item)| {
            let field = fields.iter_mut().find(|(field, _)| field == name);
            field.ok_or_else(|| Fault::Senseless(format!("there is no field {name}")))?.1.set(item)
        }),
        _ => Err(Fault::mismatch(value, "a parcelable")),
    }
}

/// Which of a union's members `value` holds, by position. `None` stands for the union's default.
pub fn member<'a>(value: &'a Value, names: &[&str]) -> Converted<Option<(usize, &'a Value)>> {
    let found = match value {
        Value::Absent => return Ok(None),
        Value::Record(entries) => match &entries[..] {
            [] => return Ok(None),
            [(name, item)] => names.iter().position(|each| each == name).map(|position| (position, item)),
            _ => None,
        },
        _ => None,
    };
    found.map(Some).ok_or_else(|| Fault::mismatch(value, "a union"))
}

macro_rules! scalars {
    ($($rust:ty: $variant:ident, $to:expr, $from:expr;)*) => {$(
        impl ToValue for $rust {
            fn to_value(&self) -> Value {
                Value::$variant($to(*self))
            }
        }

        impl FromValue for $rust {
            fn from_value(value: &Value) -> Converted<Self> {
                match value {
                    Value::Absent => Some(Self::default()),
                    Value::$variant(held) => $from(*held),
                    _ => None,
                }
                .ok_or_else(|| Fault::mismatch(value, stringify!($rust)))
            }
        }
    )*};
}

scalars! {
    bool: Bool, bool::from, Some;
    i8: Int, i64::from, |number| i8::try_from(number).ok();
    // The stubs use this type for the elements of a `byte[]`.
    u8: Int, |byte| i64::from(u8::cast_signed(byte)), |number| i8::try_from(number).ok().map(i8::cast_unsigned);
    u16: Int, i64::from, |number| u16::try_from(number).ok();
    i32: Int, i64::from, |number| i32::try_from(number).ok();
    i64: Int, i64::from, Some;
    f32: Float, f32::to_bits, |bits| Some(f32::from_bits(bits));
    f64: Double, f64::to_bits, |bits| Some(f64::from_bits(bits));
}

impl ToValue for () {
    fn to_value(&self) -> Value {
        Value::Null
    }
}

impl FromValue for () {
    fn from_value(_: &Value) -> Converted<Self> {
        Ok(())
    }
}

impl ToValue for str {
    fn to_value(&self) -> Value {
        Value::text(self)
    }
}

impl ToValue for String {
    fn to_value(&self) -> Value {
        Value::text(self)
    }
}

impl FromValue for String {
    fn from_value(value: &Value) -> Converted<Self> {
        match value {
            Value::Absent => Ok(Self::new()),
            Value::Text(units) => Self::from_utf16(units)
                .map_err(|_| Fault::Inexpressible("a Rust string cannot hold a lone surrogate".to_owned())),
            _ => Err(Fault::mismatch(value, "a string")),
        }
    }
}

impl<T: ToValue + ?Sized> ToValue for &T {
    fn to_value(&self) -> Value {
        T::to_value(self)
    }
}

impl<T: ToValue> ToValue for Box<T> {
    fn to_value(&self) -> Value {
        T::to_value(self)
    }
}

impl<T: FromValue> FromValue for Box<T> {
    fn from_value(value: &Value) -> Converted<Self> {
        T::from_value(value).map(Self::new)
    }
}

impl<T: ToValue> ToValue for Option<T> {
    fn to_value(&self) -> Value {
        match self {
            Some(held) => held.to_value(),
            None => Value::Null,
        }
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: &Value) -> Converted<Self> {
        match value {
            Value::Absent | Value::Null => Ok(None),
            _ => T::from_value(value).map(Some),
        }
    }
}

fn list(length: usize, item: &dyn Fn(usize) -> Value) -> Value {
    Value::List((0..length).map(item).collect())
}

fn each_item(value: &Value, take: &mut dyn FnMut(&Value) -> Converted<()>) -> Converted<()> {
    match value {
        Value::Absent => Ok(()),
        Value::List(items) => items.iter().try_for_each(take),
        _ => Err(Fault::mismatch(value, "an array")),
    }
}

impl<T: ToValue> ToValue for [T] {
    fn to_value(&self) -> Value {
        list(self.len(), &|index| self[index].to_value())
    }
}

impl<T: ToValue> ToValue for Vec<T> {
    fn to_value(&self) -> Value {
        self.as_slice().to_value()
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value) -> Converted<Self> {
        let mut items = Self::new();
        each_item(value, &mut |item| {
            items.push(T::from_value(item)?);
            Ok(())
        })?;
        Ok(items)
    }
}

impl<T: ToValue, const N: usize> ToValue for [T; N] {
    fn to_value(&self) -> Value {
        self.as_slice().to_value()
    }
}

impl<T: FromValue, const N: usize> FromValue for [T; N] {
    fn from_value(value: &Value) -> Converted<Self> {
        let items = match value {
            Value::Absent => Vec::from_value(&list(N, &|_| Value::Absent)),
            _ => Vec::from_value(value),
        };
        Self::try_from(items?).map_err(|items| wrong_length(N, items.len()))
    }
}

fn wrong_length(declared: usize, given: usize) -> Fault {
    Fault::Inexpressible(format!("a Rust array of {declared} cannot hold {given} elements"))
}
