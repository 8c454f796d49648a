//! The one event loop: a started world with its peers, whose messages it reads and whose calls it records.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::net::{Shutdown, shutdown};

use crate::base::error::Result;
use crate::idl::answer::ClientOutcome;
use crate::idl::value::Value;
use crate::platform::release::Release;
use crate::rules::{FailureKind, PeerFailure, Role};
use crate::runtime::peer::{self, Gone, Invocation, Link, frame, messages};
use crate::runtime::recorder::Recorder;
use crate::runtime::world::{Process, World};

/// Neither the tap nor the end of a program can be waited on, so they are looked at this often.
pub const TICK: Duration = Duration::from_millis(2);
/// Other processes can learn of a death before the dead one's channel closes, and before its supervisor knows.
pub const DEATH_GRACE: Duration = Duration::from_secs(1);

/// A peer's place in its session.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct PeerId(pub(super) usize);

/// Gives the [`frame`] with which a generated peer's method is answered.
pub type Script<'a> = &'a dyn Fn(PeerId, &Invocation) -> Rc<[u8]>;

/// A generated peer or a user's program, with what it has said and no exchange has taken yet.
pub struct Peer {
    pub link: Link,
    /// The process that makes and answers its calls. For a program that may be a child of the one that was started.
    pub pid: i32,
    /// A program's channel is its standard output, and carries no messages.
    pub is_program: bool,
    pub invocations: Vec<Invocation>,
    /// Why the method that last ran in it could not give its answer.
    pub cannot_answer: Option<String>,
    /// Its messages that were not from a method.
    pub reports: Vec<Report>,
    /// How many of the next methods to run in it have been sent their answers already.
    pub answers_ahead: usize,
    /// The message with which a generated peer said that it is ready.
    pub ready: Option<Arc<Value>>,
    pub is_gone: bool,
}

pub type Report = (Arc<Value>, Arc<ClientOutcome>);

#[derive(Clone)]
enum Message {
    Invoked(Invocation),
    CannotAnswer(String),
    Other(Report),
}

pub struct Running {
    pub peers: Vec<Peer>,
    pub recorder: Recorder,
    /// By their bytes, so that a message which several peers send is decoded once.
    decoded: BTreeMap<Vec<u8>, Message>,
    pub world: Arc<World>,
}

impl Peer {
    /// The end of a program's output, or of a generated peer's standard error.
    pub fn last_output(&mut self) -> String {
        if !self.is_program {
            return self.link.process.last_output();
        }
        peer::wait(&mut [&mut self.link], Instant::now());
        String::from_utf8_lossy(self.link.output()).trim_end().to_owned()
    }

    pub fn failure(&mut self, role: Role, kind: FailureKind) -> PeerFailure {
        PeerFailure { role, kind, last_output: self.last_output(), is_earlier: false }
    }

    /// Whether it has ended with an error. A command that puts its server in the background ends without one.
    pub fn has_failed(&self) -> Result<bool> {
        Ok(self.link.process.wait(Duration::ZERO)?.is_some_and(|status| !status.success()))
    }
}

impl Running {
    pub fn new(world: World, release: &'static Release) -> Self {
        let recorder = Recorder::new(world.manager_pids(), release);
        Self { peers: Vec::new(), recorder, decoded: BTreeMap::new(), world: world.into() }
    }

    /// `process` has been started in this world.
    pub fn add(&mut self, process: Process, is_program: bool) -> PeerId {
        let link = Link::new(process);
        if is_program {
            self.world.note_if_raw_calls_are_refused();
            // A program gets no input. This fails only if it has already ended.
            let _ = shutdown(&link.process.channel, Shutdown::Write);
        }
        let pid = link.process.pid;
        self.peers.push(Peer {
            link,
            pid,
            is_program,
            invocations: Vec::new(),
            cannot_answer: None,
            reports: Vec::new(),
            answers_ahead: 0,
            ready: None,
            is_gone: false,
        });
        PeerId(self.peers.len() - 1)
    }

