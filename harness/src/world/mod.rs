//! A private Binder world: a driver, servicemanager, the tap, and the processes started in it.

use std::ffi::OsString;
use std::os::fd::OwnedFd;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::toolchain::Toolchain;
use crate::wire::Parcel;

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

/// One thing that a process handed to the driver, or got from it.
#[derive(Debug, Clone)]
pub struct TapRecord {
    pub pid: i32,
    pub tid: i32,
    pub event: TapEvent,
}

#[derive(Debug, Clone)]
pub enum TapEvent {
    /// The process opened the driver.
    Opened { command_line: Vec<String> },
    /// `BC_TRANSACTION`.
    Call { handle: u32, code: u32, flags: u32, parcel: Parcel },
    /// `BR_TRANSACTION`. The kernel gives no sender for a one-way call.
    CallReceived { sender_pid: i32, code: u32, flags: u32 },
    /// `BC_REPLY`. With `TF_STATUS_CODE` in its flags, the parcel is a bare `status_t`.
    Reply { flags: u32, parcel: Parcel },
    /// `BR_DEAD_REPLY` or `BR_FAILED_REPLY`.
    Undelivered { dead: bool },
    /// `BC_FREE_BUFFER` of a one-way call: its receiver has finished with it.
    OnewayDone,
}

/// Dropping a world ends every process in it.
pub struct World {}

impl World {
    /// Returns once servicemanager answers.
    pub fn start(_toolchain: &Toolchain, _driver: Driver) -> Result<Self> {
        todo!()
    }

    /// Starts a program with its standard input and output joined to [`Process::channel`].
    pub fn spawn(&self, _launch: &Launch) -> Result<Process> {
        todo!()
    }

    /// All that was tapped since the last call, in order. Whatever a process handed to the driver before it
    /// wrote to its channel is here by the time that the harness has read that.
    pub fn drain_tap(&self) -> Result<Vec<TapRecord>> {
        todo!()
    }
}

/// Dropping a process ends it, and all that it started.
pub struct Process {
    /// As the tap knows it.
    pub pid: i32,
    /// A stream socket.
    pub channel: OwnedFd,
}

impl Process {
    /// Ends the process if it still runs, and says how it ended: "was killed by SIGSEGV".
    pub fn stop(&mut self) -> String {
        todo!()
    }

    /// The end of what it wrote to standard error.
    pub fn last_output(&self) -> String {
        todo!()
    }

    /// How many descriptors it has open that were made by `memfd_create` or name a deleted file.
    pub fn open_anonymous_files(&self) -> Result<usize> {
        todo!()
    }
}
