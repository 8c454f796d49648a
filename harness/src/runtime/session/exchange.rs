//! Follows one command of a client, a series of them, or one run of a user's client, to its end.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::START_TIMEOUTS;
use super::running::{DEATH_GRACE, PeerId, Running, Script, TICK};
use super::series::{Series, Undivided};
use crate::base::error::Result;
use crate::idl::answer::ClientOutcome;
use crate::idl::value::Value;
use crate::rules::{FailureKind, PeerFailure, Role};
use crate::runtime::peer::Invocation;
use crate::runtime::recorder::{RecordedCall, Undelivered};

/// Only the tap shows that a one-way call is over, and the tap cannot be waited on.
const TAP_INTERVAL: Duration = Duration::from_micros(100);
/// How long an order that is over waits for the callbacks that have begun. A server may send them without end.
const CALLBACKS: Duration = Duration::from_secs(1);

/// A command for a client.
pub struct Order<'a> {
    pub client: PeerId,
    /// The server that it calls, if any.
    pub server: Option<PeerId>,
    /// An encoded message, since many orders have the same. A program is sent none, and a client that is given
    /// an empty one only answers callbacks. In a series, this is one message for each call.
    pub command: &'a [u8],
}

/// All that is known of one order: from the tap, from the server's methods and from the client.
#[derive(Debug, Clone, Default)]
pub struct Observation {
    /// What the client sent to the server, in order.
    pub calls: Vec<RecordedCall>,
    /// What a user's client sent to servicemanager, or a user's server that did not start.
    pub manager_calls: Vec<RecordedCall>,
    /// The methods that ran in a generated server.
    pub invocations: Vec<Invocation>,
    /// What a user's server sent to the client meanwhile, in order. An earlier order may have been the cause.
    pub callbacks: Vec<RecordedCall>,
    /// The methods that ran in a generated client's objects.
    pub callback_invocations: Vec<Invocation>,
    /// Why a generated server could not give the answer that it was told to.
    pub inexpressible_answer: Option<String>,
    /// A generated client's last message, and what that says.
    pub report: Arc<Value>,
    pub outcome: Arc<ClientOutcome>,
    pub failure: Option<PeerFailure>,
}

impl Observation {
    /// The client's first call of a method.
    pub fn call(&self) -> Option<&RecordedCall> {
        self.calls.iter().find(|call| call.is_of_method())
    }
}

/// No other exchange uses its client or its server meanwhile.
pub struct Exchange<'a> {
    client: PeerId,
    server: Option<PeerId>,
    series: Option<&'a Series<'a>>,
    timeout: Duration,
    deadline: Instant,
    /// How many messages its peers had sent when `deadline` was set. In a series, each call gets the whole timeout.
    messages: usize,
    /// Whether the client has reported, or as a program has ended.
    has_finished: bool,
    /// When to stop waiting for a pause between callbacks, once the call itself is over.
    callbacks_deadline: Option<Instant>,
    seen: Undivided,
    /// Who did not see the call through, and whether it is gone rather than silent.
    failed: Option<(Role, bool)>,
}

impl<'a> Exchange<'a> {
    /// `timeout` is for one call. A program gets several to run to its end.
    pub fn start(
        running: &mut Running,
        order: &Order,
        series: Option<&'a Series>,
        timeout: Duration,
    ) -> Self {
        let Order { client, server, command } = *order;
        if let Some(server) = server {
            running.recorder.expect_route(running.peers[client.0].pid, running.peers[server.0].pid);
            if let Some(series) = series {
                running.peers[server.0].link.send_frame(series.answers);
                running.peers[server.0].answers_ahead = series.length;
            }
        }
        let peer = &mut running.peers[client.0];
        if !peer.is_program {
            peer.link.send_frame(command);
        }
        let deadline = Instant::now() + if peer.is_program { timeout * START_TIMEOUTS } else { timeout };
        Self {
            client,
            server,
            series,
            timeout,
            deadline,
            messages: 0,
            has_finished: !peer.is_program && command.is_empty(),
            callbacks_deadline: None,
            seen: Undivided::default(),
            failed: None,
        }
    }

    pub fn uses(&self, peer: PeerId) -> bool {
        self.client == peer || self.server == Some(peer)
    }

