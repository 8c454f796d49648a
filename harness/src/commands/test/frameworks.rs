//! Lists the tests of one module and runs them, in the way that its framework needs.
//!
//! A gtest module runs in one process, as on a device, since its tests may share state. Each Rust test has a process of
//! its own. Any other module is one test, which passes if it exits with status 0.

use std::time::{Duration, Instant};

use super::filter::Filter;
use super::gtest;
use super::results::{Observer, Results};
use crate::base::error::Result;
use crate::project::graph::Test;
use crate::report::test_results::TestStatus;
use crate::runtime::session::Watch;
use crate::runtime::world::{Launch, Process};

/// After this many crashes, or this many tests that ran out of time, the rest of a module fails without being run.
const MOST_CRASHES: usize = 20;
const MOST_HANGS: usize = 3;
/// Linux takes no argument of more than 128 KB (`MAX_ARG_STRLEN`).
const LONGEST_FILTER: usize = 100_000;

pub struct ModuleRun {
    framework: Test,
    launch: Launch,
    filter: Filter,
    /// How long one test may take.
    limit: Duration,
    is_listed: bool,
    crashes: usize,
    hangs: usize,
}

enum End {
    Success,
    /// With its exit code if it has one, and how it ended: "was killed by SIGSEGV".
    Failure(Option<i32>, String),
    OutOfTime,
}

impl ModuleRun {
    pub fn new(framework: Test, launch: Launch, filter: Filter, limit: Duration) -> Self {
        Self { framework, launch, filter, limit, is_listed: false, crashes: 0, hangs: 0 }
    }

    /// Runs the tests that have no result yet. Returns false if some are left, and need a new world.
    pub fn continue_in(&mut self, watch: &mut Watch, observer: &mut Observer) -> Result<bool> {
        let is_first_world = !std::mem::replace(&mut self.is_listed, true);
        if is_first_world {
            self.list(watch, observer)?;
        }
        match self.framework {
            _ if observer.results.left.is_empty() => {}
            Test::Gtest => self.run_gtest(watch, observer, is_first_world)?,
            Test::Rust | Test::Script => self.run_each(watch, observer)?,
        }
        match observer.results.left.is_empty() {
            false if self.hangs == MOST_HANGS => {
                self.give_up(observer.results, "too many earlier tests ran out of time")
            }
            false if self.crashes == MOST_CRASHES => {
                self.give_up(observer.results, "too many earlier tests crashed")
            }
            is_done => Ok(is_done),
        }
    }

    /// Fails the tests that are left, or the module if they were never listed. Returns true, as nothing is left then.
    pub fn give_up(&self, results: &mut Results, why: &str) -> Result<bool> {
        for name in if self.is_listed { results.left.clone() } else { vec![results.module()] } {
            results.add_unrun(&name, TestStatus::Fail, format!("not run: {why}"))?;
        }
        Ok(true)
    }

    /// Whether it could still run with fewer services. Only a gtest module adapts to the instances that it finds.
    pub fn can_do_with_fewer_services(&self) -> bool {
        self.framework == Test::Gtest && !self.is_listed
    }

    fn with_args<const N: usize>(&self, args: [&str; N]) -> Launch {
        let mut launch = self.launch.clone();
        launch.args.extend(args.map(Into::into));
        launch
    }

    fn gtest_filter(&self) -> String {
        format!("{}{}", gtest::FILTER_FLAG, self.filter.0.as_deref().unwrap_or("*"))
    }

    /// A VTS module has a test for each declared instance, so it can only be listed in its world.
    fn list(&mut self, watch: &mut Watch, observer: &mut Observer) -> Result<()> {
        let module = observer.results.module();
        let launch = match self.framework {
            Test::Gtest => self.with_args(["--gtest_list_tests", &self.gtest_filter()]),
            Test::Rust => self.with_args(["--list", "--format", "terse"]),
            Test::Script => {
                observer.results.expect(Vec::from_iter(self.filter.selects(&module).then_some(module)));
                return Ok(());
            }
        };
        observer.results.without_instance.clear();
        let log = watch.new_log()?;
        let process = watch.spawn(&log.capturing_output(&launch))?;
        let end = self.await_end(watch, observer, &process)?;
        let results = &mut *observer.results;
        if let Some(cause) = self.cause(&end) {
            results.add_output(&process.last_output());
            return results
                .conclude_process(TestStatus::Fail, &format!("{module} {cause} while it listed its tests"));
        }
        let output = String::from_utf8_lossy(&log.read(0, log.size()?)?).into_owned();
        let names: Vec<_> = if self.framework == Test::Gtest {
            gtest::listed(&output)
        } else {
            let names = output.lines().filter_map(|line| line.strip_suffix(": test"));
            names.filter(|name| self.filter.selects(name)).map(str::to_owned).collect()
        };
        let is_empty = names.is_empty();
        results.expect(names);
        // Without an instance the suite has no tests, so a filter cannot tell whether it was asked for.
        let status = if is_empty && self.filter.0.is_none() { TestStatus::Fail } else { TestStatus::Skip };
        let without_instance = std::mem::take(&mut results.without_instance);
        for interface in &without_instance {
            let message = format!(
                "there is no instance of {interface} to run on\nhelp: a service of the project has to declare one in its \
                 `vintf_fragments`"
            );
            results.add_missing_instance(interface, status, message)?;
        }
        if status == TestStatus::Fail && without_instance.is_empty() {
            results.add_unrun(&module, status, format!("{module} has no tests"))?;
        }
        Ok(())
    }

