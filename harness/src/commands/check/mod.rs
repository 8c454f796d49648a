//! `check`: load the AIDL, build a peer for each stack, and take every case through every pairing.

pub mod accept;
mod account;
mod analyzer;
mod calls;
mod changed;
pub mod classes;
mod declarations;
mod descriptors;
mod filter;
mod matrix;
mod method_run;
mod modules;
mod omissions;
mod options;
mod parcelables;
mod pins;
mod programs;
mod shard;
mod snapshots;
mod units;

pub use filter::Filter;
pub use matrix::{Matrix, Member};
pub use options::{Options, Setting};
pub use parcelables::compare as compare_parcelables;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::source::Diagnostic;
use crate::cases::CaseFile;
use crate::judge::snapshots::Store;
use crate::judge::{CallPath, CallResult, Pairing};
use crate::project::blueprint::Tree;
use crate::project::classes::ClassRoot;
use crate::project::config::Config;
use crate::project::{self, Loaded, Loader, Omission, Unit};
use crate::report::Report;
use crate::report::coverage::Scope;
use crate::report::results::Keep;
use crate::rules::Location;
use crate::stacks::Stack;

/// Each crash costs a new world, so a peer gets only so many in one method.
const MOST_CRASHES: usize = 3;

/// A check whose input has been read and has no mistake. Nothing has been built yet.
pub struct Check {
    pub options: Options,
    pub config: Config,
    pub units: Vec<Unit>,
    /// What its report does with the parcels of its calls.
    pub parcels: Keep,
    class_roots: Vec<ClassRoot>,
    left_out: Vec<Omission>,
    passed_over: Vec<Omission>,
    cases: CaseFile,
    filter: Filter,
    snapshots: Option<Store>,
    /// Whether interfaces have been left out since loading.
    is_narrowed: bool,
    /// Set if it was narrowed to what some changes can affect.
    scope: Option<Scope>,
}

impl Check {
    /// Reports the mistakes in the configuration, the AIDL and the cases together.
    pub fn load(options: Options) -> Result<Self> {
        let filter = Filter::new(options.filter.as_deref())?;
        options.setting.versions.verify()?;
        let (mut config, mut mistakes) = Config::load_mended(Path::new("."))?;
        mistakes.extend(accept::unknown_rules(&config));
        let paths = if options.paths.is_empty() { config.paths() } else { options.paths.clone() };
        let include = [options.setting.include.clone(), config.include()].concat();
        let loaded = Loader::new(&include).and_then(|loader| {
            project::classes::load(&paths, &loader, |paths| {
                modules::load(&options, paths, &include, &mut config)
            })
        });
        let (Loaded { units, left_out, passed_over }, class_roots) = match loaded {
            Ok(loaded) => loaded,
            Err(error) if mistakes.is_empty() => return Err(error),
            Err(error) => return Err([mistakes, error.into_diagnostics()].concat().into()),
        };
        let interfaces = units
            .iter()
            .flat_map(|unit| unit.interfaces.iter().map(|name| (&unit.model, unit.model.decl(name))));
        let interfaces: Vec<_> = interfaces.collect();
        let is_narrowed = !options.modules.is_empty();
        // A name that seems unknown may be in a module that was left out.
        if options.paths.is_empty() && left_out.is_empty() {
            let verdicts = [
                if is_narrowed { Ok(()) } else { pins::verify_names(&config, &interfaces) },
                if is_narrowed { Ok(()) } else { parcelables::verify_names(&config, &units, &class_roots) },
                programs::verify_names(&config, &interfaces),
            ];
            mistakes.extend(verdicts.into_iter().filter_map(Result::err).flat_map(Error::into_diagnostics));
        }
        let cases = options.cases.as_deref().map(|file| CaseFile::read(file, &interfaces));
        let cases =
            cases.and_then(|read| read.map_err(|error| mistakes.extend(error.into_diagnostics())).ok());
        if !mistakes.is_empty() {
            return Err(mistakes.into());
        }
        programs::add_for_other_cpus(&options, &include, &mut config)?;
        let snapshots = snapshots::store(&options, &config, &units)?;
        Ok(Self {
            snapshots,
            cases: cases.unwrap_or_default(),
            options,
            config,
            units,
            parcels: Keep::Not,
            class_roots,
            left_out,
            passed_over,
            filter,
            is_narrowed,
            scope: None,
        })
    }

    /// The Android.bp files in which the units' modules are found.
    fn tree(&self) -> Result<Tree> {
        let paths =
            if self.options.paths.is_empty() { self.config.paths() } else { self.options.paths.clone() };
        let folders =
            paths.into_iter().map(|path| if path.is_dir() { path } else { path.with_file_name(".") });
        let include = folders.chain(self.include());
        Tree::of_folder(Path::new("."), &Vec::from_iter(include))
    }

    /// The folders of `-I` and of the configuration.
    fn include(&self) -> Vec<PathBuf> {
        [self.options.setting.include.clone(), self.config.include()].concat()
    }

    /// Whether `--complete` is given, or its setting.
    pub fn is_complete(&self) -> bool {
        self.options.complete || self.config.complete
    }

    pub fn stacks(&self, unit: &Unit) -> Vec<Stack> {
        self.options.setting.stacks_for(&self.config, unit)
    }

