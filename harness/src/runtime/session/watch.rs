//! A started world in which the user's programs make the calls. It hands on what happens there, in order.

use std::collections::BTreeSet;
use std::process::ExitStatus;
use std::time::{Duration, Instant};

use rustix::net::{Shutdown, shutdown};

use super::running::{DEATH_GRACE, Running, Script};
use crate::base::error::Result;
use crate::base::{interrupt, progress};
use crate::runtime::recorder::{RecordedCall, Recorder, Undelivered, UnstableCall};
use crate::runtime::world::{Driver, Launch, Log, Process};

/// How often the tap and the log are read.
const INTERVAL: Duration = Duration::from_millis(10);
/// How long a one-way call gets to reach its server once the command has ended.
const LAST_CALLS: Duration = Duration::from_millis(500);
/// The most output that one step hands on.
const OUTPUT_PART: u64 = 1 << 20;
/// How many call timeouts a service may take to register its first name. The rest get one more.
const START_TIMEOUTS: u32 = 3;
/// A service that keeps crashing is not started more often than this in one world.
const MOST_STARTS: usize = 50;

/// How to start one of the user's services.
pub struct ServiceLaunch {
    pub module: String,
    pub launch: Launch,
    /// It is ready once it has registered all of these, or any name if there are none.
    pub names: BTreeSet<String>,
    pub is_restarted: bool,
}

pub enum Event<'a> {
    /// A call has ended.
    Call(RecordedCall),
    UnstableCall(UnstableCall),
    /// The next bytes of the log. The calls that were answered before they were written have been handed on.
    Output(&'a [u8]),
    ServiceFailed(ServiceFailure<'a>),
}

pub struct ServiceFailure<'a> {
    pub module: &'a str,
    pub kind: ServiceFailureKind,
    /// The end of the log, which the world's services share.
    pub last_output: String,
}

pub enum ServiceFailureKind {
    /// `end` says how it ended, if it has.
    NotRegistered { names: Vec<String>, end: Option<String> },
    /// `during` is the call that it had received and not finished.
    Crashed { end: String, during: Option<Box<RecordedCall>> },
}

pub type Show<'a> = &'a mut dyn FnMut(&Recorder, Event) -> Result<()>;

struct Started<'a> {
    service: &'a ServiceLaunch,
    process: Process,
    starts: usize,
    /// Whether its end, if it comes, has yet to be dealt with.
    is_watched: bool,
    /// The last call that it received, unless it has answered that.
    unanswered: Option<RecordedCall>,
}

pub struct Watch<'a> {
    running: &'a mut Running,
    script: Script<'a>,
    timeout: Duration,
    driver: Driver,
    log: Log,
    /// How much of the log has been handed on.
    log_read: u64,
    services: Vec<Started<'a>>,
    /// The processes that have asked to register a service, whether or not they were allowed to.
    have_registered: BTreeSet<i32>,
    is_behind: bool,
}

impl<'a> Watch<'a> {
    pub(super) fn new(
        running: &'a mut Running,
        script: Script<'a>,
        timeout: Duration,
        driver: Driver,
    ) -> Result<Self> {
        running.world.note_if_raw_calls_are_refused();
        let (log, services, have_registered) = (Log::create(driver)?, Vec::new(), BTreeSet::new());
        Ok(Self {
            running,
            script,
            timeout,
            driver,
            log,
            log_read: 0,
            services,
            have_registered,
            is_behind: false,
        })
    }

    /// A log that the world's programs can write to, and that is not handed on.
    pub fn new_log(&self) -> Result<Log> {
        Log::create(self.driver)
    }

    pub fn log(&self) -> &Log {
        &self.log
    }

    /// Starts a program that gets no input.
    pub fn spawn(&self, launch: &Launch) -> Result<Process> {
        let process = self.running.world.spawn(launch)?;
        // This fails only if it has already ended.
        let _ = shutdown(&process.channel, Shutdown::Write);
        Ok(process)
    }

    /// Starts all at once, since one may wait for another. Returns the modules of those that cannot be used, because
    /// they have ended or have registered none of their names.
    pub fn start_services(&mut self, services: &'a [ServiceLaunch], show: Show) -> Result<Vec<String>> {
        let mut started = Vec::new();
        for service in services {
            let process = self.spawn(&self.log.capturing(&service.launch))?;
            started.push(Started { service, process, starts: 1, is_watched: false, unanswered: None });
        }
        self.services = started;
        let (mut unusable, deadline) = (Vec::new(), Instant::now() + self.timeout * START_TIMEOUTS);
        for (index, service) in services.iter().enumerate() {
            let end = self.await_registration(index, deadline, show)?;
            let names = self.unregistered(index);
            let is_unusable =
                end.is_some() || names.as_ref().is_some_and(|it| it.len() == service.names.len());
            unusable.extend(is_unusable.then(|| service.module.clone()));
            self.services[index].is_watched = !is_unusable;
            let kind = match (names, end) {
                (Some(names), end) => ServiceFailureKind::NotRegistered { names, end },
                (None, Some(end)) => ServiceFailureKind::Crashed { end, during: None },
                (None, None) => continue,
            };
            self.report(service, kind, show)?;
        }
        Ok(unusable)
    }

