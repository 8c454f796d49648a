//! The broker's loop: carries requests from threads to the driver's state machine, and its answers back.

use std::collections::BTreeMap;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::Instant;

use rustix::buffer::spare_capacity;
use rustix::event::epoll::{self, EventData, EventFlags};
use rustix::event::{EventfdFlags, Timespec};
use rustix::io::Errno;

use super::link::{self, Link, Message};
use super::mailbox::Mailbox;
use super::spin_wait::SpinWait;
use crate::runtime::driver::abi::{self, Fields};
use crate::runtime::driver::{Answer, Binder, ProcId, Request, ThreadId};
use crate::runtime::world::{sockets, tap};

/// Identifies a socket in epoll's events. A token is never reused, so an event for a closed socket is harmless.
pub type Token = u64;

const LISTENER: Token = 0;
const STOP: Token = 1;
const DOORBELL: Token = 2;

/// A thread may free a buffer up to this size without waiting for the broker, since the delay holds little space.
const SMALL_BUFFER: usize = 4096;

/// One open file of the driver. The other end of `socket` is the descriptor that the process got from `open`.
struct Opened {
    socket: UnixStream,
    proc: ProcId,
    polls: bool,
    /// A byte is waiting in the socket, which makes it readable.
    has_poll_token: bool,
}

struct Thread {
    link: Link,
    id: ThreadId,
    opened: Token,
    awaits_answer: bool,
    awaits_room: bool,
}

pub struct Server {
    epoll: OwnedFd,
    listener: UnixListener,
    _stop: UnixStream,
    tap: OwnedFd,
    /// An eventfd, to which any thread writes when it has put a request in its mailbox.
    doorbell: OwnedFd,
    /// The memory of the system properties. `cpp/host/units/system_properties.cpp` gives it its size and layout.
    properties: OwnedFd,
    binder: Binder<OwnedFd>,
    last_token: Token,
    opens: BTreeMap<Token, Opened>,
    threads: BTreeMap<Token, Thread>,
    tokens: BTreeMap<ThreadId, Token>,
    spin_wait: SpinWait,
    /// The threads whose mailboxes are marked as watched.
    watched: Vec<Token>,
    scratch: Vec<u8>,
}

impl Server {
    pub fn new(listener: UnixListener, stop: UnixStream, tap: OwnedFd) -> io::Result<Self> {
        listener.set_nonblocking(true)?;
        let epoll = epoll::create(epoll::CreateFlags::CLOEXEC)?;
        epoll::add(&epoll, &listener, EventData::new_u64(LISTENER), EventFlags::IN)?;
        epoll::add(&epoll, &stop, EventData::new_u64(STOP), EventFlags::IN)?;
        // The eventfd is edge-triggered, so each write wakes the broker and it never has to be read.
        let doorbell = rustix::event::eventfd(0, EventfdFlags::CLOEXEC)?;
        epoll::add(&epoll, &doorbell, EventData::new_u64(DOORBELL), EventFlags::IN | EventFlags::ET)?;
        Ok(Self {
            epoll,
            listener,
            _stop: stop,
            tap,
            doorbell,
            properties: rustix::fs::memfd_create("aidl-interop-properties", rustix::fs::MemfdFlags::CLOEXEC)?,
            binder: Binder::new(),
            last_token: DOORBELL,
            opens: BTreeMap::new(),
            threads: BTreeMap::new(),
            tokens: BTreeMap::new(),
            spin_wait: SpinWait::new(Instant::now()),
            watched: Vec::new(),
            scratch: vec![0; 256 << 10],
        })
    }

    pub fn run(mut self) -> io::Result<()> {
        let mut events = Vec::with_capacity(64);
        loop {
            let should_spin = self.spin_wait.should_spin(Instant::now());
            let has_requests = self.watch_mailboxes(should_spin);
            let timeout = (should_spin || has_requests).then_some(&Timespec { tv_sec: 0, tv_nsec: 0 });
            rustix::io::retry_on_intr(|| epoll::wait(&self.epoll, spare_capacity(&mut events), timeout))?;
            if events.is_empty() && !has_requests {
                self.spin_wait.pause();
                continue;
            }
            for event in events.drain(..) {
                match event.data.u64() {
                    STOP => return Ok(()),
                    DOORBELL => {}
                    LISTENER => self.accept_process()?,
                    token if self.opens.contains_key(&token) => self.serve_open(token)?,
                    token => {
                        if { event.flags }.contains(EventFlags::OUT) {
                            self.flush(token);
                        }
                        // A large parcel may need the space of a buffer that was freed without waking the broker.
                        self.serve_mailboxes();
                        self.serve_thread(token);
                    }
                }
                self.send_answers();
            }
            self.serve_mailboxes();
            self.wake_pollers();
            self.spin_wait.note_request(Instant::now());
        }
    }

