//! `check`: load the AIDL, build a peer for each stack, and take every case through every pairing.

mod accept;
mod calls;
mod declarations;
mod descriptors;
mod filter;
mod matrix;
mod method_run;
mod options;
mod parcelables;
mod pins;
mod programs;
mod shard;
mod snapshots;

pub use filter::Filter;
pub use matrix::{Matrix, Member};
pub use options::{Options, Setting};
pub use parcelables::compare as compare_parcelables;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use self::shard::Share;
use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::base::source::Diagnostic;
use crate::cases::CaseFile;
use crate::judge::snapshots::Store;
use crate::judge::{CallPath, Pairing, label_table};
use crate::project::config::Config;
use crate::project::{self, Unit};
use crate::report::Report;
use crate::rules::Location;
use crate::stacks::{self, Stack};

/// A check whose input has been read and has no mistake. Nothing has been built yet.
pub struct Check {
    pub options: Options,
    pub config: Config,
    pub units: Vec<Unit>,
    cases: CaseFile,
    filter: Filter,
    snapshots: Option<Store>,
    /// Whether interfaces have been left out since loading.
    is_narrowed: bool,
}

impl Check {
    /// Reports the mistakes in the configuration, the AIDL and the cases together.
    pub fn load(options: Options) -> Result<Self> {
        let filter = Filter::new(options.filter.as_deref())?;
        options.setting.versions.verify()?;
        let (config, mut mistakes) = Config::load_mended(Path::new("."))?;
        mistakes.extend(accept::unknown_rules(&config));
        let paths = if options.paths.is_empty() { config.paths() } else { options.paths.clone() };
        let units = match project::load(&paths, &[options.setting.include.clone(), config.include()].concat())
        {
            Ok(loaded) => loaded.noted(),
            Err(error) if mistakes.is_empty() => return Err(error),
            Err(error) => return Err([mistakes, error.into_diagnostics()].concat().into()),
        };
        let interfaces = units
            .iter()
            .flat_map(|unit| unit.interfaces.iter().map(|name| (&unit.model, unit.model.decl(name))));
        let interfaces: Vec<_> = interfaces.collect();
        if options.paths.is_empty() {
            let verdicts = [
                pins::verify_names(&config, &interfaces),
                parcelables::verify_names(&config, &units),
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
        let snapshots = snapshots::store(&options, &config, &units)?;
        Ok(Self {
            snapshots,
            cases: cases.unwrap_or_default(),
            options,
            config,
            units,
            filter,
            is_narrowed: false,
        })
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
                let mut names: Vec<_> =
                    generated.map(|pairing| pairing.result("", "", "").pairing()).collect();
                if self.options.paths.is_empty() {
                    names.extend(programs::pairings(&self.config, interface, &stacks));
                }
                all.extend(names.into_iter().map(|pairing| (interface.clone(), pairing)));
            }
        }
        all
    }

    /// Leaves out the interfaces that `keeps` does not, and builds no unit that is then without one.
    pub fn narrow_to(&mut self, keeps: impl Fn(&str) -> bool) {
        self.units.iter_mut().for_each(|unit| unit.interfaces.retain(|name| keeps(name)));
        self.units.retain(|unit| !unit.interfaces.is_empty());
        self.is_narrowed = true;
    }

    pub fn run(&self) -> Result<Report> {
        let Options { strict, setting, shard, .. } = &self.options;
        let mut report = Report {
            strict: *strict,
            rerun: self.options.rerun(),
            shard: shard.map(|part| shard::record(self, part)),
            ..Report::new(setting.driver)
        };
        self.note_idle_options();
        let shares = shard::shares(&self.units, *shard);
        if !shares.is_empty() {
            self.run_shares(&shares, &mut report)?;
        }
        // The store knows the whole run, so one shard can do this for all.
        if let Some(store) = self.snapshots.as_ref().filter(|_| shard.is_none_or(|shard| shard.number == 1)) {
            report.findings.extend(store.orphans()?);
        }
        self.conclude(report)
    }

