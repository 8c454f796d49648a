//! The hand-written programs of `aidl-interop.toml`, as further rows and columns of the matrix.

mod names;
mod stage;
mod verdicts;

use std::cell::OnceCell;
use std::path::Path;

pub use self::names::{pairings, verify_names};
use self::stage::{Host, Scene, Stage};
use self::verdicts::Judge;
use super::{Check, Matrix};
use crate::base::error::Result;
use crate::base::{progress, tool};
use crate::cases::{Case, Generator, Origin};
use crate::commands::serve::{Recipe, Serve};
use crate::idl::model::{Decl, Interface};
use crate::idl::value::Value;
use crate::judge::protocol::{self, Probe};
use crate::judge::{Pairing, Subject};
use crate::platform::Toolchain;
use crate::project::config::{Program, Role};
use crate::project::host_build::Programs;
use crate::report::{CallPath, CallResult, EVERY_CASE, Report};
use crate::runtime::session::{self, Mishap, Trouble};
use crate::runtime::world::Launch;
use crate::stacks::{Stack, raw};

/// Stands for the method in a result about a program as a whole.
const WHOLE_PROGRAM: &str = "program";

/// The project's programs, which are built when first needed.
pub struct Roster<'a> {
    check: &'a Check,
    toolchain: &'a Toolchain,
    built: OnceCell<Programs>,
}

/// One cell of the grid.
#[derive(Clone, Copy)]
struct Cell<'a> {
    interface: &'a str,
    client: &'a str,
    path: CallPath,
    server: &'a str,
}

/// What a client is to do.
enum Task<'a> {
    Run(&'a Program, Launch),
    /// With the text that the server has to print for it, if any.
    Call(Subject<'a>, Case, Option<String>),
    Probe(Probe),
}

struct Row<'a> {
    cell: Cell<'a>,
    /// How to start a generated client.
    peer: Option<Launch>,
    tasks: Vec<Task<'a>>,
}

struct Column<'a> {
    host: Host<'a>,
    rows: Vec<Row<'a>>,
}

/// How a task went.
struct Take<'a> {
    cell: Cell<'a>,
    /// `None` if the server never came up.
    task: Option<&'a Task<'a>>,
    scene: Scene,
    /// What the server printed, where that lacks what it had to.
    misprint: Option<String>,
    is_generated_server: bool,
}

impl Cell<'_> {
    fn result(self, method: &str, case: &str) -> CallResult {
        CallResult {
            interface: self.interface.into(),
            method: method.into(),
            case: case.into(),
            client: self.client.into(),
            server: self.server.into(),
            path: self.path,
            ..CallResult::default()
        }
    }
}

impl<'a> Roster<'a> {
    pub fn new(check: &'a Check, toolchain: &'a Toolchain) -> Self {
        Self { check, toolchain, built: OnceCell::new() }
    }

    /// Pairs the programs of one interface with each other, and with every generated peer.
    pub fn check(&self, matrix: &mut Matrix, decl: &Decl, report: &mut Report) -> Result<()> {
        let Check { options, config, filter, .. } = self.check;
        let programs: Vec<_> =
            config.programs.iter().filter(|program| *program.interface.get_ref() == decl.name).collect();
        let Some(interface) = decl.interface().filter(|_| options.paths.is_empty() && !programs.is_empty())
        else {
            return Ok(());
        };
        let peers: Vec<_> =
            matrix.members.iter().map(|(stack, member)| (*stack, member.peer.clone())).collect();
        let peers: Vec<_> =
            peers.iter().filter(|(_, peer)| peer.left_out.decl(&decl.name).is_none()).collect();
        let samples = matrix.samples.clone();
        let mut services: Vec<_> = programs.iter().map(|program| program.service.get_ref()).collect();
        services.sort();
        services.dedup();

        let mut columns = Vec::new();
        for service in services {
            let of_role = |role| {
                programs
                    .iter()
                    .copied()
                    .filter(move |each| each.role == role && each.service.get_ref() == service)
            };
            let clients: Vec<_> = of_role(Role::Client).collect();
            for (stack, peer) in &peers {
                let serve = Serve { service: service.clone(), interface: decl.name.clone(), stack: *stack };
                // A server that lacks a method would fail a client that is right.
                let lacks = |method: &str| peer.left_out.method(&decl.name, method).is_some();
                let mut rows = self.written_rows(decl, &clients, stack.name())?;
                rows.retain(|row| row.tasks.iter().all(|task| !task.may_call(interface, lacks)));
                columns
                    .push(Column { host: Host::Generated(Recipe { peer, samples: &samples, serve }), rows });
            }
            for server in of_role(Role::Server) {
                let mut rows = self.written_rows(decl, &clients, server.name.get_ref())?;
                rows.extend(self.generated_rows(matrix, decl, interface, server)?);
                if !rows.is_empty() {
                    columns
                        .push(Column { host: Host::Written { launch: self.launch(server)?, service }, rows });
                }
            }
        }
        columns.retain(|column| !column.rows.is_empty());

        let _step = progress::spinner(format!("Checking the programs of {}", decl.name));
        let (toolchain, mut judge) = (self.toolchain, Judge::new(matrix, decl, interface));
        for batch in columns.chunks(std::thread::available_parallelism().map_or(1, usize::from)) {
            for take in tool::side_by_side(batch, |column| perform(toolchain, &options.setting, column))?
                .iter()
                .flatten()
            {
                for result in judge.results(take)?.into_iter().filter(|result| filter.selects(&result.name()))
                {
                    if matches!(take.task, Some(Task::Probe(_))) {
                        report.add_check(result)
                    } else {
                        report.results.push(result)
                    }
                }
            }
        }
        Ok(())
    }

