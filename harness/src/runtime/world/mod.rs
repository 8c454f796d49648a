//! A private Binder world: a driver, servicemanager, the tap, and the processes started in it.

mod broker;
mod process;
mod sockets;
mod tap;
#[cfg(test)]
mod tests;
mod tools;
mod vm;

use std::ffi::OsString;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use self::broker::Broker;
use self::process::Keeper;
pub use self::process::Process;
use self::tap::Tap;
pub use self::tap::{TapEvent, TapRecord};
use self::tools::{KernelTools, Tools};
use self::vm::Machine;
use crate::base::error::{Error, Result};
use crate::platform::Toolchain;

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

/// More than the usher waits for a device that another world has.
const CLAIM_LIMIT: Duration = Duration::from_secs(600);

const HOW_TO_GET_A_DEVICE: &str = "\
Get one with `sudo modprobe binder_linux devices=binder1,binder2,binder3,binder4` and `sudo chown $USER \
/dev/binder?`, or use `--driver vm`, which needs neither";

/// Dropping a world ends every process in it.
pub struct World {
    site: Site,
    keepers: Mutex<Vec<Weak<Keeper>>>,
    servicemanager: Option<Process>,
    tap: Mutex<Tap>,
    /// What answers on the world's socket: a [`Broker`], or the usher's [`Process`].
    _host: Box<dyn Send + Sync>,
}

/// Where a world's processes run.
struct Site {
    tools: Arc<Tools>,
    machine: Option<Arc<Machine>>,
    /// Of the world's socket, in the abstract namespace: that needs no folder, and leaves nothing behind.
    name: String,
}

impl Site {
    fn start_keeper(&self, launch: &Launch, streams: &[BorrowedFd]) -> Result<Keeper> {
        let command = self.tools.keeper_command(launch, Some(&self.name));
        match &self.machine {
            Some(machine) => machine.start_keeper(&command, streams),
            None => Keeper::start(command, streams),
        }
    }

    /// Starts `cpp/world/usher.c`, which claims a device of the kernel's: any, or one that `devices` matches.
    fn start_usher(&self, toolchain: &Toolchain, devices: OsString) -> Result<Process> {
        let program = KernelTools::get(toolchain)?.usher();
        let launch = Launch { program, args: vec![self.name.clone().into(), devices], env: Vec::new() };
        let mut usher = Process::start(&launch, |streams| self.start_keeper(&launch, streams))?;
        if usher.greets_within(CLAIM_LIMIT) {
            return Ok(usher);
        }
        let (_, reasons) = (usher.stop(), usher.last_output());
        Err(Error::environment(format!(
            "the kernel has no Binder device for this run: {reasons}\n{HOW_TO_GET_A_DEVICE}"
        )))
    }
}

impl World {
    /// Returns once servicemanager answers.
    pub fn start(toolchain: &Toolchain, driver: Driver) -> Result<Self> {
        let site = Site {
            tools: Tools::get(toolchain)?,
            machine: (driver == Driver::Vm).then(|| Machine::get(toolchain)).transpose()?,
            name: format!("aidl-interop-{}-{:016x}", std::process::id(), fastrand::u64(..)),
        };
        let (tap, host): (_, Box<dyn Send + Sync>) = if driver == Driver::Embedded {
            let (tap, file) = Tap::create()?;
            (tap, Box::new(Broker::start(&site.name, file)?))
        } else {
            let devices = std::env::var_os("AIDL_INTEROP_BINDER_DEVICE").filter(|_| driver == Driver::Kernel);
            let usher = site.start_usher(toolchain, devices.unwrap_or_default())?;
            (Tap::of_usher(&usher.channel)?, Box::new(usher))
        };
        let mut world =
            Self { site, keepers: Mutex::default(), servicemanager: None, tap: Mutex::new(tap), _host: host };
        let program = toolchain.native()?.servicemanager();
        let mut servicemanager = world.spawn(&Launch { program, ..Launch::default() })?;
        let deadline = Instant::now() + START_LIMIT;
        while !lock(&world.tap).has_context_manager()? {
            let is_stopped = servicemanager.is_stopped();
            if is_stopped
                || servicemanager.wait(Duration::from_millis(1))?.is_some()
                || Instant::now() > deadline
            {
                let end =
                    if is_stopped { "was stopped by a signal".to_owned() } else { servicemanager.stop() };
                let output = servicemanager.last_output();
                return Err(Error::environment(format!("servicemanager did not start. It {end}:\n{output}")));
            }
        }
        world.servicemanager = Some(servicemanager);
        Ok(world)
    }

    /// Starts a program with its standard input and output joined to [`Process::channel`].
    pub fn spawn(&self, launch: &Launch) -> Result<Process> {
        let process = Process::start(launch, |streams| self.site.start_keeper(launch, streams))?;
        self.remember(&process.keeper);
        Ok(process)
    }

    /// Runs a user's command on the harness's own standard streams, and then ends all that it left running.
    pub fn run_attached(&self, launch: &Launch) -> Result<ExitStatus> {
        let run = |streams: &[BorrowedFd]| {
            let keeper = self.site.start_keeper(launch, streams)?;
            keeper.started(launch, Error::input)?;
            keeper.wait_for_end()
        };
        match self.site.machine {
            Some(_) => vm::streams::relayed(run),
            None => run(&[io::stdin().as_fd(), io::stdout().as_fd(), io::stderr().as_fd()]),
        }
    }

    /// All that was tapped since the last call, in order. Whatever a process handed to the driver before it
    /// wrote to its channel is here by the time that the harness has read that.
    pub fn drain_tap(&self) -> Result<Vec<TapRecord>> {
        lock(&self.tap).drain()
    }

    /// The start of that, and whether there is more: for a reader that the world's programs can outrun.
    pub fn drain_part_of_tap(&self) -> Result<(Vec<TapRecord>, bool)> {
        lock(&self.tap).drain_part()
    }

    /// It has to run for as long as the world is used.
    pub fn servicemanager(&self) -> &Process {
        self.servicemanager.as_ref().expect("a world starts with its servicemanager")
    }

    fn remember(&self, keeper: &Arc<Keeper>) {
        let mut keepers = lock(&self.keepers);
        keepers.retain(|keeper| keeper.strong_count() > 0);
        keepers.push(Arc::downgrade(keeper));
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
