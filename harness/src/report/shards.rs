//! Puts the reports of a run's shards together again.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::mem::take;
use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Report;
use super::results::Keep;
use crate::base::error::Result;
use crate::base::source::Diagnostic;
use crate::base::text::some_of;
use crate::rules::Finding;

const MOST_SHARDS: usize = 10_000;

/// `K/N`, where K counts from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Shard {
    pub number: usize,
    pub count: usize,
}

/// What a shard's report carries so that it can be merged.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ShardRecord {
    pub part: Shard,
    /// A digest of the input and the options, which all shards of a run share.
    pub run: String,
    /// Findings that stand only if every shard has them, such as an `[[accept]]` that matched nothing.
    pub provisional: Vec<Finding>,
    pub steps: Steps,
}

/// For each entry of a report's lists, the step of the whole run that made it. A step goes in order of name.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Steps {
    pub interfaces: Vec<usize>,
    pub results: Vec<usize>,
    pub checks: Vec<usize>,
}

impl Report {
    /// In a shard, notes that all that was added since the last call belongs to `step`.
    pub fn end_step(&mut self, step: usize) {
        let Some(ShardRecord { steps, .. }) = &mut self.shard else { return };
        steps.interfaces.resize(self.interfaces.len(), step);
        steps.results.resize(self.results.len(), step);
        steps.checks.resize(self.checks.len(), step);
    }

    /// An empty report for a part of this run that is checked beside others.
    pub fn new_part(&self, parcels: &Keep) -> Self {
        let emptied = |record: &ShardRecord| ShardRecord {
            part: record.part,
            run: String::new(),
            provisional: Vec::new(),
            steps: Steps::default(),
        };
        let (coverage, shard) = (Some(Default::default()), self.shard.as_ref().map(emptied));
        Self { coverage, shard, strict: self.strict, ..Self::new(self.driver, parcels) }
    }

    /// Adds what a part of the run found.
    pub fn append(&mut self, mut part: Self) {
        if let Some((own, added)) = self.shard.as_mut().zip(part.shard.take()) {
            own.provisional.extend(added.provisional);
            own.steps.interfaces.extend(added.steps.interfaces);
            own.steps.results.extend(added.steps.results);
            own.steps.checks.extend(added.steps.checks);
        }
        if let Some(part) = part.coverage {
            let sum = self.coverage.get_or_insert_default();
            (sum.methods, sum.checked) = (sum.methods + part.methods, sum.checked + part.checked);
            sum.unchecked.extend(part.unchecked);
        }
        self.interfaces.extend(part.interfaces);
        self.results.extend(part.results);
        self.checks.extend(part.checks);
        self.releases.extend(part.releases);
        self.masks.extend(part.masks);
        self.types.extend(part.types);
        self.labels.extend(part.labels);
        self.findings.extend(part.findings);
        self.notes.extend(part.notes);
    }

    /// Records that nothing here uses something. Another shard still may.
    pub fn add_unless_another_shard_differs(&mut self, finding: Finding) {
        self.shard.as_mut().map_or(&mut self.findings, |shard| &mut shard.provisional).push(finding);
    }

    pub fn retain_interfaces(&mut self, keeps: impl Fn(&str) -> bool) {
        if let Some(shard) = &mut self.shard {
            let mut kept = self.interfaces.iter().map(|interface| keeps(&interface.name));
            shard.steps.interfaces.retain(|_| kept.next() == Some(true));
        }
        self.interfaces.retain(|interface| keeps(&interface.name));
    }
}

