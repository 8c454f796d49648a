//! `check` as a `cargo test` target: one named test for each interface and pairing.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Arc, LazyLock};

use libtest_mimic::{Arguments, Failed, Trial};

use crate::base::error::Result;
use crate::base::progress;
use crate::base::text::some_of;
use crate::commands::check::{Check, Options};
use crate::judge::{CallResult, Status};
use crate::report::results::Group;
use crate::report::{Report, terminal};
use crate::runtime::world::Driver;
use crate::stacks::public::Stack;

/// The test for all that belongs to no pairing of an interface.
const THE_REST: &str = "declarations-and-configuration";

/// The checks of some AIDL, as the tests of a target with `harness = false`.
///
/// Each interface and pairing is one test, named like `com.example.IFoo::java-to-rust`. Filters, `--list` and
/// `cargo nextest` work as for any other test. Paths count from the package's folder, where `aidl-interop.toml`
/// is read too.
///
/// ```
/// use aidl_interop::{Stack, Suite};
///
/// // A test target's `main` ends with `suite.run()`.
/// let suite = Suite::new().path("aidl/IHelloService.aidl").stacks([Stack::Rust, Stack::Java]);
/// assert!(suite.names()?.contains(&"IHelloService::java-to-rust".to_owned()));
/// # Ok::<(), aidl_interop::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use = "a suite does nothing until it is run"]
pub struct Suite(Options);

impl Suite {
    /// The project in the package's folder, as `aidl-interop check` takes it, until a [`path`](Self::path) is given.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an `.aidl` file, a folder of them, or an `Android.bp`.
    pub fn path(mut self, path: impl Into<PathBuf>) -> Self {
        self.0.paths.push(path.into());
        self
    }

    /// Adds a folder to look for imports in, as `-I`.
    pub fn include(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.setting.include.push(folder.into());
        self
    }

    /// Pairs only these stacks.
    pub fn stacks(mut self, stacks: impl IntoIterator<Item = Stack>) -> Self {
        self.0.setting.stacks = Some(stacks.into_iter().map(Stack::registered).collect());
        self
    }

    /// Runs on another Binder driver than the embedded one.
    pub fn driver(mut self, driver: Driver) -> Self {
        self.0.setting.driver = driver;
        self
    }

    /// Adds the cases in a JSON file, as `--cases`.
    pub fn cases(mut self, file: impl Into<PathBuf>) -> Self {
        self.0.cases = Some(file.into());
        self
    }

    /// Compares each interface with its snapshot in `folder`, as `--snapshots`. A test never writes one: its failure
    /// gives the command that does.
    pub fn snapshots(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.snapshots = Some(folder.into());
        self
    }

    /// Fails on known differences too, as `--strict`.
    pub fn strict(mut self) -> Self {
        self.0.strict = true;
        self
    }

    /// Fails on every method that could not be checked, unless an `[[accept]]` covers it, as `--complete`.
    pub fn complete(mut self) -> Self {
        self.0.complete = true;
        self
    }

    /// Adds `calls` random calls to each method, as `--fuzz` and `--seed`.
    pub fn fuzz(mut self, calls: usize, seed: u64) -> Self {
        (self.0.fuzz, self.0.seed) = (calls, seed);
        self
    }

    /// The names of the tests. This reads the AIDL, and builds nothing.
    ///
    /// ```
    /// let error = aidl_interop::Suite::new().path("no/such/folder").names().unwrap_err();
    /// assert_eq!(error.exit_code(), 2);
    /// ```
    pub fn names(&self) -> Result<Vec<String>> {
        Ok(tests_of(&Check::load(self.0.clone())?).iter().map(Test::name).collect())
    }