    /// Whether, now that it is over, its peers are unfit for another order. One may hold answers that it did not use.
    pub fn has_gone_wrong(&self) -> bool {
        self.failed.is_some() || self.series.is_some_and(|series| !series.is_in_step(&self.seen))
    }

    /// For how long nothing that its peers say will need the harness.
    pub fn quiet_time(&self, running: &Running) -> Duration {
        let [reports, invocations] = self.count_messages(running);
        self.series.map_or(Duration::ZERO, |series| series.quiet_time(reports.min(invocations)))
    }

    fn count_messages(&self, running: &Running) -> [usize; 2] {
        let invocations = self.server.map_or(0, |server| running.peers[server.0].invocations.len());
        [running.peers[self.client.0].reports.len(), invocations]
    }

    /// When to look at it again if its peers say nothing.
    pub fn wakes_at(&self, running: &Running, now: Instant) -> Instant {
        let is_program = |peer: PeerId| running.peers[peer.0].is_program;
        match self.has_finished {
            true if !self.server.is_some_and(is_program) => now + TAP_INTERVAL,
            false if !is_program(self.client) => self.deadline,
            _ => now + TICK,
        }
    }

    /// Looks at what its peers have said. Returns whether it may be over, which only the tap can confirm.
    pub fn may_be_over(&mut self, running: &Running, now: Instant) -> Result<bool> {
        let client = &running.peers[self.client.0];
        if !self.has_finished && client.is_program && client.link.process.wait(Duration::ZERO)?.is_some() {
            (self.has_finished, self.deadline) = (true, now + self.timeout);
        }
        self.has_finished |= client.reports.len() >= self.series.map_or(1, |series| series.length);
        if let Some(series) = self.series {
            // A method that runs without end must not put the deadline off for ever.
            let messages = self.count_messages(running).iter().map(|count| series.length.min(*count)).sum();
            if std::mem::replace(&mut self.messages, messages) < messages {
                self.deadline = now + self.timeout;
            }
        }
        if self.server.is_some_and(|server| running.peers[server.0].is_gone) {
            self.failed = Some((Role::Server, true));
        } else if client.is_gone && !self.has_finished {
            self.failed = Some((Role::Client, true));
        }
        // The tap of a program's run is read as it goes, since it may be long.
        Ok(self.has_finished || self.failed.is_some() || now >= self.deadline || client.is_program)
    }

    /// Returns whether it is over. The tap has been read since [`Self::may_be_over`] was asked at `now`.
    pub fn end_if_over(&mut self, running: &mut Running, now: Instant, script: Script) -> Result<bool> {
        let (client, server) = (&running.peers[self.client.0], self.server.map(|id| &running.peers[id.0]));
        let (client_pid, server_pid, is_program) = (client.pid, server.map(|it| it.pid), client.is_program);
        // A program's calls may come from any of its children.
        let is_clients = |call: &RecordedCall| {
            call.caller == client_pid && !is_program
                || is_program
                    && Some(call.caller) != server_pid
                    && call.callee.is_none_or(|to| Some(to) == server_pid)
        };
        self.seen.is_in_oneway_call = server_pid.is_some_and(|pid| running.recorder.is_in_oneway_call(pid));
        let is_served = self.seen.is_in_oneway_call || running.recorder.open_calls().any(is_clients);
        if self.failed.is_none() && (is_served || !self.has_finished) {
            // No reply shows that a program has died in a one-way call.
            let has_died = self.has_finished
                && server.is_some_and(|it| it.is_program && it.has_failed().is_ok_and(|it| it));
            if now < self.deadline && !has_died {
                return Ok(false);
            }
            self.failed = Some((if is_served { Role::Server } else { Role::Client }, has_died));
        }
        let is_of_program = server.is_some_and(|server| server.is_program);
        if self.failed.is_none() && is_of_program && !is_program {
            let is_callback = |call: &RecordedCall| {
                Some(call.caller) == server_pid && call.callee.is_none_or(|callee| callee == client_pid)
            };
            let is_called_back = running.recorder.open_calls().any(is_callback)
                || running.recorder.is_in_oneway_call(client_pid);
            if server.is_some_and(|server| server.has_failed().is_ok_and(|it| it)) {
                self.failed = Some((Role::Server, true));
            } else if is_called_back && now < *self.callbacks_deadline.get_or_insert(now + CALLBACKS) {
                return Ok(false);
            }
        }
        let has_failed = is_program && client.has_failed()?;
        if is_program {
            let recorder = &running.recorder;
            let is_its_own = |call: &&RecordedCall| Some(call.caller) != server_pid;
            self.seen.whole.manager_calls = recorder.manager_calls().filter(is_its_own).cloned().collect();
        }
        let mut calls =
            running.recorder.take_ended(|call| is_clients(call) || Some(call.caller) == server_pid);
        calls.extend(running.recorder.take_open(|call| is_clients(call) && !call.is_with_servicemanager));
        calls.sort_by_key(|call| call.number);
        let found_dead =
            calls.iter().filter(|call| call.undelivered == Some(Undelivered::Dead)).filter_map(|call| {
                if call.is_with_servicemanager {
                    Some(Role::ServiceManager)
                } else {
                    is_clients(call).then_some(Role::Server)
                }
            });
        let ended = found_dead.max().or(has_failed.then_some(Role::Client));
        calls.retain(|call| !call.is_with_servicemanager);
        let (calls, mut callbacks): (Vec<_>, Vec<_>) = calls.into_iter().partition(is_clients);
        let is_client = |pid| pid == client_pid || calls.iter().any(|call| call.caller == pid);
        callbacks.retain(|call| {
            is_of_program && call.undelivered != Some(Undelivered::Dead) && call.callee.is_some_and(is_client)
        });
        (self.seen.whole.calls, self.seen.whole.callbacks) = (calls, callbacks);
        self.take_messages(running, script);
        self.failed = self.failed.or(ended.map(|role| (role, true)));
        Ok(true)
    }

