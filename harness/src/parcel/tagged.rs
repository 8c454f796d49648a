//! Values that carry their own type (`Parcel.writeValue`), and what holds them: bundles, raw lists and raw maps.

use super::reader::{Read, Reader, member};
use super::wire::Wire;
use super::{Decoded, Parcel, names};
use crate::idl::model::Model;
use crate::idl::value::Value;
use crate::rules::{Misfit, Rule, Scalar};

/// `BaseBundle.BUNDLE_MAGIC` and `BUNDLE_MAGIC_NATIVE`.
pub const JAVA_MAGIC: u32 = 0x4c44_4e42;
pub const NATIVE_MAGIC: u32 = 0x4c44_4e44;

type Layout = fn(&mut Reader, &str) -> Read<Value>;

/// The name and layout of each `VAL_` constant of `Parcel.java`.
fn kind(tag: i32) -> Option<(&'static str, Layout)> {
    Some(match tag {
        -1 => ("null", |_, _| Ok(Value::Null)),
        0 => ("String", |reader, path| reader.string16(path)),
        1 => ("int", |reader, path| reader.scalar(Scalar::Int, None, path)),
        2 => ("Map", |reader, path| reader.tagged_map(path)),
        3 => ("Bundle", |reader, path| reader.bundle(path)),
        4 => ("Parcelable", |reader, path| reader.named_parcelable(path, &Value::Null)),
        5 => ("short", |reader, path| reader.scalar(Scalar::Int, None, path)),
        6 => ("long", |reader, path| reader.scalar(Scalar::Long, None, path)),
        7 => ("float", |reader, path| reader.scalar(Scalar::Float, None, path)),
        8 => ("double", |reader, path| reader.scalar(Scalar::Double, None, path)),
        9 => ("boolean", |reader, path| reader.scalar(Scalar::Boolean, None, path)),
        10 => ("CharSequence", |reader, path| reader.char_sequence(path)),
        11 => ("List", |reader, path| reader.tagged_list(path)),
        12 => ("SparseArray", |reader, path| reader.sparse(path, |reader, path| reader.tagged(path))),
        13 => ("byte[]", |reader, path| reader.scalars(Scalar::Byte, None, path)),
        14 => ("String[]", |reader, path| reader.list(path, |reader, path, _| reader.string16(path))),
        15 => ("IBinder", |reader, path| reader.binder(path)),
        16 => ("Parcelable[]", |reader, path| {
            reader.list(path, |reader, path, _| reader.named_parcelable(path, &Value::Null))
        }),
        17 => ("Object[]", |reader, path| reader.tagged_list(path)),
        18 => ("int[]", |reader, path| reader.scalars(Scalar::Int, None, path)),
        19 => ("long[]", |reader, path| reader.scalars(Scalar::Long, None, path)),
        20 => ("byte", |reader, path| reader.scalar(Scalar::Byte, None, path)),
        21 => ("Serializable", |reader, path| match reader.string16(&member(path, "type"))? {
            Value::Null => Ok(Value::Null),
            _ => reader.scalars(Scalar::Byte, None, path),
        }),
        22 => ("SparseBooleanArray", |reader, path| {
            reader.sparse(path, |reader, path| reader.scalar(Scalar::Boolean, None, path))
        }),
        23 => ("boolean[]", |reader, path| reader.scalars(Scalar::Boolean, None, path)),
        24 => {
            ("CharSequence[]", |reader, path| reader.list(path, |reader, path, _| reader.char_sequence(path)))
        }
        25 => ("PersistableBundle", |reader, path| reader.bundle(path)),
        26 => ("Size", |reader, path| reader.size(Scalar::Int, path)),
        27 => ("SizeF", |reader, path| reader.size(Scalar::Float, path)),
        28 => ("double[]", |reader, path| reader.scalars(Scalar::Double, None, path)),
        29 => ("char", |reader, path| reader.scalar(Scalar::Char, None, path)),
        30 => ("short[]", |reader, path| reader.scalars(Scalar::Int, None, path)),
        31 => ("char[]", |reader, path| reader.scalars(Scalar::Char, None, path)),
        32 => ("float[]", |reader, path| reader.scalars(Scalar::Float, None, path)),
        _ => return None,
    })
}

/// `Parcel.isLengthPrefixed`.
fn has_size(tag: i32) -> bool {
    matches!(tag, 2 | 4 | 11 | 12 | 16 | 17 | 21)
}

