//! `test`: builds the project's test modules, and runs each in a fresh world with the services that it uses.

mod filter;
mod frameworks;
mod gtest;
mod plan;
mod results;

use std::time::Duration;

use self::filter::Filter;
use self::frameworks::ModuleRun;
use self::plan::Planned;
use self::results::Results;
use super::traffic::Traffic;
use super::workspace::{self, Workspace, WorldOptions};
use crate::base::error::{Error, Mistakes, Result};
use crate::base::progress;
use crate::base::text::shell_word;
use crate::platform::Toolchain;
use crate::platform::cpu::Cpu;
use crate::project::changes::Changes;
use crate::project::changes::watch::Reads;
use crate::project::host_build::Programs;
use crate::project::host_build::apps::Apps;
use crate::project::services::{self, Service};
use crate::report::test_results::{Progress, TestReport, TestResult};
use crate::runtime::peer::{Invocation, messages};
use crate::runtime::session::Session;
use crate::runtime::world::Driver;

const DEFAULT_TIMEOUT: u64 = 60;

#[derive(clap::Args)]
pub struct Options {
    /// The cc_test, rust_test and sh_test modules to run [default: all in this folder and below]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    #[command(flatten)]
    pub world: WorldOptions,
    /// Only the tests whose names match, in the syntax of --gtest_filter
    #[arg(long, visible_alias = "gtest_filter", value_name = "PATTERN", allow_hyphen_values = true)]
    filter: Option<String>,
    /// How long one test may take
    #[arg(long, value_name = "SECONDS", default_value_t = DEFAULT_TIMEOUT, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    timeout: u64,
    /// Further arguments for each test program
    #[arg(last = true, value_name = "ARGUMENT")]
    arguments: Vec<String>,
}

impl Options {
    /// The filter may also come as gtest itself takes it. The last one given counts.
    fn filter(&self) -> Filter {
        let of_arguments = self.arguments.iter().rev().find_map(|it| it.strip_prefix(gtest::FILTER_FLAG));
        Filter(of_arguments.map(str::to_owned).or(self.filter.clone()).or(std::env::var("GTEST_FILTER").ok()))
    }

    fn arguments(&self) -> impl Iterator<Item = &String> {
        self.arguments.iter().filter(|argument| !argument.starts_with(gtest::FILTER_FLAG))
    }

    /// The command line that makes the same worlds, without the modules and the filter.
    fn rerun(&self) -> String {
        let WorldOptions { aidl, include, start, setprop, sanitize, cpu, platform, api, driver } =
            &self.world;
        let flag = |flag: &str, value: &str| format!("{flag} {}", shell_word(value));
        let mut words = vec!["aidl-interop test".to_owned()];
        words.extend(aidl.iter().map(|path| flag("--aidl", &path.to_string_lossy())));
        words.extend(include.iter().map(|path| flag("-I", &path.to_string_lossy())));
        words.extend(start.iter().map(|module| flag("--start", module)));
        words.extend(setprop.iter().map(|(name, value)| flag("--setprop", &format!("{name}={value}"))));
        words.extend(sanitize.map(|_| "--sanitize address".to_owned()));
        words.extend((*cpu != Cpu::HOST).then(|| format!("--cpu {cpu}")));
        words.extend(platform.iter().map(|tree| flag("--platform", &tree.to_string_lossy())));
        words.extend(api.map(|world| format!("--api {}", world.api)));
        words.extend((*driver != Driver::default()).then(|| format!("--driver {driver:?}").to_lowercase()));
        words.extend((self.timeout != DEFAULT_TIMEOUT).then(|| format!("--timeout {}", self.timeout)));
        words.join(" ")
    }
}

