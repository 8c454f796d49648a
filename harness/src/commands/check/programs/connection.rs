//! A column's server with one of its clients: the objects that the client holds, and the calls made so far.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::column::{Column, Row, Server};
use crate::base::error::Result;
use crate::cases::{Case, Generator};
use crate::commands::check::{MOST_CRASHES, Setting, matrix};
use crate::commands::serve::typical_answer;
use crate::idl::answer::{Answer, ClientOutcome};
use crate::idl::model::TypeKind;
use crate::idl::value::Value;
use crate::judge::Subject;
use crate::platform::Toolchain;
use crate::rules::{FailureKind, Party, PeerFailure};
use crate::runtime::peer::{Invocation, messages};
use crate::runtime::recorder::RecordedCall;
use crate::runtime::session::{Observation, PeerId, Session};
use crate::runtime::world::Device;
use crate::stacks::raw;

/// How long a client waits for callbacks after its last call. A server may make them from a thread of its own.
const LATE_CALLBACKS: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub struct Call<'a> {
    pub subject: Subject<'a>,
    pub case: Case,
}

pub struct Connection<'a> {
    column: &'a Column<'a>,
    session: Session<'a>,
    server: PeerId,
    client: Option<(PeerId, &'a Row<'a>)>,
    /// By interface, the service name by which the client knows the object that was last returned.
    objects: BTreeMap<String, String>,
    /// The interfaces that this client has tried in vain to get an object of.
    unreached: BTreeSet<String>,
    /// The calls since the server started, of any client.
    history: Vec<Call<'a>>,
    /// What `history` was when a peer last failed.
    fatal_history: Vec<Call<'a>>,
}

impl<'a> Connection<'a> {
    pub fn new(column: &'a Column, toolchain: &'a Toolchain, setting: &Setting, device: &Device) -> Self {
        let mut session = Session::new(toolchain, setting.driver, setting.call_timeout()).on(device.clone());
        let service = (column.service.to_owned(), column.interface.to_owned());
        let server = match &column.server {
            Server::Generated(stack, launch) => {
                session.add_named_server(stack.name(), (*launch).clone(), vec![service])
            }
            Server::Program(launch) => session.add_program(launch.clone(), Some(service)),
        };
        let (objects, unreached, history, fatal_history) = Default::default();
        Self { column, session, server, client: None, objects, unreached, history, fatal_history }
    }

    /// Ends the client, and puts that of `row` in its place. Returns the failure of a server that does not start.
    pub fn take_client(&mut self, row: &'a Row) -> Result<Option<PeerFailure>> {
        self.client.take().into_iter().for_each(|(client, _)| self.session.remove(client));
        (self.objects, self.unreached) = Default::default();
        let failure = self.session.start()?.err();
        let client = match row.ends[0].stack() {
            Some(stack) => self.session.add_client(stack.name(), row.client.clone()),
            None => self.session.add_program(row.client.clone(), None),
        };
        self.client = Some((client, row));
        Ok(failure)
    }

    pub fn calls_of_failed_start(&self) -> Vec<RecordedCall> {
        self.session.calls_of_failed_start.clone()
    }

    fn client(&self) -> (PeerId, &'a Row<'a>) {
        self.client.expect("a row takes its client first")
    }

