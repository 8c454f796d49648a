//! The user's programs of `aidl-interop.toml`, as further rows and columns of the matrix.

mod column;
mod connection;
mod cpus;
mod crashes;
mod names;
mod plan;
mod results;
mod version;

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::Path;

use self::column::{Column, Row, Server, Task, TaskRun};
pub use self::cpus::add_for_other_cpus;
use self::names::party;
pub use self::names::{pairings, verify_names};
use self::plan::{Plan, Planner};
pub use self::results::WHOLE_PROGRAM;
use self::results::{NO_METHOD, Replayed, Results, call_names};
use self::version::Frozen;
use super::{Check, Matrix};
use crate::base::error::Result;
use crate::base::{progress, tool};
use crate::idl::model::{Decl, Interface};
use crate::judge::{CallPath, CallResult, EVERY_CASE, Pairing, protocol};
use crate::platform::Toolchain;
use crate::platform::cpu::Cpu;
use crate::project::blueprint::Tree;
use crate::project::config::{Program, Role};
use crate::project::graph::Installed;
use crate::project::host_build::apps::Apps;
use crate::project::host_build::{self, Programs, Variant};
use crate::project::{Unit, services};
use crate::report::Report;
use crate::rules::{Evidence, Finding, Party, Rule};
use crate::runtime::world::{Device, Launch};
use crate::stacks::raw;

/// Checks the project's programs, which are built when first needed.
pub struct ProgramCheck<'a> {
    check: &'a Check,
    toolchain: &'a Toolchain,
    built: BTreeMap<Cpu, OnceCell<Built>>,
}

struct Built {
    graph: Vec<Installed>,
    programs: Programs,
    apps: Option<Apps>,
}

impl<'a> ProgramCheck<'a> {
    pub fn new(check: &'a Check, toolchain: &'a Toolchain) -> Self {
        let built = check.config.programs.iter().map(|program| (program.cpu, OnceCell::new())).collect();
        Self { check, toolchain, built }
    }

