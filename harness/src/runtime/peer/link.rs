//! One running peer: messages to it and from it, never waited for without a deadline.

use std::io::ErrorKind;
use std::time::Instant;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::net::{RecvFlags, SendFlags, recv, send};

use super::frame;
use crate::runtime::world::Process;

/// How much of a program's output is kept.
const KEPT_OUTPUT: usize = 1 << 20;

pub struct Link {
    pub process: Process,
    received: Vec<u8>,
    unsent: Vec<u8>,
    is_closed: bool,
}

/// The peer closed its channel, or wrote something that is not a message.
#[derive(Debug)]
pub struct Gone;

impl Link {
    pub fn new(process: Process) -> Self {
        Self { process, received: Vec::new(), unsent: Vec::new(), is_closed: false }
    }

    /// Never blocks: what does not fit now goes out during [`wait`].
    pub fn send_frame(&mut self, frame: &[u8]) {
        self.unsent.extend_from_slice(frame);
        self.flush();
    }

    /// What `read` makes of the next message among those that [`wait`] has read.
    pub fn take_with<T>(
        &mut self,
        read: impl FnOnce(&[u8]) -> Result<T, frame::Garbled>,
    ) -> Result<Option<T>, Gone> {
        match frame::take_with(&mut self.received, read) {
            Ok(None) if self.is_closed => Err(Gone),
            taken => taken.map_err(|frame::Garbled| Gone),
        }
    }

    /// The end of what [`wait`] has read from a program, whose channel is its standard output.
    pub fn output(&mut self) -> &[u8] {
        self.received.drain(..self.received.len().saturating_sub(KEPT_OUTPUT));
        &self.received
    }

    pub fn clear_output(&mut self) {
        self.fill();
        self.received.clear();
    }

    fn flush(&mut self) {
        match send(&self.process.channel, &self.unsent, SendFlags::DONTWAIT | SendFlags::NOSIGNAL) {
            Ok(sent) => drop(self.unsent.drain(..sent)),
            Err(cause) if is_temporary(cause) => {}
            // Reading finds the end, after any last messages.
            Err(_) => self.unsent.clear(),
        }
    }

    fn fill(&mut self) {
        self.received.reserve(1 << 16);
        let spare = rustix::buffer::spare_capacity(&mut self.received);
        match recv(&self.process.channel, spare, RecvFlags::DONTWAIT) {
            Ok((read, _)) => self.is_closed = read == 0,
            Err(cause) => self.is_closed = !is_temporary(cause),
        }
    }
}

fn is_temporary(cause: rustix::io::Errno) -> bool {
    matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

/// Moves bytes for whichever links are ready first, or for none if `deadline` comes before that. Returns
/// whether any was.
pub fn wait(links: &mut [&mut Link], deadline: Instant) -> bool {
    let mut links: Vec<_> = links.iter_mut().filter(|link| !link.is_closed).collect();
    let interest =
        |link: &Link| if link.unsent.is_empty() { PollFlags::IN } else { PollFlags::IN | PollFlags::OUT };
    let mut watched: Vec<_> =
        links.iter().map(|link| PollFd::new(&link.process.channel, interest(link))).collect();
    let patience = Timespec::try_from(deadline.saturating_duration_since(Instant::now())).ok();
    if poll(&mut watched, patience.as_ref()) == Ok(0) {
        return false;
    }
    let ready: Vec<_> = watched.iter().map(PollFd::revents).collect();
    for (link, ready) in links.iter_mut().zip(ready) {
        if ready.contains(PollFlags::OUT) {
            link.flush();
        }
        if ready.intersects(PollFlags::IN | PollFlags::HUP | PollFlags::ERR) {
            link.fill();
        }
    }
    true
}
