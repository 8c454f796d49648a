//! Makes the results of one test module from what happens in its worlds.

use std::collections::{BTreeSet, VecDeque};
use std::time::Instant;

use super::gtest;
use super::plan::Planned;
use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::base::text::inert;
use crate::commands::traffic::{Judged, Traffic};
use crate::judge::is_about_flags;
use crate::report::test_results::{Progress, TestReport, TestResult, TestStatus};
use crate::report::transactions::{cause, summary};
use crate::rules::Location;
use crate::runtime::recorder::Recorder;
use crate::runtime::session::Event;

/// How many of the calls before a failure are shown.
const LAST_CALLS: usize = 8;
/// How many calls may wait for the output that tells which test made them.
const MOST_WAITING_CALLS: usize = 1 << 16;
/// Of a longer output, this many lines are kept from its start, and as many from its end.
const KEPT_LINES: usize = 60;
const LONGEST_LINE: usize = 4096;

type ShowResult<'a> = &'a mut dyn FnMut(Progress, &TestResult) -> Result<()>;

pub struct Results<'a> {
    /// What all results of this module have in common.
    template: TestResult,
    progress: Progress,
    report: &'a mut TestReport,
    show: ShowResult<'a>,
    /// The tests that were listed and have no result yet.
    pub left: Vec<String>,
    pub has_failed: bool,
    /// When a test last began or ended.
    pub last_change: Instant,
    /// Whether the log holds the marks of gtest, by which tests begin and end.
    pub is_reading_gtest: bool,
    /// The interfaces whose instances a program asked for, and that have none.
    pub without_instance: BTreeSet<String>,
    /// The test that is running. With no name, it collects what happens between tests.
    current: Current,
    /// Each call with the log's size when it began.
    waiting_calls: VecDeque<(u64, String)>,
    /// How much of the log has been read, and the line that it ends in.
    log_read: u64,
    line: Vec<u8>,
}

#[derive(Default)]
struct Current {
    name: Option<String>,
    output: VecDeque<String>,
    lines_left_out: usize,
    calls: VecDeque<String>,
    /// Set by its first failed assertion, after which no more calls are kept.
    failure: Option<Option<Location>>,
}

/// Judges one world's events, and gives them to the [`Results`].
pub struct Observer<'a, 'r> {
    traffic: Traffic<'a>,
    pub results: &'a mut Results<'r>,
}

impl Observer<'_, '_> {
    pub fn on(&mut self, recorder: &Recorder, event: Event) -> Result<()> {
        if let Event::Call(call) = &event {
            self.results.without_instance.extend(recorder.interface_without_instance(call));
        }
        self.traffic.judge(recorder, event, &mut |judged| self.results.take(judged))
    }
}

impl<'r> Results<'r> {
    /// `module` is its place among all that run, and their number.
    pub fn new(
        plan: &Planned,
        module: (usize, usize),
        report: &'r mut TestReport,
        show: ShowResult<'r>,
    ) -> Self {
        let template = TestResult {
            module: plan.test.module.name.clone(),
            services: plan.services.iter().map(|service| service.module.name.clone()).collect(),
            alternative: plan.alternative.clone(),
            location: Some((&plan.test.module.span).into()),
            ..TestResult::default()
        };
        Self {
            template,
            progress: Progress { module, test: (0, 0) },
            report,
            show,
            left: Vec::new(),
            has_failed: false,
            last_change: Instant::now(),
            is_reading_gtest: false,
            without_instance: BTreeSet::new(),
            current: Current::default(),
            waiting_calls: VecDeque::new(),
            log_read: 0,
            line: Vec::new(),
        }
    }

    pub fn module(&self) -> String {
        self.template.module.clone()
    }