    fn run_gtest(&mut self, watch: &mut Watch, observer: &mut Observer, is_first_world: bool) -> Result<()> {
        let mut length = 0;
        let fits = |name: &&String| {
            length += name.len() + 1;
            length < LONGEST_FILTER
        };
        let mut asked: Vec<_> = observer.results.left.clone();
        let mut filter = self.gtest_filter();
        if !is_first_world {
            asked.truncate(asked.iter().take_while(fits).count());
            filter = format!("{}{}", gtest::FILTER_FLAG, asked.join(":"));
        }
        let launch = self.with_args([&filter, "--gtest_color=no", "--gtest_brief=0"]);
        observer.results.is_reading_gtest = true;
        let process = watch.spawn(&watch.log().capturing(&launch))?;
        let end = self.await_end(watch, observer, &process)?;
        let results = &mut *observer.results;
        results.is_reading_gtest = false;
        let (module, cause) = (results.module(), self.cause(&end));
        if results.is_in_test() {
            *if matches!(end, End::OutOfTime) { &mut self.hangs } else { &mut self.crashes } += 1;
            let cause = cause.as_deref().unwrap_or("exited before it had finished");
            return results.conclude_process(TestStatus::Fail, &format!("the test {cause}"));
        }
        // gtest exits with status 1 if a test has failed.
        let is_explained = results.has_failed && matches!(end, End::Failure(Some(1), _));
        if let Some(cause) = cause.filter(|_| !is_explained) {
            results.conclude_process(TestStatus::Fail, &format!("{module} {cause} outside any test"))?;
        }
        asked.retain(|name| results.left.contains(name));
        asked.iter().try_for_each(|name| match gtest::is_disabled(name) {
            true => results.add_unrun(name, TestStatus::Skip, "disabled".into()),
            false => {
                results.add_unrun(name, TestStatus::Fail, format!("not run: {module} ended before this test"))
            }
        })
    }

    fn run_each(&mut self, watch: &mut Watch, observer: &mut Observer) -> Result<()> {
        for name in observer.results.left.clone() {
            let launch = match self.framework {
                Test::Rust => self.with_args(["--exact", &name, "--nocapture", "--color", "never"]),
                _ => self.launch.clone(),
            };
            observer.results.begin(&name);
            // Standard error is a pipe, so a script may also write to /dev/stdout and /dev/stderr.
            let mut process = watch.spawn(&launch.redirected(">&2"))?;
            let end = self.await_end(watch, observer, &process)?;
            process.stop();
            let (results, output) = (&mut *observer.results, process.last_output());
            let count = |outcome: &str| {
                output.lines().any(|it| it.starts_with("test result: ok.") && it.contains(outcome))
            };
            let (status, cause) = match self.cause(&end) {
                Some(cause) => (TestStatus::Fail, format!("the test {cause}")),
                None if self.framework == Test::Script || count(" 1 passed;") => {
                    (TestStatus::Pass, String::new())
                }
                None if count(" 1 ignored;") => (TestStatus::Skip, "ignored".to_owned()),
                None => (TestStatus::Fail, "the test exited before it had finished".to_owned()),
            };
            if status == TestStatus::Fail {
                results.add_output(&output);
            }
            results.conclude_process(status, &cause)?;
            if matches!(end, End::OutOfTime) {
                self.hangs += 1;
                break;
            }
        }
        Ok(())
    }

    /// Returns once the process has ended and all that it did has been observed, or one test has run out of time.
    fn await_end(&self, watch: &mut Watch, observer: &mut Observer, process: &Process) -> Result<End> {
        observer.results.last_change = Instant::now();
        loop {
            let status = process.wait(Duration::ZERO)?;
            watch.catch_up(&mut |recorder, event| observer.on(recorder, event))?;
            match status {
                Some(status) if status.success() => return Ok(End::Success),
                Some(status) => {
                    return Ok(End::Failure(
                        status.code(),
                        process.end_within(Duration::ZERO).unwrap_or_default(),
                    ));
                }
                None if observer.results.last_change.elapsed() < self.limit => {}
                None => {
                    // The call that it is waiting for is the most likely cause.
                    watch.hand_on_open_calls(&mut |recorder, event| observer.on(recorder, event))?;
                    return Ok(End::OutOfTime);
                }
            }
        }
    }

    /// What went wrong, to follow "the test".
    fn cause(&self, end: &End) -> Option<String> {
        match end {
            End::Success => None,
            End::Failure(_, how) => Some(how.clone()),
            End::OutOfTime => Some(format!("did not finish within {} s (--timeout)", self.limit.as_secs())),
        }
    }
}