    /// Returns how the service ended, if it has failed.
    fn await_registration(
        &mut self,
        index: usize,
        mut deadline: Instant,
        show: Show,
    ) -> Result<Option<String>> {
        loop {
            let status = self.services[index].process.wait(Duration::ZERO)?;
            self.catch_up(show)?;
            let is_late = Instant::now() > deadline || interrupt::is_pending();
            let is_ready = self.unregistered(index).is_none();
            let process = &self.services[index].process;
            // A script that puts its server in the background ends with status 0.
            if status.is_some_and(|status| !status.success() || (is_late && !is_ready)) {
                return Ok(process.end_within(Duration::ZERO));
            }
            if is_ready || is_late {
                return Ok(None);
            }
            if status.is_some() || self.have_registered.contains(&process.pid) {
                deadline = deadline.min(Instant::now() + self.timeout);
            }
        }
    }

    /// The names that a service has yet to register, or `None` if it is ready.
    fn unregistered(&self, index: usize) -> Option<Vec<String>> {
        let (Started { service, process, .. }, recorder) = (&self.services[index], &self.running.recorder);
        if service.names.is_empty() {
            // A provider that the harness did not start is the child of a service's script.
            let peers = self.running.peers.iter().map(|peer| peer.pid);
            let others: Vec<_> = self.services.iter().map(|it| it.process.pid).chain(peers).collect();
            let is_its_own = |pid: i32| pid == process.pid || !others.contains(&pid);
            return (!recorder.providers().any(is_its_own)).then(Vec::new);
        }
        let names = service.names.iter().filter(|name| recorder.provider(name).is_none());
        Some(names.cloned().collect()).filter(|names: &Vec<_>| !names.is_empty())
    }

    fn report(&self, service: &ServiceLaunch, kind: ServiceFailureKind, show: Show) -> Result<()> {
        let last_output = self.log.tail(0, self.log.size()?)?;
        let failure = ServiceFailure { module: &service.module, kind, last_output };
        show(&self.running.recorder, Event::ServiceFailed(failure))
    }

    /// Waits a moment, answers the generated servers, and hands on a part of what has happened.
    pub fn step(&mut self, show: Show) -> Result<()> {
        let wait = if self.is_behind { Duration::ZERO } else { INTERVAL };
        self.running.listen(|_| true, Instant::now() + wait, self.script);
        for peer in self.running.peers.iter_mut().filter(|peer| peer.is_gone) {
            let (end, output) = (peer.link.process.stop(), peer.link.process.last_output());
            progress::notice_once(&format!("a generated server {end}\n{output}"));
        }
        // These are read before the tap, so that the calls which led up to them are handed on first.
        let log_size = self.log.size()?;
        let ended = self.ended_services()?;
        let is_tap_behind = self.hand_on_calls(show)?;
        let log_size = if is_tap_behind { self.running.recorder.log_size() } else { log_size };
        let end = log_size.clamp(self.log_read, self.log_read + OUTPUT_PART);
        let output = self.log.read(std::mem::replace(&mut self.log_read, end), end)?;
        self.is_behind = is_tap_behind || end < log_size;
        if !output.is_empty() {
            show(&self.running.recorder, Event::Output(&output))?;
        }
        let mut ended = ended.into_iter().filter(|_| !is_tap_behind);
        ended.try_for_each(|(index, status)| self.restart(index, status, show))
    }

    /// Hands on all that had happened when it was called. A program that never stops calling cannot prolong that.
    pub fn catch_up(&mut self, show: Show) -> Result<()> {
        let deadline = Instant::now() + self.timeout;
        self.step(show)?;
        while self.is_behind && Instant::now() < deadline {
            self.step(show)?;
        }
        Ok(())
    }

