//! One server in a world of its own, and what happens when clients call it. It judges nothing.

use std::time::{Duration, Instant};

use rustix::net::{RecvFlags, Shutdown, recv, shutdown};

use crate::base::error::Result;
use crate::commands::check::Setting;
use crate::commands::serve::{Recipe, Server};
use crate::runtime::peer::{self, Gone, Invocation, Link};
use crate::runtime::session::{self, Mishap, Role, START_PATIENCE, Trouble};
use crate::runtime::traffic::{Call, Traffic};

use crate::idl::value::Value;
use crate::platform::Toolchain;
use crate::runtime::world::{Launch, Process, World};

/// Neither the tap nor the end of a process can be waited on.
const TICK: Duration = Duration::from_millis(2);
/// How much of a program's output is kept.
const KEPT_OUTPUT: usize = 1 << 20;

#[derive(Clone)]
pub enum Host<'a> {
    Generated(Recipe<'a>),
    Written { launch: Launch, service: &'a str },
}

/// All that one client's command, or one program, caused.
#[derive(Default)]
pub struct Scene {
    /// Those that were meant for the server.
    pub calls: Vec<Call>,
    /// What ran in a generated server.
    pub invocations: Vec<Invocation>,
    /// A generated client's answer.
    pub report: Value,
    pub mishap: Option<Mishap>,
}

enum Serving<'a> {
    Generated(Server<'a>),
    Written(Program),
}

pub struct Stage<'a> {
    server: Serving<'a>,
    /// The process that registered the service, which may be a child of the one that was started.
    provider: Option<i32>,
    traffic: Traffic,
    scene: Scene,
    patience: Duration,
    world: World,
}

impl<'a> Stage<'a> {
    /// Gives a mishap if a hand-written server does not register its service.
    pub fn start(toolchain: &Toolchain, setting: &Setting, host: &Host<'a>) -> Result<Result<Self, Mishap>> {
        let (world, patience) = (World::start(toolchain, setting.driver)?, setting.patience());
        let (server, service) = match host {
            Host::Generated(recipe) => (
                Serving::Generated(Server::start(&world, recipe, patience * START_PATIENCE)?),
                &*recipe.serve.service,
            ),
            Host::Written { launch, service } => {
                (Serving::Written(Program::start(&world, launch)?), *service)
            }
        };
        let mut stage = Self {
            server,
            provider: None,
            traffic: Traffic::default(),
            scene: Scene::default(),
            patience,
            world,
        };
        let is_registered = stage.until(patience * START_PATIENCE, None, |stage, _| {
            stage.provider = stage.traffic.provider(service);
            // A command that puts its server in the background ends well.
            let has_failed = stage.process().wait(Duration::ZERO)?.is_some_and(|status| !status.success());
            Ok(stage.provider.is_some() || has_failed)
        })? && stage.provider.is_some();
        if !is_registered {
            let end = format!("did not register {service:?}, and {}", stage.process().stop());
            let of_manager = Mishap::of_servicemanager(&stage.world, Duration::ZERO);
            return Ok(Err(of_manager.unwrap_or_else(|| stage.mishap(Trouble::Ended(end)))));
        }
        stage.scene = Scene::default();
        Ok(Ok(stage))
    }

    /// Starts a generated client, or the raw caller.
    pub fn add_client(&self, name: &str, launch: &Launch) -> Result<Link> {
        let mut launch = launch.clone();
        launch.args.push("client".into());
        let mut link = Link::new(self.world.spawn(&launch)?);
        session::await_ready(
            &self.world,
            &mut link,
            &format!("the {name} client"),
            Instant::now() + self.patience * START_PATIENCE,
        )?;
        Ok(link)
    }

    /// Sees one command of a generated client through.
    pub fn command(&mut self, client: &mut Link, command: &Value) -> Result<Scene> {
        if let Serving::Written(server) = &mut self.server {
            server.read();
            server.output.clear();
        }
        client.send(command);
        let mut report = Ok(None);
        self.until(self.patience, Some(client), |_, client| {
            report = client.map_or(Ok(None), Link::take);
            Ok(!matches!(report, Ok(None)))
        })?;
        let trouble = match report {
            Ok(Some(report)) => {
                self.scene.report = report;
                None
            }
            Ok(None) => Some(Trouble::Hung),
            Err(Gone) => Some(Trouble::Ended(client.process.stop())),
        };
        self.conclude(trouble, || client.process.last_output())
    }

    /// Runs a hand-written client to its end.
    pub fn run(&mut self, launch: &Launch) -> Result<Scene> {
        let mut client = Program::start(&self.world, launch)?;
        let mut status = None;
        self.until(self.patience * START_PATIENCE, None, |_, _| {
            status = client.process.wait(Duration::ZERO)?;
            client.read();
            Ok(status.is_some())
        })?;
        let trouble = match status {
            Some(status) => (!status.success()).then(|| Trouble::Ended(client.process.stop())),
            None => Some(Trouble::Hung),
        };
        self.conclude(trouble, || client.text())
    }

