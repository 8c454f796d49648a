//! One thread's mailbox and socket, and the messages on them. `cpp/preload/{link,embedded}.c` are the other end.

use std::collections::VecDeque;
use std::os::fd::{AsFd, OwnedFd};

use rustix::io::Errno;

use super::mailbox::Mailbox;
use crate::runtime::driver::abi::{Fields, Record};
use crate::runtime::driver::{Answer, Delivery, Payload, Read};
use crate::runtime::world::sockets::{self, FILES_AT_ONCE};

/// Requests that do not correspond to an `ioctl`. A thread does not wait for an answer to `REQUEST_POST`.
pub const REQUEST_MAP: u32 = 1;
pub const REQUEST_POLL: u32 = 2;
pub const REQUEST_POST: u32 = 3;
pub const REQUEST_HAND_OVER: u32 = 4;

/// Flags of an answer. They tell the thread to read the byte that makes `poll` succeed, and what it may post next.
pub const TAKE_POLL_TOKEN: u32 = 1;
pub const MAY_POST_FREE: u32 = 2;
pub const MAY_POST_REPLY: u32 = 4;

const READ_RESUMES: u32 = 1;
const READ_BLOCKS: u32 = 2;
const UNREADABLE: u32 = u32::MAX;

pub struct Message<'a> {
    pub command: u32,
    pub argument: &'a [u8],
    pub read: Option<Read>,
    pub payloads: VecDeque<Option<Payload<OwnedFd>>>,
}

/// The broker never blocks on a link, because a process may be stopped in the middle of a message.
pub struct Link {
    pub socket: OwnedFd,
    pub mailbox: Mailbox,
    /// Requests from the mailbox. They precede those in `incoming`, since a thread that used the socket keeps using it.
    posted: Vec<u8>,
    incoming: Vec<u8>,
    incoming_files: VecDeque<OwnedFd>,
    outgoing: VecDeque<u8>,
    outgoing_files: Vec<OwnedFd>,
}

impl Link {
    pub fn new(socket: OwnedFd, mailbox: Mailbox) -> Self {
        Self {
            socket,
            mailbox,
            posted: Vec::new(),
            incoming: Vec::new(),
            incoming_files: VecDeque::new(),
            outgoing: VecDeque::new(),
            outgoing_files: Vec::new(),
        }
    }

    /// Reads once from the socket, and returns whether any bytes came. Fails once the thread has ended.
    pub fn receive(&mut self, scratch: &mut [u8]) -> Result<bool, Errno> {
        match sockets::receive(&self.socket, scratch, &mut self.incoming_files) {
            Ok(0) => Err(Errno::PIPE),
            Ok(count) => {
                self.incoming.extend_from_slice(&scratch[..count]);
                Ok(true)
            }
            Err(Errno::AGAIN) => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// The next request that has been received completely.
    pub fn next_request(&mut self) -> Option<Vec<u8>> {
        self.mailbox.take(&mut self.posted);
        let source = if self.posted.is_empty() { &mut self.incoming } else { &mut self.posted };
        let size = Fields(source).size()?.max(4);
        let rest = source.get(size..)?.to_vec();
        let mut request = std::mem::replace(source, rest);
        request.truncate(size);
        Some(request)
    }

    pub fn parse<'a>(&mut self, request: &'a [u8]) -> Option<Message<'a>> {
        let mut fields = Fields(request);
        let (_size, command, flags, room) = (fields.u32()?, fields.u32()?, fields.u32()?, fields.size()?);
        let argument = fields.size().and_then(|size| fields.bytes(size))?;
        let read = Read { room, resumed: flags & READ_RESUMES != 0, blocking: flags & READ_BLOCKS != 0 };
        let mut payloads = VecDeque::new();
        while let Some(data_size) = fields.u32() {
            let (offsets_size, file_count, sender_euid) = (fields.size()?, fields.size()?, fields.u32()?);
            if data_size == UNREADABLE {
                payloads.push_back(None);
                continue;
            }
            let (data, offsets) =
                (fields.bytes(data_size as usize)?.to_vec(), fields.bytes(offsets_size)?.to_vec());
            let mut places = Fields(fields.bytes(file_count * 4)?);
            // If the harness is out of descriptors, some are missing, and the driver refuses the transaction.
            let files =
                std::iter::from_fn(|| Some((places.size()?, self.incoming_files.pop_front()?))).collect();
            payloads.push_back(Some(Payload { data, offsets, files, sender_euid }));
        }
        Some(Message { command, argument, read: (room > 0).then_some(read), payloads })
    }

    pub fn queue(&mut self, answer: Answer<OwnedFd>, flags: u32) {
        let Delivery { offset, bytes, files } =
            answer.delivery.unwrap_or(Delivery { offset: 0, bytes: Vec::new(), files: Vec::new() });
        let size = 32 + answer.output.len() + bytes.len() + 4 * files.len();
        let error = answer.error.map_or(0, Errno::raw_os_error).cast_unsigned();
        let mut message =
            Record(Vec::with_capacity(size)).size(size).u32(error).u32(flags).size(answer.written);
        message = message.size(answer.output.len()).size(offset).size(bytes.len()).size(files.len());
        message = message.bytes(&answer.output).bytes(&bytes);
        for (place, file) in files {
            message = message.size(place);
            self.outgoing_files.push(file);
        }
        // The thread has read its last answer, or it would not have asked again.
        if !self.outgoing_files.is_empty() || !self.mailbox.answer(&message.0) {
            self.outgoing = message.0.into();
            self.mailbox.point_to_socket();
        }
    }

    /// Sends as much as the socket accepts, and returns whether that was everything.
    pub fn flush(&mut self) -> Result<bool, Errno> {
        while !self.outgoing.is_empty() {
            let batch: Vec<_> = self.outgoing_files.iter().take(FILES_AT_ONCE).map(AsFd::as_fd).collect();
            let (batch_size, bytes) = (batch.len(), self.outgoing.as_slices().0);
            // Descriptors can only be sent along with data, so each batch but the last goes with one byte.
            let bytes = if batch_size < self.outgoing_files.len() { &bytes[..1] } else { bytes };
            match sockets::send(&self.socket, bytes, &batch) {
                Ok(count) => self.outgoing.drain(..count),
                Err(Errno::AGAIN) => return Ok(false),
                Err(error) => return Err(error),
            };
            self.outgoing_files.drain(..batch_size);
        }
        Ok(true)
    }
}