    /// Waits for the peers that are `heard` until `wake_at` at most, and answers the methods that run in them.
    /// Returns whether any was ready.
    pub fn listen(&mut self, heard: impl Fn(PeerId) -> bool, wake_at: Instant, script: Script) -> bool {
        let peers = (0..).map(PeerId).zip(&mut self.peers).filter(|(id, peer)| heard(*id) && !peer.is_gone);
        let mut peers: Vec<_> = peers.collect();
        let was_ready =
            peer::wait(&mut Vec::from_iter(peers.iter_mut().map(|(_, peer)| &mut peer.link)), wake_at);
        for (id, peer) in peers {
            if peer.is_program {
                peer.link.output();
                continue;
            }
            loop {
                match peer.link.take_with(|bytes| decode_once(&mut self.decoded, bytes)) {
                    Ok(Some(Message::Invoked(invocation))) => {
                        match peer.answers_ahead.checked_sub(1) {
                            Some(left) => peer.answers_ahead = left,
                            None => peer.link.send_frame(&script(id, &invocation)),
                        }
                        peer.invocations.push(invocation);
                    }
                    Ok(Some(Message::CannotAnswer(why))) => peer.cannot_answer = Some(why),
                    Ok(Some(Message::Other(report))) => peer.reports.push(report),
                    Ok(None) => break,
                    Err(Gone) => break peer.is_gone = true,
                }
            }
        }
        was_ready
    }

    /// Whatever a process handed to the driver before it wrote to its channel is recorded once this returns.
    pub fn read_tap(&mut self) -> Result<()> {
        self.world
            .drain_tap()
            .map(|records| records.into_iter().for_each(|record| self.recorder.record(record)))
    }

    /// Keeps the peers answered and the tap read until `is_done`. False means that `limit` passed first.
    pub fn until(
        &mut self,
        limit: Duration,
        script: Script,
        mut is_done: impl FnMut(&mut Self) -> Result<bool>,
    ) -> Result<bool> {
        let deadline = Instant::now() + limit;
        loop {
            self.read_tap()?;
            let has_finished = is_done(self)?;
            if has_finished || Instant::now() > deadline {
                return Ok(has_finished);
            }
            self.listen(|_| true, Instant::now() + TICK, script);
        }
    }

    /// Drops the messages and the calls that no exchange has taken.
    pub fn forget(&mut self) {
        self.decoded.clear();
        self.recorder.take_ended(|call| !call.is_reply_on_its_way);
        self.peers
            .iter_mut()
            .for_each(|peer| (peer.invocations, peer.cannot_answer, peer.reports) = Default::default());
    }

    /// If servicemanager is stopped, or ends within `grace`. Its clients then fail or wait through no fault of theirs.
    pub fn servicemanager_failure(&self, grace: Duration) -> Option<PeerFailure> {
        let process = self.world.servicemanager();
        let kind = if process.is_stopped() {
            FailureKind::Stopped
        } else {
            FailureKind::Ended(process.end_within(grace)?)
        };
        Some(PeerFailure {
            role: Role::ServiceManager,
            kind,
            last_output: process.last_output(),
            is_earlier: false,
        })
    }
}

impl Drop for Running {
    /// The peers end side by side.
    fn drop(&mut self) {
        self.peers.iter().for_each(|peer| peer.link.process.begin_to_end());
    }
}

fn decode_once(decoded: &mut BTreeMap<Vec<u8>, Message>, bytes: &[u8]) -> Result<Message, frame::Garbled> {
    if let Some(message) = decoded.get(bytes) {
        return Ok(message.clone());
    }
    let message = match frame::decode(bytes)? {
        value if messages::is(&value, "invoked") => Message::Invoked(value.into()),
        value if messages::is(&value, "cannot-answer") => {
            Message::CannotAnswer(messages::text(&value, "why"))
        }
        value => {
            let outcome = ClientOutcome::from(&value);
            Message::Other((value.into(), outcome.into()))
        }
    };
    decoded.insert(bytes.to_vec(), message.clone());
    Ok(message)
}
