//! Binders and descriptors (`flat_binder_object` in the kernel's `binder.h`), and bytes with no known layout.

use super::names;
use super::reader::{Read, Reader, member, signed, word_at};
use super::wire::{APIS, StabilityWord, Wire};
use crate::base::text::counted;
use crate::idl::value::Value;
use crate::rules::{Misfit, Rule};

pub const OBJECT_SIZE: usize = 24;
const LOCAL_BINDER: i32 = 0x7362_2a85;
const REMOTE_BINDER: i32 = 0x7368_2a85;
pub const DESCRIPTOR: i32 = 0x6664_2a85;
pub const OBJECT_TYPES: [i32; 3] = [LOCAL_BINDER, REMOTE_BINDER, DESCRIPTOR];

/// Whether one of the words of `data` starts a binder or a descriptor.
pub fn holds_object(data: &[u8]) -> bool {
    data.as_chunks().0.iter().any(|word| OBJECT_TYPES.contains(&i32::from_le_bytes(*word)))
}

impl Reader<'_> {
    /// `Parcel::flattenBinder`.
    pub fn binder(&mut self, path: &str) -> Read<Value> {
        let value = self.object(path, &[LOCAL_BINDER, REMOTE_BINDER])?;
        let form = self.wire.stability_word();
        if form == StabilityWord::Absent {
            return Ok(value);
        }
        let word = self.word(path, "stability")?;
        let (level, wants_version) = (form.level(word), form == StabilityWord::Category);
        let levels = [(0, "undeclared"), (3, "vendor"), (12, "system"), (63, "VINTF")];
        match levels.iter().find(|(known, _)| Some(*known) == level) {
            Some((_, name)) if wants_version => self.show(format!("{word:#x}, {name}")),
            Some((_, name)) => self.show(format!("{word}, {name}")),
            None => {}
        }
        // `Stability::setRepr`.
        let is_null = value == Value::Null;
        if !if is_null { level == Some(0) } else { matches!(level, Some(3 | 12 | 63)) } {
            let misfit = Misfit::BinderStability { level: word, is_null, wants_version };
            self.report(Rule::WrongBinderStability, path, self.at - 4, misfit);
        }
        Ok(value)
    }

    /// `Parcel::writeFileDescriptor`.
    pub fn file(&mut self, path: &str) -> Read<Value> {
        self.object(path, &[DESCRIPTOR])
    }

    /// `ParcelFileDescriptor.writeToParcel`.
    pub fn parcel_file(&mut self, path: &str) -> Read<Value> {
        let has_channel = self.word(path, names::HAS_CHANNEL)? != 0;
        let file = self.file(path)?;
        if has_channel {
            self.file(&member(path, "channel"))?;
        }
        Ok(file)
    }

    fn object(&mut self, path: &str, kinds: &[i32]) -> Read<Value> {
        let kind = self.bits(path, names::OBJECT_TYPE)? as i32;
        let offset = self.at - 4;
        if !kinds.contains(&kind) {
            let misfit = Misfit::NotAnObject { word: kind, is_file: kinds == [DESCRIPTOR] };
            return self.give_up(Rule::NotAnObject, path, offset, misfit);
        }
        let is_null = self.parcel.holds_null_binder_at(offset);
        let (shown, part, mask) = match kind {
            DESCRIPTOR => ("file descriptor", "number", "descriptor-number"),
            REMOTE_BINDER => ("another process's binder", names::HANDLE, "binder-handle"),
            _ if is_null => ("null binder", "pointer", ""),
            _ => ("the sender's binder", "pointer", "binder-pointer"),
        };
        self.show(shown);
        self.bits(path, names::OBJECT_FLAGS)?;
        for (part, mask) in [(part, mask), ("cookie", "object-cookie")] {
            let number = signed(self.take(8, path, part)?);
            self.show(format!("{number:#x}"));
            if !is_null {
                // A handle or a descriptor is 32 bits in a union with the 64 of a pointer.
                self.mask(mask, if kind == LOCAL_BINDER { 8 } else { 4 });
            }
        }
        let listed = self.parcel.objects.binary_search(&offset).ok();
        Ok(match listed.and_then(|position| self.identities.get(position)) {
            _ if is_null => Value::Null,
            Some(identity) => identity.clone(),
            None if kind == DESCRIPTOR => Value::File(0),
            None => Value::Binder(0),
        })
    }

    /// A value that only its own code can lay out. Unless `known` tells its length, it takes all that is left.
    pub fn opaque(&mut self, path: &str, known: &Value) -> Value {
        let length = match known {
            Value::Parcelled(expected) if expected.len() <= self.left() => expected.len(),
            _ => {
                self.is_rest_opaque = true;
                self.decoded.unmeasured.get_or_insert_with(|| path.to_owned());
                self.left()
            }
        };
        let value = Value::Parcelled(self.rest()[..length].to_vec());
        self.uninterpreted(length, path, "own layout");
        value
    }

    /// Labels bytes with no known layout. The objects among them are still found, by the parcel's table.
    pub fn uninterpreted(&mut self, length: usize, path: &str, part: &'static str) {
        let end = self.at + length;
        let plain = |reader: &mut Self, length| {
            reader.label(length, path, part);
            if length > 0 {
                reader.show(counted(length, "byte"));
            }
        };
        self.padding_due = false;
        for &offset in &self.parcel.objects {
            let is_object =
                word_at(&self.parcel.data, offset).is_some_and(|kind| OBJECT_TYPES.contains(&kind));
            if is_object && offset >= self.at && offset + OBJECT_SIZE <= end {
                plain(self, offset - self.at);
                // Its type and its room were checked just above.
                let _ = self.object(path, &OBJECT_TYPES);
            }
        }
        plain(self, end - self.at);
    }
}

impl super::Parcel {
    /// Whether the object at `offset` is a file descriptor rather than a binder.
    pub fn holds_file_at(&self, offset: usize) -> bool {
        word_at(&self.data, offset) == Some(DESCRIPTOR)
    }

    /// The flags of the object at `offset` and those of this parcel's release, if only another release writes them.
    pub fn flags_of_another_release(&self, offset: usize) -> Option<(u32, u32)> {
        let of_release = match word_at(&self.data, offset)? {
            DESCRIPTOR => Wire::file_flags,
            LOCAL_BINDER if !self.holds_null_binder_at(offset) => return None,
            _ => Wire::foreign_binder_flags,
        };
        let (flags, own) = (word_at(&self.data, offset + 4)?.cast_unsigned(), of_release(self.wire));
        (flags != own && APIS.map(Wire::of).map(of_release).any(|other| other == flags))
            .then_some((flags, own))
    }

    /// Whether the object at `offset` is a binder of the sender's own, to which no descriptor can be sent.
    pub fn refuses_files_at(&self, offset: usize) -> bool {
        const ACCEPTS_FDS: i32 = 0x100;
        word_at(&self.data, offset) == Some(LOCAL_BINDER)
            && !self.holds_null_binder_at(offset)
            && word_at(&self.data, offset + 4).is_some_and(|flags| flags & ACCEPTS_FDS == 0)
    }

    pub fn holds_null_binder_at(&self, offset: usize) -> bool {
        word_at(&self.data, offset) == Some(LOCAL_BINDER)
            && self.data.get(offset + 8..offset + 16) == Some(&[0; 8])
    }
}
