//! Values as bytes on a peer's control channel.

use crate::value::Value;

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

/// Takes one whole message off the front of `received`. `Ok(None)` means that more is to come.
pub fn take(received: &mut Vec<u8>) -> Result<Option<Value>, Garbled> {
    let mut rest = Reader(received);
    let Ok(mut body) = rest.counted(1).map(Reader) else { return Ok(None) };
    let message = body.value()?;
    if !body.0.is_empty() {
        return Err(Garbled);
    }
    let used = received.len() - rest.0.len();
    received.drain(..used);
    Ok(Some(message))
}

/// A peer wrote something that is not a message.
#[derive(Debug, PartialEq, Eq)]
pub struct Garbled;

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn array<const N: usize>(&mut self) -> Result<[u8; N], Garbled> {
        let (bytes, rest) = self.0.split_first_chunk().ok_or(Garbled)?;
        self.0 = rest;
        Ok(*bytes)
    }

    fn count(&mut self) -> Result<usize, Garbled> {
        Ok(u32::from_le_bytes(self.array()?) as usize)
    }

    fn counted(&mut self, width: usize) -> Result<&'a [u8], Garbled> {
        let length = self.count()? * width;
        self.0.split_off(..length).ok_or(Garbled)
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
            b'l' => Value::List((0..self.count()?).map(|_| self.value()).collect::<Result<_, _>>()?),
            b'r' => Value::Record((0..self.count()?).map(|_| self.entry()).collect::<Result<_, _>>()?),
            _ => return Err(Garbled),
        })
    }

    fn entry(&mut self) -> Result<(String, Value), Garbled> {
        Ok((String::from_utf8_lossy(self.counted(1)?).into_owned(), self.value()?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
        for mut received in crate::source::mangle::pieces(&frame, 5000) {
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
