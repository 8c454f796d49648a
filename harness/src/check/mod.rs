//! `check`: load the AIDL, build a peer for each stack, and take every case through every pairing.

mod accept;
mod calls;
mod declarations;
mod filter;
mod matrix;
mod method_run;
mod options;
mod parcelables;
mod pins;
mod programs;
mod snapshots;

pub use filter::Filter;
pub use matrix::{Matrix, Member};
pub use options::{Options, Setting};

use std::path::Path;

use crate::cases::CaseFile;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::judge::Pairing;
use crate::project::{self, Unit};
use crate::report::Report;
use crate::snapshots::Store;
use crate::source::Diagnostic;
use crate::stacks::{self, Stack};

/// A check whose input has been read and found sound. Nothing has been built yet.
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
    pub fn load(options: Options) -> Result<Self> {
        let filter = Filter::new(options.filter.as_deref())?;
        let config = Config::load(Path::new("."))?;
        let paths = if options.paths.is_empty() { config.paths() } else { options.paths.clone() };
        let units = project::load(&paths, &[options.setting.include.clone(), config.include()].concat())?;
        let interfaces = units
            .iter()
            .flat_map(|unit| unit.interfaces.iter().map(|name| (&unit.model, unit.model.decl(name))));
        let interfaces: Vec<_> = interfaces.collect();
        let cases = options.cases.as_deref().map(|file| CaseFile::read(file, &interfaces)).transpose()?;
        if options.paths.is_empty() {
            pins::verify_names(&config, &interfaces)?;
            parcelables::verify_names(&config, &units)?;
            programs::verify_names(&config, &interfaces)?;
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
            for pairing in Pairing::all(&self.stacks(unit)) {
                let pairing = pairing.result("", "", "").pairing();
                all.extend(unit.interfaces.iter().map(|interface| (interface.clone(), pairing.clone())));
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
        let stacks: Vec<_> = self.units.iter().flat_map(|unit| self.stacks(unit)).collect();
        let toolchain = stacks::open_toolchain(&stacks)?;
        let Options { strict, setting, .. } = &self.options;
        let mut report =
            Report { strict: *strict, rerun: self.options.rerun(), ..Report::new(setting.driver) };
        let roster = programs::Roster::new(self, &toolchain);
        for unit in &self.units {
            let mut matrix = Matrix::build(&toolchain, setting, unit, &self.stacks(unit))?;
            parcelables::report(&self.filter, &matrix, &mut report);
            for name in &unit.interfaces {
                calls::check(self, &mut matrix, unit.model.decl(name), &mut report)?;
                roster.check(&mut matrix, unit.model.decl(name), &mut report)?;
            }
            snapshots::check(self, &mut matrix, &mut report)?;
            declarations::check(&self.filter, &mut matrix, &mut report)?;
        }
        if let Some(store) = &self.snapshots {
            report.findings.extend(store.orphans()?);
        }
        self.conclude(report)
    }

    fn conclude(&self, mut report: Report) -> Result<Report> {
        if self.filter.is_set() {
            let results = report.results.iter().chain(&report.checks);
            let shown: std::collections::BTreeSet<_> =
                results.map(|result| result.interface.clone()).collect();
            report.interfaces.retain(|interface| shown.contains(interface.name.as_str()));
        }
        accept::apply(&self.config, &mut report, |pattern| self.covers(pattern));
        report.summary = report.results.iter().collect();
        if report.results.is_empty() && report.checks.is_empty() {
            return Err(self.nothing_to_check());
        }
        Ok(report)
    }

    /// Whether this run holds every result that an `[[accept]]` pattern could be about.
    fn covers(&self, pattern: &str) -> bool {
        let interface = Filter::new(pattern.split('/').next()).unwrap_or_default();
        let is_literal = !pattern.split('/').next().unwrap_or_default().contains(['*', '?', '[', '{']);
        let is_here = || {
            self.units
                .iter()
                .flat_map(|unit| unit.interfaces.iter().chain(&unit.types))
                .any(|name| interface.selects(name))
        };
        let is_narrowed = self.filter.is_set()
            || self.options.setting.stacks.as_ref().is_some_and(|stacks| {
                let is_named = |stack: &&Stack| pattern.split(['/', '-']).any(|word| word == stack.name());
                Stack::ALL.iter().filter(is_named).any(|stack| !stacks.contains(stack))
            });
        let has_every_interface = !self.is_narrowed && (self.options.paths.is_empty() || !is_literal);
        !is_narrowed && (has_every_interface || (is_literal && is_here()))
    }

    fn nothing_to_check(&self) -> Error {
        match &self.options.filter {
            Some(pattern) => Diagnostic::new(format!("--filter {pattern} matches nothing, so nothing was checked"))
                .help("results are named interface/method/case/client-to-server, as in IFoo/get/typical/java-to-rust")
                .into(),
            None => Error::input("nothing was checked: the input has no interface, constant or parcelable"),
        }
    }
}
