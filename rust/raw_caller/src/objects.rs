//! Binders and open files, made and told apart by their tokens.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::fd::{AsRawFd, BorrowedFd};

use cxx::UniquePtr;

use crate::libbinder::{self, Binder, Parcel};
use crate::os;
use crate::value::Value;

/// The token of an object that does not answer.
const SILENT: i64 = -1;
/// `BINDER_TYPE_BINDER`, `BINDER_TYPE_HANDLE` and `BINDER_TYPE_FD`, as they lie in memory.
const LOCAL_BINDER: &[u8; 4] = b"\x85*bs";
const REMOTE_BINDER: &[u8; 4] = b"\x85*hs";
const DESCRIPTOR: &[u8; 4] = b"\x85*df";

/// This process's objects: one for each descriptor and token.
#[derive(Default)]
pub struct OwnBinders(HashMap<(Vec<u16>, i64), UniquePtr<Binder>>);

impl OwnBinders {
    /// The object that `{descriptor, token, vintf}` describes.
    pub fn get(&mut self, description: &Value) -> Option<&Binder> {
        let (Value::Text(descriptor), &Value::Binder(token)) =
            (description.get("descriptor"), description.get("token"))
        else {
            return None;
        };
        let is_vintf = *description.get("vintf") == Value::Bool(true);
        let make = || libbinder::newTokenBinder(descriptor, token, is_vintf);
        UniquePtr::as_ref(self.0.entry((descriptor.clone(), token)).or_insert_with(make))
    }
}

pub fn new_file(token: i64) -> io::Result<File> {
    let mut file = os::nameless_file()?;
    file.seek(SeekFrom::Start(token.cast_unsigned()))?;
    Ok(file)
}

/// The reply's binders and files, by offset. `Parcel` does not show its table of objects, but it reads one only
/// where the table has it, so each word that could start one is tried.
pub fn identify_all(reply: &Parcel, mut token: impl FnMut(UniquePtr<Binder>) -> i64) -> Value {
    let words = libbinder::bytesOf(reply).as_chunks().0.iter().enumerate();
    let objects = words.filter_map(|(position, word)| {
        if ![LOCAL_BINDER, REMOTE_BINDER, DESCRIPTOR].contains(&word) {
            return None;
        }
        reply.setDataPosition(4 * position);
        let object = match word {
            DESCRIPTOR => identify_file(reply)?,
            _ => Value::Binder(token(Some(libbinder::readStrongBinder(reply)).filter(|it| !it.is_null())?)),
        };
        Some(((4 * position).to_string(), object))
    });
    Value::Record(objects.collect())
}

pub fn token_of(binder: &Binder) -> i64 {
    ask_token(binder).unwrap_or(SILENT)
}

fn ask_token(binder: &Binder) -> Option<i64> {
    let mut file = os::nameless_file().ok()?;
    libbinder::dump(binder, file.as_raw_fd());
    let mut answer = String::new();
    file.rewind().and_then(|()| file.read_to_string(&mut answer)).ok()?;
    answer.trim().parse().ok()
}

fn identify_file(reply: &Parcel) -> Option<Value> {
    let descriptor = Some(reply.readFileDescriptor()).filter(|descriptor| *descriptor >= 0)?;
    // SAFETY: the reply owns the descriptor, and keeps it open for longer than this function runs.
    let copy = unsafe { BorrowedFd::borrow_raw(descriptor) }.try_clone_to_owned();
    let offset = copy.and_then(|copy| File::from(copy).stream_position());
    Some(Value::File(offset.map_or(SILENT, u64::cast_signed)))
}
