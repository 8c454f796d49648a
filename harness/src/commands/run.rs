//! `run`: a user's command in a world of its own, with every call that it makes recorded and decoded.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::process::ExitStatus;

use super::check::{Matrix, Setting};
use super::serve::{Serve, typical_answer};
use super::traffic::{Judged, Traffic};
use super::workspace::{self, Workspace, WorldOptions};
use crate::base::error::{Error, Result};
use crate::base::source::{Diagnostic, did_you_mean};
use crate::base::{interrupt, progress, tool};
use crate::cases::{Generator, Samples};
use crate::platform::Toolchain;
use crate::project::host_build::apps::Apps;
use crate::project::host_build::{self, Programs};
use crate::project::{Unit, services};
use crate::runtime::peer::{Invocation, messages};
use crate::runtime::recorder::Recorder;
use crate::runtime::session::{Event, Session};
use crate::stacks::Stack;
use crate::stacks::build::{Peer, build_peer};
use crate::stacks::releases::Releases;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    pub world: WorldOptions,
    /// First start a generated server, as in hello=IHelloService@rust
    #[arg(long, value_name = "SERVICE=INTERFACE@STACK")]
    serve: Vec<Serve>,
    /// Refuse what a device refuses: undeclared VINTF services, and calls across partitions and Binder contexts
    #[arg(long)]
    strict: bool,
    /// It finds the modules of Android.bp, app_process, service, getprop and setprop on its PATH
    #[arg(last = true, required = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

impl Options {
    fn stacks(&self) -> Vec<Stack> {
        self.serve.iter().map(|serve| serve.stack).collect()
    }

    pub fn releases(&self) -> Releases {
        Releases::of(self.world.api, self.world.platform.is_some(), &self.stacks(), true)
    }
}

/// Runs the command, and hands what happens to `show`. `finish` gets how the command ended, unless a service did not
/// start and so the command was not run. A signal ends the command, and then the harness once `finish` has returned.
pub fn run<T>(
    options: &Options,
    show: &mut dyn FnMut(Judged) -> Result<()>,
    finish: impl FnOnce(Option<ExitStatus>) -> Result<T>,
) -> Result<T> {
    let mut workspace = Workspace::load(&options.world)?;
    let command = options.command.join(" ".as_ref()).to_string_lossy().into_owned();
    let graph = host_build::for_command(workspace.tree.device_graph(options.strict), &command);
    let (installed, mistakes) = services::read(&graph);
    if !mistakes.is_empty() && (options.strict || !options.world.start.is_empty()) {
        return Err(mistakes.into());
    }
    for Diagnostic { message, span, .. } in mistakes {
        let place = span.map(|span| format!("{span}: ")).unwrap_or_default();
        progress::notice_once(&format!("a VINTF fragment or an .rc file is not used: {place}{message}"));
    }
    let started = workspace::started(&options.world, &installed)?;
    workspace.add_aidl_of(started.iter().map(|service| service.module))?;
    let (setting, serves) = (&workspace.setting, resolve(&options.serve, &workspace.units)?);

    let toolchain = setting.open_toolchain(&options.stacks())?;
    options.world.note_rust(&graph);
    let (programs, peers) = tool::both(
        || {
            Programs::build(&toolchain, &graph, &setting.include, options.world.variant())?
                .with_sanitizer_logs()
        },
        || tool::side_by_side(&serves, |(serve, unit)| generated_server(&toolchain, setting, serve, unit)),
    )?;
    let mut launch = programs.launch(&options.command)?;
    let apps =
        Apps::build(&toolchain, &workspace.tree, &command, &setting.include, setting.min_sdk_of_programs())?;
    apps.iter().for_each(|apps| apps.add_to(&mut launch));
    let mut device = workspace::device(&options.world, &installed, options.strict);
    // A generated server stands in for a HAL, and so also for its fragment.
    let is_hal =
        |(serve, unit): &&(Serve, &Unit)| unit.model.decl(&serve.interface).has_annotation("VintfStability");
    device.declared.extend(serves.iter().filter(is_hal).map(|(serve, _)| serve.service.clone()));
    let built = graph.iter().filter_map(|module| programs.launch_module(&module.name).ok());
    device.has_vendor_context =
        options.strict && workspace::may_use_vndbinder(&Vec::from_iter(built.chain([launch.clone()])));
    let launch = workspace::with_device_commands(&toolchain, &device, launch)?;
    let services =
        started.iter().map(|service| workspace::service_launch(&toolchain, &programs, &device, service));
    let services = services.collect::<Result<Vec<_>>>()?;

    let mut session = Session::new(&toolchain, setting.driver, setting.call_timeout()).on(device.clone());
    let mut traffic = Traffic::new(&workspace, &device, started.iter().copied().chain(&installed).collect());
    let (mut generators, mut names) = (BTreeMap::new(), Vec::new());
    for ((Serve { service, interface, stack }, _), (peer, samples)) in serves.iter().zip(&peers) {
        let served = vec![(service.clone(), interface.clone())];
        let server = session.add_named_server(stack.name(), peer.launch.clone(), served);
        generators.insert(server, Generator { model: &peer.model, samples });
        traffic.interfaces.insert(service, interface);
        names.push(format!("{service}@{stack}"));
    }
    let script =
        |server, invocation: &Invocation| messages::answer(&typical_answer(generators[&server], invocation));
    let mut judge = |recorder: &Recorder, event: Event| traffic.judge(recorder, event, show);

    let _deferral = interrupt::defer();
    let mut watch = session.watch(&names, &script)?;
    let have_started = watch.start_services(&services, &mut judge)?.is_empty();
    let status = have_started.then(|| watch.run_attached(&launch, &mut judge)).transpose()?;
    watch.finish(&mut judge)?;
    traffic.finish(show)?;
    for finding in workspace::sanitizer_findings(&programs) {
        show(Judged::Fault { finding, is_known: false })?;
    }
    finish(status)
}

