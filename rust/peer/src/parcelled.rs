//! Hand-written parcelables, which the harness knows only by the bytes of their own code.
//!
//! The stubs go through `Serialize` and `Deserialize`, so this does too. Those deal with the null marker, which
//! the harness's bytes lack.

use crate::convert::{Converted, Fault};
use crate::stack::{self, Deserialize, Parcel, Serialize, StatusCode};
use crate::value::Value;

const NOT_NULL: i32 = 1;
const NO_MARKER: &str = "its Serialize writes no null marker before the fields";
const WORD: usize = 4;

fn write<T: Serialize>(object: &T) -> Result<Vec<u8>, String> {
    let mut parcel = Parcel::new();
    parcel.write(object).map_err(|status| format!("its Serialize gives {status:?}"))?;
    stack::rewind(&mut parcel);
    if parcel.read() != Ok(NOT_NULL) {
        return Err(NO_MARKER.to_owned());
    }
    Ok(std::iter::from_fn(|| parcel.read::<i32>().ok()).flat_map(i32::to_le_bytes).collect())
}

/// The object, and how many of the bytes its reader took.
fn read<T: Deserialize>(bytes: &[u8]) -> Result<(T, usize), StatusCode> {
    let (object, length) = read_as_is(&[&NOT_NULL.to_le_bytes(), bytes].concat())?;
    Ok((object, length.saturating_sub(WORD)))
}

fn read_as_is<T: Deserialize>(bytes: &[u8]) -> Result<(T, usize), StatusCode> {
    let mut parcel = Parcel::new();
    for word in bytes.as_chunks::<WORD>().0 {
        parcel.write(&i32::from_le_bytes(*word))?;
    }
    stack::rewind(&mut parcel);
    let object = parcel.read()?;
    Ok((object, stack::position(&parcel)))
}

pub fn to_value<T: Serialize>(object: &T) -> Value {
    write(object).map_or_else(|why| Value::text(&why), Value::Parcelled)
}

pub fn from_value<T: Deserialize + Default>(value: &Value) -> Converted<T> {
    match value {
        Value::Absent => Ok(T::default()),
        Value::Parcelled(bytes) => match read(bytes) {
            Ok((object, length)) if length == bytes.len() => Ok(object),
            Ok((_, length)) => {
                Err(Fault::Inexpressible(format!("its Deserialize reads only {length} bytes")))
            }
            Err(status) => Err(Fault::Inexpressible(format!("its Deserialize gives {status:?}"))),
        },
        _ => Err(Fault::mismatch(value, "a parcelable")),
    }
}

/// The result of the command of this name, or why it failed.
pub fn reparcel<T: Serialize + Deserialize + Default>(bytes: &[u8]) -> Result<Value, String> {
    if write(&T::default()).is_err_and(|why| why == NO_MARKER) {
        return Err(NO_MARKER.to_owned());
    }
    let takes_all = |read: Result<(T, usize), _>| read.is_ok_and(|(_, length)| length == bytes.len());
    // Bytes that begin like a null marker would be read without an error whether or not the reader expects one.
    let looks_marked =
        bytes.first_chunk().is_some_and(|word| (0..=NOT_NULL).contains(&i32::from_le_bytes(*word)));
    if !looks_marked && !takes_all(read(bytes)) && takes_all(read_as_is(bytes)) {
        return Err("its Deserialize reads no null marker before the fields".to_owned());
    }
    let (object, length) = read::<T>(bytes).map_err(|status| format!("its Deserialize gives {status:?}"))?;
    let written = Value::Parcelled(write(&object)?);
    Ok(Value::Record(vec![("value".to_owned(), written), ("read".to_owned(), Value::Int(length as i64))]))
}
