//! Sees one command through: answers the server's methods, waits for the client, and reads the tap.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::DEATH_GRACE;
use super::observation::{Mishap, Observation, Reply, Request, Role, Trouble};
use crate::cases::Answer;
use crate::error::Result;
use crate::peer::{self, Gone, Invocation, Link, messages};
use crate::value::Value;
use crate::world::{TapEvent, World};

/// `IBinder::LAST_CALL_TRANSACTION`. Above it are pings, dumps and descriptor queries.
const LAST_CALL: u32 = 0x00ff_ffff;
const SERVICE_MANAGER: u32 = 0;
/// Only the tap tells that a one-way call is over, and it has nothing to wait on.
const TAP_INTERVAL: Duration = Duration::from_micros(100);

struct Exchange<'a> {
    world: &'a World,
    client: &'a mut Link,
    server: Option<&'a mut Link>,
    observation: Observation,
    /// For each thread of the server, the codes of the calls that it has yet to answer.
    serving: BTreeMap<i32, Vec<u32>>,
    /// One-way calls sent that the server has not finished with.
    oneway_pending: usize,
    /// For each thread, the handle of its latest call.
    last_called: BTreeMap<i32, u32>,
    /// Whom the driver said was dead.
    found_dead: Option<Role>,
}

pub fn run(
    world: &World,
    client: &mut Link,
    server: Option<&mut Link>,
    command: &Value,
    answer: &dyn Fn(&Invocation) -> Answer,
    deadline: Instant,
) -> Result<Observation> {
    client.send(command);
    let mut exchange = Exchange {
        world,
        client,
        server,
        observation: Observation::default(),
        serving: BTreeMap::new(),
        oneway_pending: 0,
        last_called: BTreeMap::new(),
        found_dead: None,
    };
    if let Some((suspect, ending)) = exchange.converse(answer, deadline)? {
        exchange.read_tap()?;
        exchange.observation.mishap = Some(exchange.cause(suspect, ending));
    }
    Ok(exchange.observation)
}

enum Ending {
    Gone,
    Silent,
}

impl Exchange<'_> {
    fn link(&mut self, role: Role) -> &mut Link {
        match (role, &mut self.server) {
            (Role::Server, Some(server)) => server,
            _ => self.client,
        }
    }

    /// The suspect may only have been waiting for a process that is dead or stopped.
    fn cause(&mut self, suspect: Role, ending: Ending) -> Mishap {
        let grace = if self.found_dead == Some(Role::ServiceManager) { DEATH_GRACE } else { Duration::ZERO };
        if let Some(mishap) = Mishap::of_servicemanager(self.world, grace) {
            return mishap;
        }
        let stopped =
            [Role::Client, Role::Server].into_iter().find(|role| self.link(*role).process.is_stopped());
        let (role, trouble) = match (ending, stopped) {
            (Ending::Gone, _) => (suspect, Trouble::Ended(self.link(suspect).process.stop())),
            (Ending::Silent, Some(role)) => (role, Trouble::Stopped),
            (Ending::Silent, None) => (suspect, Trouble::Hung),
        };
        Mishap::new(role, trouble, &self.link(role).process)
    }

    /// Returns who did not see the call through, if anyone.
    fn converse(
        &mut self,
        answer: &dyn Fn(&Invocation) -> Answer,
        deadline: Instant,
    ) -> Result<Option<(Role, Ending)>> {
        loop {
            if self.serve(answer).is_err() {
                return Ok(Some((Role::Server, Ending::Gone)));
            }
            match self.client.take() {
                Ok(Some(report)) => break self.observation.report = report,
                Ok(None) if self.wait(deadline) => {}
                Ok(None) => {
                    self.read_tap()?;
                    let Observation { request, reply, .. } = &self.observation;
                    let is_waiting =
                        request.as_ref().is_some_and(|request| !request.is_oneway()) && reply.is_none();
                    return Ok(Some((if is_waiting { Role::Server } else { Role::Client }, Ending::Silent)));
                }
                Err(Gone) => return Ok(Some((Role::Client, Ending::Gone))),
            }
        }
        loop {
            self.read_tap()?;
            let is_over = self.oneway_pending == 0;
            // What the server wrote before it finished is there by now.
            let patience = if self.found_dead == Some(Role::Server) {
                DEATH_GRACE
            } else if is_over {
                Duration::ZERO
            } else {
                TAP_INTERVAL
            };
            if !is_over || self.may_have_more_to_say() {
                self.wait(Instant::now() + patience);
            }
            if self.serve(answer).is_err() {
                return Ok(Some((Role::Server, Ending::Gone)));
            }
            if is_over {
                return Ok(self.found_dead.map(|role| (role, Ending::Gone)));
            }
            if Instant::now() > deadline {
                return Ok(Some((Role::Server, Ending::Silent)));
            }
        }
    }

    /// A plain two-way return leaves the server nothing to add, which saves a system call on most calls.
    fn may_have_more_to_say(&self) -> bool {
        self.observation.reply.is_none() || messages::op(&self.observation.report) != "returned"
    }

    fn wait(&mut self, deadline: Instant) -> bool {
        match &mut self.server {
            Some(server) => peer::wait(&mut [self.client, server], deadline),
            None => peer::wait(&mut [self.client], deadline),
        }
    }

    fn serve(&mut self, answer: &dyn Fn(&Invocation) -> Answer) -> Result<(), Gone> {
        let Some(server) = &mut self.server else { return Ok(()) };
        while let Some(message) = server.take()? {
            if messages::op(&message) == "invoked" {
                let invocation = Invocation::from(&message);
                server.send(&Value::from(&answer(&invocation)));
                self.observation.invocations.push(invocation);
            } else {
                self.observation.inexpressible_answer = Some(messages::text(&message, "why"));
            }
        }
        Ok(())
    }

    fn read_tap(&mut self) -> Result<()> {
        let server = self.server.as_ref().map(|server| server.process.pid);
        for record in self.world.drain_tap()? {
            let (by_client, by_server) = (record.pid == self.client.process.pid, Some(record.pid) == server);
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
                TapEvent::CallReceived { code, .. } if by_server => {
                    self.serving.entry(record.tid).or_default().push(code)
                }
                TapEvent::Reply { flags, parcel } if by_server => {
                    let answered = self.serving.get_mut(&record.tid).and_then(Vec::pop);
                    if answered.is_some_and(|code| code <= LAST_CALL) {
                        self.observation.reply.get_or_insert(Reply { flags, parcel });
                    }
                }
                TapEvent::OnewayDone if by_server => {
                    self.oneway_pending = self.oneway_pending.saturating_sub(1)
                }
                _ => {}
            }
        }
        Ok(())
    }
}
