//! Values as bytes on a peer's control channel.

use crate::idl::value::Value;

/// Deeper than any stack nests a value that it is given, and shallow enough for a thread's stack.
const DEEPEST: usize = 2048;

/// One message: its length, then the value.
pub fn encode(message: &Value) -> Vec<u8> {
    let mut frame = vec![0; 4];
    write(message, &mut frame);
    let length = (frame.len() - 4) as u32;
    frame[..4].copy_from_slice(&length.to_le_bytes());
    frame
}

fn write(value: &Value, out: &mut Vec<u8>) {
    let mut tagged = |tag: u8, payload: &[u8]| {
        out.push(tag);
        out.extend(payload);
    };
    let count = |count: usize| (count as u32).to_le_bytes();
    match value {
        Value::Null => tagged(b'n', &[]),
        Value::Bool(flag) => tagged(b'z', &[u8::from(*flag)]),
        Value::Int(number) => tagged(b'i', &number.to_le_bytes()),
        Value::Float(bits) => tagged(b'f', &bits.to_le_bytes()),
        Value::Double(bits) => tagged(b'd', &bits.to_le_bytes()),
        Value::Binder(token) => tagged(b'b', &token.to_le_bytes()),
        Value::File(token) => tagged(b'h', &token.to_le_bytes()),
        Value::Parcelled(bytes) => {
            tagged(b'p', &count(bytes.len()));
            out.extend(bytes);
        }
        Value::Text(units) => {
            tagged(b's', &count(units.len()));
            out.extend(units.iter().flat_map(|unit| unit.to_le_bytes()));
        }
        Value::List(items) => {
            tagged(b'l', &count(items.len()));
            items.iter().for_each(|item| write(item, out));
        }
        Value::Record(entries) => {
            tagged(b'r', &count(entries.len()));
            for (name, item) in entries {
                out.extend(count(name.len()));
                out.extend(name.as_bytes());
                write(item, out);
            }
        }
    }
}

/// Takes one whole message off the front of `received`, and has `read` make something of its body.
/// `Ok(None)` means that more is to come.
pub fn take_with<T>(
    received: &mut Vec<u8>,
    read: impl FnOnce(&[u8]) -> Result<T, Garbled>,
) -> Result<Option<T>, Garbled> {
    let Ok(body) = Reader::new(received).counted(1) else { return Ok(None) };
    let (message, used) = (read(body)?, 4 + body.len());
    received.drain(..used);
    Ok(Some(message))
}

pub fn decode(body: &[u8]) -> Result<Value, Garbled> {
    let mut reader = Reader::new(body);
    let message = reader.value()?;
    if reader.rest.is_empty() { Ok(message) } else { Err(Garbled) }
}

/// A peer wrote something that is not a message.
#[derive(Debug, PartialEq, Eq)]
pub struct Garbled;

struct Reader<'a> {
    rest: &'a [u8],
    depth: usize,
}

impl<'a> Reader<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, depth: 0 }
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], Garbled> {
        let (bytes, rest) = self.rest.split_first_chunk().ok_or(Garbled)?;
        self.rest = rest;
        Ok(*bytes)
    }

    fn count(&mut self) -> Result<usize, Garbled> {
        Ok(u32::from_le_bytes(self.array()?) as usize)
    }

    fn counted(&mut self, width: usize) -> Result<&'a [u8], Garbled> {
        let length = self.count()? * width;
        self.rest.split_off(..length).ok_or(Garbled)
    }

    fn value(&mut self) -> Result<Value, Garbled> {
        Ok(match self.array::<1>()?[0] {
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
            b'l' => Value::List(self.several(Self::value)?),
            b'r' => Value::Record(self.several(Self::entry)?),
            _ => return Err(Garbled),
        })
    }

    fn several<T>(&mut self, read: impl Fn(&mut Self) -> Result<T, Garbled>) -> Result<Vec<T>, Garbled> {
        let count = self.count()?;
        if count > self.rest.len() || self.depth == DEEPEST {
            return Err(Garbled);
        }
        self.depth += 1;
        let mut items = Vec::with_capacity(count);
        for _ in 0..count {
            items.push(read(self)?);
        }
        self.depth -= 1;
        Ok(items)
    }

    fn entry(&mut self) -> Result<(String, Value), Garbled> {
        Ok((String::from_utf8_lossy(self.counted(1)?).into_owned(), self.value()?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn take(received: &mut Vec<u8>) -> Result<Option<Value>, Garbled> {
        take_with(received, decode)
    }

    #[test]
    fn endless_nesting_is_garbled() {
        assert_eq!(decode(&[&b"l\x01\0\0\0".repeat(100_000)[..], b"n"].concat()), Err(Garbled));
    }

    #[test]
    fn a_message_is_taken_only_once_it_is_whole() {
        let items =
            vec![Value::Null, Value::Float(0x7fc0_0001), Value::Text(vec![0xd800]), Value::Binder(-1)];
        let message = Value::record([("é", Value::List(items)), ("p", Value::Parcelled(vec![1, 2]))]);
        let frame = encode(&message);
        for cut in 0..frame.len() {
            assert_eq!(take(&mut frame[..cut].to_vec()), Ok(None));
        }
        let mut received = [&frame[..], &[9]].concat();
        assert_eq!(take(&mut received), Ok(Some(message)));
        assert_eq!(received, [9]);
    }

    #[test]
    fn a_count_beyond_the_message_is_garbled() {
        assert_eq!(take(&mut vec![5, 0, 0, 0, b'l', 255, 255, 255, 255]), Err(Garbled));
    }

    #[test]
    fn a_mangled_message_is_awaited_garbled_or_as_long_as_it_says() {
        let items =
            vec![Value::Bool(true), Value::Int(-1), Value::Text(vec![97, 98]), Value::List(Vec::new())];
        let frame = encode(&Value::record([("a", Value::List(items)), ("p", Value::Parcelled(vec![1; 9]))]));
        let mut taken = 0;
        for mut received in crate::base::source::mangle::pieces(&frame, 5000) {
            let before = received.clone();
            if let Ok(Some(_)) = take(&mut received) {
                let said = u32::from_le_bytes(*before.first_chunk().unwrap()) as usize;
                assert_eq!(received, before[4 + said..]);
                taken += 1;
            } else {
                assert_eq!(received, before);
            }
        }
        assert!((50..4000).contains(&taken), "{taken}");
    }
}
