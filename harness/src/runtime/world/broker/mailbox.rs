//! Memory that the broker shares with one thread. `cpp/preload/link.c` is the other end.
//!
//! The thread appends requests, and waits after one that needs an answer. The answer then overwrites the requests.
#![allow(unsafe_code)]

use std::os::fd::OwnedFd;
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicU32, Ordering};

use rustix::fs::SealFlags;
use rustix::mm::{MapFlags, ProtFlags};
use rustix::thread::futex;

const SIZE: usize = 64 << 10;
const ROOM: usize = SIZE - size_of::<Header>();

/// Bits of the state.
const ASLEEP: u32 = 1;
const ANSWER_IN_MAILBOX: u32 = 2;
const ANSWER_ON_SOCKET: u32 = 4;
const CLOSED: u32 = 8;
/// The broker is spinning and looks at this mailbox, so the thread need not ring, and may spin for its answer.
const WATCHED: u32 = 16;

#[repr(C)]
struct Header {
    /// A futex.
    state: AtomicU32,
    /// How many of the bytes after the header hold requests.
    filled: AtomicU32,
}

pub struct Mailbox {
    start: NonNull<Header>,
    /// How many of the bytes after the header have been read.
    taken: usize,
}

// SAFETY: the mapping belongs to no thread.
unsafe impl Send for Mailbox {}

impl Mailbox {
    /// `None` unless the file is large enough and sealed against shrinking. Reading past its end would raise SIGBUS.
    pub fn map(file: &OwnedFd) -> Option<Self> {
        rustix::fs::fcntl_get_seals(file).ok().filter(|seals| seals.contains(SealFlags::SHRINK))?;
        rustix::fs::fstat(file).ok().filter(|status| status.st_size >= SIZE as i64)?;
        let access = ProtFlags::READ | ProtFlags::WRITE;
        // SAFETY: the kernel picks the address, so nothing is replaced.
        let start = unsafe { rustix::mm::mmap(ptr::null_mut(), SIZE, access, MapFlags::SHARED, file, 0) };
        Some(Self { start: NonNull::new(start.ok()?.cast())?, taken: 0 })
    }

    fn header(&self) -> &Header {
        // SAFETY: the mapping is aligned and lasts as long as `self`, and atomics may be changed by others.
        unsafe { self.start.as_ref() }
    }

    fn room(&self) -> *mut u8 {
        self.start.as_ptr().wrapping_add(1).cast()
    }

    pub fn has_requests(&self) -> bool {
        self.filled() > self.taken
    }

    fn filled(&self) -> usize {
        ROOM.min(self.header().filled.load(Ordering::SeqCst) as usize)
    }

    /// Appends the mailbox's unread requests to `requests`.
    pub fn take(&mut self, requests: &mut Vec<u8>) {
        let (start, count) = (requests.len(), self.filled().saturating_sub(self.taken));
        requests.resize(start + count, 0);
        // SAFETY: `taken + count` is within the room, and no reference is made to bytes that the thread could change.
        unsafe {
            ptr::copy_nonoverlapping(self.room().add(self.taken), requests[start..].as_mut_ptr(), count)
        };
        self.taken += count;
    }

    /// Writes the answer and wakes the thread. Returns false if the answer does not fit.
    pub fn answer(&mut self, answer: &[u8]) -> bool {
        if answer.len() > ROOM {
            return false;
        }
        // SAFETY: it fits the room, to which no reference is ever made.
        unsafe { ptr::copy_nonoverlapping(answer.as_ptr(), self.room(), answer.len()) };
        self.reset(ANSWER_IN_MAILBOX);
        true
    }

    /// A thread stores `filled` and then loads the state. So it either sees that the watch has ended, and rings, or
    /// its request is seen by the next look at the mailbox.
    pub fn set_watched(&self, is_watched: bool) {
        match is_watched {
            true => self.header().state.fetch_or(WATCHED, Ordering::SeqCst),
            false => self.header().state.fetch_and(!WATCHED, Ordering::SeqCst),
        };
    }

    pub fn point_to_socket(&mut self) {
        self.reset(ANSWER_ON_SOCKET);
    }

    fn reset(&mut self, bits: u32) {
        self.taken = 0;
        self.header().filled.store(0, Ordering::Relaxed);
        self.notify(bits);
    }

    fn notify(&self, bits: u32) {
        let state = &self.header().state;
        if state.fetch_or(bits, Ordering::AcqRel) & ASLEEP != 0 {
            let _ = futex::wake(state, futex::Flags::empty(), 1);
        }
    }
}

impl Drop for Mailbox {
    fn drop(&mut self) {
        self.notify(CLOSED);
        // SAFETY: this is the whole mapping, and nothing borrows from it any more.
        let _ = unsafe { rustix::mm::munmap(self.start.as_ptr().cast(), SIZE) };
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;
    use std::os::unix::fs::FileExt;

    use rustix::fs::MemfdFlags;

    use super::*;

    fn file(size: usize, seals: SealFlags) -> OwnedFd {
        let file = rustix::fs::memfd_create("mailbox", MemfdFlags::ALLOW_SEALING).unwrap();
        rustix::fs::ftruncate(&file, size as u64).unwrap();
        rustix::fs::fcntl_add_seals(&file, seals).unwrap();
        file
    }

    #[test]
    fn a_file_that_is_or_could_become_too_small_is_refused() {
        assert!(Mailbox::map(&file(SIZE - 1, SealFlags::SHRINK)).is_none());
        assert!(Mailbox::map(&file(SIZE, SealFlags::empty())).is_none());
    }

    #[test]
    fn a_corrupt_count_cannot_make_the_broker_read_past_the_mailbox() {
        let file = file(SIZE, SealFlags::SHRINK);
        let (mut mailbox, mut requests) = (Mailbox::map(&file).unwrap(), Vec::new());
        for filled in [10, 3, u32::MAX, u32::MAX] {
            File::from(file.try_clone().unwrap()).write_all_at(&filled.to_le_bytes(), 4).unwrap();
            mailbox.take(&mut requests);
        }
        assert_eq!(requests.len(), ROOM);
        assert!(!mailbox.answer(&[0; ROOM + 1]));
    }
}
