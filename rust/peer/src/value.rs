//! The values of the peer protocol, and their bytes.

#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// What a record gives for a name that it lacks. It stands for the type's default.
    Absent,
    Null,
    Bool(bool),
    Int(i64),
    Float(u32),
    Double(u64),
    Text(Vec<u16>),
    List(Vec<Value>),
    Record(Vec<(String, Value)>),
    Binder(i64),
    File(i64),
    Parcelled(Vec<u8>),
}

impl Value {
    pub fn text(text: &str) -> Self {
        Self::Text(text.encode_utf16().collect())
    }

    /// A record that starts with `op`.
    pub fn message<const N: usize>(op: &str, entries: [(&str, Value); N]) -> Self {
        let entries = [("op", Self::text(op))].into_iter().chain(entries);
        Self::Record(entries.map(|(name, value)| (name.to_owned(), value)).collect())
    }

    pub fn get(&self, name: &str) -> &Value {
        let Self::Record(entries) = self else { return &Self::Absent };
        entries.iter().find(|(key, _)| key == name).map_or(&Self::Absent, |(_, value)| value)
    }

    /// The entry `name` as text; empty if it is anything else.
    pub fn string(&self, name: &str) -> String {
        match self.get(name) {
            Self::Text(units) => String::from_utf16_lossy(units),
            _ => String::new(),
        }
    }

    /// The entry `name` as a number; 0 if it is anything else.
    pub fn number(&self, name: &str) -> i64 {
        match self.get(name) {
            Self::Int(number) => *number,
            _ => 0,
        }
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        let mut tagged = |tag: u8, payload: &[u8]| {
            out.push(tag);
            out.extend_from_slice(payload);
        };
        let count = |count: usize| (count as u32).to_le_bytes();
        match self {
            Self::Absent | Self::Null => tagged(b'n', &[]),
            Self::Bool(flag) => tagged(b'z', &[u8::from(*flag)]),
            Self::Int(number) => tagged(b'i', &number.to_le_bytes()),
            Self::Float(bits) => tagged(b'f', &bits.to_le_bytes()),
            Self::Double(bits) => tagged(b'd', &bits.to_le_bytes()),
            Self::Binder(token) => tagged(b'b', &token.to_le_bytes()),
            Self::File(token) => tagged(b'h', &token.to_le_bytes()),
            Self::Parcelled(bytes) => {
                tagged(b'p', &count(bytes.len()));
                out.extend_from_slice(bytes);
            }
            Self::Text(units) => {
                tagged(b's', &count(units.len()));
                units.iter().for_each(|unit| out.extend_from_slice(&unit.to_le_bytes()));
            }
            Self::List(items) => {
                tagged(b'l', &count(items.len()));
                items.iter().for_each(|item| item.encode(out));
            }
            Self::Record(entries) => {
                tagged(b'r', &count(entries.len()));
                for (name, item) in entries {
                    out.extend_from_slice(&count(name.len()));
                    out.extend_from_slice(name.as_bytes());
                    item.encode(out);
                }
            }
        }
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        Reader(bytes).value()
    }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn count(&mut self) -> Option<usize> {
        Some(u32::from_le_bytes(self.array()?) as usize)
    }

    fn counted(&mut self, width: usize) -> Option<&'a [u8]> {
        let length = self.count()? * width;
        self.0.split_off(..length)
    }

    fn value(&mut self) -> Option<Value> {
        Some(match self.array::<1>()?[0] {
            b'n' => Value::Null,
            b'z' => Value::Bool(self.array()? != [0]),
            b'i' => Value::Int(i64::from_le_bytes(self.array()?)),
            b'f' => Value::Float(u32::from_le_bytes(self.array()?)),
            b'd' => Value::Double(u64::from_le_bytes(self.array()?)),
            b'b' => Value::Binder(i64::from_le_bytes(self.array()?)),
            b'h' => Value::File(i64::from_le_bytes(self.array()?)),
            b'p' => Value::Parcelled(self.counted(1)?.to_vec()),
            b's' => {
                Value::Text(self.counted(2)?.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect())
            }
            b'l' => Value::List((0..self.count()?).map(|_| self.value()).collect::<Option<_>>()?),
            b'r' => Value::Record((0..self.count()?).map(|_| self.entry()).collect::<Option<_>>()?),
            _ => return None,
        })
    }

    fn entry(&mut self) -> Option<(String, Value)> {
        Some((String::from_utf8(self.counted(1)?.to_vec()).ok()?, self.value()?))
    }
}
