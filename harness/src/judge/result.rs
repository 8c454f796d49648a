//! The judge's verdict on one case in one pairing.

use std::cell::RefCell;
use std::collections::HashSet;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use super::labels::{Expected, LabelTable, Labels};
use crate::idl::model::{Interface, Model, json};
use crate::idl::value::json::one_line;
use crate::rules::{Finding, Party};
use crate::runtime::peer::Invocation;
use crate::stacks::Stack;

/// The case of a result that stands for all of a method's cases, since none could run.
pub const EVERY_CASE: &str = "all";

/// A generated client, or the raw caller, with a generated server.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pairing {
    pub client: Stack,
    pub path: CallPath,
    pub server: Stack,
}

impl Pairing {
    pub fn typed(client: Stack, server: Stack) -> Self {
        Self { client, path: CallPath::Typed, server }
    }

    /// Every client with every server, then the raw caller with each.
    pub fn all(stacks: &[Stack]) -> Vec<Self> {
        let clients = stacks.iter().map(|stack| (*stack, CallPath::Typed));
        let clients = clients.chain([(Stack::of_raw_caller(), CallPath::Raw)]);
        clients
            .flat_map(|(client, path)| stacks.iter().map(move |&server| Self { client, path, server }))
            .collect()
    }

    pub fn ends(self) -> [Party; 2] {
        let client = if self.path == CallPath::Raw { Party::RawCaller } else { Party::Client };
        [client(self.client), Party::Server(self.server)]
    }

    pub fn result(self, interface: &str, method: &str, case: &str) -> CallResult {
        CallResult::new(&self.ends(), interface, method, case)
    }
}

/// A long run has millions of results, so they share their names.
fn shared(name: &str) -> Arc<str> {
    thread_local!(static NAMES: RefCell<HashSet<Arc<str>>> = RefCell::default());
    NAMES.with_borrow_mut(|names| {
        names.get(name).cloned().unwrap_or_else(|| {
            let name = Arc::from(name);
            names.insert(Arc::clone(&name));
            name
        })
    })
}

/// How one call ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Pass,
    Known,
    Unsupported,
    Fail,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CallPath {
    /// Through a proxy.
    #[default]
    Typed,
    /// A parcel filled field by field, and a bare `transact`.
    Raw,
}

impl CallPath {
    /// `cpp`, or `cpp-raw`.
    pub fn caller(self, client: &str) -> String {
        format!("{client}{}", if self == Self::Raw { "-raw" } else { "" })
    }
}

/// One case in one pairing. Its parts are shared, since the pairings of a case mostly agree.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct CallResult {
    pub interface: Arc<str>,
    pub method: Arc<str>,
    pub case: Arc<str>,
    /// A stack, or one of the user's programs.
    pub client: Arc<str>,
    pub server: Arc<str>,
    pub path: CallPath,
    pub status: Status,
    pub code: Option<u32>,
    pub flags: Option<u32>,
    /// Lower-case hex, unmasked.
    pub request: Option<Arc<str>>,
    pub reply: Option<Arc<str>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request_labels: Option<Labels>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reply_labels: Option<Labels>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expected_request: Option<Arc<Expected>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expected_reply: Option<Arc<Expected>>,
    pub seen: Option<Arc<Seen>>,
    pub findings: Vec<Finding>,
    /// The parcel that the first finding is about, labelled, beside a right one where there is one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub evidence: Vec<String>,
    /// The reason that `aidl-interop.toml` gives for living with this failure.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accepted: Option<String>,
    /// For a random call: the least case that fails in the same way, as an entry for `--cases`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shrunk: Option<Box<serde_json::Value>>,
    /// Whether a call was sent, with a value for each argument and for the result. The method then counts as checked.
    #[serde(skip)]
    pub has_real_values: bool,
}

/// What the server's method received.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Seen {
    pub method: String,
    /// Text takes far less memory than a tree.
    #[serde(deserialize_with = "as_text")]
    pub args: Box<RawValue>,
}

/// By way of a tree, since serde cannot read a `RawValue` inside a flattened struct.
fn as_text<'de, D: Deserializer<'de>>(reader: D) -> Result<Box<RawValue>, D::Error> {
    to_raw_value(&serde_json::Value::deserialize(reader)?).map_err(serde::de::Error::custom)
}

impl Seen {
    pub fn new(model: &Model, interface: &Interface, invocation: &Invocation) -> Arc<Self> {
        let method = interface.method(&invocation.method);
        let args = method.map(|method| json::arguments_to_json(model, method, &invocation.args));
        let args = to_raw_value(&args.unwrap_or_default()).expect("it is JSON already");
        Arc::new(Self { method: invocation.method.clone(), args })
    }

    pub fn one_line(&self) -> String {
        format!("{} {}", self.method, one_line(&serde_json::from_str(self.args.get()).unwrap_or_default()))
    }
}

impl CallResult {
    /// A result with nothing in it yet.
    pub fn new([client, server]: &[Party; 2], interface: &str, method: &str, case: &str) -> Self {
        let path = if matches!(client, Party::RawCaller(_)) { CallPath::Raw } else { CallPath::Typed };
        let [interface, method, case, client, server] =
            [interface, method, case, client.name(), server.name()].map(shared);
        Self { interface, method, case, client, server, path, ..Self::default() }
    }

    /// This result, failed if there are `findings`.
    pub fn with(self, findings: impl IntoIterator<Item = Finding>) -> Self {
        let findings = Vec::from_iter(findings);
        Self { status: if findings.is_empty() { Status::Pass } else { Status::Fail }, findings, ..self }
    }

    /// This result, with `finding` after its others, if there is one.
    pub fn failing_also(mut self, finding: Option<Finding>) -> Self {
        let Some(finding) = finding else { return self };
        let earlier =
            if self.status == Status::Fail { std::mem::take(&mut self.findings) } else { Vec::new() };
        self.with(earlier.into_iter().chain([finding]))
    }

    /// This result as one that could not be checked, for the reason in `finding`.
    pub fn unsupported(self, finding: Finding) -> Self {
        Self { status: Status::Unsupported, findings: vec![finding], ..self }
    }

    /// `java-to-rust`, or `cpp-raw-to-rust`.
    pub fn pairing(&self) -> String {
        format!("{}-to-{}", self.caller(), self.server)
    }

    /// The client's row in the grid.
    pub fn caller(&self) -> String {
        self.path.caller(&self.client)
    }

    /// What `--filter` and `[[accept]]` match.
    pub fn name(&self) -> String {
        format!("{}/{}/{}/{}", self.interface, self.method, self.case, self.pairing())
    }

    /// Whether this fails the run. What the user has accepted does not, however strict the run.
    pub fn fails(&self, strict: bool) -> bool {
        self.status == Status::Fail || (strict && self.status == Status::Known && self.accepted.is_none())
    }
}

/// The labels that freshly judged `results` refer to.
pub fn label_table<'a>(results: impl IntoIterator<Item = &'a CallResult>) -> LabelTable {
    let mut table = LabelTable::new();
    for result in results {
        let expected = result.expected_request.iter().chain(&result.expected_reply).map(|it| &it.labels);
        for labels in result.request_labels.iter().chain(&result.reply_labels).chain(expected) {
            table.extend(labels.entry.clone().map(|entry| (labels.key.clone(), entry)));
        }
    }
    table
}
