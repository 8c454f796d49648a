//! What the commands found, as data, and the formats that are written from it. `wording` puts findings into words.

mod any;
pub mod changes;
pub mod coverage;
pub mod decoded;
mod entries;
pub mod files;
pub mod github;
pub mod html;
pub mod junit;
pub mod releases;
pub mod results;
pub mod shards;
pub mod spool;
pub mod terminal;
pub mod test_results;
#[cfg(test)]
mod tests;
pub mod transactions;
pub mod wording;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use self::any::AnyReport;
use self::coverage::{Conclusion, Coverage, Omitted, Scope};
pub use self::files::write_json;
use self::results::{Group, Keep, Results};
use self::spool::Json;
use crate::base::text;
use crate::cases::Reached;
use crate::judge::{CallResult, Status};
use crate::rules::{Finding, Location, Rule};
use crate::runtime::world::Driver;
use crate::stacks::releases::Releases;

pub const SCHEMA: u32 = 1;

/// What a `check` found.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Report {
    pub schema: u32,
    pub driver: Driver,
    #[serde(flatten)]
    pub releases: Releases,
    /// Counts `results`.
    pub summary: Summary,
    /// Reports of the first release lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coverage: Option<Coverage>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub left_out: Vec<Omitted>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub passed_over: Vec<Omitted>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub changed: Option<Scope>,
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
    pub results: Results,
    /// What else passed: constants, defaults, versions, and the calls that every Binder object answers.
    #[serde(default)]
    pub checks: Results,
    /// About the run as a whole. Each fails it.
    #[serde(default)]
    pub findings: Vec<Finding>,
    /// What is worth knowing of the user's parcelables, and fails nothing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<Finding>,
    /// Where those types are declared that have a result other than a pass, and are not among `interfaces`.
    #[serde(default)]
    pub types: BTreeMap<String, Location>,
    #[serde(default)]
    pub labels: BTreeMap<Arc<str>, Json>,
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
    /// Its module of Android.bp or Gradle, or else the package or the folder of its source root.
    /// Reports of the first release lack it.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub module: String,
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

impl<'a> FromIterator<&'a Group> for Summary {
    fn from_iter<I: IntoIterator<Item = &'a Group>>(groups: I) -> Self {
        let mut summary = Self::default();
        groups.into_iter().for_each(|group| summary.add(group.first.status, group.count()));
        summary
    }
}

impl Summary {
    pub fn add(&mut self, status: Status, count: usize) {
        *match status {
            Status::Pass => &mut self.pass,
            Status::Known => &mut self.known,
            Status::Unsupported => &mut self.unsupported,
            Status::Fail => &mut self.fail,
        } += count;
    }

    pub fn checked(&self) -> usize {
        self.pass + self.known + self.fail
    }
}

/// Whether `result` is of the user's own code, and was not checked. `coverage` does not show that, since the
/// generated peers may have checked the method.
pub fn leaves_a_gap(result: &CallResult) -> bool {
    let has = |rule| result.findings.iter().any(|finding| finding.rule == rule);
    result.status == Status::Unsupported
        && (&*result.method == "parcel"
            || [Rule::NotOnHost, Rule::ObjectNotReturned, Rule::LibraryNotCompared].into_iter().any(has))
}

impl Report {
    pub fn new(driver: Driver, parcels: &Keep) -> Self {
        let [results, checks] = [(); 2].map(|()| Results::new(parcels.clone()));
        Self { schema: SCHEMA, driver, results, checks, ..Self::default() }
    }

    /// Records something other than a call of a method.
    pub fn add_check(&mut self, result: CallResult) {
        if result.status == Status::Pass { &mut self.checks } else { &mut self.results }.push(result);
    }

    pub fn conclusion(&self) -> Conclusion {
        let is_incomplete = self.results.not_passed().any(leaves_a_gap)
            || !self.left_out.is_empty()
            || self.coverage.as_ref().is_some_and(|it| it.checked < it.methods);
        // What `--changed` left out may have been all that can be checked, so a run that would pass must not fail for it.
        let narrowed = self.changed.as_ref().filter(|it| !it.left_out.is_empty() && self.left_out.is_empty());
        let is_void = self.has_checked_nothing() && self.shard.is_none();
        match narrowed {
            None if is_void => Conclusion::NothingChecked,
            _ if self.has_failed() => Conclusion::Failed,
            Some(scope) if scope.has_left_out_all() => Conclusion::NotAffected,
            _ if is_void || is_incomplete => Conclusion::Incomplete,
            _ => Conclusion::Ok,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.results.is_empty() && self.checks.is_empty()
    }

    /// Whether nothing failed only because no method was called, or with no methods, because nothing ran at all.
    /// Pings and constants do not make up for the methods.
    pub fn has_checked_nothing(&self) -> bool {
        let has_methods = self.coverage.as_ref().is_some_and(|coverage| coverage.methods > 0);
        let counts = |it: &CallResult| {
            it.fails(self.strict)
                || if has_methods { it.code.is_some() } else { it.status != Status::Unsupported }
        };
        self.findings.iter().all(|finding| finding.rule == Rule::MethodNotChecked)
            && !self.results.firsts().chain(self.checks.firsts()).any(counts)
    }

    pub fn has_failed(&self) -> bool {
        !self.findings.is_empty() || self.failures().next().is_some()
    }

    /// The results that fail the run.
    pub fn failures(&self) -> impl Iterator<Item = &CallResult> {
        self.results.not_passed().filter(|result| result.fails(self.strict))
    }

    /// Fills `labels`, once all results have been judged.
    pub fn collect_labels(&mut self) {
        self.labels = self.results.labels();
        self.labels.extend(self.checks.labels());
    }

    /// Counts the results, and puts the findings in an order that does not depend on how the run was split.
    pub fn sum_up(&mut self) {
        self.summary = self.results.groups().iter().collect();
        self.coverage.iter_mut().for_each(|it| {
            it.unchecked.sort_by_key(|it| (it.interface.clone(), it.location.file.clone(), it.location.line))
        });
        let order = |finding: &Finding| (finding.rule.name(), wording::message(finding));
        for findings in [&mut self.findings, &mut self.notes] {
            findings.sort_by_cached_key(order);
            findings.dedup_by_key(|finding| order(finding));
        }
    }

    /// The line of the parcelable's code that is at fault, else of the result's method, or else of its interface or type.
    pub fn location_of(&self, result: &CallResult) -> Option<Location> {
        let in_class = result.findings.first().filter(|finding| finding.parcelable().is_some());
        if let Some(location) = in_class.and_then(|finding| finding.location.as_deref()) {
            return Some(location.clone());
        }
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
