//! One server in a world of its own, called by each of its clients in turn.

use std::collections::BTreeMap;

use crate::base::error::Result;
use crate::cases::{Case, Generator, Samples};
use crate::commands::check::{MOST_CRASHES, Setting, matrix};
use crate::commands::serve::typical_answer;
use crate::judge::Subject;
use crate::judge::protocol::Probe;
use crate::platform::Toolchain;
use crate::project::config::Program;
use crate::rules::{FailureKind, Party, PeerFailure, Role};
use crate::runtime::peer::{Invocation, messages};
use crate::runtime::session::{Observation, Session};
use crate::runtime::world::Launch;
use crate::stacks::Stack;
use crate::stacks::build::Peer;

/// In how many methods a server may hang before the rest of its column is given up.
const MOST_HANGS: usize = 3;

pub struct Column<'a> {
    pub interface: &'a str,
    pub service: &'a str,
    pub server: Server<'a>,
    pub rows: Vec<Row<'a>>,
}

pub enum Server<'a> {
    Generated(Stack, &'a Peer, &'a Samples),
    Program(Launch),
}

/// One client of the column's server.
pub struct Row<'a> {
    pub ends: [Party; 2],
    pub client: Launch,
    pub tasks: Vec<Task<'a>>,
}

/// What a client is to do.
pub enum Task<'a> {
    /// The client is this program, and runs to its end.
    Run(&'a Program),
    /// With the text that the server has to print for it, if any.
    Call(Subject<'a>, Case, Option<String>),
    Probe(Probe),
}

/// How a task went.
pub struct TaskRun<'a> {
    pub ends: &'a [Party; 2],
    /// `None` if the server never came up.
    pub task: Option<&'a Task<'a>>,
    pub observation: Observation,
    /// What the server printed, where that lacks the text that it had to print.
    pub misprint: Option<String>,
}

impl<'a> Column<'a> {
    /// After a crash or a hang the world is started afresh, and the row goes on. Tasks that would only cost the same
    /// wait again are failed without being tried: a method's after a hang or several crashes in it, and all of them
    /// after several hangs, or once the server does not start.
    pub fn run(&'a self, toolchain: &Toolchain, setting: &Setting) -> Result<Vec<TaskRun<'a>>> {
        let mut session = Session::new(toolchain, setting.driver, setting.call_timeout());
        let service = (self.service.to_owned(), self.interface.to_owned());
        let server = match &self.server {
            Server::Generated(stack, peer, _) => {
                session.add_named_server(stack.name(), peer.launch.clone(), vec![service])
            }
            Server::Program(launch) => session.add_program(launch.clone(), Some(service)),
        };
        let answer = |invocation: &Invocation| match self.server {
            Server::Generated(_, peer, samples) => {
                typical_answer(Generator { model: &peer.model, samples }, invocation)
            }
            Server::Program(_) => messages::unexpected(invocation),
        };
        let (mut runs, mut given_up) = (Vec::new(), None::<PeerFailure>);
        // The hangs by method, in any row.
        let mut hangs = BTreeMap::<&str, PeerFailure>::new();
        for Row { ends, client, tasks } in &self.rows {
            let failed = |task, failure| TaskRun {
                ends,
                task,
                observation: Observation { failure, ..Observation::default() },
                misprint: None,
            };
            if given_up.is_none() {
                given_up = session.start()?.err();
            }
            if given_up.is_some() {
                runs.push(failed(None, given_up.clone()));
                continue;
            }
            let mut crashes = BTreeMap::<&str, Vec<PeerFailure>>::new();
            let client = match ends[0].stack() {
                Some(stack) => session.add_client(stack.name(), client.clone()),
                None => session.add_program(client.clone(), None),
            };
            for task in tasks {
                let (method, command) = match task {
                    Task::Call(subject, case, _) => (
                        subject.method.name.as_str(),
                        matrix::command(&ends[0], *subject, self.service, case),
                    ),
                    Task::Probe(probe) => (probe.method, probe.command.clone()),
                    Task::Run(program) => (program.name.get_ref().as_str(), Default::default()),
                };
                let too_many = crashes.get(method).and_then(|crashes| crashes.get(MOST_CRASHES - 1));
                if let Some(earlier) = given_up.as_ref().or(hangs.get(method)).or(too_many) {
                    runs.push(failed(Some(task), Some(PeerFailure { is_earlier: true, ..earlier.clone() })));
                    continue;
                }
                let observation = session.exchange(client, server, &command, &answer)?;
                let failure = observation.failure.clone();
                let misprint = match task {
                    Task::Call(_, _, Some(text)) if failure.is_none() => {
                        session.output_lacking(server, text)?
                    }
                    _ => None,
                };
                runs.push(TaskRun { ends, task: Some(task), observation, misprint });
                let Some(failure) = failure else { continue };
                match failure.kind {
                    FailureKind::Hung if failure.role != Role::Client => {
                        hangs.insert(method, failure.clone());
                        given_up = (hangs.len() == MOST_HANGS)
                            .then_some(PeerFailure { is_earlier: true, ..failure });
                    }
                    FailureKind::NeverRegistered { .. } => given_up = Some(failure),
                    _ => crashes.entry(method).or_default().push(failure),
                }
            }
            session.remove(client);
        }
        Ok(runs)
    }
}