    fn launch(&self, program: &Program) -> Result<Launch> {
        if self.built.get().is_none() {
            let setting = &self.check.options.setting;
            let include = [setting.include.clone(), self.check.config.include()].concat();
            let graph = crate::project::read_graph(Path::new("."), &include)?;
            let _ = self.built.set(Programs::build(self.toolchain, &graph, &include, setting.min_sdk)?);
        }
        let script = format!("exec 2>&1\n{}", program.command.get_ref());
        self.built.get().expect("they were just built").launch(&["sh".into(), "-c".into(), script.into()])
    }

    /// The hand-written clients whose results the filter may select.
    fn written_rows<'r>(
        &self,
        decl: &'r Decl,
        clients: &[&'r Program],
        server: &'r str,
    ) -> Result<Vec<Row<'r>>> {
        let mut rows = Vec::new();
        for client in clients {
            let cell =
                Cell { interface: &decl.name, client: client.name.get_ref(), path: CallPath::Typed, server };
            let methods =
                decl.methods().iter().map(|method| method.name.as_str()).chain([verdicts::NO_METHOD]);
            let calls =
                methods.flat_map(|method| verdicts::call_names().map(move |case| cell.result(method, &case)));
            if calls
                .chain([cell.result(WHOLE_PROGRAM, EVERY_CASE)])
                .any(|result| self.check.filter.selects(&result.name()))
            {
                rows.push(Row { cell, peer: None, tasks: vec![Task::Run(client, self.launch(client)?)] });
            }
        }
        Ok(rows)
    }

    /// Each generated client and the raw caller, with the cases and probes that the filter selects.
    fn generated_rows<'r>(
        &self,
        matrix: &Matrix<'r>,
        decl: &'r Decl,
        interface: &'r Interface,
        server: &'r Program,
    ) -> Result<Vec<Row<'r>>> {
        let model = &matrix.unit.model;
        let mut clients: Vec<_> =
            matrix.pairings().iter().map(|pairing| (pairing.client, pairing.path)).collect();
        clients.dedup();
        let mut rows = Vec::new();
        for (stack, path) in clients {
            let cell =
                Cell { interface: &decl.name, client: stack.name(), path, server: server.name.get_ref() };
            let is_selected =
                |method: &str, case: &str| self.check.filter.selects(&cell.result(method, case).name());
            // The raw caller can send whatever some stack can.
            let stacks: Vec<Stack> = matrix
                .members
                .keys()
                .copied()
                .filter(|each| path == CallPath::Raw || *each == stack)
                .collect();
            let can_call = |method: &str| {
                stacks.iter().any(|server| {
                    matrix
                        .obstacle(Pairing { client: stack, path, server: *server }, &decl.name, method)
                        .is_none()
                })
            };
            let methods: Vec<_> = interface.methods.iter().filter(|method| can_call(&method.name)).collect();
            let generator = Generator { model, samples: &matrix.samples };
            let mut plan = generator.plan(interface, &methods);
            let mut tasks = Vec::new();
            for method in methods {
                let planned = plan.cases.remove(&method.name).unwrap_or_default();
                let mut cases: Vec<_> = planned
                    .iter()
                    .filter_map(|case| generator.without_unsampled(method, case).ok())
                    .collect();
                self.check.cases.add_to(&mut cases, &decl.name, method);
                cases.retain(|case| matches!(case.origin, Origin::Base | Origin::Reach | Origin::User));
                for (index, case) in
                    cases.into_iter().enumerate().filter(|(_, case)| is_selected(&method.name, &case.name))
                {
                    let text =
                        server.prints.iter().find(|(name, _)| index == 0 && *name.get_ref() == method.name);
                    let text = text.map(|(_, template)| names::filled(template.get_ref(), &case.args));
                    tasks.push(Task::Call(Subject { model, decl, interface, method }, case, text));
                }
            }
            if path == CallPath::Typed && matrix.service(stack, &decl.name).is_some() {
                let probes = protocol::probes(decl, interface, server.service.get_ref()).into_iter();
                // A hand-written server may well be built from an earlier version.
                let probes = probes.filter(|probe| probe.method != "getInterfaceVersion");
                tasks.extend(probes.filter(|probe| is_selected(probe.method, probe.case)).map(Task::Probe));
            }
            if !tasks.is_empty() || is_selected(WHOLE_PROGRAM, EVERY_CASE) {
                let peer = if path == CallPath::Raw {
                    raw::launch(self.toolchain)?
                } else {
                    matrix.members[&stack].peer.launch.clone()
                };
                rows.push(Row { cell, peer: Some(peer), tasks });
            }
        }
        Ok(rows)
    }
}