    /// Updates which mailboxes are watched. Returns whether one that was or is watched has a request.
    fn watch_mailboxes(&mut self, is_spinning: bool) -> bool {
        let (wanted, mut has_requests) = (self.spin_wait.busy_pair().filter(|_| is_spinning), false);
        let wanted = wanted.as_ref().map_or(&[][..], |pair| pair);
        for token in self.watched.iter().chain(wanted) {
            let Some(Thread { link, awaits_answer, .. }) = self.threads.get(token) else { continue };
            if self.watched.contains(token) != wanted.contains(token) {
                link.mailbox.set_watched(wanted.contains(token));
            }
            has_requests |= !awaits_answer && link.mailbox.has_requests();
        }
        wanted.clone_into(&mut self.watched);
        has_requests
    }

    fn watch(&mut self, socket: impl AsFd) -> io::Result<Token> {
        self.last_token += 1;
        epoll::add(&self.epoll, socket, EventData::new_u64(self.last_token), EventFlags::IN)?;
        Ok(self.last_token)
    }

    fn accept_process(&mut self) -> io::Result<()> {
        let socket = match self.listener.accept() {
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => return Ok(()),
            accepted => accepted?.0,
        };
        // Anyone can connect to an abstract socket, so this check is what keeps a world private.
        let peer = rustix::net::sockopt::socket_peercred(&socket).ok();
        let Some(peer) = peer.filter(|peer| peer.uid == rustix::process::geteuid()) else { return Ok(()) };
        if sockets::send(&socket, b"e", &[&self.tap, &self.doorbell, &self.properties].map(AsFd::as_fd))
            .is_ok()
        {
            let token = self.watch(&socket)?;
            let proc = self.binder.open(peer.pid.as_raw_pid());
            self.opens.insert(token, Opened { socket, proc, polls: false, has_poll_token: false });
        }
        Ok(())
    }

    /// The process sends `f` when it closes a descriptor of the driver, and `t` with each thread's socket and mailbox.
    fn serve_open(&mut self, opened: Token) -> io::Result<()> {
        let Opened { ref socket, proc, .. } = self.opens[&opened];
        let (mut message, mut files) = ([0], Vec::new());
        match sockets::receive(socket, &mut message, &mut files) {
            Ok(1) if message == *b"f" => self.binder.flush(proc),
            Ok(1) | Err(Errno::AGAIN) => {}
            _ => self.close(opened),
        }
        if let Ok([socket, memory]) = <[_; 2]>::try_from(files)
            && let Some(mailbox) = Mailbox::map(&memory)
        {
            let (token, id) = (self.watch(&socket)?, self.binder.add_thread(proc));
            let link = Link::new(socket, mailbox);
            self.threads.insert(token, Thread { link, id, opened, awaits_answer: false, awaits_room: false });
            self.tokens.insert(id, token);
        }
        Ok(())
    }

    fn close(&mut self, opened: Token) {
        let threads = self.threads.iter().filter(|(_, thread)| thread.opened == opened);
        let threads = Vec::from_iter(threads.map(|(&token, _)| token));
        for &token in &threads {
            // Requests that a thread posted before the process ended still count, such as a last reply.
            while self.serve_thread(token) {}
            self.send_answers();
        }
        for token in threads {
            self.forget_thread(token);
        }
        if let Some(Opened { socket, proc, .. }) = self.opens.remove(&opened) {
            let _ = epoll::delete(&self.epoll, socket);
            self.binder.release(proc);
        }
    }

    fn forget_thread(&mut self, token: Token) -> Option<ThreadId> {
        let thread = self.threads.remove(&token)?;
        // Closing is not enough while a child of the harness, between fork and exec, has a copy.
        let _ = epoll::delete(&self.epoll, &thread.link.socket);
        self.tokens.remove(&thread.id);
        Some(thread.id)
    }

    fn end_thread(&mut self, token: Token) {
        if let Some(id) = self.forget_thread(token) {
            self.binder.remove_thread(id);
        }
    }

