//! Runs calls between peers, and records what happened. It judges nothing.

mod exchange;
mod heard;
mod observation;
mod round;

use std::rc::Rc;
use std::time::{Duration, Instant};

pub use observation::{Mishap, Observation, Reply, Request, Role, Trouble};

use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::cases::Answer;
use crate::idl::value::Value;
use crate::platform::Toolchain;
use crate::runtime::peer::{Gone, Invocation, Link, frame, messages};
use crate::runtime::world::{Driver, Launch, World};

/// Starting takes longer than a call: a JVM has to load, perhaps beside nine other peers.
pub const START_PATIENCE: u32 = 6;
/// How often a peer that is slow to start is checked for a reason to stop waiting.
const START_INTERVAL: Duration = Duration::from_secs(1);
/// Others can hear of a process's death before its channel closes, and before its supervisor knows.
const DEATH_GRACE: Duration = Duration::from_secs(1);

/// A peer of a [`Session`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct PeerId(usize);

struct Member {
    /// "the java server".
    label: String,
    launch: Launch,
    /// The interfaces that it serves.
    serves: Vec<String>,
}

/// Peers in a world. After a crash or a hang all of it is started afresh, so no call sees another's wreck.
pub struct Session<'a> {
    toolchain: &'a Toolchain,
    driver: Driver,
    timeout: Duration,
    members: Vec<Member>,
    running: Option<Running>,
}

/// A command for a client.
pub struct Order<'a> {
    pub client: PeerId,
    /// The server that it calls, if any.
    pub server: Option<PeerId>,
    /// A [`frame`], since many orders have the same.
    pub command: &'a [u8],
}

/// The [`frame`] with which a server's method is answered.
pub type Script<'a> = &'a dyn Fn(&Invocation) -> Rc<[u8]>;

struct Running {
    /// By [`PeerId`].
    links: Vec<Link>,
    world: World,
}

impl<'a> Session<'a> {
    /// `timeout` is how long one call may take.
    pub fn new(toolchain: &'a Toolchain, driver: Driver, timeout: Duration) -> Self {
        Self { toolchain, driver, timeout, members: Vec::new(), running: None }
    }

    /// `launch` starts a generated peer, or the raw caller.
    pub fn add_client(&mut self, name: &str, mut launch: Launch) -> PeerId {
        launch.args.push("client".into());
        self.add(Member { label: format!("the {name} client"), launch, serves: Vec::new() })
    }

    pub fn add_server(&mut self, name: &str, mut launch: Launch, interfaces: Vec<String>) -> PeerId {
        let id = PeerId(self.members.len());
        launch.args.push("server".into());
        let services =
            interfaces.iter().enumerate().map(|(index, name)| format!("{}={name}", service_name(id, index)));
        launch.args.extend(services.map(Into::into));
        self.add(Member { label: format!("the {name} server"), launch, serves: interfaces })
    }

    fn add(&mut self, member: Member) -> PeerId {
        self.members.push(member);
        PeerId(self.members.len() - 1)
    }

    /// The name under which `server` registers `interface`, if it has it.
    pub fn service(&self, server: PeerId, interface: &str) -> Option<String> {
        Some(service_name(server, self.members[server.0].serves.iter().position(|name| name == interface)?))
    }

    /// Gives `client` a command that calls `server`, whose methods answer as `answer` says.
    pub fn exchange(
        &mut self,
        client: PeerId,
        server: PeerId,
        command: &Value,
        answer: &dyn Fn(&Invocation) -> Answer,
    ) -> Result<Observation> {
        self.observe(client, Some(server), command, answer)
    }

    /// Gives `client` a command that needs no server.
    pub fn ask(&mut self, client: PeerId, command: &Value) -> Result<Observation> {
        self.observe(client, None, command, &|_| unreachable!("there is no server to run a method"))
    }