/// Each `--serve` with its interface's qualified name, and the unit that has it.
fn resolve<'a>(serves: &[Serve], units: &'a [Unit]) -> Result<Vec<(Serve, &'a Unit)>> {
    let all = || units.iter().flat_map(|unit| unit.model.interfaces().map(move |(decl, _)| (decl, unit)));
    let resolve = |(index, serve): (usize, &Serve)| {
        if serves[..index].iter().any(|earlier| earlier.service == serve.service) {
            return Err(Error::input(format!("--serve: the service `{}` is given twice", serve.service)));
        }
        let mut alike: Vec<_> = all().filter(|(decl, _)| decl.simple_name() == serve.interface).collect();
        alike.dedup_by_key(|(decl, _)| &decl.name);
        let exact = all().find(|(decl, _)| decl.name == serve.interface);
        let (decl, unit) =
            exact.or(alike.first().copied().filter(|_| alike.len() == 1)).ok_or_else(|| {
                let names: Vec<_> =
                    all().flat_map(|(decl, _)| [decl.name.as_str(), decl.simple_name()]).collect();
                let help = did_you_mean(&serve.interface, names.iter().copied());
                Diagnostic::new(format!("--serve: no one interface is called `{}`", serve.interface)).help(
                    help.unwrap_or_else(|| "give its qualified name, and its AIDL with --aidl".to_owned()),
                )
            })?;
        Ok((Serve { interface: decl.name.clone(), ..serve.clone() }, unit))
    };
    serves.iter().enumerate().map(resolve).collect()
}

fn generated_server(
    toolchain: &Toolchain,
    setting: &Setting,
    serve: &Serve,
    unit: &Unit,
) -> Result<(Peer, Samples)> {
    let peer = build_peer(toolchain, &setting.build_options_for(unit), serve.stack, &unit.model)?;
    if let Some(reason) = peer.left_out.decl(&serve.interface) {
        return Err(Error::input(format!(
            "--serve: {} cannot serve {}: {reason}",
            serve.stack, serve.interface
        )));
    }
    for method in unit.model.decl(&serve.interface).methods() {
        if let Some(reason) = peer.left_out.method(&serve.interface, &method.name) {
            progress::notice(&format!("the {} server lacks {}: {reason}", serve.stack, method.name));
        }
    }
    // Values of hand-written parcelables can only be had from their own code, running.
    let has_opaque = unit.model.decls.values().any(|decl| decl.opaque().is_some());
    let matrix =
        has_opaque.then(|| Matrix::build(toolchain, setting, unit, &[serve.stack], None)).transpose()?;
    Ok((peer, matrix.map(|matrix| matrix.samples).unwrap_or_default()))
}
