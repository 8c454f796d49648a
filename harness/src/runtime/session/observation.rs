//! All that is known of one call: from the tap, from the server's method and from the client.

use std::sync::Arc;
use std::time::Duration;

use crate::idl::value::Value;
use crate::parcel::Parcel;
use crate::parcel::flags::{CLEAR_BUFFER, ONE_WAY, STATUS_CODE};
use crate::runtime::peer::Invocation;
use crate::runtime::world::{Process, World};

#[derive(Debug, Clone, Default)]
pub struct Observation {
    /// The client's first call of a method.
    pub request: Option<Request>,
    pub reply: Option<Reply>,
    /// The driver itself failed the request or the reply, though its receiver was alive.
    pub is_undelivered: bool,
    pub invocations: Vec<Invocation>,
    /// Why the server could not give the answer that it was told to.
    pub inexpressible_answer: Option<String>,
    /// The client's last message; null if it never came.
    pub report: Arc<Value>,
    pub mishap: Option<Mishap>,
}

#[derive(Debug, Clone)]
pub struct Request {
    pub code: u32,
    pub flags: u32,
    pub parcel: Parcel,
}

#[derive(Debug, Clone)]
pub struct Reply {
    pub flags: u32,
    pub parcel: Parcel,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Client,
    Server,
    ServiceManager,
}

/// A process that did not see the call through.
#[derive(Debug, Clone)]
pub struct Mishap {
    pub role: Role,
    pub trouble: Trouble,
    pub last_output: String,
    /// It happened in an earlier call, so this one was not tried.
    pub is_earlier: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Trouble {
    /// How: "was killed by SIGSEGV".
    Ended(String),
    Hung,
    /// By a signal such as SIGSTOP. Unlike a hang, that says nothing about the method.
    Stopped,
}

impl Mishap {
    pub fn new(role: Role, trouble: Trouble, process: &Process) -> Self {
        Self { role, trouble, last_output: process.last_output(), is_earlier: false }
    }

    /// If servicemanager is stopped, or ends within `grace`. Its clients then fail or wait through no fault of theirs.
    pub fn of_servicemanager(world: &World, grace: Duration) -> Option<Self> {
        let process = world.servicemanager();
        let trouble =
            if process.is_stopped() { Trouble::Stopped } else { Trouble::Ended(process.end_within(grace)?) };
        Some(Self::new(Role::ServiceManager, trouble, process))
    }
}

impl std::fmt::Display for Trouble {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(match self {
            Self::Ended(how) => how,
            Self::Hung => "did not finish the call in time",
            Self::Stopped => "was stopped by a signal",
        })
    }
}

impl Request {
    pub fn is_oneway(&self) -> bool {
        self.flags & ONE_WAY != 0
    }

    pub fn clears_buffer(&self) -> bool {
        self.flags & CLEAR_BUFFER != 0
    }
}

impl Reply {
    /// Whether the transaction failed, and the parcel is just its `status_t`.
    pub fn is_status(&self) -> bool {
        self.flags & STATUS_CODE != 0
    }

    pub fn failed_with(&self, status: i32) -> bool {
        self.is_status() && self.parcel.data == status.to_le_bytes()
    }
}

impl std::fmt::Display for Role {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(match self {
            Self::Client => "client",
            Self::Server => "server",
            Self::ServiceManager => "servicemanager",
        })
    }
}
