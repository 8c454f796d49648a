//! Runs calls between generated peers and users' programs in one world, and gives what was recorded of them.

mod exchange;
mod reuse;
mod round;
mod running;
mod series;
mod watch;

use std::time::{Duration, Instant};

pub use self::exchange::{Observation, Order};
use self::running::{DEATH_GRACE, Running};
pub use self::running::{PeerId, Script};
pub use self::series::{Divided, Series};
pub use self::watch::{Event, ServiceFailure, ServiceFailureKind, ServiceLaunch, Watch};
use super::peer::{Invocation, frame, messages};
use super::recorder::RecordedCall;
use super::world::{Device, Driver, Launch, World};
use crate::base::error::{Error, Result};
use crate::base::{progress, tool};
use crate::idl::answer::Answer;
use crate::idl::value::Value;
use crate::platform::Toolchain;
use crate::platform::release::Release;
use crate::rules::{FailureKind, PeerFailure, Role};

/// How many call timeouts a start may take: a JVM has to load, perhaps beside nine other peers.
const START_TIMEOUTS: u32 = 6;

/// How to start a peer, and how to tell that it is ready.
struct Member {
    /// Such as "the java server".
    label: String,
    launch: Launch,
    /// Each service that it registers, with its interface.
    services: Vec<(String, String)>,
    is_program: bool,
}

/// Peers in a world. After a crash or a hang all of it is started afresh, so that no later call is affected.
pub struct Session<'a> {
    toolchain: &'a Toolchain,
    driver: Driver,
    device: Device,
    timeout: Duration,
    members: Vec<Member>,
    running: Option<Running>,
    /// What the last user's server that did not register its service had sent to servicemanager.
    pub calls_of_failed_start: Vec<RecordedCall>,
}

type FailedStart = (PeerFailure, Vec<RecordedCall>);

/// For a generated peer in which no method should run.
pub const NO_ANSWER: Script = &|_, invocation| messages::answer(&messages::unexpected(invocation));

impl<'a> Session<'a> {
    /// `timeout` is how long one call may take.
    pub fn new(toolchain: &'a Toolchain, driver: Driver, timeout: Duration) -> Self {
        Self {
            toolchain,
            driver,
            device: Device::default(),
            timeout,
            members: Vec::new(),
            running: None,
            calls_of_failed_start: Vec::new(),
        }
    }