impl Reader<'_> {
    fn tagged(&mut self, path: &str) -> Read<Value> {
        let tag = self.word(path, "kind")?;
        let Some((name, layout)) = kind(tag) else {
            return self.give_up(Rule::UnknownValueKind, path, self.at - 4, Misfit::ValueKind(tag));
        };
        self.show(format!("{name} ({tag})"));
        self.nested(path, |reader| {
            if !has_size(tag) || !reader.wire.has_value_sizes() {
                return layout(reader, path);
            }
            let size = reader.word(path, "size")?;
            reader.sized(path, size.into(), |reader| layout(reader, path))
        })
    }

    /// `Parcel.writeList`.
    pub fn tagged_list(&mut self, path: &str) -> Read<Value> {
        self.list(path, |reader, path, _| reader.tagged(path))
    }

    /// `Parcel.writeMap`.
    pub fn tagged_map(&mut self, path: &str) -> Read<Value> {
        let Some(count) = self.count(path, 8)? else { return Ok(Value::Null) };
        self.entries(path, count, Self::tagged, |reader, path, _| reader.tagged(path))
    }

    fn sparse(&mut self, path: &str, layout: Layout) -> Read<Value> {
        let Some(count) = self.count(path, 8)? else { return Ok(Value::Null) };
        let key = |reader: &mut Self, path: &str| reader.scalar(Scalar::Int, None, path);
        self.entries(path, count, key, |reader, path, _| layout(reader, path))
    }

    fn size(&mut self, scalar: Scalar, path: &str) -> Read<Value> {
        let width = self.scalar(scalar, None, &member(path, "width"))?;
        let height = self.scalar(scalar, None, &member(path, "height"))?;
        Ok(Value::record([("width", width), ("height", height)]))
    }

    /// `BaseBundle.writeToParcelInner` and `PersistableBundle::writeToParcel`.
    pub fn bundle(&mut self, path: &str) -> Read<Value> {
        let size = match self.word(path, "size")? {
            -1 => return Ok(Value::Null),
            0 => return Ok(Value::Record(Vec::new())),
            size => size,
        };
        match self.bits(path, names::MAGIC)? {
            JAVA_MAGIC => self.show("BNDL, written by Java"),
            NATIVE_MAGIC => self.show("DNDL, written by native code"),
            magic => return self.give_up(Rule::NotABundle, path, self.at - 4, Misfit::BundleMagic(magic)),
        }
        let entries = self.sized(path, size.into(), |reader| {
            let count = reader.count(path, 8)?.unwrap_or(0);
            reader.entries(path, count, Self::string16, |reader, path, _| reader.tagged(path))
        })?;
        if self.wire.has_bundle_intent_flag() {
            self.word(path, "has intent")?;
        }
        Ok(entries)
    }

    /// A bundle in the layout of `known`, which is that of the release whose classes wrote the sample.
    pub fn bundle_like(&mut self, path: &str, known: &Value) -> Read<()> {
        let own = self.wire;
        if let Value::Parcelled(bytes) = known {
            self.wire = decode_bundle(bytes, own).map_or(own, |(wire, _)| wire);
        }
        let read = self.bundle(path);
        self.wire = own;
        read.map(drop)
    }

    /// `TextUtils.writeToParcel`. Each span of styled text is laid out by its own class.
    pub fn char_sequence(&mut self, path: &str) -> Read<Value> {
        let is_plain = self.word(path, "style")? == 1;
        self.show(if is_plain { "plain" } else { "with spans" });
        let text =
            if self.wire.has_utf8_char_sequences() { self.string8(path)? } else { self.string16(path)? };
        if !is_plain && text != Value::Null && self.word(path, "first span")? != 0 {
            self.opaque(&member(path, "spans"), &Value::Null);
        }
        Ok(text)
    }
}

/// Whether two hand-written or framework parcelables are the same, but for the order of a bundle's keys.
pub fn same_parcelable(one: &[u8], other: &[u8]) -> bool {
    one == other || sorted_bundle(one).is_some_and(|sorted| Some(sorted) == sorted_bundle(other))
}

/// A `Bundle` or `PersistableBundle` as its own code wrote it, in a form that depends on its contents alone: keys
/// sorted at every level, and Java's magic number. `None` if `bytes` are not a bundle.
pub fn sorted_bundle(bytes: &[u8]) -> Option<Vec<u8>> {
    let (_, decoded) = decode_bundle(bytes, Wire::default())?;
    let java_magic = JAVA_MAGIC.to_le_bytes();
    let labels = decoded.order.iter().map(|position| &decoded.labels[*position]);
    let sorted = labels.flat_map(|label| match label.part {
        names::MAGIC => &java_magic[..],
        _ => &bytes[label.range.clone()],
    });
    Some(sorted.copied().collect())
}

/// `bytes` as a bundle, in the format `first` or else in another release's that they fit.
fn decode_bundle(bytes: &[u8], first: Wire) -> Option<(Wire, Decoded)> {
    let model = Model::default();
    first.with_each_bundle_layout().into_iter().find_map(|wire| {
        let parcel = Parcel { data: bytes.to_vec(), wire, ..Parcel::default() };
        let mut reader = Reader::new(&model, &parcel);
        reader.run(|reader| reader.bundle("bundle").map(drop));
        reader.decoded.findings.is_empty().then_some((wire, reader.decoded))
    })
}
