//! One server in a world of its own, called by each of its clients in turn.

use crate::base::error::Result;
use crate::cases::{Case, Generator, Samples};
use crate::commands::check::{Setting, matrix};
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
    /// A server that has crashed is started afresh for the next row. One that hung or did not start is not, since
    /// that would only cost the same wait again.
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
        for Row { ends, client, tasks } in &self.rows {
            if given_up.is_none() {
                given_up = session.start()?.err();
            }
            if given_up.is_some() {
                let observation = Observation { failure: given_up.clone(), ..Observation::default() };
                runs.push(TaskRun { ends, task: None, observation, misprint: None });
                continue;
            }
            let client = match ends[0].stack() {
                Some(stack) => session.add_client(stack.name(), client.clone()),
                None => session.add_program(client.clone(), None),
            };
            for task in tasks {
                let command = match task {
                    Task::Call(subject, case, _) => matrix::command(&ends[0], *subject, self.service, case),
                    Task::Probe(probe) => probe.command.clone(),
                    Task::Run(_) => Default::default(),
                };
                let observation = session.exchange(client, server, &command, &answer)?;
                let failure = observation.failure.clone();
                let misprint = match task {
                    Task::Call(_, _, Some(text)) if failure.is_none() => {
                        session.output_lacking(server, text)?
                    }
                    _ => None,
                };
                runs.push(TaskRun { ends, task: Some(task), observation, misprint });
                if let Some(failure) = failure {
                    let has_hung = failure.role != Role::Client && failure.kind == FailureKind::Hung;
                    given_up = has_hung.then_some(PeerFailure { is_earlier: true, ..failure });
                    break;
                }
            }
            session.remove(client);
        }
        Ok(runs)
    }
}