    /// Returns whether the tap holds more.
    fn hand_on_calls(&mut self, show: Show) -> Result<bool> {
        let (records, has_more) = self.running.world.drain_part_of_tap()?;
        records.into_iter().for_each(|record| self.running.recorder.record(record));
        let ended = self.running.recorder.take_ended(|call| !call.is_reply_on_its_way);
        self.running.forget();
        for call in self.running.recorder.take_unstable_calls() {
            show(&self.running.recorder, Event::UnstableCall(call))?;
        }
        for call in ended {
            if self.running.recorder.is_registration(&call) {
                self.have_registered.insert(call.caller);
            }
            let callee = self.services.iter_mut().find(|it| call.callee == Some(it.process.pid));
            if let Some(callee) = callee {
                callee.unanswered = call.reply.is_none().then(|| call.clone());
            }
            show(&self.running.recorder, Event::Call(call))?;
        }
        Ok(has_more)
    }

    fn ended_services(&self) -> Result<Vec<(usize, ExitStatus)>> {
        let mut ended = Vec::new();
        for (index, started) in self.services.iter().enumerate().filter(|(_, it)| it.is_watched) {
            // A caller can learn of a death before the supervisor does.
            let is_dead =
                started.unanswered.as_ref().is_some_and(|it| it.undelivered == Some(Undelivered::Dead));
            let grace = if is_dead { DEATH_GRACE } else { Duration::ZERO };
            ended.extend(started.process.wait(grace)?.map(|status| (index, status)));
        }
        Ok(ended)
    }

    /// Reports a service that has ended, and starts it again as init does. A lazy service ends with status 0 once
    /// it has no clients.
    fn restart(&mut self, index: usize, status: ExitStatus, show: Show) -> Result<()> {
        let (started, recorder) = (&mut self.services[index], &self.running.recorder);
        let (service, pid) = (started.service, started.process.pid);
        started.is_watched = false;
        if status.success() && started.starts == 1 && !self.have_registered.contains(&pid) {
            // It was a script, and its server runs on in the background.
            return Ok(());
        }
        let is_unfinished = |call: &RecordedCall| !call.is_oneway() || recorder.is_in_oneway_call(pid);
        let open = recorder.open_calls().find(|call| call.callee == Some(pid)).cloned();
        let during = open.or(started.unanswered.take().filter(is_unfinished));
        // A lazy service exits inside servicemanager's `onClients` (`LazyServiceRegistrar.cpp`).
        let has_crashed = !status.success() || during.as_ref().is_some_and(|it| !it.is_with_servicemanager);
        let was_idle = !has_crashed && self.have_registered.contains(&pid);
        let (end, starts) = (started.process.stop(), started.starts + usize::from(!was_idle));
        if has_crashed {
            self.report(service, ServiceFailureKind::Crashed { end, during: during.map(Box::new) }, show)?;
        }
        if service.is_restarted && starts <= MOST_STARTS {
            let process = self.spawn(&self.log.capturing(&service.launch))?;
            self.services[index] = Started { service, process, starts, is_watched: true, unanswered: None };
        }
        Ok(())
    }

    /// Runs a command on the harness's own standard streams. An error or a signal ends it.
    pub fn run_attached(&mut self, launch: &Launch, show: Show) -> Result<ExitStatus> {
        let world = self.running.world.clone();
        std::thread::scope(|scope| {
            let command = scope.spawn(|| world.run_attached(launch));
            let mut first_error = None;
            while !command.is_finished() {
                first_error = first_error.or(self.step(show).err());
                if first_error.is_some() || interrupt::is_pending() {
                    world.end_attached();
                }
            }
            let status = command.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            first_error.map_or(status, Err)
        })
    }

    /// Hands on all that is left, and at last the calls that were never answered.
    pub fn finish(mut self, show: Show) -> Result<()> {
        let deadline = Instant::now() + LAST_CALLS;
        loop {
            self.catch_up(show)?;
            let recorder = &self.running.recorder;
            let is_busy = |it: &Started| it.is_watched && recorder.is_in_oneway_call(it.process.pid);
            let has_work = recorder.open_calls().next().is_some() || self.services.iter().any(is_busy);
            if !has_work || Instant::now() > deadline {
                break;
            }
        }
        // A service whose death the last step saw in a call is only now found to have ended.
        if self.services.iter().any(|it| it.is_watched && it.unanswered.is_some()) {
            self.step(show)?;
        }
        self.hand_on_open_calls(show)
    }

    /// Gives up on the calls that have not been answered, and hands them on.
    pub fn hand_on_open_calls(&mut self, show: Show) -> Result<()> {
        let mut unanswered = self.running.recorder.take_ended(|_| true);
        unanswered.extend(self.running.recorder.take_open(|_| true));
        unanswered.into_iter().try_for_each(|call| show(&self.running.recorder, Event::Call(call)))
    }
}
