//! One server in a world of its own, called by each of its clients in turn.

use std::collections::BTreeMap;

use super::connection::{Call, Connection};
use super::crashes;
use crate::base::error::Result;
use crate::cases::Samples;
use crate::commands::check::{MOST_CRASHES, Setting};
use crate::idl::model::Model;
use crate::idl::value::Value;
use crate::judge::protocol::Probe;
use crate::platform::Toolchain;
use crate::project::config::Program;
use crate::rules::{FailureKind, Party, PeerFailure, Role};
use crate::runtime::session::Observation;
use crate::runtime::world::{Device, Launch};
use crate::stacks::Stack;

/// In how many methods a server may hang before the rest of its column is given up.
const MOST_HANGS: usize = 3;

pub struct Column<'a> {
    pub interface: &'a str,
    pub service: &'a str,
    pub server: Server<'a>,
    pub rows: Vec<Row<'a>>,
    /// What the generated peers make their answers of.
    pub model: &'a Model,
    pub samples: &'a Samples,
}

pub enum Server<'a> {
    Generated(Stack, &'a Launch),
    Program(Launch),
}

/// One client of the column's server.
pub struct Row<'a> {
    pub ends: [Party; 2],
    pub client: Launch,
    pub tasks: Vec<Task<'a>>,
    /// For each interface that the server's methods return, the calls that may give an object of it.
    pub openers: BTreeMap<&'a str, Vec<Call<'a>>>,
}

/// What a client is to do.
pub enum Task<'a> {
    /// The client is this program, and runs to its end.
    Run(&'a Program),
    Call(CallTask<'a>),
    Probe(Probe),
    /// It asks the server for its version, with this command.
    AskVersion(Value),
    /// It makes no call, and answers the callbacks that are still to come.
    AwaitCallbacks,
}

pub struct CallTask<'a> {
    pub call: Call<'a>,
    /// The name of its result's case.
    pub name: String,
    /// If set, the server is started afresh, and these calls are made first.
    pub after: Option<Vec<Call<'a>>>,
    /// The text that the server has to print for it.
    pub prints: Option<String>,
}

/// How a task went.
pub struct TaskRun<'a> {
    pub row: &'a Row<'a>,
    /// `None` if the server never came up.
    pub task: Option<&'a Task<'a>>,
    pub observation: Observation,
    /// What the server printed, where that lacks the text that it had to print.
    pub misprint: Option<String>,
    /// For a crash: the calls that the server had been given, with this one last.
    pub history: Vec<Call<'a>>,
    /// The fewest and smallest calls that crash the server in the same way, as an entry for `--cases`.
    pub shrunk: Option<serde_json::Value>,
}

impl<'a> TaskRun<'a> {
    fn new(row: &'a Row, task: Option<&'a Task>, failure: Option<PeerFailure>) -> Self {
        let observation = Observation { failure, ..Observation::default() };
        Self { row, task, observation, misprint: None, history: Vec::new(), shrunk: None }
    }
}

impl<'a> Column<'a> {
    /// After a crash or a hang the world is started afresh, and the row goes on. Tasks that would only cost the same
    /// wait again are failed without being tried: a method's after a hang or several crashes in it, and all of them
    /// after several hangs, or once the server does not start.
    pub fn run(
        &'a self,
        toolchain: &'a Toolchain,
        setting: &Setting,
        device: &Device,
    ) -> Result<Vec<TaskRun<'a>>> {
        let mut connection = Connection::new(self, toolchain, setting, device);
        let (mut runs, mut given_up) = (Vec::new(), None::<PeerFailure>);
        // The hangs by interface and method, in any row.
        let mut hangs = BTreeMap::<_, PeerFailure>::new();
        for row in &self.rows {
            if given_up.is_none() {
                given_up = connection.take_client(row)?;
            }
            if given_up.is_some() {
                let has_results = !matches!(row.tasks[..], [Task::AskVersion(_)]);
                let mut run = TaskRun::new(row, None, given_up.clone());
                run.observation.manager_calls = connection.calls_of_failed_start();
                runs.extend(has_results.then_some(run));
                continue;
            }
            let mut crashes = BTreeMap::<_, Vec<PeerFailure>>::new();
            for task in &row.tasks {
                let method = match task {
                    Task::Call(CallTask { call: Call { subject, .. }, .. }) => {
                        (subject.decl.name.as_str(), subject.method.name.as_str())
                    }
                    Task::Probe(probe) => (self.interface, probe.method),
                    Task::Run(program) => ("", program.name.get_ref().as_str()),
                    Task::AskVersion(_) => ("", "getInterfaceVersion"),
                    Task::AwaitCallbacks if given_up.is_some() => continue,
                    Task::AwaitCallbacks => ("", ""),
                };
                let too_many = crashes.get(&method).and_then(|crashes| crashes.get(MOST_CRASHES - 1));
                if let Some(earlier) = given_up.as_ref().or(hangs.get(&method)).or(too_many) {
                    let failure = PeerFailure { is_earlier: true, ..earlier.clone() };
                    runs.push(TaskRun::new(row, Some(task), Some(failure)));
                    continue;
                }
                let run = carry_out(&mut connection, row, task)?;
                let failure = run.observation.failure.clone();
                runs.push(run);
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
        }
        if given_up.is_none() {
            crashes::shrink(&mut connection, &mut runs)?;
        }
        Ok(runs)
    }
}

fn carry_out<'a>(connection: &mut Connection<'a>, row: &'a Row, task: &'a Task) -> Result<TaskRun<'a>> {
    let mut run = TaskRun::new(row, Some(task), None);
    run.observation = match task {
        Task::Run(_) => connection.command(&Value::Null)?,
        Task::Probe(Probe { command, .. }) | Task::AskVersion(command) => connection.command(command)?,
        Task::AwaitCallbacks => connection.await_callbacks()?,
        Task::Call(CallTask { call, after, prints, .. }) => {
            if let Some(after) = after
                && let Some((_, failure)) = connection.replay(after)?
            {
                return Ok(TaskRun::new(row, Some(task), Some(failure)));
            }
            if !connection.reach(&call.subject.decl.name)? {
                return Ok(run);
            }
            let observation = connection.call(call, false)?;
            match (&observation.failure, prints) {
                (Some(_), _) => run.history = connection.take_fatal_history(),
                (None, Some(text)) => run.misprint = connection.output_lacking(text)?,
                (None, None) => {}
            }
            observation
        }
    };
    Ok(run)
}
