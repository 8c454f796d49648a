//! The user's programs of `aidl-interop.toml`, as further rows and columns of the matrix.

mod column;
mod names;
mod results;

use std::cell::OnceCell;
use std::path::Path;

use self::column::{Column, Row, Server, Task};
use self::names::party;
pub use self::names::{pairings, verify_names};
pub use self::results::WHOLE_PROGRAM;
use self::results::{NO_METHOD, Results, call_names};
use super::{Check, Matrix};
use crate::base::error::Result;
use crate::base::{progress, tool};
use crate::cases::{Generator, Origin};
use crate::idl::model::{Decl, Interface};
use crate::judge::{CallPath, CallResult, EVERY_CASE, Pairing, Subject, protocol};
use crate::platform::Toolchain;
use crate::project::blueprint::Tree;
use crate::project::config::{Program, Role};
use crate::project::host_build::apps::Apps;
use crate::project::host_build::{self, Programs};
use crate::report::Report;
use crate::rules::Party;
use crate::runtime::world::Launch;
use crate::stacks::raw;

/// Checks the project's programs, which are built when first needed.
pub struct ProgramCheck<'a> {
    check: &'a Check,
    toolchain: &'a Toolchain,
    built: OnceCell<(Programs, Option<Apps>)>,
}

impl<'a> ProgramCheck<'a> {
    pub fn new(check: &'a Check, toolchain: &'a Toolchain) -> Self {
        Self { check, toolchain, built: OnceCell::new() }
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
        let samples = matrix.samples.clone();
        let mut columns = Vec::new();
        for service in std::collections::BTreeSet::from_iter(programs.iter().map(|it| it.service.get_ref())) {
            let of_role = |role| {
                programs.iter().copied().filter(move |it| it.role == role && it.service.get_ref() == service)
            };
            let column = |server, rows| Column { interface: &decl.name, service, server, rows };
            for (stack, peer) in &peers {
                // A server that lacks a method would fail a client that is right.
                let lacks = |method: &str| peer.left_out.method(&decl.name, method).is_some();
                let clients = of_role(Role::Client).filter(|client| !may_call(client, interface, lacks));
                let rows = self.program_rows(decl, clients, &Party::Server(*stack))?;
                columns.push(column(Server::Generated(*stack, peer, &samples), rows));
            }
            for server in of_role(Role::Server) {
                let mut rows = self.program_rows(decl, of_role(Role::Client), &party(server))?;
                rows.extend(self.generated_rows(matrix, decl, interface, server)?);
                if !rows.is_empty() {
                    columns.push(column(Server::Program(self.launch(server)?), rows));
                }
            }
        }
        columns.retain(|column| !column.rows.is_empty());

        let _step = progress::spinner(format!("Checking the programs of {}", decl.name));
        let (toolchain, mut results) = (self.toolchain, Results::new(matrix, decl));
        for batch in columns.chunks(std::thread::available_parallelism().map_or(1, usize::from)) {
            for ran in
                tool::side_by_side(batch, |column| column.run(toolchain, &options.setting))?.iter().flatten()
            {
                for result in results.of(ran)?.into_iter().filter(|result| filter.selects(&result.name())) {
                    match ran.task {
                        Some(Task::Probe(_)) => report.add_check(result),
                        _ => report.results.push(result),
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
            let tree = Tree::of_folder(Path::new("."), &include)?;
            let commands = self.check.config.programs.iter().map(|it| it.command.get_ref().as_str());
            let commands = Vec::from_iter(commands).join("\n");
            let graph = host_build::for_command(tree.graph(), &commands);
            let programs = Programs::build(self.toolchain, &graph, &include, setting.min_sdk())?;
            let apps = Apps::build(self.toolchain, &tree, &commands, &include, setting.min_sdk())?;
            let _ = self.built.set((programs, apps));
        }
        let (programs, apps) = self.built.get().expect("they were just built");
        let script = format!("exec 2>&1\n{}", program.command.get_ref());
        let mut launch = programs.launch(&["sh".into(), "-c".into(), script.into()])?;
        apps.iter().for_each(|apps| apps.add_to(&mut launch));
        Ok(launch)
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
                rows.push(Row { ends, client: self.launch(client)?, tasks: vec![Task::Run(client)] });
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
        let (model, mut rows) = (&matrix.unit.model, Vec::new());
        for pairings in
            matrix.pairings().chunk_by(|one, next| (one.client, one.path) == (next.client, next.path))
        {
            let (Pairing { client: stack, path, .. }, [client, _]) = (pairings[0], pairings[0].ends());
            let ends = [client, party(server)];
            // The raw caller can send whatever some stack can.
            let can_call = |method: &str| {
                let mut own = pairings.iter().filter(|it| path == CallPath::Raw || it.server == stack);
                own.any(|pairing| matrix.obstacle(*pairing, &decl.name, method).is_none())
            };
            let methods: Vec<_> = interface.methods.iter().filter(|method| can_call(&method.name)).collect();
            let generator = Generator { model, samples: &matrix.samples };
            let mut plan = generator.plan(interface, &methods);
            let mut tasks = Vec::new();
            for method in methods {
                let planned = plan.cases.remove(&method.name).unwrap_or_default();
                let mut cases = Vec::from_iter(
                    planned.iter().filter_map(|it| generator.without_unsampled(method, it).ok()),
                );
                self.check.cases.add_to(&mut cases, &decl.name, method);
                cases.retain(|case| matches!(case.origin, Origin::Base | Origin::Reach | Origin::User));
                for (index, case) in cases.into_iter().enumerate() {
                    let text =
                        server.prints.iter().find(|(name, _)| index == 0 && *name.get_ref() == method.name);
                    let text = text.map(|(_, template)| names::filled(template.get_ref(), &case.args));
                    if self.selects(&ends, decl, &method.name, &case.name) {
                        tasks.push(Task::Call(Subject { model, decl, interface, method }, case, text));
                    }
                }
            }
            if path == CallPath::Typed && matrix.service(stack, &decl.name).is_some() {
                let probes = protocol::probes(decl, interface, server.service.get_ref()).into_iter();
                // A user's server may well be built from an earlier version.
                let probes = probes.filter(|probe| probe.method != "getInterfaceVersion");
                tasks.extend(
                    probes.filter(|it| self.selects(&ends, decl, it.method, it.case)).map(Task::Probe),
                );
            }
            if !tasks.is_empty() || self.selects(&ends, decl, WHOLE_PROGRAM, EVERY_CASE) {
                let client = match path {
                    CallPath::Raw => raw::launch(self.toolchain)?,
                    CallPath::Typed => matrix.members[&stack].peer.launch.clone(),
                };
                rows.push(Row { ends, client, tasks });
            }
        }
        Ok(rows)
    }
}

/// Whether a user's client may call a method for which `is_of_kind` holds.
fn may_call(client: &Program, interface: &Interface, is_of_kind: impl Fn(&str) -> bool) -> bool {
    match client.calls.is_empty() {
        true => interface.methods.iter().any(|method| is_of_kind(&method.name)),
        false => client.calls.iter().any(|name| is_of_kind(name.get_ref())),
    }
}
