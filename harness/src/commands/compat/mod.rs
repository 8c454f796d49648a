//! `compat`: what an edit of the AIDL does to the peers that were built before it.
//!
//! `diff` lists the edits between the two models, as candidates for a break. `calls` runs old clients against new
//! servers and new against old, and attributes each failed call to the candidates that it passes through.
//! `candidates` gives each its severity from that.

mod binaries;
mod call;
mod calls;
mod candidate;
mod candidates;
mod checkapi;
mod classes;
mod comparison;
mod copies;
mod diff;
mod git;
mod input;
mod matching;
mod peers;
mod proof;
mod sites;
#[cfg(test)]
mod tests;
mod translate;
mod type_interface;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use binaries::Paired;
use candidates::Candidates;
use classes::ClassVerdicts;
pub use copies::check_copies;
use input::Input;
use matching::Versions;
use peers::Peers;

use crate::base::error::{Mistakes, Result};
use crate::commands::check::{Setting, accept};
use crate::idl::aidl;
use crate::idl::model::Decl;
use crate::judge::labels::LabelTable;
use crate::judge::{EVERY_CASE, label_table};
use crate::platform::Toolchain;
use crate::project::Unit;
use crate::project::binaries::Binary;
use crate::project::config::Config;
use crate::report::SCHEMA;
use crate::report::changes::{Age, Both, Change, ChangeReport, CheckApi};
use crate::stacks::Stack;

#[derive(Debug, Clone, clap::Args)]
pub struct Options {
    /// What is deployed: a file, a folder, a frozen version's folder, a .jar, .aar, .apk or .dex, git:REF for NEW as it was then, or git:REF:PATH
    old: PathBuf,
    /// An .aidl file, a folder of them, an Android.bp, or a .jar, .aar, .apk or .dex
    new: PathBuf,
    #[command(flatten)]
    pub setting: Setting,
}

pub fn run(options: &Options) -> Result<ChangeReport> {
    options.setting.versions.verify()?;
    let (setting, config) = (&options.setting, Config::load(Path::new("."))?);
    accept::unknown_rules(&config).collect::<Vec<_>>().or(())?;
    let input =
        Input::load(&options.old, &options.new, &[setting.include.clone(), config.include()].concat())?;
    report(input, setting, &config)
}

/// Compares the interfaces of `unit`, as the old version, with those that `library` has of them, if it has any.
fn with_library(
    setting: &Setting,
    config: &Config,
    unit: &Unit,
    library: &Binary,
) -> Result<Option<ChangeReport>> {
    let paired = Paired::of_copies(library, unit);
    (!paired.pairs.is_empty()).then(|| report(paired.into(), setting, config)).transpose()
}

fn report(input: Input, setting: &Setting, config: &Config) -> Result<ChangeReport> {
    let stacks_of = |units: &Both<Unit>| match setting.java_stack(config) {
        // The other stacks have none of the binary's code, so they run only when they are asked for.
        Some(java) if input.has_binary && setting.stacks.is_none() => vec![java],
        _ => setting.stacks_for(config, &units.new),
    };
    if !input.pairs.is_empty() && input.pairs.iter().all(|units| stacks_of(units).is_empty()) {
        return Err(crate::commands::check::no_stack());
    }
    let wanted: Vec<_> = input.pairs.iter().flat_map(stacks_of).collect();
    let toolchain = setting.open_toolchain(&wanted)?;
    let java = setting.java_stack(config);
    let mut report = ChangeReport {
        schema: SCHEMA,
        driver: setting.driver,
        checkapi: CheckApi::Accepted,
        checkapi_says: Vec::new(),
        stacks: Vec::new(),
        releases: setting.releases(if wanted.is_empty() { java.as_slice() } else { &wanted }, false),
        calls: 0,
        changes: Vec::new(),
        not_checked: input.not_checked.clone(),
        left_out: input.left_out.iter().map(Into::into).collect(),
        passed_over: input.passed_over.iter().map(Into::into).collect(),
        labels: LabelTable::new(),
    };
    let classes = classes::compare(&input, setting, java)?;
    for units in &input.pairs {
        let (verdict, says) = match input.has_binary {
            true => (CheckApi::Inapplicable, Vec::new()),
            false => checkapi::verdict(&toolchain, units.each_ref())?,
        };
        report.checkapi = report.checkapi.max(verdict);
        report.checkapi_says.extend(says);
        let candidates = compare(&toolchain, setting, &stacks_of(units), units, &classes, input.has_binary)?;
        report.stacks.extend(stacks_of(units).iter().filter(|_| candidates.calls > 0));
        candidates.conclude(&input, &mut report);
    }
    classes.conclude(&mut report);
    for change in report.changes.iter_mut().filter(|change| change.fails()) {
        change.accepted = accept::reason(config, &names(change, &input.pairs), &[change.rule]);
    }
    report.stacks = BTreeSet::from_iter(report.stacks).into_iter().collect();
    // Modules that import a changed type each find it. The most severe finding stands for all.
    report.changes.sort_by_key(|change| (change.severity, !change.undecided));
    let mut seen = BTreeSet::new();
    report.changes.retain(|change| seen.insert((change.rule, change.element.clone())));
    report.labels = label_table(report.changes.iter().flat_map(|change| &change.proof).map(|it| &it.result));
    Ok(report)
}