    /// Carries out the orders as far as the first mishap, and says what came of those: always of one at least.
    pub fn carry_out(&mut self, orders: &[Order], script: Script) -> Result<Vec<Observation>> {
        let timeout = self.timeout;
        let Running { links, world } = self.start()?;
        let observations = round::run(world, links, orders, script, timeout)?;
        if observations.last().is_some_and(|last| last.mishap.is_some()) {
            self.running = None;
        }
        Ok(observations)
    }

    /// How many nameless files, which is what the cases' are, each peer has open.
    pub fn open_files(&mut self) -> Result<Vec<usize>> {
        Ok(self.start()?.open_files())
    }

    /// The peers that hold more than [`Self::open_files`] said `before`, and how many more.
    pub fn files_kept_since(&self, before: &[usize]) -> Vec<(&str, usize)> {
        // A server closes a call's files only after it has replied.
        let deadline = Instant::now() + self.timeout / 2;
        loop {
            let now = self.running.iter().flat_map(Running::open_files);
            let more = now.zip(before).map(|(now, before)| now.saturating_sub(*before));
            let kept = self.members.iter().map(|member| member.label.as_str()).zip(more);
            let kept: Vec<_> = kept.filter(|(_, files)| *files > 0).collect();
            if kept.is_empty() || Instant::now() > deadline {
                return kept;
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    fn observe(
        &mut self,
        client: PeerId,
        server: Option<PeerId>,
        command: &Value,
        answer: &dyn Fn(&Invocation) -> Answer,
    ) -> Result<Observation> {
        let script = |invocation: &Invocation| frame::encode(&Value::from(&answer(invocation))).into();
        let order = Order { client, server, command: &frame::encode(command) };
        Ok(self.carry_out(&[order], &script)?.remove(0))
    }

    /// Starts the world and all peers, unless they are running. A second failure in a row is no accident.
    fn start(&mut self) -> Result<&mut Running> {
        let running = match self.running.take().filter(|running| running.links.len() == self.members.len()) {
            Some(running) => running,
            None => self.launch().or_else(|first| {
                progress::notice(&format!(
                    "starting the peers again after this {}",
                    first.to_string().trim_end()
                ));
                self.launch()
            })?,
        };
        Ok(self.running.insert(running))
    }

    fn launch(&self) -> Result<Running> {
        let world = World::start(self.toolchain, self.driver)?;
        let spawn = |member: &Member| world.spawn(&member.launch).map(Link::new);
        let mut links = self.members.iter().map(spawn).collect::<Result<Vec<_>>>()?;
        let deadline = Instant::now() + self.timeout.max(Duration::from_secs(10)) * START_PATIENCE;
        for (member, link) in self.members.iter().zip(&mut links) {
            await_ready(&world, link, &member.label, deadline)?;
        }
        world.drain_tap()?;
        Ok(Running { links, world })
    }
}

/// Waits for a peer that has just been started to say that it is ready.
pub fn await_ready(world: &World, link: &mut Link, label: &str, deadline: Instant) -> Result<()> {
    let has_manager = || Mishap::of_servicemanager(world, Duration::ZERO).is_none();
    let trouble = loop {
        match link.receive(Instant::now() + START_INTERVAL) {
            Ok(Some(message)) if messages::is(&message, "ready") => return Ok(()),
            Ok(Some(message)) => break format!("said {}", messages::text(&message, "why")),
            Ok(None) if link.process.is_stopped() => break Trouble::Stopped.to_string(),
            Ok(None) if Instant::now() < deadline && has_manager() => {}
            Ok(None) => break "did not get ready in time".to_owned(),
            Err(Gone) => break link.process.stop(),
        }
    };
    Err(Error::environment(match Mishap::of_servicemanager(world, DEATH_GRACE) {
        Some(Mishap { trouble, last_output, .. }) => format!("servicemanager {trouble}\n{last_output}"),
        None => format!("cannot start {label}: it {trouble}\n{}", link.process.last_output()),
    }))
}

impl Running {
    fn open_files(&self) -> Vec<usize> {
        self.links.iter().map(|link| link.process.open_anonymous_files().unwrap_or(0)).collect()
    }
}

fn service_name(server: PeerId, index: usize) -> String {
    format!("aidl-interop.{}/{index}", server.0)
}
