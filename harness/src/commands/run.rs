//! `run`: a user's command in a world of its own, with every call that it makes overheard and decoded.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::time::{Duration, Instant};

use crate::base::error::{Error, Result};
use crate::base::source::{Diagnostic, did_you_mean};
use crate::base::{progress, tool};
use crate::cases::Samples;
use crate::commands::check::{Matrix, Setting};
use crate::commands::serve::{Recipe, Serve, Server};
use crate::idl::model::Model;
use crate::parcel::Transaction;
use crate::platform::Toolchain;
use crate::project::blueprint::{self, Tree};
use crate::project::config::Config;
use crate::project::host_build::Programs;
use crate::project::{self, Unit};
use crate::runtime::peer;
use crate::runtime::session::START_PATIENCE;
use crate::runtime::traffic::{Call, Traffic, explain};
use crate::runtime::world::{Launch, World};
use crate::stacks;
use crate::stacks::build::{Peer, build_peer};

/// How often the tap is read while the command runs.
const TAP_INTERVAL: Duration = Duration::from_millis(10);
/// How long a one-way call gets to reach its server once the command has ended.
const LAST_CALLS: Duration = Duration::from_millis(500);

pub struct Options {
    pub aidl: Vec<PathBuf>,
    pub serve: Vec<Serve>,
    pub setting: Setting,
    pub command: Vec<OsString>,
}

/// One transaction, between programs by name.
pub struct Overheard {
    pub from: String,
    /// `None` if it reached nobody.
    pub to: Option<String>,
    pub transaction: Transaction,
}

/// Runs the command, hands each transaction to `show` as it ends, and says how the command ended.
pub fn run(options: &Options, show: &mut dyn FnMut(Overheard) -> Result<()>) -> Result<ExitStatus> {
    let config = Config::load(Path::new("."))?;
    let include = [options.setting.include.clone(), config.include()].concat();
    let tree = project_tree(&options.aidl, &include)?;
    let units = units(options, &config, &tree, &include)?;
    let serves = resolve(&options.serve, &units)?;

    let toolchain = stacks::open_toolchain(&serves.iter().map(|(serve, _)| serve.stack).collect::<Vec<_>>())?;
    let (programs, peers) = tool::both(
        || Programs::build(&toolchain, &tree.graph(), &include, options.setting.min_sdk),
        || {
            tool::side_by_side(&serves, |(serve, unit)| {
                generated_server(&toolchain, &options.setting, serve, unit)
            })
        },
    )?;
    let launch = programs.launch(&options.command)?;
    let world = World::start(&toolchain, options.setting.driver)?;
    let mut listener = Listener {
        models: units.iter().map(|unit| &unit.model).collect(),
        interfaces: config
            .programs
            .iter()
            .map(|each| (each.service.get_ref().clone(), each.interface.get_ref().clone()))
            .collect(),
        ..Listener::default()
    };
    let mut servers = Vec::new();
    for ((serve, _), (peer, samples)) in serves.iter().zip(&peers) {
        let server = Server::start(
            &world,
            &Recipe { serve: serve.clone(), peer, samples },
            options.setting.patience() * START_PATIENCE,
        )?;
        listener.interfaces.insert(serve.service.clone(), serve.interface.clone());
        listener.labels.insert(server.link.process.pid, format!("{}@{}", serve.service, serve.stack));
        servers.push(server);
    }
    watch(&world, &launch, servers, &mut listener, show)
}

fn watch(
    world: &World,
    launch: &Launch,
    mut servers: Vec<Server>,
    listener: &mut Listener,
    show: &mut dyn FnMut(Overheard) -> Result<()>,
) -> Result<ExitStatus> {
    let mut is_behind = false;
    // Says whether the tap holds more.
    let mut step = |listener: &mut Listener| -> Result<bool> {
        let mut links: Vec<_> = servers.iter_mut().map(|server| &mut server.link).collect();
        peer::wait(&mut links, Instant::now() + if is_behind { Duration::ZERO } else { TAP_INTERVAL });
        servers.retain_mut(|server| server.answer().map_err(|_| mourn(server)).is_ok());
        let records;
        (records, is_behind) = world.drain_part_of_tap()?;
        listener.traffic.record(records);
        listener.traffic.take_ended().iter().try_for_each(|call| show(listener.overhear(call)))?;
        Ok(is_behind)
    };
    let status = std::thread::scope(|scope| {
        let command = scope.spawn(|| world.run_attached(launch));
        // The servers are answered to the end whatever else fails, or the command would never get there.
        let mut first_error = None;
        while !command.is_finished() {
            first_error = first_error.or(step(listener).err());
        }
        let status = command.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        first_error.map_or(status, Err)
    })?;
    let deadline = Instant::now() + LAST_CALLS;
    while step(listener)? || (listener.traffic.is_busy() && Instant::now() < deadline) {}
    listener.traffic.take_open().iter().try_for_each(|call| show(listener.overhear(call)))?;
    Ok(status)
}

fn mourn(server: &mut Server) {
    let process = &mut server.link.process;
    progress::notice(&format!("a generated server {}\n{}", process.stop(), process.last_output()));
}

#[derive(Default)]
struct Listener<'a> {
    models: Vec<&'a Model>,
    traffic: Traffic,
    /// The interface behind each service name, as far as the user has said.
    interfaces: BTreeMap<String, String>,
    /// For each process, the interface of the last call that it took without complaint.
    accepted: BTreeMap<i32, String>,
    /// The generated servers.
    labels: BTreeMap<i32, String>,
}

impl Listener<'_> {
    fn overhear(&mut self, call: &Call) -> Overheard {
        let served = call.callee.and_then(|callee| {
            let registered =
                self.interfaces.iter().find(|(service, _)| self.traffic.provider(service) == Some(callee));
            // With no reply to show whether the token was taken, an earlier call proves nothing about this one.
            registered
                .map(|(_, interface)| interface)
                .or(self.accepted.get(&callee).filter(|_| call.reply.is_some()))
        });
        let transaction = explain(&self.models, call, served.map(String::as_str));
        if transaction.findings.is_empty() {
            self.accepted.extend(call.callee.zip(transaction.interface.clone()));
        }
        let name = |pid| self.labels.get(&pid).map_or(self.traffic.name(pid), String::as_str).to_owned();
        Overheard { from: name(call.caller), to: call.callee.map(name), transaction }
    }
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
    let libraries = tree.aidl_libraries()?;
    let has_loose_files = !paths.is_empty() || (libraries.is_empty() && project::has_aidl(Path::new(".")));
    let mut units = if has_loose_files { project::load(&paths, include)? } else { Vec::new() };
    let loader = project::Loader::new(include)?;
    for library in &libraries {
        units.push(loader.library(library)?);
    }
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