/// The names by which `[[accept]]` covers a change: its element, and `TYPE/MEMBER/compat/old-to-new`.
fn names(change: &Change, pairs: &[Both<Unit>]) -> [String; 2] {
    let element = &change.element;
    let ends = element.match_indices('.').map(|(at, _)| at).chain([element.len()]);
    let units = || pairs.iter().flat_map(|units| [&units.old, &units.new]);
    let is_type = |end: &usize| units().any(|unit| unit.model.decls.contains_key(&element[..*end]));
    let (owner, rest) = element.split_at(ends.filter(is_type).max().unwrap_or(element.len()));
    let member = rest.split('.').nth(1).unwrap_or(EVERY_CASE);
    [element.clone(), format!("{owner}/{member}/{}/old-to-new", accept::COMPAT_CASE)]
}

fn compare(
    toolchain: &Toolchain,
    setting: &Setting,
    stacks: &[Stack],
    units: &Both<Unit>,
    classes: &ClassVerdicts,
    has_binary: bool,
) -> Result<Candidates> {
    let mut versions = Versions::new(units.each_ref().map(|unit| &unit.model));
    let own: Vec<_> = units.old.interfaces.iter().chain(&units.old.types).collect();
    let mut candidates = Candidates::new(diff::candidates(&versions, &own));
    classes.apply(&mut versions, &mut candidates);
    let texts =
        versions.models.map(|model| Vec::from_iter(aidl::print(model).into_iter().map(|file| file.text)));
    // Equal AIDL gives the very same peers, and what those make of each other is for `check` to say.
    if texts.old == texts.new && candidates.is_empty() && !has_binary {
        return Ok(candidates);
    }
    if stacks.is_empty() {
        candidates
            .leave_out(units.new.name.clone(), "no stack is both wanted and enabled for this module".into());
        return Ok(candidates);
    }
    let is_called =
        |decl: &&Decl| own.contains(&&decl.name) || versions.counterpart(Age::Old, &decl.name).is_some();
    let interfaces = versions.models.old.interfaces().map(|(decl, _)| decl);
    let interfaces: Vec<_> = interfaces.filter(is_called).collect();
    if !interfaces.is_empty() {
        let peers = Peers::build(toolchain, setting, stacks, units, versions.models)?;
        peers
            .stand_ins(units)
            .into_iter()
            .for_each(|(element, reason)| candidates.leave_out(element, reason));
        calls::run(&versions, peers, &interfaces, &mut candidates)?;
    }
    if let Some(models) = type_interface::models(&versions, &candidates.untried_types()) {
        let versions = versions.narrowed(models.each_ref());
        let peers = Peers::build(toolchain, setting, stacks, units, versions.models)?;
        calls::run(&versions, peers, &[models.old.decl(type_interface::NAME)], &mut candidates)?;
    }
    Ok(candidates)
}
