//! The files that `record_binder` saves, as libbinder's `RecordedTransaction::dumpToFile` writes them.
//!
//! A transaction is a series of chunks. Each is a type, a size, the data, padding to 8 bytes, and a checksum that makes
//! the XOR of all its 64-bit words zero. As in `RecordedTransaction::fromFile`, a chunk of an unknown type is skipped.

use super::{Entry, Recording};
use crate::parcel::flags::STATUS_CODE;
use crate::parcel::{Parcel, word_at};
use crate::runtime::recorder::Reply;

const HEADER: u32 = 1;
const REQUEST: u32 = 2;
const REPLY: u32 = 3;
const INTERFACE_NAME: u32 = 4;
const END: u32 = 0x00ff_ffff;
/// `sizeof(TransactionHeader)`.
const HEADER_SIZE: usize = 32;

pub fn parse(file: &[u8]) -> Recording {
    let (mut recording, mut rest) = (Recording::default(), file);
    while !rest.is_empty() && recording.damage.is_none() {
        let (number, offset) = (recording.calls.len() + 1, file.len() - rest.len());
        match transaction(&mut rest) {
            Ok(entry) => recording.calls.push(entry),
            Err(why) => recording.damage = Some(format!("transaction {number}, at byte {offset}, {why}")),
        }
    }
    recording
}

fn transaction(rest: &mut &[u8]) -> Result<Entry, &'static str> {
    let (mut entry, mut header, mut reply) = (Entry::default(), None, None);
    let parcel = |data: &[u8]| Parcel { data: data.to_vec(), ..Parcel::default() };
    loop {
        match chunk(rest)? {
            (HEADER, data) if data.len() == HEADER_SIZE => header = Some(data),
            (HEADER, _) => return Err("has a header of the wrong size"),
            (REQUEST, data) => entry.call.request = Some(parcel(data)),
            (REPLY, data) => reply = Some(parcel(data)),
            (INTERFACE_NAME, name) if !name.is_empty() => {
                entry.interface = Some(String::from_utf8_lossy(name).into())
            }
            (END, _) => break,
            _ => {}
        }
    }
    let header = header.ok_or("has no header")?;
    let [code, flags, status, version] = [0, 4, 8, 12].map(|at| word_at(header, at).unwrap_or(0));
    (entry.call.code, entry.call.flags) = (code.cast_unsigned(), Some(flags.cast_unsigned()));
    entry.is_rpc = version != 0;
    // `BBinder::transact` records whatever the reply holds, though a failed or one-way call sends none of it.
    entry.call.reply = match status {
        0 => reply.filter(|_| !entry.call.is_oneway()).map(|parcel| Reply { flags: 0, parcel }),
        _ => Some(Reply { flags: STATUS_CODE, parcel: parcel(&status.to_le_bytes()) }),
    };
    Ok(entry)
}

fn chunk<'a>(rest: &mut &'a [u8]) -> Result<(u32, &'a [u8]), &'static str> {
    const CUT: &str = "is cut short by the end of the file";
    let (kind, size) = word_at(rest, 0).zip(word_at(rest, 4)).ok_or(CUT)?;
    let size = size.cast_unsigned() as usize;
    let whole = rest.split_off(..8 + size.next_multiple_of(8) + 8).ok_or(CUT)?;
    if whole.as_chunks().0.iter().fold(0, |sum, word| sum ^ u64::from_le_bytes(*word)) != 0 {
        return Err("has a wrong checksum");
    }
    Ok((kind.cast_unsigned(), &whole[8..8 + size]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::mangle;

    /// Files from the real class are read in `tests/cli/decode`. These are for the damage that it never writes.
    fn file(chunks: &[(u32, Vec<u8>)]) -> Vec<u8> {
        let mut file = Vec::new();
        for (kind, data) in chunks {
            let mut chunk = [&kind.to_le_bytes()[..], &(data.len() as u32).to_le_bytes(), data].concat();
            chunk.resize(chunk.len().next_multiple_of(8), 0);
            let sum = chunk.as_chunks().0.iter().fold(0, |sum, word| sum ^ u64::from_le_bytes(*word));
            file.extend(chunk.into_iter().chain(sum.to_le_bytes()));
        }
        file
    }

    #[test]
    fn a_mangled_file_gives_its_whole_transactions_and_names_the_damage() {
        let header = [&[7][..], &[0; HEADER_SIZE - 1]].concat();
        let one =
            [(HEADER, header), (99, vec![1; 5]), (REQUEST, vec![2; 12]), (REPLY, vec![0; 4]), (END, vec![])];
        let chunks = [one.clone(), one].concat();
        let sound = file(&chunks);
        assert_eq!((parse(&sound).calls.len(), parse(&sound).damage), (2, None));
        let mut damaged = 0;
        for bytes in mangle::pieces(&sound, 2000) {
            let Recording { calls, damage, .. } = parse(&bytes);
            assert!(calls.iter().all(|entry| entry.call.code == 7));
            assert!(damage.is_some() || bytes.len() == calls.len() * sound.len() / 2);
            damaged += usize::from(damage.is_some());
        }
        assert!(damaged > 1500, "{damaged}");
        for (kept, why) in [(1..5, "has no header"), (0..4, "is cut short")] {
            assert!(parse(&file(&chunks[kept])).damage.unwrap().contains(why));
        }
    }
}