    /// Returns whether more requests may be waiting.
    fn serve_thread(&mut self, token: Token) -> bool {
        let Some(thread) = self.threads.get_mut(&token) else { return false };
        let received = thread.link.receive(&mut self.scratch);
        self.handle_requests(token);
        if received.is_err() {
            self.end_thread(token);
        }
        received == Ok(true)
    }

    fn serve_mailboxes(&mut self) {
        let mut next = 0;
        while let Some((&token, _)) = self
            .threads
            .range(next..)
            .find(|(_, thread)| !thread.awaits_answer && thread.link.mailbox.has_requests())
        {
            self.handle_requests(token);
            self.send_answers();
            next = token + 1;
        }
    }

    fn handle_requests(&mut self, token: Token) {
        while let Some(thread) = self.threads.get_mut(&token)
            && let Some(request) = thread.link.next_request()
        {
            let message = thread.link.parse(&request).filter(|_| !thread.awaits_answer);
            if message.and_then(|message| self.handle_request(token, message)).is_none() {
                self.end_thread(token);
            }
        }
    }

    /// `None` if the message is not one that the preload would send.
    fn handle_request(&mut self, token: Token, message: Message) -> Option<()> {
        let Message { command, argument, read, payloads } = message;
        let thread = self.threads.get_mut(&token)?;
        let (id, opened) = (thread.id, self.opens.get_mut(&thread.opened)?);
        thread.awaits_answer = command != link::REQUEST_POST;
        let request = match command {
            link::REQUEST_POST => {
                self.binder.post_commands(id, argument, payloads);
                return Some(());
            }
            link::REQUEST_MAP => {
                let mut fields = Fields(argument);
                self.binder.map(opened.proc, fields.u64()?, usize::try_from(fields.u64()?).ok()?);
                None
            }
            link::REQUEST_HAND_OVER => {
                self.binder.hand_over(opened.proc, Fields(argument).u32()?.cast_signed());
                None
            }
            link::REQUEST_POLL => {
                opened.polls = true;
                self.binder.poll(id);
                None
            }
            abi::BINDER_WRITE_READ => Some(Request::WriteRead { commands: argument, payloads, read }),
            _ => Some(Request::Control { command, argument }),
        };
        match request {
            Some(request) => self.binder.ioctl(id, request),
            None => {
                self.send(Answer { thread: id, error: None, written: 0, output: Vec::new(), delivery: None })
            }
        }
        Some(())
    }

    fn send_answers(&mut self) {
        // These have to be in the tap before the caller records that its call has failed.
        self.binder.take_notices().iter().for_each(|notice| tap::append_notice(&self.tap, notice));
        while let Some(answer) = self.binder.next_answer() {
            self.send(answer);
        }
    }

    fn send(&mut self, answer: Answer<OwnedFd>) {
        let Some(&token) = self.tokens.get(&answer.thread) else { return };
        let Some(thread) = self.threads.get_mut(&token) else { return };
        let Some(opened) = self.opens.get_mut(&thread.opened) else { return };
        let mut flags = 0;
        if opened.has_poll_token && !self.binder.is_readable(opened.proc) {
            opened.has_poll_token = false;
            flags |= link::TAKE_POLL_TOKEN;
        }
        let is_small = answer.delivery.as_ref().is_some_and(|delivery| delivery.bytes.len() <= SMALL_BUFFER);
        if is_small && self.binder.takes_commands(thread.id) {
            flags |= link::MAY_POST_FREE;
        }
        if self.binder.awaits_reply(thread.id) {
            flags |= link::MAY_POST_REPLY;
        }
        thread.awaits_answer = false;
        self.spin_wait.note_answer(token);
        thread.link.queue(answer, flags);
        self.flush(token);
    }

    fn flush(&mut self, token: Token) {
        let Some(thread) = self.threads.get_mut(&token) else { return };
        let flushed = thread.link.flush().and_then(|is_done| {
            if std::mem::replace(&mut thread.awaits_room, !is_done) != is_done {
                return Ok(());
            }
            let wanted = if is_done { EventFlags::IN } else { EventFlags::IN | EventFlags::OUT };
            epoll::modify(&self.epoll, &thread.link.socket, EventData::new_u64(token), wanted)
        });
        if flushed.is_err() {
            self.end_thread(token);
        }
    }

    fn wake_pollers(&mut self) {
        for opened in self.opens.values_mut().filter(|opened| opened.polls && !opened.has_poll_token) {
            opened.has_poll_token =
                self.binder.is_readable(opened.proc) && sockets::send(&opened.socket, b"p", &[]).is_ok();
        }
    }
}
