//! Follows one command: answers the server's methods, hears the client's report, and sorts the tap's records.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::heard::{Heard, Message};
use super::observation::{Mishap, Observation, Reply, Request, Role, Trouble};
use super::{DEATH_GRACE, Order, Script};
use crate::runtime::peer::{self, Gone, Link, messages};
use crate::runtime::world::{TapEvent, TapRecord, World};

/// `IBinder::LAST_CALL_TRANSACTION`. Above it are pings, dumps and descriptor queries.
const LAST_CALL: u32 = 0x00ff_ffff;
const SERVICE_MANAGER: u32 = 0;
/// Only the tap tells that a one-way call is over, and it has nothing to wait on.
const TAP_INTERVAL: Duration = Duration::from_micros(100);

/// What the exchanges of a round talk through.
pub struct Line<'a> {
    pub links: &'a mut [Link],
    pub script: Script<'a>,
    pub heard: Heard,
}

/// `client` and `server` are places in the session's links. No other exchange uses either meanwhile.
pub struct Exchange {
    client: usize,
    server: Option<usize>,
    deadline: Instant,
    observation: Observation,
    has_report: bool,
    /// Who did not see the call through.
    suspect: Option<(Role, Ending)>,
    /// For each thread of the server, the codes of the calls that it has yet to answer.
    serving: BTreeMap<i32, Vec<u32>>,
    /// One-way calls sent that the server has not finished with.
    oneway_pending: usize,
    /// For each thread, the handle of its latest call.
    last_called: BTreeMap<i32, u32>,
    /// Whom the driver said was dead.
    found_dead: Option<Role>,
}

#[derive(Clone, Copy)]
enum Ending {
    Gone,
    Silent,
}

impl Exchange {
    pub fn start(line: &mut Line, order: &Order, deadline: Instant) -> Self {
        line.links[order.client.0].send_frame(order.command);
        Self {
            client: order.client.0,
            server: order.server.map(|server| server.0),
            deadline,
            observation: Observation::default(),
            has_report: false,
            suspect: None,
            serving: BTreeMap::new(),
            oneway_pending: 0,
            last_called: BTreeMap::new(),
            found_dead: None,
        }
    }

    pub fn uses(&self, link: usize) -> bool {
        self.client == link || self.server == Some(link)
    }

    pub fn has_gone_wrong(&self) -> bool {
        self.suspect.is_some()
    }

    /// When to look at it again if its peers say nothing.
    pub fn wakes_at(&self, now: Instant) -> Instant {
        if self.has_report { now + TAP_INTERVAL } else { self.deadline }
    }

    /// Takes what its links have read. Says whether it may be over, which only the tap can confirm.
    pub fn listen(&mut self, line: &mut Line) -> bool {
        self.serve(line);
        if !self.has_report && self.suspect.is_none() {
            match line.heard.take(&mut line.links[self.client]) {
                Ok(Some(Message::Other(report))) => {
                    (self.observation.report, self.has_report) = (report, true)
                }
                Ok(None) => {}
                // No method runs in a client.
                Ok(Some(Message::Invoked(_))) | Err(Gone) => {
                    self.suspect = Some((Role::Client, Ending::Gone))
                }
            }
        }
        self.has_report || self.suspect.is_some()
    }

    fn serve(&mut self, line: &mut Line) {
        let Some(server) = self.server.map(|server| &mut line.links[server]) else { return };
        loop {
            match line.heard.take(server) {
                Ok(None) => return,
                Err(Gone) => return self.suspect = self.suspect.or(Some((Role::Server, Ending::Gone))),
                Ok(Some(Message::Invoked(invocation))) => {
                    server.send_frame(&(line.script)(&invocation));
                    self.observation.invocations.push(invocation);
                }
                Ok(Some(Message::Other(message))) => {
                    self.observation.inexpressible_answer = Some(messages::text(&message, "why"))
                }
            }
        }
    }

    /// Whether it is past its time at `now`.
    pub fn is_late(&self, now: Instant) -> bool {
        now >= self.deadline
    }