    /// Says which options have no effect, since a passing run would suggest that they had.
    fn note_idle_options(&self) {
        let Options { setting, seed, fuzz, .. } = &self.options;
        if *seed != 0 && *fuzz == 0 {
            progress::notice_once("--seed does nothing without --fuzz N");
        }
        let chosen = setting.versions.0.keys().map(|stack| (stack.name(), *stack));
        let edited = setting.edit_stubs.iter().map(|edit| ("edit-stubs", edit.stack));
        for (option, stack) in edited.chain(chosen) {
            if !self.units.iter().any(|unit| self.stacks(unit).contains(&stack)) {
                progress::notice_once(&format!(
                    "--{option} does nothing, since the {stack} stack is left out; name it in --stacks"
                ));
            }
        }
    }

    fn run_shares(&self, shares: &[Share], report: &mut Report) -> Result<()> {
        let stacks: Vec<_> = shares.iter().flat_map(|share| self.stacks(&share.unit)).collect();
        let toolchain = stacks::open_toolchain(&stacks)?;
        let programs = programs::ProgramCheck::new(self, &toolchain);
        for Share { index, unit, owned } in shares {
            let filter = self.filter.within(owned);
            let mut matrix = Matrix::build(&toolchain, &self.options.setting, unit, &self.stacks(unit))?;
            parcelables::report(&filter, &matrix, report);
            report.end_step(3 * index);
            for name in &unit.interfaces {
                calls::check(self, &mut matrix, unit.model.decl(name), report)?;
                programs.check(&mut matrix, unit.model.decl(name), report)?;
            }
            report.end_step(3 * index + 1);
            let mut subjects = crate::judge::snapshots::subjects(&self.units[*index]);
            subjects.retain(|name| owned.contains(*name));
            snapshots::check(self, &mut matrix, &subjects, report)?;
            declarations::check(&filter, &mut matrix, report)?;
            report.end_step(3 * index + 2);
        }
        Ok(())
    }

    fn conclude(&self, mut report: Report) -> Result<Report> {
        if self.filter.is_set() {
            let results = report.results.iter().chain(&report.checks);
            let shown: BTreeSet<_> = results.map(|result| result.interface.clone()).collect();
            report.retain_interfaces(|name| shown.contains(name));
        }
        accept::apply(self, &mut report);
        report.labels = label_table(report.results.iter().chain(&report.checks));
        report.types = self.locate_types(&report);
        report.sum_up();
        if report.results.is_empty() && report.checks.is_empty() && report.shard.is_none() {
            return Err(self.nothing_to_check());
        }
        Ok(report)
    }

    fn locate_types(&self, report: &Report) -> BTreeMap<String, Location> {
        let mut names: BTreeSet<_> = report.results.iter().map(|result| &*result.interface).collect();
        names.retain(|name| !self.units.iter().flat_map(|unit| &unit.interfaces).any(|it| it == name));
        let decl = |name| self.units.iter().find_map(|unit| unit.model.decls.get::<str>(name));
        names.into_iter().filter_map(decl).map(|decl| (decl.name.clone(), (&decl.span).into())).collect()
    }

    fn nothing_to_check(&self) -> Error {
        if self.units.iter().all(|unit| self.stacks(unit).is_empty()) && !self.units.is_empty() {
            let error = Diagnostic::new("nothing was checked: no stack is both wanted and enabled");
            return error
                .help(
                    "see `stacks` in aidl-interop.toml and `backend` in Android.bp; --stacks wins over both",
                )
                .into();
        }
        match &self.options.filter {
            Some(pattern) => Diagnostic::new(format!("--filter {pattern} matches nothing, so nothing was checked"))
                .help("results are named interface/method/case/client-to-server, as in IFoo/get/typical/java-to-rust")
                .into(),
            None => Error::input("nothing was checked: the input has no interface, constant or parcelable"),
        }
    }
}
