//! What `test` found, as data.

use serde::{Deserialize, Serialize};

use super::SCHEMA;
use super::coverage::{Conclusion, Scope};
use super::wording::message;
use crate::base::text::shell_word;
use crate::rules::{DeviceFault, Evidence, Finding, Location};
use crate::runtime::world::Driver;
use crate::stacks::releases::Releases;

#[derive(Default, Serialize, Deserialize)]
pub struct TestReport {
    pub schema: u32,
    #[serde(default)]
    pub driver: Driver,
    #[serde(flatten)]
    pub releases: Releases,
    /// Counts `tests`.
    pub summary: TestSummary,
    /// With a module's name after it, this command runs that module again.
    #[serde(default)]
    pub rerun: String,
    /// What each test program was given after `--`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub arguments: Vec<String>,
    /// What was wrong with the calls and the services. Each fails the run, even if every test passed.
    pub findings: Vec<Cause>,
    /// The catalogued differences that were seen, and the findings that are accepted.
    #[serde(default)]
    pub known: Vec<Cause>,
    pub tests: Vec<TestResult>,
    /// Whether a module asked for the instances of an interface that has none, so that some of its tests do not exist.
    #[serde(default)]
    pub lacks_instance: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub changed: Option<Scope>,
    /// Whether the terminal has already shown a line for each test.
    #[serde(skip)]
    pub were_tests_shown: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct TestSummary {
    pub pass: usize,
    pub fail: usize,
    pub skip: usize,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TestStatus {
    Pass,
    #[default]
    Fail,
    Skip,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct TestResult {
    pub module: String,
    /// The module's name again if the result is about all of it. It may also be the name of an interface that has
    /// no instance, or of a service that could not be built.
    pub name: String,
    pub status: TestStatus,
    /// Why it failed or was skipped, with what it and the services printed meanwhile.
    pub message: String,
    #[serde(default, rename = "ran")]
    pub has_run: bool,
    /// The modules that were started before it.
    #[serde(default)]
    pub services: Vec<String>,
    /// If the module ran once with each of several services, the ones that set this run apart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alternative: Option<String>,
    /// The last calls before its first failure.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub calls: Vec<String>,
    /// Of its first failed assertion, or else of its module.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub location: Option<Location>,
}

/// A finding, given once for all the times that it was made.
#[derive(Serialize, Deserialize)]
pub struct Cause {
    #[serde(flatten)]
    pub finding: Finding,
    #[serde(default)]
    pub count: usize,
    /// Where it was first made: the test module, and the call if it is about one.
    #[serde(default)]
    pub module: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub call: Option<String>,
    /// What findings of one cause have in common.
    #[serde(skip)]
    key: String,
}

/// How far a run has come. Each pair is a place counted from 1, and a total.
#[derive(Clone, Copy)]
pub struct Progress {
    pub module: (usize, usize),
    pub test: (usize, usize),
}

impl TestResult {
    /// The module, and its services if it ran more than once.
    pub fn group(&self) -> String {
        let alternative = self.alternative.as_ref().map(|services| format!(" with {services}"));
        format!("{}{}", self.module, alternative.unwrap_or_default())
    }
}

impl TestReport {
    pub fn new(driver: Driver, rerun: String) -> Self {
        Self { schema: SCHEMA, driver, rerun, ..Self::default() }
    }

    pub fn add(&mut self, result: TestResult) {
        *match result.status {
            TestStatus::Pass => &mut self.summary.pass,
            TestStatus::Fail => &mut self.summary.fail,
            TestStatus::Skip => &mut self.summary.skip,
        } += 1;
        self.tests.push(result);
    }

    /// `call` is what identifies the called method, and the call as reports show it.
    pub fn add_cause(&mut self, module: &str, finding: Finding, is_known: bool, call: Option<(&str, &str)>) {
        let key = match (call, &*finding.evidence) {
            // The elements of one array have one cause.
            (Some((method, _)), _) => {
                let field = finding.field.iter().flat_map(|field| field.split('[').next());
                format!("{method} {}", String::from_iter(field))
            }
            (_, Evidence::Device(DeviceFault::Crashed { program, end, during, .. })) => {
                format!(
                    "{program} {end} {}",
                    String::from_iter(during.iter().flat_map(|it| it.split('(').next()))
                )
            }
            _ => message(&finding).lines().next().unwrap_or_default().to_owned(),
        };
        let causes = if is_known { &mut self.known } else { &mut self.findings };
        match causes.iter_mut().find(|cause| cause.finding.rule == finding.rule && cause.key == key) {
            Some(cause) => cause.count += 1,
            None => {
                let (module, call) = (module.to_owned(), call.map(|(_, call)| call.to_owned()));
                causes.push(Cause { finding, count: 1, module, call, key });
            }
        }
    }

    /// A run in which no test ran to a verdict has checked nothing, even if its modules failed to build.
    pub fn conclusion(&self) -> Conclusion {
        let has_verdict = self.tests.iter().any(|test| test.has_run && test.status != TestStatus::Skip);
        match () {
            _ if self.changed.as_ref().is_some_and(Scope::has_left_out_all) => Conclusion::NotAffected,
            _ if !has_verdict && self.findings.is_empty() => Conclusion::NothingChecked,
            _ if self.summary.fail > 0 || !self.findings.is_empty() => Conclusion::Failed,
            _ if self.lacks_instance => Conclusion::Incomplete,
            _ => Conclusion::Ok,
        }
    }

    pub fn rerun_command(&self, test: &TestResult) -> String {
        let is_one_test = test.has_run && test.name != test.module;
        let filter =
            if is_one_test { format!(" --filter {}", shell_word(&test.name)) } else { String::new() };
        let services = test.alternative.iter().flat_map(|services| services.split(", "));
        let services: String = services.map(|service| format!(" --start {}", shell_word(service))).collect();
        let arguments = self.arguments.iter().map(|argument| format!(" {}", shell_word(argument)));
        let arguments =
            if self.arguments.is_empty() { "" } else { " --" }.to_owned() + &String::from_iter(arguments);
        format!("{} {}{services}{filter}{arguments}", self.rerun, shell_word(&test.module))
    }
}
