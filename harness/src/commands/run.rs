//! `run`: a user's command in a world of its own, with every call that it makes recorded and decoded.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;

use super::check::{Matrix, Setting, accept};
use super::serve::{Serve, typical_answer};
use crate::base::error::{Error, Mistakes, Result};
use crate::base::source::{Diagnostic, did_you_mean};
use crate::base::{interrupt, progress, tool};
use crate::cases::{Generator, Samples};
use crate::judge::decoded::{self, DecodedCall};
use crate::platform::Toolchain;
use crate::project::blueprint::{self, Tree};
use crate::project::config::Config;
use crate::project::host_build::apps::Apps;
use crate::project::host_build::{self, Programs};
use crate::project::{self, Unit};
use crate::report::transactions::Context;
use crate::rules::Party;
use crate::runtime::peer::{Invocation, messages};
use crate::runtime::session::Session;
use crate::stacks;
use crate::stacks::build::{Peer, build_peer};

pub struct Options {
    pub aidl: Vec<PathBuf>,
    pub serve: Vec<Serve>,
    pub setting: Setting,
    pub command: Vec<OsString>,
}

/// Runs the command, hands each transaction to `show` as it ends, and gives how the command ended to `finish`. A
/// signal ends the command, and then the harness once `finish` has returned.
pub fn run<T>(
    options: &Options,
    show: &mut dyn FnMut(Context, &DecodedCall) -> Result<()>,
    finish: impl FnOnce(ExitStatus) -> Result<T>,
) -> Result<T> {
    let config = Config::load(Path::new("."))?;
    accept::unknown_rules(&config).collect::<Vec<_>>().or(())?;
    let include = [options.setting.include.clone(), config.include()].concat();
    let tree = project_tree(&options.aidl, &include)?;
    let units = units(options, &config, &tree, &include)?;
    let serves = resolve(&options.serve, &units)?;

    let toolchain = stacks::open_toolchain(&serves.iter().map(|(serve, _)| serve.stack).collect::<Vec<_>>())?;
    let command = options.command.join(" ".as_ref()).to_string_lossy().into_owned();
    let graph = host_build::for_command(tree.graph(), &command);
    let (programs, peers) = tool::both(
        || Programs::build(&toolchain, &graph, &include, options.setting.min_sdk),
        || {
            tool::side_by_side(&serves, |(serve, unit)| {
                generated_server(&toolchain, &options.setting, serve, unit)
            })
        },
    )?;
    let mut launch = programs.launch(&options.command)?;
    let apps = Apps::build(&toolchain, &tree, &command, &include, options.setting.min_sdk)?;
    apps.iter().for_each(|apps| apps.add_to(&mut launch));
    let mut session = Session::new(&toolchain, options.setting.driver, options.setting.call_timeout());
    // The interface behind each service name, as far as the user has said.
    let mut interfaces: BTreeMap<_, _> =
        config.programs.iter().map(|it| (it.service.get_ref(), it.interface.get_ref())).collect();
    let (mut generators, mut names) = (BTreeMap::new(), Vec::new());
    for ((Serve { service, interface, stack }, _), (peer, samples)) in serves.iter().zip(&peers) {
        let server = session.add_named_server(
            stack.name(),
            peer.launch.clone(),
            vec![(service.clone(), interface.clone())],
        );
        generators.insert(server, Generator { model: &peer.model, samples });
        interfaces.insert(service, interface);
        names.push(format!("{service}@{stack}"));
    }
    let script =
        |server, invocation: &Invocation| messages::answer(&typical_answer(generators[&server], invocation));
    let models: Vec<_> = units.iter().map(|unit| &unit.model).collect();
    // For each process, the interface of the last call that it took without complaint.
    let mut accepted = BTreeMap::new();
    let _deferral = interrupt::defer();
    let status = session.run_attached(&launch, &names, &script, &mut |recorder, call| {
        if call.is_with_servicemanager || call.is_about_binding() {
            return Ok(());
        }
        let served = call.callee.and_then(|callee| {
            let registered =
                interfaces.iter().find(|(service, _)| recorder.provider(service) == Some(callee));
            // With no reply to show whether the token was taken, an earlier call proves nothing about this one.
            registered
                .map(|(_, interface)| *interface)
                .or(accepted.get(&callee).filter(|_| call.reply.is_some()))
        });
        let from = recorder.name(call.caller);
        let read =
            decoded::by_token(&models, &call, &Party::Program(from.into()), served.map(String::as_str));
        if read.findings.is_empty() {
            accepted.extend(call.callee.zip(read.interface.clone()));
        }
        let to = call.callee.map(|callee| recorder.name(callee).to_owned());
        let (interface, method) =
            (read.interface.as_deref().unwrap_or("unknown"), read.method.unwrap_or("transact"));
        let name = || {
            [format!(
                "{interface}/{method}/{}/{from}-to-{}",
                accept::RUN_CASE,
                to.as_deref().unwrap_or("nobody")
            )]
        };
        let reasons =
            read.findings.iter().map(|finding| accept::reason(&config, &name(), &finding.accepted_as()));
        let accepted = reasons.collect::<Option<Vec<_>>>().and_then(|reasons| reasons.into_iter().next());
        show(Context { from: from.to_owned(), to, accepted }, &read)
    })?;
    finish(status)
}

/// The modules to build: those of the current folder, or of an Android.bp that `--aidl` names.
fn project_tree(aidl: &[PathBuf], include: &[PathBuf]) -> Result<Tree> {
    match aidl.iter().find(|path| path.extension().is_some_and(|extension| extension == "bp")) {
        Some(file) => Tree::of_file(file, include),
        None if aidl.is_empty() || Path::new(blueprint::FILE_NAME).exists() => {
            Tree::of_folder(Path::new("."), include)
        }
        None => Ok(Tree::default()),
    }
}

/// What `--aidl` names comes first, and then the project's own. A command can be run with no AIDL at all.
fn units(options: &Options, config: &Config, tree: &Tree, include: &[PathBuf]) -> Result<Vec<Unit>> {
    let paths = if options.aidl.is_empty() { config.paths() } else { options.aidl.clone() };
    let libraries = project::load_modules(tree, include)?.noted();
    let has_loose_files = !paths.is_empty() || (libraries.is_empty() && project::has_aidl(Path::new(".")));
    let mut units = if has_loose_files { project::load(&paths, include)?.noted() } else { Vec::new() };
    units.extend(libraries);
    Ok(units)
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
    let peer = build_peer(toolchain, &setting.build_options(), serve.stack, &unit.model)?;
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
    let matrix = has_opaque.then(|| Matrix::build(toolchain, setting, unit, &[serve.stack])).transpose()?;
    Ok((peer, matrix.map(|matrix| matrix.samples).unwrap_or_default()))
}
