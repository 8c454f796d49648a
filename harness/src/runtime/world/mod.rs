//! A private Binder world: a driver, servicemanager, the tap, and the processes started in it.

mod broker;
mod device;
mod log;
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
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use self::broker::Broker;
pub use self::device::Device;
pub use self::log::Log;
pub use self::process::Process;
use self::process::Supervisor;
use self::tap::Tap;
pub use self::tap::{TapEvent, TapRecord};
use self::tools::{Tools, kernel_tool};
pub use self::tools::{launcher, set_up};
use self::vm::Machine;
use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::platform::Toolchain;
use crate::platform::cpu::Cpu;
use crate::platform::release::Release;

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

impl Driver {
    /// Refuses a CPU whose programs cannot reach this driver. qemu-user passes on no `ioctl` that it does not know.
    pub(crate) fn require(self, cpus: impl IntoIterator<Item = Cpu>) -> Result<()> {
        match cpus.into_iter().find(|cpu| cpu.is_emulated() && self != Self::Embedded) {
            Some(cpu) => Err(Error::input(format!(
                "programs for {cpu} run under qemu-user, which cannot reach a kernel's Binder driver\n  \
                 Leave out --driver, or that CPU."
            ))),
            None => Ok(()),
        }
    }
}

/// How to start a program.
#[derive(Debug, Clone, Default)]
pub struct Launch {
    pub program: PathBuf,
    pub args: Vec<OsString>,
    /// Added to the harness's own environment.
    pub env: Vec<(OsString, OsString)>,
}

impl Launch {
    /// Starts `program` with no arguments, through the [`launcher`] of its CPU if that has one.
    pub fn by(launcher: Option<PathBuf>, program: PathBuf) -> Self {
        match launcher {
            Some(launcher) => Self { program: launcher, args: vec![program.into()], ..Self::default() },
            None => Self { program, ..Self::default() },
        }
    }