/// The report that one run would have given. `files` were read from disk, so no two of their results share a group.
pub fn merge(files: Vec<(&Path, Report)>) -> Result<Report> {
    let mut whole = Report::default();
    let (mut interfaces, mut results, mut checks) = (Vec::new(), Vec::new(), Vec::new());
    let mut provisional: Option<Vec<Finding>> = None;
    for (record, mut part) in complete_set(files)? {
        interfaces.extend(record.steps.interfaces.into_iter().zip(take(&mut part.interfaces)));
        results.extend(record.steps.results.into_iter().zip(take(&mut part.results)));
        checks.extend(record.steps.checks.into_iter().zip(take(&mut part.checks)));
        let shared = provisional.get_or_insert_with(|| record.provisional.clone());
        shared.retain(|finding| record.provisional.contains(finding));
        (whole.left_out, whole.passed_over) = (take(&mut part.left_out), take(&mut part.passed_over));
        (whole.changed, whole.rerun) = (part.changed.take(), take(&mut part.rerun));
        (whole.schema, whole.driver, whole.strict) = (part.schema, part.driver, part.strict);
        whole.append(part);
    }
    whole.findings.extend(provisional.unwrap_or_default());
    whole.interfaces = in_order(interfaces, |interface| &interface.name);
    whole.results = in_order(results, |group| &group.first.interface);
    whole.checks = in_order(checks, |group| &group.first.interface);
    whole.sum_up();
    Ok(whole)
}

fn in_order<T, L: FromIterator<T>>(mut entries: Vec<(usize, T)>, name: impl Fn(&T) -> &str) -> L {
    entries.sort_by(|one, other| (one.0, name(&one.1)).cmp(&(other.0, name(&other.1))));
    entries.into_iter().map(|(_, entry)| entry).collect()
}

/// Each shard of one run exactly once, in order, or else all that is wrong with `files`.
fn complete_set(files: Vec<(&Path, Report)>) -> Result<Vec<(ShardRecord, Report)>> {
    let mut found = BTreeMap::<usize, (&Path, ShardRecord, Report)>::new();
    let mut mistakes = Vec::new();
    for (path, mut report) in files {
        let file = path.display();
        let Some(record) = report.shard.take() else {
            let mistake = Diagnostic::new(format!("{file} is the report of a whole run, not of a shard"));
            mistakes.push(
                mistake.help("only the reports of `check --shard K/N` are merged; give this one alone"),
            );
            continue;
        };
        let (part, Steps { interfaces, results, checks }) = (record.part, &record.steps);
        let is_foreign = |(_, other, _): &&(_, ShardRecord, _)| {
            (&other.run, other.part.count) != (&record.run, part.count)
        };
        if let Some((path, other, _)) = found.values().next().filter(is_foreign) {
            let (other, path) = (other.part, path.display());
            let message = format!("{file} (shard {part}) is of another run than {path} (shard {other})");
            let help = "all shards need the same N, AIDL, configuration, options and version of aidl-interop";
            mistakes.push(Diagnostic::new(message).help(help));
        } else if let Some((path, ..)) = found.get(&part.number) {
            mistakes
                .push(Diagnostic::new(format!("shard {part} is given twice: {} and {file}", path.display())));
        } else {
            if [interfaces, results, checks].map(Vec::len)
                != [report.interfaces.len(), report.results.len(), report.checks.len()]
            {
                mistakes
                    .push(Diagnostic::new(format!("{file} has been changed since shard {part} wrote it")));
            }
            found.insert(part.number, (path, record, report));
        }
    }
    let count = found.values().next().map_or(0, |(_, record, _)| record.part.count);
    let missing = (1..=count).filter(|number| !found.contains_key(number));
    let missing: Vec<_> = missing.map(|number| Shard { number, count }.to_string()).collect();
    if !missing.is_empty() {
        let (noun, verb) = if missing.len() == 1 { ("shard", "is") } else { ("shards", "are") };
        let mistake = Diagnostic::new(format!("{noun} {} {verb} missing", some_of(missing, 12)));
        mistakes
            .push(mistake.help("give the --json file of every shard, those that failed or were empty too"));
    }
    if !mistakes.is_empty() {
        return Err(mistakes.into());
    }
    Ok(found.into_values().map(|(_, record, report)| (record, report)).collect())
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = text.split_once('/').and_then(|(k, n)| k.parse().ok().zip(n.parse().ok()));
        match parsed {
            Some((_, count)) if count > MOST_SHARDS => Err(format!("the limit is {MOST_SHARDS} shards")),
            Some((number, count)) if (1..=count).contains(&number) => Ok(Self { number, count }),
            _ => Err("write K/N with K from 1 to N, such as 2/4".into()),
        }
    }
}

impl Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.number, self.count)
    }
}

impl TryFrom<String> for Shard {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}
