//! Performs a command's steps, each one call of `android::Parcel`.

use std::os::fd::AsRawFd;

use cxx::UniquePtr;

use crate::libbinder::{self, Parcel};
use crate::objects::{self, OwnBinders};
use crate::value::Value;
use crate::{Fault, succeeded};

pub fn perform(steps: &Value, parcel: &mut UniquePtr<Parcel>, binders: &mut OwnBinders) -> Result<(), Fault> {
    let Value::Record(steps) = steps else { return Err(Fault::Senseless(format!("{steps:?} are no steps"))) };
    for (name, operand) in steps {
        let status = match name.as_str() {
            "sizeIncluded" => sized(4, operand, parcel, binders)?,
            "sizeBefore" => sized(0, operand, parcel, binders)?,
            _ => write(name, operand, parcel, binders)
                .ok_or_else(|| Fault::Senseless(format!("cannot {name} with {operand:?}")))?,
        };
        succeeded(status, name)?;
    }
    Ok(())
}

/// Leaves room for a size, and fills it in once `steps` are written. `extra` is added to their length.
fn sized(
    extra: usize,
    steps: &Value,
    parcel: &mut UniquePtr<Parcel>,
    binders: &mut OwnBinders,
) -> Result<i32, Fault> {
    let size_position = parcel.dataPosition();
    succeeded(parcel.pin_mut().writeInt32(0), "writeInt32")?;
    let start = parcel.dataPosition();
    perform(steps, parcel, binders)?;
    let end = parcel.dataPosition();
    parcel.setDataPosition(size_position);
    let status = parcel.pin_mut().writeInt32((end - start + extra) as i32);
    parcel.setDataPosition(end);
    Ok(status)
}

/// `None` if there is no such step, or the operand does not suit it.
fn write(
    name: &str,
    operand: &Value,
    parcel: &mut UniquePtr<Parcel>,
    binders: &mut OwnBinders,
) -> Option<i32> {
    let parcel = parcel.pin_mut();
    Some(match (name, operand) {
        ("writeInterfaceToken", Value::Text(units)) => libbinder::writeInterfaceToken(parcel, units),
        ("writeBool", _) => parcel.writeBool(boolean(operand)?),
        ("writeByte", _) => parcel.writeByte(integer(operand)?),
        ("writeChar", _) => libbinder::writeChar(parcel, integer(operand)?),
        ("writeInt32", _) => parcel.writeInt32(integer(operand)?),
        ("writeInt64", _) => parcel.writeInt64(integer(operand)?),
        ("writeFloat", _) => parcel.writeFloat(float(operand)?),
        ("writeDouble", _) => parcel.writeDouble(double(operand)?),
        ("writeString16", Value::Text(units)) => libbinder::writeString16(parcel, units),
        ("writeString8", Value::Text(units)) => libbinder::writeString8(parcel, &modified_utf8(units)),
        ("writeBoolVector", _) => libbinder::writeBoolVector(parcel, &all(operand, boolean)?),
        ("writeByteVector", _) => libbinder::writeByteVector(parcel, &all(operand, integer)?),
        ("writeCharVector", _) => libbinder::writeCharVector(parcel, &all(operand, integer)?),
        ("writeInt32Vector", _) => libbinder::writeInt32Vector(parcel, &all(operand, integer)?),
        ("writeInt64Vector", _) => libbinder::writeInt64Vector(parcel, &all(operand, integer)?),
        ("writeFloatVector", _) => libbinder::writeFloatVector(parcel, &all(operand, float)?),
        ("writeDoubleVector", _) => libbinder::writeDoubleVector(parcel, &all(operand, double)?),
        ("writeStrongBinder", Value::Null) => libbinder::writeNullBinder(parcel),
        ("writeStrongBinder", _) => libbinder::writeStrongBinder(parcel, binders.get(operand)?),
        ("writeDupFileDescriptor", Value::File(token)) => {
            parcel.writeDupFileDescriptor(objects::new_file(*token).ok()?.as_raw_fd())
        }
        ("writeDupParcelFileDescriptor", Value::File(token)) => {
            parcel.writeDupParcelFileDescriptor(objects::new_file(*token).ok()?.as_raw_fd())
        }
        ("write", Value::Parcelled(bytes)) => libbinder::write(parcel, bytes),
        _ => return None,
    })
}

fn all<T>(list: &Value, convert: fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    if let Value::List(items) = list { items.iter().map(convert).collect() } else { None }
}

fn boolean(value: &Value) -> Option<bool> {
    if let Value::Bool(flag) = value { Some(*flag) } else { None }
}

fn integer<T: TryFrom<i64>>(value: &Value) -> Option<T> {
    if let Value::Int(number) = value { T::try_from(*number).ok() } else { None }
}

fn float(value: &Value) -> Option<f32> {
    if let Value::Float(bits) = value { Some(f32::from_bits(*bits)) } else { None }
}

fn double(value: &Value) -> Option<f64> {
    if let Value::Double(bits) = value { Some(f64::from_bits(*bits)) } else { None }
}

/// As `GetStringUTFRegion` in ART's `jni_internal.cc`: UTF-8, with two bytes for a zero and three for a lone surrogate.
fn modified_utf8(units: &[u16]) -> Vec<u8> {
    let tail = |bits: u16| 0x80 | (bits & 0x3f) as u8;
    let encode = |decoded: Result<char, _>| match decoded {
        Ok('\0') => vec![0xc0, 0x80],
        Ok(character) => character.to_string().into_bytes(),
        Err(unit) => vec![0xed, tail(unit >> 6), tail(unit)],
    };
    let decoded = char::decode_utf16(units.iter().copied());
    decoded.map(|each| each.map_err(|lone| lone.unpaired_surrogate())).flat_map(encode).collect()
}