    /// What the methods of a generated server, and a generated client's callbacks, answer.
    fn answers(&self) -> impl Fn(&Invocation) -> Answer + use<'a> {
        let generator = Generator { model: self.column.model, samples: self.column.samples };
        move |invocation| typical_answer(generator, invocation)
    }

    pub fn command(&mut self, command: &Value) -> Result<Observation> {
        let observation = self.session.exchange(self.client().0, self.server, command, &self.answers())?;
        Ok(self.noted(observation))
    }

    pub fn await_callbacks(&mut self) -> Result<Observation> {
        let (client, answers) = (self.client().0, self.answers());
        let observation = self.session.await_callbacks(client, self.server, LATE_CALLBACKS, &answers)?;
        Ok(self.noted(observation))
    }

    /// After a failure the session starts a new world.
    fn noted(&mut self, observation: Observation) -> Observation {
        if observation.failure.is_some() {
            self.fatal_history = std::mem::take(&mut self.history);
            self.objects.clear();
        }
        observation
    }

    pub fn take_fatal_history(&mut self) -> Vec<Call<'a>> {
        std::mem::take(&mut self.fatal_history)
    }

    pub fn output_lacking(&mut self, text: &str) -> Result<Option<String>> {
        self.session.output_lacking(self.server, text)
    }

    fn service_of(&self, interface: &str) -> Option<&str> {
        let returned = self.objects.get(interface).map(String::as_str);
        (interface == self.column.interface).then_some(self.column.service).or(returned)
    }

    /// Calls the object of the call's interface, which the client must have. With `keeps`, later calls go to the
    /// objects that this one returns.
    pub fn call(&mut self, call: &Call<'a>, keeps: bool) -> Result<Observation> {
        let (Call { subject, case }, client) = (call, &self.client().1.ends[0]);
        let service = self.service_of(&subject.decl.name).expect("the caller has reached the object");
        let command = matrix::command(client, *subject, service, case);
        self.history.push(call.clone());
        let observation = self.command(&if keeps { messages::keeping(&command) } else { command })?;
        if keeps && observation.failure.is_none() {
            self.objects.extend(returned_objects(client, *subject, &observation));
        }
        Ok(observation)
    }

    /// Makes calls until the client has an object of `interface`, and returns whether it has.
    pub fn reach(&mut self, interface: &str) -> Result<bool> {
        if self.service_of(interface).is_some() || self.unreached.contains(interface) {
            return Ok(self.service_of(interface).is_some());
        }
        let openers = self.client().1.openers.get(interface).map_or(&[][..], Vec::as_slice);
        let mut crashes = 0;
        for opener in openers {
            if !self.reach(&opener.subject.decl.name)? {
                continue;
            }
            let failure = self.call(opener, true)?.failure;
            if self.service_of(interface).is_some() {
                return Ok(true);
            }
            crashes += usize::from(failure.is_some());
            if crashes == MOST_CRASHES || failure.is_some_and(|failure| failure.kind == FailureKind::Hung) {
                break;
            }
        }
        self.unreached.insert(interface.to_owned());
        Ok(false)
    }

    /// Starts the server afresh and makes `calls`, leaving out those for which no earlier one has returned an object.
    /// Returns the first failure, with the place of its call.
    pub fn replay(&mut self, calls: &[Call<'a>]) -> Result<Option<(usize, PeerFailure)>> {
        self.session.stop();
        (self.objects, self.history) = Default::default();
        for (index, call) in calls.iter().enumerate() {
            if self.service_of(&call.subject.decl.name).is_some()
                && let Some(failure) = self.call(call, true)?.failure
            {
                return Ok(Some((index, failure)));
            }
        }
        Ok(None)
    }
}

/// The interface and the service name of each object that the client has kept from a reply.
fn returned_objects(client: &Party, subject: Subject, observation: &Observation) -> Vec<(String, String)> {
    let Subject { model, method, .. } = subject;
    let reply = observation.call().and_then(|call| call.reply_parcel());
    let outcome = match client {
        Party::RawCaller(_) => {
            ClientOutcome::from(&raw::answer(model, method, &observation.report, reply, &Value::Null))
        }
        _ => (*observation.outcome).clone(),
    };
    let ClientOutcome::Answered(Answer::Return { result, outs }) = &outcome else { return Vec::new() };
    let outs = method.arguments.iter().filter_map(|argument| Some((&argument.ty, outs.get(&argument.name)?)));
    let mut objects = Vec::new();
    for (ty, value) in outs.chain(method.result.iter().map(|ty| (ty, result))) {
        model.visit(ty, value, &mut |ty, value| {
            if let (TypeKind::Named { name, .. }, Value::Binder(token)) = (&ty.kind, value) {
                objects.push((name.clone(), messages::kept_service(*token)));
            }
        });
    }
    objects
}