    /// Begins a new world, which has a new log.
    pub fn observer<'a>(&'a mut self, traffic: Traffic<'a>) -> Observer<'a, 'r> {
        (self.current, self.waiting_calls, self.log_read, self.line) = Default::default();
        Observer { traffic, results: self }
    }

    pub fn expect(&mut self, names: Vec<String>) {
        self.progress.test.1 += names.len();
        self.left = names;
    }

    fn take(&mut self, judged: Judged) -> Result<()> {
        let module = &self.template.module;
        match judged {
            Judged::Output(bytes) => return self.read_output(bytes),
            Judged::Fault { finding, is_known } => self.report.add_cause(module, finding, is_known, None),
            Judged::ManagerCall(_, read) if read.findings.is_empty() => {}
            Judged::Call(context, read) | Judged::ManagerCall(context, read) => {
                let cause = cause(read).map(|cause| format!(" ({cause})")).unwrap_or_default();
                let line = format!("{context} {}{cause}", summary(read));
                let method = format!("{:?}.{:?}", read.interface, read.method);
                let findings = read.findings.iter().map(|finding| (finding, context.accepted.is_some()));
                let known =
                    read.known.iter().filter(|known| !is_about_flags(known)).map(|known| (known, true));
                for (finding, is_known) in findings.chain(known) {
                    self.report.add_cause(module, finding.clone(), is_known, Some((&method, &line)));
                }
                progress::detail(|| inert(&line));
                if self.waiting_calls.len() == MOST_WAITING_CALLS {
                    self.waiting_calls.pop_front();
                }
                self.waiting_calls.push_back((read.call.log_size, line));
            }
        }
        Ok(())
    }

    fn read_output(&mut self, bytes: &[u8]) -> Result<()> {
        for part in bytes.split_inclusive(|byte| *byte == b'\n') {
            self.log_read += part.len() as u64;
            self.line.extend(part);
            // The end of a long line is kept, because a mark may follow text that lacks its newline.
            self.line.drain(..self.line.len().saturating_sub(LONGEST_LINE));
            if part.ends_with(b"\n") {
                let line = std::mem::take(&mut self.line);
                self.read_line(String::from_utf8_lossy(&line).trim_start_matches('\0').trim_end())?;
            }
        }
        Ok(())
    }

    fn read_line(&mut self, line: &str) -> Result<()> {
        progress::detail(|| inert(line));
        self.collect_calls(self.log_read);
        if !self.is_reading_gtest {
            self.add_output(line);
            return Ok(());
        }
        let Some(name) = self.current.name.clone() else {
            match gtest::started(line) {
                Some(name) => self.begin(name),
                None => self.add_output(line),
            }
            return Ok(());
        };
        let Some((status, before)) = gtest::ended(line, &name) else {
            self.current.failure = self.current.failure.take().or(gtest::failure(line));
            self.add_output(line);
            return Ok(());
        };
        self.add_output(before);
        self.conclude(status, "")
    }

    /// Gives the current test the calls that began before the log had `size` bytes.
    fn collect_calls(&mut self, size: u64) {
        let count = self.waiting_calls.iter().take_while(|(began, _)| *began < size).count();
        let calls = self.waiting_calls.drain(..count).filter(|_| self.current.failure.is_none());
        let calls: Vec<_> = calls.map(|(_, call)| call).collect();
        self.current.calls.extend(calls);
        self.current.calls.drain(..self.current.calls.len().saturating_sub(LAST_CALLS));
    }

    pub fn add_output(&mut self, text: &str) {
        for line in text.lines() {
            self.current.output.push_back(line.to_owned());
            if self.current.output.len() > 2 * KEPT_LINES {
                self.current.output.remove(KEPT_LINES);
                self.current.lines_left_out += 1;
            }
        }
    }

    pub fn begin(&mut self, name: &str) {
        self.current = Current { name: Some(name.to_owned()), ..Current::default() };
        self.last_change = Instant::now();
    }

    pub fn is_in_test(&self) -> bool {
        self.current.name.is_some()
    }

    /// As [`Self::conclude`], once the test's process has ended and all that it did has been read.
    pub fn conclude_process(&mut self, status: TestStatus, cause: &str) -> Result<()> {
        let unfinished = std::mem::take(&mut self.line);
        self.add_output(&String::from_utf8_lossy(&unfinished));
        self.collect_calls(u64::MAX);
        self.conclude(status, cause)
    }

    /// Gives the current test its result, or the module as a whole if no test is running.
    fn conclude(&mut self, status: TestStatus, cause: &str) -> Result<()> {
        let Current { name, mut output, lines_left_out, calls, failure } = std::mem::take(&mut self.current);
        if lines_left_out > 0 {
            output.insert(KEPT_LINES, format!("… {lines_left_out} more lines"));
        }
        let here = std::env::current_dir().map(|folder| format!("{}/", folder.display())).unwrap_or_default();
        let relative = |text: &str| if here.len() > 2 { text.replace(&here, "") } else { text.to_owned() };
        let output = Vec::from(output).join("\n");
        let location = failure.flatten().map(|it| Location { file: relative(&it.file), ..it });
        let is_failure = status == TestStatus::Fail;
        let message = match status {
            TestStatus::Pass => String::new(),
            _ => relative(format!("{cause}\n{output}").trim()),
        };
        self.add(TestResult {
            name: name.unwrap_or_else(|| self.module()),
            status,
            message,
            has_run: true,
            calls: if is_failure { calls.into() } else { Vec::new() },
            location: location.or(self.template.location.clone()).filter(|_| is_failure),
            ..self.template.clone()
        })
    }

    /// Gives a result to a test that has not run.
    pub fn add_unrun(&mut self, name: &str, status: TestStatus, message: String) -> Result<()> {
        let location = self.template.location.clone().filter(|_| status == TestStatus::Fail);
        self.add(TestResult { name: name.to_owned(), status, message, location, ..self.template.clone() })
    }

    pub fn add_missing_instance(
        &mut self,
        interface: &str,
        status: TestStatus,
        message: String,
    ) -> Result<()> {
        self.report.lacks_instance = true;
        self.add_unrun(interface, status, message)
    }

    /// Fails `name`, which is the module or one of its services, because that could not be built.
    pub fn not_built(&mut self, name: &str, error: &Error) -> Result<()> {
        let text = anstream::adapter::strip_str(&error.to_string()).to_string();
        let text = text.trim_start_matches("error: ").trim_end();
        self.add_unrun(name, TestStatus::Fail, format!("not run: {text}"))
    }

    /// Says that the tests which follow run without this service.
    pub fn leave_out(&mut self, service: &str) {
        self.template.services.retain(|each| each != service);
    }

    fn add(&mut self, result: TestResult) -> Result<()> {
        let (done, all) = &mut self.progress.test;
        match self.left.iter().position(|name| *name == result.name) {
            Some(index) => drop(self.left.remove(index)),
            None => *all += 1,
        }
        *done += 1;
        self.has_failed |= result.status == TestStatus::Fail;
        self.last_change = Instant::now();
        (self.show)(self.progress, &result)?;
        self.report.add(result);
        Ok(())
    }
}
