//! AIDL values. The harness and the peers exchange them over the peer protocol, outside Binder.

pub mod json;

/// A value of any AIDL type. `docs/peer-protocol.md` says which variant each type takes.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Default)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    /// Also `byte` (signed), `char` (its code unit) and enums.
    Int(i64),
    /// As bits, so that NaN payloads and the sign of zero count.
    Float(u32),
    Double(u64),
    /// UTF-16 code units, which need not be valid Unicode.
    Text(Vec<u16>),
    List(Vec<Value>),
    /// A parcelable by field name, a union with one entry, a map, or a filled `ParcelableHolder`.
    Record(Vec<(String, Value)>),
    /// A binder object, identified by the token that it returns when it is called.
    Binder(i64),
    /// An open file, identified by its file offset.
    File(i64),
    /// A hand-written or framework parcelable, as its own code writes it.
    Parcelled(Vec<u8>),
}

impl Value {
    pub fn record<'a>(entries: impl IntoIterator<Item = (&'a str, Value)>) -> Self {
        Self::Record(entries.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
    }

    /// A record's entries; none for anything else.
    pub fn entries(&self) -> &[(String, Value)] {
        match self {
            Self::Record(entries) => entries,
            _ => &[],
        }
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.entries().iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }

    /// This record with the entry `name` set to `value`.
    pub fn with(&self, name: &str, value: Value) -> Self {
        let mut entries = self.entries().to_vec();
        match entries.iter_mut().find(|(key, _)| key == name) {
            Some(entry) => entry.1 = value,
            None => entries.push((name.to_owned(), value)),
        }
        Self::Record(entries)
    }

    pub fn as_int(&self) -> Option<i64> {
        match self {
            Self::Int(number) => Some(*number),
            _ => None,
        }
    }

    /// Text with lone surrogates replaced.
    pub fn as_string(&self) -> Option<String> {
        match self {
            Self::Text(units) => Some(String::from_utf16_lossy(units)),
            _ => None,
        }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.encode_utf16().collect())
    }
}
