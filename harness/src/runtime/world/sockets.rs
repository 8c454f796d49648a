//! Unix stream sockets that carry open files. `cpp/world/sockets.c` is the same for C.

use std::io::{IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::io::{Errno, retry_on_intr};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage,
    SendFlags,
};

/// The kernel's `SCM_MAX_FD`.
pub const FILES_AT_ONCE: usize = 253;

const CONTROL_SIZE: usize = rustix::cmsg_space!(ScmRights(FILES_AT_ONCE));

/// Sends as much as the socket accepts without waiting. The files are attached to the first byte.
pub fn send(socket: impl AsFd, bytes: &[u8], files: &[BorrowedFd]) -> Result<usize, Errno> {
    let flags = SendFlags::NOSIGNAL | SendFlags::DONTWAIT;
    if files.is_empty() {
        return rustix::net::send(socket, bytes, flags);
    }
    let mut room = [MaybeUninit::uninit(); CONTROL_SIZE];
    let mut control = SendAncillaryBuffer::new(&mut room);
    control.push(SendAncillaryMessage::ScmRights(files));
    rustix::net::sendmsg(socket, &[IoSlice::new(bytes)], &mut control, flags)
}

/// Receives what is there without waiting.
pub fn receive(
    socket: impl AsFd,
    bytes: &mut [u8],
    files: &mut impl Extend<OwnedFd>,
) -> Result<usize, Errno> {
    let mut room = [MaybeUninit::uninit(); CONTROL_SIZE];
    let mut control = RecvAncillaryBuffer::new(&mut room);
    let flags = RecvFlags::CMSG_CLOEXEC | RecvFlags::DONTWAIT;
    let received =
        retry_on_intr(|| rustix::net::recvmsg(&socket, &mut [IoSliceMut::new(bytes)], &mut control, flags))?;
    for message in control.drain() {
        if let RecvAncillaryMessage::ScmRights(received) = message {
            files.extend(received);
        }
    }
    Ok(received.bytes)
}