/// Runs the tests that `changes` can affect, or else all, and hands each result to `show` as it comes. `reads` is
/// told the folders that they are built from.
pub fn run(
    options: &Options,
    changes: Option<&Changes>,
    reads: Reads,
    show: &mut dyn FnMut(Progress, &TestResult) -> Result<()>,
) -> Result<TestReport> {
    let mut workspace = Workspace::load(&options.world)?;
    let graph = workspace.tree.device_graph(true);
    let (all, mistakes) = services::read(&graph);
    mistakes.or(())?;
    let mut plans = plan::plan(&all, &options.names, &workspace::started(&options.world, &all)?)?;
    reads(&|| plan::folders_read(&plans));
    let mut report = TestReport::new(workspace.setting.driver, options.rerun());
    report.arguments = options.arguments().cloned().collect();
    report.changed = changes.map(|changes| plan::narrow_to_changes(&mut plans, &all, changes));
    if plans.is_empty() {
        return Ok(report);
    }
    let is_needed = |program: &&Service| plans.iter().any(|plan| plan.needs(program));
    let needed: Vec<_> = all.iter().filter(is_needed).map(|program| program.module).collect();
    workspace.add_aidl_of(needed.iter().copied())?;

    let (toolchain, setting) = (workspace.setting.open_toolchain(&[])?, &workspace.setting);
    options.world.note_rust(needed.iter().copied());
    let programs = Programs::build_only(&toolchain, &needed, &setting.include, options.world.variant())?
        .with_sanitizer_logs()?;
    let runner = Runner { options, workspace: &workspace, toolchain: &toolchain, programs: &programs };
    report.releases = setting.releases(&[], true);
    for (index, plan) in plans.iter().enumerate() {
        progress::detail(|| format!("Running {}", plan.test.module.name));
        let mut results = Results::new(plan, (index + 1, plans.len()), &mut report, show);
        match runner.run(plan, &mut results) {
            // A module or a service that could not be built stops no other.
            Err(error) if error.exit_code() == 2 => results.not_built(&plan.test.module.name, &error)?,
            outcome => outcome?,
        }
        for finding in workspace::sanitizer_findings(&programs) {
            report.add_cause(&plan.test.module.name, finding, false, None);
        }
    }
    match options.filter().0 {
        Some(filter) if report.tests.is_empty() => {
            Err(Error::input(format!("no test matches the filter `{filter}`")))
        }
        _ => Ok(report),
    }
}

struct Runner<'a> {
    options: &'a Options,
    workspace: &'a Workspace,
    toolchain: &'a Toolchain,
    programs: &'a Programs,
}

impl Runner<'_> {
    fn run(&self, plan: &Planned, results: &mut Results) -> Result<()> {
        let Self { options, workspace, toolchain, programs } = *self;
        let (setting, module) = (&workspace.setting, &plan.test.module.name);
        let mut device = workspace::device(&options.world, plan.installed.iter().copied(), true);
        let built = plan.installed.iter().filter_map(|it| programs.launch_module(&it.module.name).ok());
        device.has_vendor_context = workspace::may_use_vndbinder(&Vec::from_iter(built));

        let mut launch = programs.launch_module(module)?;
        launch.args.extend(options.arguments().map(Into::into));
        let apps =
            Apps::build(toolchain, &workspace.tree, module, &setting.include, setting.min_sdk_of_programs())?;
        apps.iter().for_each(|apps| apps.add_to(&mut launch));
        let launch = workspace::with_device_commands(toolchain, &device, launch)?;
        let slowness = if setting.driver == Driver::Vm { 10 } else { 1 };
        let limit = Duration::from_secs(options.timeout * slowness);
        let mut module_run = ModuleRun::new(plan.framework, launch, options.filter(), limit);

        let (mut services, mut unusable) = (Vec::new(), Vec::new());
        for service in &plan.services {
            match workspace::service_launch(toolchain, programs, &device, service) {
                Ok(launch) => services.push(launch),
                Err(error) if module_run.can_do_with_fewer_services() && plan.services.len() > 1 => {
                    results.not_built(&service.module.name, &error)?;
                    unusable.push(service.module.name.clone());
                }
                Err(error) => return Err(error),
            }
        }
        // A crash or a hang ends a world, and the tests that are left get a new one.
        loop {
            if !unusable.is_empty() {
                services.retain(|service| !unusable.contains(&service.module));
                if services.is_empty() || !module_run.can_do_with_fewer_services() {
                    let cause = format!("{} did not start", unusable.join(" and "));
                    return module_run.give_up(results, &cause).map(drop);
                }
                // One broken service does not hide the results of the others. The run fails all the same.
                for service in plan.services.iter().filter(|it| unusable.contains(&it.module.name)) {
                    progress::notice(&format!("{module} runs without {}", service.module.name));
                    device.declared.retain(|name| !service.names().contains(name));
                    results.leave_out(&service.module.name);
                }
            }
            let mut session =
                Session::new(toolchain, setting.driver, setting.call_timeout()).on(device.clone());
            let script = |_, invocation: &Invocation| messages::answer(&messages::unexpected(invocation));
            let mut watch = session.watch(&[], &script)?;
            let mut observer = results.observer(Traffic::new(workspace, &device, plan.installed.clone()));
            unusable =
                watch.start_services(&services, &mut |recorder, event| observer.on(recorder, event))?;
            let is_done = unusable.is_empty() && module_run.continue_in(&mut watch, &mut observer)?;
            watch.finish(&mut |recorder, event| observer.on(recorder, event))?;
            if is_done {
                return Ok(());
            }
        }
    }
}