    /// Pairs the programs of one interface with each other, and with every generated peer.
    pub fn check(&self, matrix: &mut Matrix, decl: &Decl, report: &mut Report) -> Result<()> {
        let Check { options, config, filter, .. } = self.check;
        let programs: Vec<_> =
            config.programs.iter().filter(|it| *it.interface.get_ref() == decl.name).collect();
        let Some(interface) = decl.interface().filter(|_| options.paths.is_empty() && !programs.is_empty())
        else {
            return Ok(());
        };
        let peers = matrix.members.iter().map(|(stack, member)| (*stack, member.peer.clone()));
        let peers: Vec<_> = peers.filter(|(_, peer)| peer.left_out.decl(&decl.name).is_none()).collect();
        let (unit, samples) = (matrix.unit, matrix.samples.clone());
        let mut columns = Vec::new();
        for service in std::collections::BTreeSet::from_iter(programs.iter().map(|it| it.service.get_ref())) {
            let of_role = |role| {
                programs.iter().copied().filter(move |it| it.role == role && it.service.get_ref() == service)
            };
            let column = |server, rows| Column {
                interface: &decl.name,
                service,
                server,
                rows,
                model: &unit.model,
                samples: &samples,
            };
            for (stack, peer) in &peers {
                // A server that lacks a method would fail a client that is right.
                let lacks = |method: &str| peer.left_out.method(&decl.name, method).is_some();
                let clients = of_role(Role::Client).filter(|client| !may_call(client, interface, lacks));
                let rows = self.program_rows(decl, clients, &Party::Server(*stack))?;
                columns.push(column(Server::Generated(*stack, &peer.launch), rows));
            }
            for server in of_role(Role::Server) {
                let mut rows = self.program_rows(decl, of_role(Role::Client), &party(server))?;
                rows.extend(self.generated_rows(matrix, decl, server, report)?);
                if !rows.is_empty() {
                    rows.splice(0..0, version_row(matrix, decl, interface, server));
                    columns.push(column(Server::Program(self.launch(server)?), rows));
                }
            }
        }
        columns.retain(|column| !column.rows.is_empty());

        let _step = progress::spinner(format!("Checking the programs of {}", decl.name));
        let (toolchain, device, mut replayed) = (self.toolchain, self.device(), Replayed::new());
        for batch in columns.chunks(tool::cores()) {
            for runs in tool::side_by_side(batch, |column| column.run(toolchain, &options.setting, &device))?
            {
                let frozen = self.frozen_version(unit, decl, &runs, report)?;
                let mut results = Results::new(matrix, decl, frozen.as_ref(), &mut replayed);
                for ran in &runs {
                    for result in results.of(ran)?.into_iter().filter(|result| filter.selects(&result.name()))
                    {
                        match ran.task {
                            Some(Task::Probe(probe)) if *result.method == *probe.method => {
                                report.add_check(result)
                            }
                            _ => report.results.push(result),
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn built(&self, cpu: Cpu) -> Result<&Built> {
        if let Some(built) = self.built[&cpu].get() {
            return Ok(built);
        }
        let (Check { options, config, .. }, include) = (self.check, self.check.include());
        let entries = config.programs.iter().filter(|it| it.cpu == cpu);
        let commands = Vec::from_iter(entries.clone().map(|it| it.command.get_ref().as_str()));
        let (tree, commands) = (Tree::of_folder_for(cpu, Path::new("."), &include)?, commands.join("\n"));
        let graph = host_build::for_command(tree.graph(), &commands);
        let variant =
            Variant { min_sdk: options.setting.min_sdk_of_programs(), sanitizer: options.sanitize, cpu };
        // A command may start any module.
        let programs = match entries.map(|it| Some(it.module.as_ref()?.get_ref())).collect::<Option<Vec<_>>>()
        {
            Some(names) => {
                let modules = Vec::from_iter(graph.iter().filter(|module| names.contains(&&module.name)));
                Programs::build_only(self.toolchain, &modules, &include, variant)?
            }
            None => Programs::build(self.toolchain, &graph, &include, variant)?,
        };
        let apps = Apps::build(self.toolchain, &tree, &commands, &include, variant.min_sdk)?;
        Ok(self.built[&cpu].get_or_init(|| Built { graph, programs, apps }))
    }

    /// A device that has the VINTF fragments of the project's programs, and does not enforce them.
    fn device(&self) -> Device {
        let services = self
            .built
            .values()
            .find_map(OnceCell::get)
            .map(|built| services::read(&built.graph).0)
            .unwrap_or_default();
        let declared = services.iter().flat_map(|service| &service.declared).map(|it| it.name()).collect();
        Device { declared, ..Device::default() }
    }

    /// A program's standard error joins its output.
    fn launch(&self, program: &Program) -> Result<Launch> {
        let Built { graph, programs, apps } = self.built(program.cpu)?;
        let services = services::read(graph).0;
        let module = program
            .module
            .as_ref()
            .and_then(|name| services.iter().find(|it| it.module.name == *name.get_ref()));
        let Some(service) = module else {
            let script = format!("exec 2>&1\n{}", program.command.get_ref());
            let mut launch = programs.launch(&["sh".into(), "-c".into(), script.into()])?;
            if let (Some(apps), Some(class), Role::Server) = (apps, &program.service_class, program.role) {
                apps.require(class.get_ref(), &self.check.config.span(class))?;
            }
            apps.iter().for_each(|apps| apps.add_to(&mut launch));
            return Ok(launch);
        };
        let properties = Device::default().initial_properties(self.toolchain.world);
        let Launch { program, args, env } =
            service.as_init_starts(programs.launch_module(&service.module.name)?, &properties)?;
        let shell = ["-c".into(), r#"exec "$0" "$@" 2>&1"#.into(), program.into()];
        Ok(Launch { program: "sh".into(), args: shell.into_iter().chain(args).collect(), env })
    }

    fn selects(&self, ends: &[Party; 2], decl: &Decl, method: &str, case: &str) -> bool {
        self.check.filter.selects(&CallResult::new(ends, &decl.name, method, case).name())
    }

    /// The user's clients whose results the filter may select.
    fn program_rows<'r>(
        &self,
        decl: &Decl,
        clients: impl Iterator<Item = &'r Program>,
        server: &Party,
    ) -> Result<Vec<Row<'r>>> {
        let mut rows = Vec::new();
        for client in clients {
            let ends = [party(client), server.clone()];
            let mut methods = decl.methods().iter().map(|method| method.name.as_str()).chain([NO_METHOD]);
            if self.selects(&ends, decl, WHOLE_PROGRAM, EVERY_CASE)
                || methods.any(|method| call_names().any(|case| self.selects(&ends, decl, method, &case)))
            {
                rows.push(Row {
                    ends,
                    client: self.launch(client)?,
                    tasks: vec![Task::Run(client)],
                    openers: Default::default(),
                });
            }
        }
        Ok(rows)
    }

    /// Each generated client and the raw caller. The results of what they cannot call go to `report`.
    fn generated_rows<'r>(
        &self,
        matrix: &Matrix<'r>,
        decl: &'r Decl,
        server: &'r Program,
        report: &mut Report,
    ) -> Result<Vec<Row<'r>>> {
        let mut rows = Vec::new();
        for pairings in
            matrix.pairings().chunk_by(|one, next| (one.client, one.path) == (next.client, next.path))
        {
            let (Pairing { client: stack, path, .. }, [client, _]) = (pairings[0], pairings[0].ends());
            let ends = [client, party(server)];
            let Plan { tasks, openers, blocked } =
                Planner { check: self.check, matrix, pairings, server, ends: &ends }.plan(decl);
            report.results.extend(blocked);
            if !tasks.is_empty() || self.selects(&ends, decl, WHOLE_PROGRAM, EVERY_CASE) {
                let client = match path {
                    CallPath::Raw => raw::launch(self.toolchain)?,
                    CallPath::Typed => matrix.members[&stack].peer.launch.clone(),
                };
                rows.push(Row { ends, client, tasks, openers });
            }
        }
        Ok(rows)
    }

    /// The earlier version that a column's server says it is built on, if any.
    fn frozen_version(
        &self,
        unit: &Unit,
        decl: &Decl,
        runs: &[TaskRun],
        report: &mut Report,
    ) -> Result<Option<Frozen>> {
        let asked = runs.iter().find(|run| matches!(run.task, Some(Task::AskVersion(_))));
        let current = decl.interface().and_then(|interface| Some(interface.version.as_ref()?.number));
        let reported =
            asked.and_then(|run| version::reported(&run.observation)).filter(|it| Some(*it) != current);
        let Some((ends, version)) = asked.map(|run| &run.row.ends).zip(reported) else { return Ok(None) };
        let frozen = Frozen::load(&self.check.tree()?, &self.check.include(), unit, version)?;
        let server = ends[1].clone();
        if frozen.is_some() {
            progress::notice_once(&format!(
                "{} is built on version {version} of {}, and is judged as that",
                server.name(),
                unit.name
            ));
        } else {
            let result = CallResult::new(ends, &decl.name, "getInterfaceVersion", EVERY_CASE);
            report.results.push(result.unsupported(Finding::new(
                Rule::VersionUnknown,
                Evidence::VersionUnknown { server, version },
            )));
        }
        Ok(frozen)
    }
}

/// The row that asks a user's server for its version, if its interface has one.
fn version_row<'r>(matrix: &Matrix, decl: &Decl, interface: &Interface, server: &Program) -> Option<Row<'r>> {
    let (stack, member) =
        matrix.members.iter().find(|(_, it)| it.peer.left_out.decl(&decl.name).is_none())?;
    let probes = protocol::probes(decl, interface, server.service.get_ref());
    let probe = probes.into_iter().find(|probe| probe.method == "getInterfaceVersion")?;
    Some(Row {
        ends: [Party::Client(*stack), party(server)],
        client: member.peer.launch.clone(),
        tasks: vec![Task::AskVersion(probe.command)],
        openers: Default::default(),
    })
}

/// Whether a user's client may call a method for which `is_of_kind` holds.
fn may_call(client: &Program, interface: &Interface, is_of_kind: impl Fn(&str) -> bool) -> bool {
    match client.calls.is_empty() {
        true => interface.methods.iter().any(|method| is_of_kind(&method.name)),
        false => client.calls.iter().any(|name| is_of_kind(name.get_ref())),
    }
}
