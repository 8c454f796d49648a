//! A private Binder world: a driver, servicemanager, the tap, and the processes started in it.

mod broker;
mod process;
mod sockets;
mod tap;
#[cfg(test)]
mod tests;
mod tools;

use std::ffi::OsString;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use self::broker::Broker;
use self::process::Keeper;
pub use self::process::Process;
use self::tap::Tap;
pub use self::tap::{TapEvent, TapRecord};
use self::tools::Tools;
use crate::error::{Context, Error, Result};
use crate::toolchain::Toolchain;

/// Which Binder driver a run uses.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Driver {
    /// Binder's protocol served in user space: needs no root and no device.
    #[default]
    Embedded,
    /// The host's Binder device.
    Kernel,
    /// Debian's kernel and its Binder module, in QEMU.
    Vm,
}

/// How to start a program.
#[derive(Debug, Clone, Default)]
pub struct Launch {
    pub program: PathBuf,
    pub args: Vec<OsString>,
    /// Added to the harness's own environment.
    pub env: Vec<(OsString, OsString)>,
}

/// How long servicemanager gets to take its place.
const START_LIMIT: Duration = Duration::from_secs(60);

/// Dropping a world ends every process in it.
pub struct World {
    tools: Arc<Tools>,
    keepers: Mutex<Vec<Weak<Keeper>>>,
    servicemanager: Option<Process>,
    tap: Mutex<Tap>,
    broker: Broker,
}

impl World {
    /// Returns once servicemanager answers.
    pub fn start(toolchain: &Toolchain, driver: Driver) -> Result<Self> {
        let program = toolchain.native()?.servicemanager();
        if driver != Driver::Embedded {
            return Err(Error::environment("only the embedded driver is there yet"));
        }
        let tap = Tap::create()?;
        let mut world = Self {
            tools: Tools::get(toolchain)?,
            keepers: Mutex::default(),
            servicemanager: None,
            broker: Broker::start(tap.share()?)?,
            tap: Mutex::new(tap),
        };
        let mut servicemanager = world.spawn(&Launch { program, ..Launch::default() })?;
        let deadline = Instant::now() + START_LIMIT;
        while !lock(&world.tap).has_context_manager()? {
            if servicemanager.wait(Duration::from_millis(1))?.is_some() || Instant::now() > deadline {
                let (end, output) = (servicemanager.stop(), servicemanager.last_output());
                return Err(Error::environment(format!("servicemanager did not start. It {end}:\n{output}")));
            }
        }
        world.servicemanager = Some(servicemanager);
        Ok(world)
    }

    /// Starts a program with its standard input and output joined to [`Process::channel`].
    pub fn spawn(&self, launch: &Launch) -> Result<Process> {
        let (channel, far_end) = UnixStream::pair().context(|| "make a channel".into())?;
        let (keeper, pid) = self.keep(launch, &[far_end.as_fd()], Error::environment)?;
        Ok(Process::new(pid, channel.into(), keeper))
    }

    /// Runs a user's command on the harness's own standard streams, and then ends all that it left running.
    pub fn run_attached(&self, launch: &Launch) -> Result<ExitStatus> {
        let (input, output, errors) = (io::stdin(), io::stdout(), io::stderr());
        self.keep(launch, &[input.as_fd(), output.as_fd(), errors.as_fd()], Error::input)?.0.wait_for_end()
    }

    /// All that was tapped since the last call, in order. Whatever a process handed to the driver before it
    /// wrote to its channel is here by the time that the harness has read that.
    pub fn drain_tap(&self) -> Result<Vec<TapRecord>> {
        lock(&self.tap).drain()
    }

    /// It has to run for as long as the world is used.
    pub fn servicemanager(&self) -> &Process {
        self.servicemanager.as_ref().expect("a world starts with its servicemanager")
    }

    /// `blame` makes the error for a program that cannot be run.
    fn keep(
        &self,
        launch: &Launch,
        streams: &[BorrowedFd],
        blame: fn(String) -> Error,
    ) -> Result<(Arc<Keeper>, i32)> {
        let mut command = Command::new(self.tools.keeper());
        command.arg(self.tools.preload()).arg(&launch.program).args(&launch.args);
        command.envs(launch.env.iter().cloned()).env("AIDL_INTEROP_WORLD", &self.broker.name);
        let keeper = Arc::new(Keeper::start(command, streams)?);
        let pid = keeper
            .started()?
            .map_err(|cause| blame(format!("cannot run {}: {cause}", launch.program.display())))?;
        let mut keepers = lock(&self.keepers);
        keepers.retain(|keeper| keeper.strong_count() > 0);
        keepers.push(Arc::downgrade(&keeper));
        Ok((keeper, pid))
    }
}

impl Drop for World {
    fn drop(&mut self) {
        lock(&self.keepers).iter().rev().filter_map(Weak::upgrade).for_each(|keeper| keeper.dismiss());
    }
}

/// Nothing here is left half-changed by a panic.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