    fn take_messages(&mut self, running: &mut Running, script: Script) {
        if self.series.is_some() {
            // Its peers did not wait for the harness, so they may have written more than one read takes.
            let deadline = Instant::now() + self.timeout;
            while running.listen(|peer| self.uses(peer), Instant::now(), script) && Instant::now() < deadline
            {
            }
        }
        let (client, whole) = (&mut running.peers[self.client.0], &mut self.seen.whole);
        self.seen.reports = std::mem::take(&mut client.reports);
        (whole.report, whole.outcome) = self.seen.reports.last().cloned().unwrap_or_default();
        whole.callback_invocations = std::mem::take(&mut client.invocations);
        let Some(id) = self.server else { return };
        // What the server wrote before it finished is there by now. A plain return leaves it nothing to add.
        if whole.outcome.returned().is_none() || whole.call().is_none_or(|it| it.reply.is_none()) {
            running.listen(|peer| peer == id, Instant::now(), script);
        }
        let server = &mut running.peers[id.0];
        self.failed = self.failed.or(server.is_gone.then_some((Role::Server, true)));
        whole.invocations = std::mem::take(&mut server.invocations);
        whole.inexpressible_answer = server.cannot_answer.take();
    }

    /// Finding out why a peer failed can take seconds, so this comes once no other exchange is running.
    pub fn finish(mut self, running: &mut Running) -> Undivided {
        self.seen.whole.failure = self.failed.map(|(role, is_gone)| self.cause(running, role, is_gone));
        self.seen
    }

    /// The peer that did not finish may only have been waiting for a process that is dead or stopped.
    fn cause(&self, running: &mut Running, role: Role, is_gone: bool) -> PeerFailure {
        let grace = if role == Role::ServiceManager { DEATH_GRACE } else { Duration::ZERO };
        if let Some(failure) = running.servicemanager_failure(grace) {
            return failure;
        }
        let place = |role: Role| self.server.filter(|_| role == Role::Server).unwrap_or(self.client).0;
        if is_gone {
            let peer = &mut running.peers[place(role)];
            peer.link.process.end_within(DEATH_GRACE);
            let end = peer.link.process.stop();
            return peer.failure(role, FailureKind::Ended(end));
        }
        let is_stopped = |role: &Role| running.peers[place(*role)].link.process.is_stopped();
        match [Role::Client, Role::Server].into_iter().find(is_stopped) {
            Some(role) => running.peers[place(role)].failure(role, FailureKind::Stopped),
            None => running.peers[place(role)].failure(role, FailureKind::Hung),
        }
    }
}