    /// Says whether it is over. The tap has been read since [`Self::listen`], and the links were watched at `now`.
    pub fn settle(&mut self, line: &mut Line, now: Instant) -> bool {
        let Observation { request, reply, report, .. } = &self.observation;
        if self.suspect.is_some() {
            return true;
        }
        if self.has_report && self.oneway_pending == 0 {
            // What the server wrote before it finished is there by now. A plain return leaves it nothing to add.
            if reply.is_none() || !messages::is(report, "returned") {
                self.hear_server_out(line, Duration::ZERO);
            }
            self.suspect = self.suspect.or(self.found_dead.map(|role| (role, Ending::Gone)));
            return true;
        }
        if self.is_late(now) {
            let awaits_reply =
                request.as_ref().is_some_and(|request| !request.is_oneway()) && reply.is_none();
            let role = if awaits_reply || self.has_report { Role::Server } else { Role::Client };
            self.suspect = Some((role, Ending::Silent));
        }
        self.suspect.is_some()
    }

    fn hear_server_out(&mut self, line: &mut Line, patience: Duration) {
        if let Some(server) = self.server {
            peer::wait(&mut [&mut line.links[server]], Instant::now() + patience);
            self.serve(line);
        }
    }

    /// Finding the cause of a mishap can take seconds, so this comes once no other exchange is running.
    pub fn finish(mut self, world: &World, line: &mut Line) -> Observation {
        if let Some((suspect, ending)) = self.suspect {
            if self.found_dead == Some(Role::Server) {
                self.hear_server_out(line, DEATH_GRACE);
            }
            self.observation.mishap = Some(self.cause(world, line, suspect, ending));
        }
        self.observation
    }

    /// The suspect may only have been waiting for a process that is dead or stopped.
    fn cause(&self, world: &World, line: &mut Line, suspect: Role, ending: Ending) -> Mishap {
        let grace = if self.found_dead == Some(Role::ServiceManager) { DEATH_GRACE } else { Duration::ZERO };
        if let Some(mishap) = Mishap::of_servicemanager(world, grace) {
            return mishap;
        }
        let place = |role: Role| self.server.filter(|_| role == Role::Server).unwrap_or(self.client);
        let stopped = [Role::Client, Role::Server]
            .into_iter()
            .find(|role| line.links[place(*role)].process.is_stopped());
        let (role, trouble) = match (ending, stopped) {
            (Ending::Gone, _) => (suspect, Trouble::Ended(line.links[place(suspect)].process.stop())),
            (Ending::Silent, Some(role)) => (role, Trouble::Stopped),
            (Ending::Silent, None) => (suspect, Trouble::Hung),
        };
        Mishap::new(role, trouble, &line.links[place(role)].process)
    }

    /// Takes a record of the process of `link`, which it uses.
    pub fn overhear(&mut self, link: usize, record: TapRecord) {
        let by_client = link == self.client;
        if let TapEvent::Call { handle, .. } = record.event {
            self.last_called.insert(record.tid, handle);
        }
        match record.event {
            TapEvent::Undelivered { dead: true }
                if self.last_called.get(&record.tid) == Some(&SERVICE_MANAGER) =>
            {
                self.found_dead = Some(Role::ServiceManager)
            }
            TapEvent::Call { handle, code, flags, parcel }
                if by_client && handle != SERVICE_MANAGER && code <= LAST_CALL =>
            {
                let request = Request { code, flags, parcel };
                self.oneway_pending += usize::from(request.is_oneway());
                self.observation.request.get_or_insert(request);
            }
            TapEvent::Undelivered { dead } if by_client => {
                self.oneway_pending = 0;
                self.found_dead = self.found_dead.or(dead.then_some(Role::Server));
                self.observation.is_undelivered |= !dead;
            }
            TapEvent::CallReceived { code, .. } if !by_client => {
                self.serving.entry(record.tid).or_default().push(code)
            }
            TapEvent::Reply { flags, parcel } if !by_client => {
                let answered = self.serving.get_mut(&record.tid).and_then(Vec::pop);
                if answered.is_some_and(|code| code <= LAST_CALL) {
                    self.observation.reply.get_or_insert(Reply { flags, parcel });
                }
            }
            TapEvent::OnewayDone if !by_client => self.oneway_pending = self.oneway_pending.saturating_sub(1),
            _ => {}
        }
    }
}