    /// What a hand-written server has printed since the last command, if `text` does not come in time.
    pub fn misses(&mut self, text: &str) -> Result<Option<String>> {
        let has_come = self.until(self.patience, None, |stage, _| Ok(stage.output().contains(text)))?;
        Ok((!has_come).then(|| self.output()))
    }

    /// `trouble` is the client's, unless the server turns out to have caused it.
    fn conclude(
        &mut self,
        trouble: Option<Trouble>,
        client_output: impl FnOnce() -> String,
    ) -> Result<Scene> {
        // A one-way call outlasts its sender.
        let is_settled = trouble != Some(Trouble::Hung)
            && self.until(self.patience, None, |stage, _| Ok(stage.is_quiet()))?;
        let unanswered: Vec<_> =
            self.traffic.take_open().into_iter().filter(|call| self.is_for_server(call)).collect();
        let is_dead = self.scene.calls.iter().any(|call| call.undelivered == Some("DEAD_OBJECT"));
        let mishap = if let Some(mishap) = Mishap::of_servicemanager(&self.world, Duration::ZERO) {
            Some(mishap)
        } else if is_dead {
            // The shell that started it needs a moment to end too.
            self.process().wait(Duration::from_secs(1))?;
            let end = self.process().stop();
            Some(self.mishap(Trouble::Ended(end)))
        } else if !unanswered.is_empty() || (!is_settled && trouble.is_none()) {
            Some(self.mishap(Trouble::Hung))
        } else {
            trouble.map(|trouble| Mishap {
                role: Role::Client,
                trouble,
                last_output: client_output(),
                is_earlier: false,
            })
        };
        self.scene.calls.extend(unanswered);
        Ok(Scene { mishap, ..std::mem::take(&mut self.scene) })
    }

    fn is_quiet(&self) -> bool {
        !self.traffic.is_busy() && !self.provider.is_some_and(|server| self.traffic.is_at_work(server))
    }

    fn is_for_server(&self, call: &Call) -> bool {
        Some(call.caller) != self.provider && (call.callee.is_none() || call.callee == self.provider)
    }

    /// Keeps the server answered and the tap read until `is_done`. False means that `limit` passed first.
    fn until(
        &mut self,
        limit: Duration,
        mut client: Option<&mut Link>,
        mut is_done: impl FnMut(&mut Self, Option<&mut Link>) -> Result<bool>,
    ) -> Result<bool> {
        let deadline = Instant::now() + limit;
        loop {
            self.traffic.record(self.world.drain_tap()?);
            let ended: Vec<_> =
                self.traffic.take_ended().into_iter().filter(|call| self.is_for_server(call)).collect();
            self.scene.calls.extend(ended);
            match &mut self.server {
                // Its death shows as a dead reply.
                Serving::Generated(server) => {
                    self.scene.invocations.extend(server.answer().unwrap_or_default())
                }
                Serving::Written(server) => server.read(),
            }
            if is_done(self, client.as_deref_mut())? {
                return Ok(true);
            }
            if Instant::now() > deadline {
                return Ok(false);
            }
            let mut links = Vec::from_iter(client.as_deref_mut());
            if let Serving::Generated(server) = &mut self.server {
                links.push(&mut server.link);
            }
            peer::wait(&mut links, Instant::now() + TICK);
        }
    }

    fn process(&mut self) -> &mut Process {
        match &mut self.server {
            Serving::Generated(server) => &mut server.link.process,
            Serving::Written(server) => &mut server.process,
        }
    }

    fn output(&mut self) -> String {
        match &mut self.server {
            Serving::Generated(server) => server.link.process.last_output(),
            Serving::Written(server) => server.text(),
        }
    }

    fn mishap(&mut self, trouble: Trouble) -> Mishap {
        let trouble = if self.process().is_stopped() { Trouble::Stopped } else { trouble };
        Mishap { role: Role::Server, trouble, last_output: self.output(), is_earlier: false }
    }
}

/// A hand-written program, which has no input, and whose output is collected.
struct Program {
    process: Process,
    output: Vec<u8>,
}

impl Program {
    fn start(world: &World, launch: &Launch) -> Result<Self> {
        let process = world.spawn(launch)?;
        // This fails only if the program has already ended.
        let _ = shutdown(&process.channel, Shutdown::Write);
        Ok(Self { process, output: Vec::new() })
    }

    fn read(&mut self) {
        let mut buffer = [0; 1 << 16];
        if let Ok((read, _)) = recv(&self.process.channel, &mut buffer, RecvFlags::DONTWAIT) {
            self.output.extend(&buffer[..read]);
            self.output.drain(..self.output.len().saturating_sub(KEPT_OUTPUT));
        }
    }

    fn text(&mut self) -> String {
        self.read();
        String::from_utf8_lossy(&self.output).trim_end().to_owned()
    }
}
