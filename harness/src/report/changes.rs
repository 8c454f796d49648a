//! What a `compat` found, as data.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use super::coverage::{Conclusion, Omitted};
use crate::idl::value::json::one_line;
use crate::judge::CallResult;
use crate::judge::labels::LabelTable;
use crate::rules::{Location, Rule};
use crate::runtime::world::Driver;
use crate::stacks::Stack;
use crate::stacks::releases::Releases;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ChangeReport {
    pub schema: u32,
    pub driver: Driver,
    #[serde(flatten)]
    pub releases: Releases,
    pub checkapi: CheckApi,
    /// Why `aidl --checkapi` did not accept, in its words.
    #[serde(default)]
    pub checkapi_says: Vec<String>,
    /// Those that peers were run on. None if the two versions are the same AIDL.
    pub stacks: Vec<Stack>,
    /// How many calls went between an old and a new peer.
    pub calls: usize,
    /// Breaks first.
    pub changes: Vec<Change>,
    #[serde(default)]
    pub not_checked: Vec<NotChecked>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub left_out: Vec<Omitted>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub passed_over: Vec<Omitted>,
    /// Of the proofs' parcels.
    #[serde(default)]
    pub labels: LabelTable,
}

/// The verdict of `aidl --checkapi=compatible`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CheckApi {
    Accepted,
    /// It rejects even one version against itself, as it does all that is not structured.
    Inapplicable,
    Rejected,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Change {
    pub rule: Rule,
    /// Qualified: `a.b.IFoo.put.value`.
    pub element: String,
    pub severity: Severity,
    /// The cause, then a line for each effect that was seen, with the stacks that show it.
    pub message: String,
    pub location: Location,
    pub repair: String,
    /// Whether it may break, and no call could decide that. It then fails the run, as a break does.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub undecided: bool,
    /// The reason that `aidl-interop.toml` gives for living with it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accepted: Option<String>,
    /// Every break has one, and so has a hazard that a call can show.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub proof: Option<Proof>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// A call that was valid now goes wrong.
    Break,
    /// Old calls work, but something new will hurt an old peer.
    Hazard,
    /// The bytes are the same, but code must change.
    Source,
}

/// A call between an old and a new peer.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Proof {
    #[serde(flatten)]
    pub result: CallResult,
    pub client_version: Age,
    pub server_version: Age,
    /// What the client was told to pass.
    pub args: serde_json::Value,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct NotChecked {
    pub element: String,
    pub reason: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Age {
    Old,
    New,
}

/// One thing for each version.
#[derive(Debug, Clone, Copy, Default)]
pub struct Both<T> {
    pub old: T,
    pub new: T,
}

impl Change {
    pub fn fails(&self) -> bool {
        (self.severity == Severity::Break || self.undecided) && self.accepted.is_none()
    }
}

impl ChangeReport {
    pub fn conclusion(&self) -> Conclusion {
        match () {
            _ if self.has_checked_nothing() => Conclusion::NothingChecked,
            _ if self.changes.iter().any(Change::fails) => Conclusion::Failed,
            _ if !self.left_out.is_empty() => Conclusion::Incomplete,
            _ => Conclusion::Ok,
        }
    }

    /// Whether every call that was needed had to be left out. Such a run must not look like a pass.
    fn has_checked_nothing(&self) -> bool {
        self.calls == 0 && !self.not_checked.is_empty() && self.count(Severity::Break) == 0
    }

    pub fn count(&self, severity: Severity) -> usize {
        self.changes.iter().filter(|change| change.severity == severity).count()
    }
}

impl Proof {
    /// The method of a proof in which one version of a class read what the other wrote, with no call.
    pub const OF_A_CLASS: &str = "(parcel)";
    /// The interface that is generated for changed types that no method of the user's sends.
    pub const ADDED_INTERFACE: &str = "aidl_interop.ICarrier";

    /// Who called what on whom.
    pub fn call(&self) -> String {
        let Self { result: CallResult { client, server, method, .. }, client_version, server_version, args } =
            self;
        let args = one_line(args);
        if &**method == Self::OF_A_CLASS {
            return format!(
                "the {client_version} class writes {args}, and the {server_version} class reads it"
            );
        }
        if &*self.result.interface == Self::ADDED_INTERFACE {
            return format!(
                "the {client_version} {client} client sends {args} to the {server_version} {server} server, \
                 by a method {method} that was added for this test"
            );
        }
        format!(
            "the {client_version} {client} client calls {method} {args} on the {server_version} {server} server"
        )
    }
}

impl Age {
    pub const BOTH: [Self; 2] = [Self::Old, Self::New];

    pub fn other(self) -> Self {
        if self == Self::Old { Self::New } else { Self::Old }
    }
}

impl std::fmt::Display for Age {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(if *self == Self::Old { "old" } else { "new" })
    }
}

impl<T> Both<T> {
    pub fn from_fn(mut make: impl FnMut(Age) -> T) -> Self {
        Self { old: make(Age::Old), new: make(Age::New) }
    }

    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> Both<U> {
        Both { old: change(self.old), new: change(self.new) }
    }

    pub fn each_ref(&self) -> Both<&T> {
        Both { old: &self.old, new: &self.new }
    }
}

impl<T> Index<Age> for Both<T> {
    type Output = T;

    fn index(&self, age: Age) -> &T {
        if age == Age::Old { &self.old } else { &self.new }
    }
}

impl<T> IndexMut<Age> for Both<T> {
    fn index_mut(&mut self, age: Age) -> &mut T {
        if age == Age::Old { &mut self.old } else { &mut self.new }
    }
}