impl Task<'_> {
    /// Whether a hand-written client may call a method for which `is_of_kind` holds.
    fn may_call(&self, interface: &Interface, is_of_kind: impl Fn(&str) -> bool) -> bool {
        match self {
            Self::Run(program, _) if !program.calls.is_empty() => {
                program.calls.iter().any(|name| is_of_kind(name.get_ref()))
            }
            _ => interface.methods.iter().any(|method| is_of_kind(&method.name)),
        }
    }
}

/// Takes each row to a column's server. One that has crashed is started afresh for the next row, but a hang or a
/// failure to start would only cost the same wait again.
fn perform<'a>(
    toolchain: &Toolchain,
    setting: &super::Setting,
    column: &'a Column<'a>,
) -> Result<Vec<Take<'a>>> {
    let (service, is_generated_server) = match &column.host {
        Host::Generated(recipe) => (recipe.serve.service.as_str(), true),
        Host::Written { service, .. } => (*service, false),
    };
    let mut takes = Vec::new();
    let mut running: Option<Result<Stage, Mishap>> = None;
    for Row { cell, peer, tasks } in &column.rows {
        let take = |task, scene, misprint| Take { cell: *cell, task, scene, misprint, is_generated_server };
        let mut stage =
            match running.take().map_or_else(|| Stage::start(toolchain, setting, &column.host), Ok)? {
                Ok(stage) => stage,
                Err(mishap) => {
                    takes.push(take(None, Scene { mishap: Some(mishap.clone()), ..Scene::default() }, None));
                    running = Some(Err(mishap));
                    continue;
                }
            };
        let mut link = peer.as_ref().map(|launch| stage.add_client(cell.client, launch)).transpose()?;
        let mut mishap = None;
        for task in tasks {
            let mut ask = |command: &Value| {
                stage.command(link.as_mut().expect("a row of commands has a peer"), command)
            };
            let scene = match task {
                Task::Call(subject, case, _) => {
                    ask(&super::matrix::command(cell.path, *subject, service, case))?
                }
                Task::Probe(probe) => ask(&probe.command)?,
                Task::Run(_, launch) => stage.run(launch)?,
            };
            mishap.clone_from(&scene.mishap);
            let misprint = match task {
                Task::Call(_, _, Some(text)) if mishap.is_none() => stage.misses(text)?,
                _ => None,
            };
            takes.push(take(Some(task), scene, misprint));
            if mishap.is_some() {
                break;
            }
        }
        running = match mishap.filter(|mishap| mishap.role != session::Role::Client) {
            Some(mishap) => {
                (mishap.trouble == Trouble::Hung).then_some(Err(Mishap { is_earlier: true, ..mishap }))
            }
            None => Some(Ok(stage)),
        };
    }
    Ok(takes)
}
