//! What a `check` found, as data. Each format is written from this alone.

pub mod changes;
mod entries;
pub mod files;
pub mod github;
pub mod html;
pub mod junit;
pub mod labels;
pub mod shards;
pub mod terminal;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::{RawValue, to_raw_value};

pub use self::files::write_json;
use self::labels::{Expected, LabelTable, Labels};
use crate::base::source::Span;
use crate::base::text;
use crate::cases::Reached;
use crate::idl::value::json::one_line;
use crate::rules::Finding;
use crate::runtime::world::Driver;

pub const SCHEMA: u32 = 1;
/// The case of a result that stands for all of a method's cases, since none could run.
pub const EVERY_CASE: &str = "all";

/// What the formats are written from.
#[derive(Serialize)]
#[serde(untagged)]
pub enum AnyReport {
    Check(Box<Report>),
    Compat(Box<changes::ChangeReport>),
}

impl From<Report> for AnyReport {
    fn from(report: Report) -> Self {
        Self::Check(Box::new(report))
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Report {
    pub schema: u32,
    pub driver: Driver,
    /// Counts `results`.
    pub summary: Summary,
    #[serde(default)]
    pub strict: bool,
    /// With `--filter NAME` after it, this command runs one result again.
    #[serde(default)]
    pub rerun: String,
    /// Which bytes were left out of comparisons, because they vary by process.
    #[serde(default)]
    pub masks: std::collections::BTreeSet<String>,
    #[serde(default)]
    pub interfaces: Vec<InterfaceReport>,
    /// The calls of methods, and any of `checks` that did not pass.
    pub results: Vec<CallResult>,
    /// What else passed: constants, defaults, versions, and the calls that every Binder object answers.
    #[serde(default)]
    pub checks: Vec<CallResult>,
    /// About the run as a whole. Each fails it.
    #[serde(default)]
    pub findings: Vec<Finding>,
    /// Where those types are declared that have a result other than a pass, and are not among `interfaces`.
    #[serde(default)]
    pub types: BTreeMap<String, Location>,
    #[serde(default)]
    pub labels: LabelTable,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard: Option<shards::ShardRecord>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    pub pass: usize,
    pub known: usize,
    pub unsupported: usize,
    pub fail: usize,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct InterfaceReport {
    pub name: String,
    pub location: Location,
    pub methods: Vec<MethodReport>,
    /// Absent under a filter, which runs only some of the cases.
    pub reached: Option<Reached>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct MethodReport {
    pub name: String,
    pub line: usize,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Location {
    pub file: String,
    pub line: usize,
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

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CallPath {
    /// Through a proxy.
    #[default]
    Typed,
    /// A parcel filled field by field, and a bare `transact`.
    Raw,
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
}

/// What the server's method received.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Seen {
    method: String,
    /// Text takes far less memory than a tree.
    #[serde(deserialize_with = "as_text")]
    args: Box<RawValue>,
}

/// By way of a tree, since serde cannot read a `RawValue` inside a flattened struct.
fn as_text<'de, D: Deserializer<'de>>(reader: D) -> Result<Box<RawValue>, D::Error> {
    to_raw_value(&serde_json::Value::deserialize(reader)?).map_err(serde::de::Error::custom)
}

impl Seen {
    pub fn new(method: &str, args: &serde_json::Map<String, serde_json::Value>) -> Self {
        Self { method: method.to_owned(), args: to_raw_value(args).expect("it is JSON already") }
    }

    pub fn one_line(&self) -> String {
        format!("{} {}", self.method, one_line(&serde_json::from_str(self.args.get()).unwrap_or_default()))
    }
}

impl From<&Span> for Location {
    fn from(span: &Span) -> Self {
        Self { file: span.source.path.display().to_string(), line: span.line() }
    }
}

impl CallResult {
    /// `java-to-rust`, or `cpp-raw-to-rust`.
    pub fn pairing(&self) -> String {
        format!("{}-to-{}", self.caller(), self.server)
    }

    /// The client's row in the grid.
    pub fn caller(&self) -> String {
        format!("{}{}", self.client, if self.path == CallPath::Raw { "-raw" } else { "" })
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

impl<'a> FromIterator<&'a CallResult> for Summary {
    fn from_iter<I: IntoIterator<Item = &'a CallResult>>(results: I) -> Self {
        let mut summary = Self::default();
        results.into_iter().for_each(|result| summary.count(result.status));
        summary
    }
}

impl Summary {
    pub fn count(&mut self, status: Status) {
        *match status {
            Status::Pass => &mut self.pass,
            Status::Known => &mut self.known,
            Status::Unsupported => &mut self.unsupported,
            Status::Fail => &mut self.fail,
        } += 1;
    }

    pub fn checked(&self) -> usize {
        self.pass + self.known + self.fail
    }
}

impl Report {
    pub fn new(driver: Driver) -> Self {
        Self { schema: SCHEMA, driver, ..Self::default() }
    }

    /// Records something other than a call of a method.
    pub fn add_check(&mut self, result: CallResult) {
        if result.status == Status::Pass { &mut self.checks } else { &mut self.results }.push(result);
    }

    /// Whether all that there was had to be left out. Such a run must not look like a pass.
    pub fn has_checked_nothing(&self) -> bool {
        let ran = |result: &&CallResult| result.status != Status::Unsupported;
        !self.has_failed() && self.results.iter().chain(&self.checks).find(ran).is_none()
    }

    pub fn has_failed(&self) -> bool {
        !self.findings.is_empty() || self.results.iter().any(|result| result.fails(self.strict))
    }

    /// Counts the results, and puts the findings in an order that does not depend on how the run was split.
    pub fn sum_up(&mut self) {
        self.summary = self.results.iter().collect();
        self.findings.sort_by(|one, other| (&one.rule, &one.message).cmp(&(&other.rule, &other.message)));
        self.findings.dedup();
    }

    /// The line of the result's method, or else of its interface or type.
    pub fn location_of(&self, result: &CallResult) -> Option<Location> {
        let Some(interface) = self.interfaces.iter().find(|it| it.name == *result.interface) else {
            return self.types.get(&*result.interface).cloned();
        };
        let method = interface.methods.iter().find(|method| method.name == *result.method);
        let line = method.map_or(interface.location.line, |method| method.line);
        Some(Location { line, ..interface.location.clone() })
    }

    pub fn rerun_command(&self, result: &CallResult) -> String {
        format!("{} --filter {}", self.rerun, text::shell_word(&text::literal_glob(&result.name())))
    }
}