    pub fn world_release(&self) -> &'static Release {
        self.toolchain.world
    }

    /// Makes its worlds stand in for `device`.
    pub fn on(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// `launch` starts a generated peer, or the raw caller.
    pub fn add_client(&mut self, name: &str, mut launch: Launch) -> PeerId {
        launch.args.push("client".into());
        self.add(Member {
            label: format!("the {name} client"),
            launch,
            services: Vec::new(),
            is_program: false,
        })
    }

    /// A generated server, which registers each of `interfaces` under a name of the harness's choosing.
    pub fn add_server(&mut self, name: &str, launch: Launch, interfaces: Vec<String>) -> PeerId {
        let names = (0..).map(|index| format!("aidl-interop.{}/{index}", self.members.len()));
        self.add_named_server(name, launch, names.zip(interfaces).collect())
    }

    /// `services` are names with their interfaces.
    pub fn add_named_server(
        &mut self,
        name: &str,
        mut launch: Launch,
        services: Vec<(String, String)>,
    ) -> PeerId {
        launch.args.push("server".into());
        launch
            .args
            .extend(services.iter().map(|(service, interface)| format!("{service}={interface}").into()));
        self.add(Member { label: format!("the {name} server"), launch, services, is_program: false })
    }

    /// A user's program. A server is ready once it has registered `service`. A client, which has none, is started
    /// by the next order, which lasts until it has ended.
    pub fn add_program(&mut self, launch: Launch, service: Option<(String, String)>) -> PeerId {
        self.add(Member { label: String::new(), launch, services: Vec::from_iter(service), is_program: true })
    }

    fn add(&mut self, member: Member) -> PeerId {
        self.members.push(member);
        PeerId(self.members.len() - 1)
    }

    /// Ends `peer` and all that were added after it.
    pub fn remove(&mut self, peer: PeerId) {
        self.members.truncate(peer.0);
        if let Some(running) = &mut self.running {
            running.peers.iter().skip(peer.0).for_each(|peer| peer.link.process.begin_to_end());
            running.peers.truncate(peer.0);
        }
    }

    /// The name under which `server` registers `interface`, if it has it.
    pub fn service(&self, server: PeerId, interface: &str) -> Option<String> {
        self.members[server.0]
            .services
            .iter()
            .find(|(_, served)| served == interface)
            .map(|(name, _)| name.clone())
    }

    /// Gives `client` a command that calls `server`, whose methods answer as `answer` says.
    pub fn exchange(
        &mut self,
        client: PeerId,
        server: impl Into<Option<PeerId>>,
        command: &Value,
        answer: &dyn Fn(&Invocation) -> Answer,
    ) -> Result<Observation> {
        let order = Order { client, server: server.into(), command: &frame::encode(command) };
        Ok(self.carry_out(&[order], &|_, invocation| messages::answer(&answer(invocation)))?.remove(0))
    }

    /// Has a generated client make no call for `wait`, and answer what a user's server sends to it.
    pub fn await_callbacks(
        &mut self,
        client: PeerId,
        server: PeerId,
        wait: Duration,
        answer: &dyn Fn(&Invocation) -> Answer,
    ) -> Result<Observation> {
        let script: Script = &|_, invocation| messages::answer(&answer(invocation));
        let Some(running) = self.running.as_mut().filter(|running| running.peers.len() > client.0) else {
            return Ok(Observation::default());
        };
        running.until(wait, script, |_| Ok(false))?;
        Ok(self.carry_out(&[Order { client, server: Some(server), command: &[] }], script)?.remove(0))
    }

    /// Ends the world. The next order starts a new one, with the same members.
    pub fn stop(&mut self) {
        self.running = None;
    }

    /// Gives `client` a command that needs no server.
    pub fn ask(&mut self, client: PeerId, command: &Value) -> Result<Observation> {
        self.exchange(client, None, command, &messages::unexpected)
    }

    /// As [`Self::ask`], for a command that runs the user's code thousands of times, and so gets as long as a start.
    pub fn ask_for_search(&mut self, client: PeerId, command: &Value) -> Result<Observation> {
        let for_one_call = self.timeout;
        self.timeout *= START_TIMEOUTS;
        let observation = self.ask(client, command);
        self.timeout = for_one_call;
        observation
    }

    /// Carries out the orders as far as the first in which a peer fails, and gives what came of each: at least one.
    pub fn carry_out(&mut self, orders: &[Order], script: Script) -> Result<Vec<Observation>> {
        let timeout = self.timeout;
        let running = match self.start()? {
            Ok(running) => running,
            Err(failure) => {
                return Ok(vec![Observation { failure: Some(failure), ..Observation::default() }]);
            }
        };
        if let Some(server) = orders[0].server.filter(|server| running.peers[server.0].is_program) {
            running.peers[server.0].link.clear_output();
        }
        let ended = round::run(running, orders, None, script, timeout)?;
        let observations = Vec::from_iter(ended.into_iter().map(|it| it.whole));
        let failure = observations.last().and_then(|last| last.failure.as_ref());
        // A user's client that ends with an error leaves the world as it should be.
        if failure.is_some_and(|it| it.role != Role::Client || !running.peers[orders[0].client.0].is_program)
        {
            self.running = None;
        }
        Ok(observations)
    }

    /// Has each order make the calls of `series`, as far as the first that goes wrong.
    pub fn carry_out_series(&mut self, orders: &[Order], series: &Series) -> Result<Divided> {
        let timeout = self.timeout;
        let mut divided = Divided { calls: vec![Vec::new(); series.length], was_in_step: true };
        let Ok(running) = self.start()? else { return Ok(divided) };
        let ended = round::run(running, orders, Some(series), NO_ANSWER, timeout)?;
        for parts in ended.into_iter().map(|undivided| series.divide(undivided)) {
            divided.was_in_step &= !parts.is_empty();
            if parts.last().is_none_or(|(_, part)| part.failure.is_some()) {
                self.stop();
            }
            parts.into_iter().for_each(|(place, part)| divided.calls[place].push(part));
        }
        Ok(divided)
    }

    /// What a user's server has printed since the last order, if `text` does not come in time.
    pub fn output_lacking(&mut self, server: PeerId, text: &str) -> Result<Option<String>> {
        let Some(running) = &mut self.running else { return Ok(None) };
        let has_printed = |running: &mut Running| Ok(running.peers[server.0].last_output().contains(text));
        Ok((!running.until(self.timeout, NO_ANSWER, has_printed)?)
            .then(|| running.peers[server.0].last_output()))
    }

    /// Starts the world for the user's programs to make the calls. `names` are what the generated servers are called
    /// in reports, and `script` answers their methods.
    pub fn watch<'w>(&'w mut self, names: &[String], script: Script<'w>) -> Result<Watch<'w>> {
        let (timeout, driver) = (self.timeout, self.driver);
        let running = self.start()?.expect("only a user's server fails to start without an error");
        for (peer, name) in running.peers.iter().zip(names) {
            running.recorder.rename(peer.pid, name.clone());
        }
        Watch::new(running, script, timeout, driver)
    }

    /// How many files without a name, which is what the cases pass, each peer has open.
    pub fn open_files(&mut self) -> Result<Vec<usize>> {
        Ok(self.start()?.map(|running| open_files(running)).unwrap_or_default())
    }

    /// The peers that hold more than [`Self::open_files`] said `before`, and how many more.
    pub fn files_kept_since(&self, before: &[usize]) -> Vec<(&str, usize)> {
        // A server closes a call's files only after it has replied.
        let deadline = Instant::now() + self.timeout / 2;
        loop {
            let now = self.running.iter().flat_map(open_files);
            let more = now.zip(before).map(|(now, before)| now.saturating_sub(*before));
            let kept = self.members.iter().map(|member| member.label.as_str()).zip(more);
            let kept: Vec<_> = kept.filter(|(_, files)| *files > 0).collect();
            if kept.is_empty() || Instant::now() > deadline {
                return kept;
            }
            std::thread::sleep(running::TICK);
        }
    }

    /// Starts the world and the members that are not running, and tries once more if that fails. The inner error
    /// is that of a user's server that does not register its service.
    pub fn start(&mut self) -> Result<Result<&mut Running, PeerFailure>> {
        let earlier = self.running.take();
        let started = self.start_missing(earlier).or_else(|first| {
            progress::notice(&format!(
                "starting the peers again after this {}",
                first.to_string().trim_end()
            ));
            self.start_missing(None)
        })?;
        Ok(match started {
            Ok(running) => Ok(self.running.insert(running)),
            Err((failure, calls)) => {
                self.calls_of_failed_start = calls;
                Err(failure)
            }
        })
    }

    fn start_missing(&self, running: Option<Running>) -> Result<Result<Running, FailedStart>> {
        let mut running = match running {
            Some(running) => running,
            None => Running::new(
                World::start_as(self.toolchain, self.driver, &self.device)?,
                self.toolchain.world,
            ),
        };
        // Clients that are programs call at once, so they start when all before them are ready.
        let missing = &self.members[running.peers.len()..];
        for batch in missing.chunk_by(|_, next| !next.is_program) {
            // Side by side, so that the slowest to get ready, a JVM, does not wait for its turn.
            let world = &running.world;
            let processes = tool::side_by_side(batch, |member| world.spawn(&member.launch))?;
            let ids = batch.iter().zip(processes).map(|(member, it)| running.add(it, member.is_program));
            for (member, id) in batch.iter().zip(Vec::from_iter(ids)) {
                match member.services.first().filter(|_| member.is_program) {
                    Some((service, _)) => match self.await_service(&mut running, id, service)? {
                        Some(failure) => {
                            return Ok(Err((failure, running.recorder.manager_calls().cloned().collect())));
                        }
                        None => drop(running.recorder.take_ended(|_| true)),
                    },
                    None if member.is_program => {}
                    None => self.await_ready(&mut running, id, &member.label)?,
                }
            }
        }
        Ok(Ok(running))
    }

    fn await_service(&self, running: &mut Running, id: PeerId, service: &str) -> Result<Option<PeerFailure>> {
        running.until(self.timeout * START_TIMEOUTS, NO_ANSWER, |running| {
            Ok(running.recorder.provider(service).is_some() || running.peers[id.0].has_failed()?)
        })?;
        let (provider, of_manager) =
            (running.recorder.provider(service), running.servicemanager_failure(Duration::ZERO));
        let peer = &mut running.peers[id.0];
        if let Some(pid) = provider {
            peer.pid = pid;
            return Ok(None);
        }
        let kind =
            FailureKind::NeverRegistered { service: service.to_owned(), end: peer.link.process.stop() };
        Ok(of_manager.or_else(|| Some(peer.failure(Role::Server, kind))))
    }

    fn await_ready(&self, running: &mut Running, id: PeerId, label: &str) -> Result<()> {
        let deadline = Instant::now() + self.timeout.max(Duration::from_secs(10)) * START_TIMEOUTS;
        let problem = loop {
            running.listen(|peer| peer == id, Instant::now() + DEATH_GRACE, NO_ANSWER);
            let peer = &mut running.peers[id.0];
            match peer.reports.pop() {
                Some((said, _)) if messages::is(&said, "ready") => {
                    peer.pid =
                        said.get("pid").and_then(|pid| pid.as_int()?.try_into().ok()).unwrap_or(peer.pid);
                    peer.ready = Some(said);
                    return running.read_tap().map(|()| drop(running.recorder.take_ended(|_| true)));
                }
                Some((said, _)) => break format!("said {}", messages::text(&said, "why")),
                None if peer.is_gone => break peer.link.process.stop(),
                None if peer.link.process.is_stopped() => break "was stopped by a signal".to_owned(),
                None if Instant::now() < deadline
                    && running.servicemanager_failure(Duration::ZERO).is_none() => {}
                None => break "did not get ready in time".to_owned(),
            }
        };
        Err(Error::environment(match running.servicemanager_failure(DEATH_GRACE) {
            Some(PeerFailure { kind: FailureKind::Ended(how), last_output, .. }) => {
                format!("servicemanager {how}\n{last_output}")
            }
            Some(PeerFailure { last_output, .. }) => {
                format!("servicemanager was stopped by a signal\n{last_output}")
            }
            None => format!("cannot start {label}: it {problem}\n{}", running.peers[id.0].last_output()),
        }))
    }
}

fn open_files(running: &Running) -> Vec<usize> {
    running.peers.iter().map(|peer| peer.link.process.open_anonymous_files().unwrap_or(0)).collect()
}