    /// Runs the tests that the process's arguments select, and returns what `main` should.
    pub fn run(self) -> ExitCode {
        let arguments = Arguments::from_args();
        let trials = match Check::load(self.0) {
            Ok(check) => trials(check, &arguments),
            // The tests that the filter asks for may be among those that cannot be named.
            Err(error) if !arguments.list && !arguments.ignored && !is_selected(&arguments, THE_REST) => {
                progress::print(&error.to_string());
                return error.exit_code().into();
            }
            Err(error) => vec![Trial::test(THE_REST, move || Err(error.into()))],
        };
        libtest_mimic::run(&arguments, trials).exit_code()
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Test {
    Pairing { interface: String, pairing: String },
    TheRest,
}

impl Test {
    fn of(result: &CallResult) -> Self {
        Self::Pairing { interface: result.interface.to_string(), pairing: result.pairing() }
    }

    fn name(&self) -> String {
        match self {
            Self::Pairing { interface, pairing } => format!("{interface}::{pairing}"),
            Self::TheRest => THE_REST.to_owned(),
        }
    }
}

fn tests_of(check: &Check) -> BTreeSet<Test> {
    let pairings =
        check.pairings().into_iter().map(|(interface, pairing)| Test::Pairing { interface, pairing });
    pairings.chain([Test::TheRest]).collect()
}

fn is_selected(arguments: &Arguments, name: &str) -> bool {
    !arguments.is_filtered_out(&Trial::test(name, || Ok(())))
}

/// The tests share one run, which covers only the interfaces that were selected.
fn trials(mut check: Check, arguments: &Arguments) -> Vec<Trial> {
    let tests = Arc::new(tests_of(&check));
    let interfaces =
        tests.iter().filter(|test| is_selected(arguments, &test.name())).map(|test| match test {
            Test::Pairing { interface, .. } => Some(interface.clone()),
            Test::TheRest => None,
        });
    if let Some(interfaces) = interfaces.collect::<Option<BTreeSet<_>>>() {
        check.narrow_to(|name| interfaces.contains(name));
    }
    let report = Arc::new(LazyLock::new(move || check.run(super::compat::check_copies)));
    let trial = |test: &Test| {
        let (test, tests, report) = (test.clone(), tests.clone(), report.clone());
        Trial::test(test.name(), move || verdict(&test, &tests, (**report).as_ref()?))
    };
    tests.iter().map(trial).collect()
}

fn verdict(test: &Test, tests: &BTreeSet<Test>, whole: &Report) -> Result<(), Failed> {
    let is_ours = |result: &&CallResult| match (test, Test::of(result)) {
        (Test::TheRest, owner) => !tests.contains(&owner),
        (_, owner) => *test == owner,
    };
    let failures = whole.failures().filter(is_ours);
    let part = Report {
        results: failures.cloned().collect(),
        findings: if *test == Test::TheRest { whole.findings.clone() } else { Vec::new() },
        left_out: if *test == Test::TheRest { whole.left_out.clone() } else { Vec::new() },
        strict: whole.strict,
        rerun: whole.rerun.clone(),
        ..Report::default()
    };
    if part.has_failed() || !part.left_out.is_empty() {
        return Err(terminal::failures_as_text(&part).into());
    }
    if whole.has_checked_nothing() {
        return Err("nothing was checked: no stack could take any of it".into());
    }
    if let Some(coverage) =
        whole.coverage.as_ref().filter(|it| *test == Test::TheRest && it.checked < it.methods)
    {
        progress::notice(&coverage.counted());
    }
    let left_out =
        whole.results.not_passed().filter(|result| result.status == Status::Unsupported).filter(is_ours);
    let left_out: BTreeSet<_> = left_out.map(|result| &*result.method).collect();
    let has_results = |interface: &str| {
        let groups = whole.results.groups().iter().chain(whole.checks.groups());
        groups
            .filter(|group| *group.first.interface == *interface)
            .flat_map(Group::each)
            .any(|it| is_ours(&&*it))
    };
    if matches!(test, Test::Pairing { interface, .. } if !has_results(interface)) {
        progress::notice(&format!("{} had nothing that both ends could take", test.name()));
    }
    if !left_out.is_empty() {
        progress::notice(&format!("{} did not check {}", test.name(), some_of(left_out, 6)));
    }
    Ok(())
}