    /// Each interface with the name of each pairing that it will be checked in.
    pub fn pairings(&self) -> Vec<(String, String)> {
        let mut all = Vec::new();
        for unit in &self.units {
            let stacks = self.stacks(unit);
            for interface in &unit.interfaces {
                let has_methods = !unit.model.decl(interface).methods().is_empty();
                let generated = Pairing::all(&stacks)
                    .into_iter()
                    .filter(|each| has_methods || each.path == CallPath::Typed);
                let ends = generated.map(Pairing::ends).chain(programs::pairings(self, interface, &stacks));
                all.extend(
                    ends.map(|ends| (interface.clone(), CallResult::new(&ends, "", "", "").pairing())),
                );
            }
        }
        all
    }

    /// Leaves out the interfaces that `keeps` does not, and builds no unit that is then without one.
    pub fn narrow_to(&mut self, keeps: impl Fn(&str) -> bool) {
        self.units.iter_mut().for_each(|unit| unit.interfaces.retain(|name| keeps(name)));
        self.units.retain(|unit| !unit.interfaces.is_empty());
        self.class_roots.clear();
        self.is_narrowed = true;
    }

    /// `with_libraries` is the step that `compat` does for a check. It is passed in, since `compat` is built on this.
    pub fn run(&self, with_libraries: fn(&Self, &mut Report) -> Result<()>) -> Result<Report> {
        let Options { strict, setting, shard, .. } = &self.options;
        let passed_over = [self.passed_over.clone(), omissions::passed_over(self)].concat();
        passed_over.iter().for_each(|omission| omission.note("passing over"));
        analyzer::warn(self);
        let mut report = Report {
            coverage: Some(Default::default()),
            left_out: self.left_out.iter().map(Into::into).collect(),
            passed_over: passed_over.iter().map(Into::into).collect(),
            changed: self.scope.clone(),
            strict: *strict,
            rerun: self.options.rerun(),
            shard: shard.map(|part| shard::record(self, part)),
            ..Report::new(setting.driver, &self.parcels)
        };
        omissions::note_idle_options(self);
        let shares = shard::shares(&self.units, *shard);
        // One toolchain for both steps, so that the second finds the compilers running.
        let mut toolchain = None;
        if !shares.is_empty() {
            let stacks = Vec::from_iter(shares.iter().flat_map(|share| self.stacks(&share.unit)));
            units::check(self, toolchain.insert(setting.open_toolchain(&stacks)?), &shares, &mut report)?;
        }
        if shard.is_none_or(|shard| shard.number == 1) {
            classes::check(self, toolchain, &mut report)?;
            if !self.filter.is_set() {
                with_libraries(self, &mut report)?;
            }
            report.end_step(3 * self.units.len());
        }
        // The store knows the whole run, so one shard can do this for all. The snapshots of a module that was left
        // out would look like orphans, and --bless would remove them.
        let knows_all = self.left_out.is_empty()
            && self.options.modules.is_empty()
            && shard.is_none_or(|shard| shard.number == 1);
        if let Some(store) = self.snapshots.as_ref().filter(|_| knows_all) {
            report.findings.extend(store.orphans()?);
        }
        self.conclude(report)
    }

    fn conclude(&self, mut report: Report) -> Result<Report> {
        if self.filter.is_set() {
            let results = report.results.firsts().chain(report.checks.firsts());
            let shown: BTreeSet<_> = results.map(|result| result.interface.clone()).collect();
            report.retain_interfaces(|name| shown.contains(name));
        }
        accept::apply(self, &mut report);
        // A filter asks for some cases only, such as the one null case that a `rerun` line names.
        if self.is_complete() && !self.filter.is_set() {
            account::fail_unchecked_methods(&mut report);
        }
        report.collect_labels();
        report.types.extend(self.locate_types(&report));
        report.sum_up();
        // A narrowed run shows what it left out, even with no result. A filter that matches nothing is still a mistake.
        let is_narrowed =
            |scope: &Scope| !scope.left_out.is_empty() && (scope.kept == 0 || !self.filter.is_set());
        if report.is_empty() && report.shard.is_none() && !self.scope.as_ref().is_some_and(is_narrowed) {
            return Err(self.nothing_to_check());
        }
        Ok(report)
    }

    fn locate_types(&self, report: &Report) -> BTreeMap<String, Location> {
        let mut names: BTreeSet<_> = report.results.firsts().map(|result| &*result.interface).collect();
        names.retain(|name| !self.units.iter().flat_map(|unit| &unit.interfaces).any(|it| it == name));
        let decl = |name| self.units.iter().find_map(|unit| unit.model.decls.get::<str>(name));
        names.into_iter().filter_map(decl).map(|decl| (decl.name.clone(), (&decl.span).into())).collect()
    }

    fn nothing_to_check(&self) -> Error {
        if self.units.iter().all(|unit| self.stacks(unit).is_empty()) && !self.units.is_empty() {
            return no_stack();
        }
        match &self.options.filter {
            Some(pattern) => Diagnostic::new(format!("--filter {pattern} matches nothing, so nothing was checked"))
                .help("results are named interface/method/case/client-to-server, as in IFoo/get/typical/java-to-rust")
                .into(),
            None => Error::input("nothing was checked: the input has no interface, constant or parcelable"),
        }
    }
}

pub fn no_stack() -> Error {
    let error = Diagnostic::new("nothing was checked: no stack is both wanted and enabled");
    error
        .help("see `stacks` in aidl-interop.toml and `backend` in Android.bp; --stacks wins over both")
        .into()
}