    /// The same program in the same process, with a shell's `redirections` applied.
    pub fn redirected(&self, redirections: &str) -> Self {
        let shell =
            ["-c".into(), format!(r#"exec "$0" "$@" {redirections}"#).into(), self.program.clone().into()];
        let args = shell.into_iter().chain(self.args.iter().cloned()).collect();
        Self { program: "/bin/sh".into(), args, env: self.env.clone() }
    }
}

/// How long servicemanager may take to become the context manager.
const START_LIMIT: Duration = Duration::from_secs(60);

/// Longer than the device host waits for a device that another world is using.
const CLAIM_LIMIT: Duration = Duration::from_secs(600);

const HOW_TO_GET_A_DEVICE: &str = "\
Get one with `sudo modprobe binder_linux devices=binder1,binder2,binder3,binder4` and `sudo chown $USER \
/dev/binder?`, or use `--driver vm`, which needs neither";

/// Dropping a world ends every process in it.
pub struct World {
    launcher: Launcher,
    supervisors: Mutex<Vec<Weak<Supervisor>>>,
    /// servicemanager, and then vndservicemanager if the world has that context.
    managers: Vec<Process>,
    tap: Mutex<Tap>,
    must_end_attached: AtomicBool,
    /// What serves each context's socket: a [`Broker`], or the device host's [`Process`].
    _hosts: Vec<Box<dyn Send + Sync>>,
}

/// Starts a world's processes, on this machine or in the virtual one.
struct Launcher {
    tools: Arc<Tools>,
    machine: Option<Arc<Machine>>,
    /// The name of the world's socket. It is in the abstract namespace, so it leaves no file behind.
    name: String,
    release: &'static Release,
}

impl Launcher {
    fn start_supervisor(&self, launch: &Launch, streams: &[BorrowedFd]) -> Result<Supervisor> {
        let mut command = self.tools.supervisor_command(launch, Some(&self.name));
        command.envs(Device::release_env(self.release));
        match &self.machine {
            Some(machine) => machine.start_supervisor(&command, streams),
            None => Supervisor::start(command, streams),
        }
    }

    /// Starts what serves one Binder context at the socket `name`.
    fn start_context(
        &self,
        toolchain: &Toolchain,
        driver: Driver,
        name: &str,
    ) -> Result<(Tap, Box<dyn Send + Sync>)> {
        if driver == Driver::Embedded {
            let (tap, file) = Tap::create()?;
            return Ok((tap, Box::new(Broker::start(name, file)?)));
        }
        let devices = std::env::var_os("AIDL_INTEROP_BINDER_DEVICE").filter(|_| driver == Driver::Kernel);
        let device_host = self.start_device_host(toolchain, name, devices.unwrap_or_default())?;
        Ok((Tap::of_device_host(&device_host.channel)?, Box::new(device_host)))
    }

    /// Starts `cpp/world/device_host.c`, which claims a Binder device. `devices` is a glob, or empty for any.
    fn start_device_host(&self, toolchain: &Toolchain, name: &str, devices: OsString) -> Result<Process> {
        let program = kernel_tool(toolchain, "device-host")?;
        let launch = Launch { program, args: vec![name.into(), devices], env: Vec::new() };
        let mut device_host = Process::start(&launch, |streams| self.start_supervisor(&launch, streams))?;
        if device_host.is_ready_within(CLAIM_LIMIT) {
            return Ok(device_host);
        }
        let (_, reasons) = (device_host.stop(), device_host.last_output());
        Err(Error::environment(format!(
            "the kernel has no Binder device for this run: {reasons}\n{HOW_TO_GET_A_DEVICE}"
        )))
    }
}

impl World {
    /// A world with an empty VINTF manifest, which is not strict. Returns once servicemanager answers.
    pub fn start(toolchain: &Toolchain, driver: Driver) -> Result<Self> {
        Self::start_as(toolchain, driver, &Device::default())
    }

    pub fn start_as(toolchain: &Toolchain, driver: Driver, device: &Device) -> Result<Self> {
        // The preload tells from the world's name whether the driver is the embedded one.
        let kind = if driver == Driver::Embedded { "embedded" } else { "kernel" };
        let launcher = Launcher {
            tools: Tools::get(toolchain)?,
            release: toolchain.world,
            machine: (driver == Driver::Vm).then(|| Machine::get(toolchain)).transpose()?,
            name: format!(
                "aidl-interop-{kind}-{}{}-{:016x}",
                device.words_for_name(),
                std::process::id(),
                fastrand::u64(..)
            ),
        };
        let (tap, host) = launcher.start_context(toolchain, driver, &launcher.name)?;
        let mut hosts = vec![host];
        if device.has_vendor_context {
            // Its own tap is never read, because the preload writes to that of the first context.
            hosts.push(launcher.start_context(toolchain, driver, &format!("{}-vendor", launcher.name))?.1);
        }
        let mut world = Self {
            launcher,
            supervisors: Mutex::default(),
            managers: Vec::new(),
            tap: Mutex::new(tap),
            must_end_attached: AtomicBool::new(false),
            _hosts: hosts,
        };
        let (program, env) =
            (toolchain.native()?.servicemanager(), device.servicemanager_env(toolchain.world));
        world.start_manager("servicemanager", &Launch { program, args: Vec::new(), env })?;
        if device.has_vendor_context {
            let (program, args) =
                (toolchain.vendor_binder()?.servicemanager(), vec!["/dev/vndbinder".into()]);
            world.start_manager("vndservicemanager", &Launch { program, args, env: Vec::new() })?;
        }
        Ok(world)
    }

    /// Returns once the program has become the manager of its context.
    fn start_manager(&mut self, name: &str, launch: &Launch) -> Result<()> {
        let mut manager = self.spawn(launch)?;
        let deadline = Instant::now() + START_LIMIT;
        while lock(&self.tap).context_managers()? == self.managers.len() {
            let is_stopped = manager.is_stopped();
            if is_stopped || manager.wait(Duration::from_millis(1))?.is_some() || Instant::now() > deadline {
                let end = if is_stopped { "was stopped by a signal".to_owned() } else { manager.stop() };
                let output = manager.last_output();
                return Err(Error::environment(format!("{name} did not start. It {end}:\n{output}")));
            }
        }
        self.managers.push(manager);
        Ok(())
    }

    /// Starts a program with its standard input and output joined to [`Process::channel`].
    pub fn spawn(&self, launch: &Launch) -> Result<Process> {
        let process = Process::start(launch, |streams| self.launcher.start_supervisor(launch, streams))?;
        self.remember(&process.supervisor);
        Ok(process)
    }

    /// Says once, before a user's program starts, if the kernel keeps some programs out of this world.
    pub fn note_if_raw_calls_are_refused(&self) {
        if let Some(reason) = &self.servicemanager().raw_call_refusal {
            progress::notice_once(&format!(
                "a program that is statically linked or makes raw system calls will find no Binder driver, because \
                 {reason}. Link it dynamically and let it call the C library (for rsbinder, turn on the feature \
                 `use-libc` of rustix), or run where seccomp's user notification is allowed. \
                 AIDL_INTEROP_SECCOMP=0 turns this note off"
            ));
        }
    }

    /// Runs a user's command on the harness's own standard streams, and then ends all that it left running.
    pub fn run_attached(&self, launch: &Launch) -> Result<ExitStatus> {
        let run = |streams: &[BorrowedFd]| {
            let supervisor = self.launcher.start_supervisor(launch, streams)?;
            supervisor.started(launch, Error::input)?;
            supervisor.wait_for_end(&self.must_end_attached)
        };
        match self.launcher.machine {
            Some(_) => vm::streams::relayed(run),
            None => run(&[io::stdin().as_fd(), io::stdout().as_fd(), io::stderr().as_fd()]),
        }
    }

    /// Makes [`Self::run_attached`], on another thread, kill its command with SIGKILL and return. This also holds for a
    /// command that starts later, so the order of the two calls does not matter.
    pub fn end_attached(&self) {
        self.must_end_attached.store(true, Ordering::Relaxed);
    }

    /// The tap's new records, in order. If the harness has read a message from a process, all that the process sent to
    /// the driver before that message is included.
    pub fn drain_tap(&self) -> Result<Vec<TapRecord>> {
        lock(&self.tap).drain()
    }

    /// As [`Self::drain_tap`], but only the first few records, and whether there are more. This also bounds the tap's
    /// memory: once 16 MB are unread, programs wait with their calls. So the caller has to go on reading for as long as
    /// it expects them to make progress. [`Self::drain_tap`] lifts the bound again.
    pub fn drain_part_of_tap(&self) -> Result<(Vec<TapRecord>, bool)> {
        lock(&self.tap).drain_part()
    }

    /// The world is usable only while this process runs.
    pub fn servicemanager(&self) -> &Process {
        &self.managers[0]
    }

    /// The process ids of servicemanager, and of vndservicemanager if there is one.
    pub fn manager_pids(&self) -> Vec<i32> {
        self.managers.iter().map(|manager| manager.pid).collect()
    }

    fn remember(&self, supervisor: &Arc<Supervisor>) {
        let mut supervisors = lock(&self.supervisors);
        supervisors.retain(|supervisor| supervisor.strong_count() > 0);
        supervisors.push(Arc::downgrade(supervisor));
    }
}

impl Drop for World {
    fn drop(&mut self) {
        lock(&self.supervisors)
            .iter()
            .rev()
            .filter_map(Weak::upgrade)
            .for_each(|supervisor| supervisor.shut_down());
    }
}

/// Ignores poisoning, because no panic here leaves the guarded data inconsistent.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
