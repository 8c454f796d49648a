//! Takes each call that a program made or answered to the judge, with the same call between generated peers.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

use super::column::{CallTask, Task, TaskRun};
use super::connection::Call;
use super::version::{Frozen, without_newer_fields};
use crate::base::error::Result;
use crate::cases::{Case, Generator, Origin};
use crate::commands::check::Matrix;
use crate::idl::answer::{Answer, ClientOutcome};
use crate::idl::model::{Decl, Direction, Method};
use crate::idl::value::Value;
use crate::judge::decoded::{self, DecodedCall};
use crate::judge::service_manager::ManagerJudge;
use crate::judge::{CallPath, CallResult, EVERY_CASE, Pairing, PairingRun, lack, of_failure, program_call};
use crate::project::config::Program;
use crate::rules::{Evidence, Finding, Party, Role, Rule};
use crate::runtime::peer::Invocation;
use crate::runtime::recorder::RecordedCall;
use crate::runtime::session::Observation;

/// Stands for the method in a result about a program as a whole.
pub const WHOLE_PROGRAM: &str = "program";
/// Stands for the method of a call whose code is no method's.
pub const NO_METHOD: &str = "transact";
/// Beyond this many calls of one method by one program, only failures are reported.
const MOST_CALLS: usize = 16;
/// `IBinder::LAST_CALL_TRANSACTION`, less the ids that AIDL keeps for `getInterfaceVersion` and the like.
const LAST_METHOD_CODE: u32 = 16_777_115;

/// The cases of a user's client: its calls of one method, counted.
pub fn call_names() -> impl Iterator<Item = String> {
    (1..=MOST_CALLS).map(|number| format!("call-{number}")).chain(["later-call".to_owned()])
}

/// The cases of a callback: a server's calls of one of its methods, counted for each client.
pub fn callback_names() -> impl Iterator<Item = String> {
    call_names().map(|name| name.replace("call", "callback"))
}

/// Judges the runs of one column.
pub struct Results<'a, 'm> {
    matrix: &'a mut Matrix<'m>,
    decl: &'a Decl,
    /// The version that the server is built on, if that is not the current one.
    frozen: Option<&'a Frozen>,
    /// How often each method of each client's callbacks has been called.
    callbacks: HashMap<String, usize>,
    replayed: &'a mut Replayed,
}

/// What the generated stubs wrote, by interface, method, arguments and answer.
pub type Replayed = HashMap<(String, u32, Value, Value), Rc<PairingRun>>;

impl<'a, 'm> Results<'a, 'm> {
    pub fn new(
        matrix: &'a mut Matrix<'m>,
        decl: &'a Decl,
        frozen: Option<&'a Frozen>,
        replayed: &'a mut Replayed,
    ) -> Self {
        Self { matrix, decl, frozen, callbacks: HashMap::new(), replayed }
    }

    pub fn of(&mut self, run @ TaskRun { row, observation, .. }: &TaskRun) -> Result<Vec<CallResult>> {
        let (ends, name) = (&row.ends, &self.decl.name);
        let failure = observation.failure.as_ref().map(|failure| of_failure(failure, ends).blaming(None));
        let mut results = match run.task {
            // The cases show whether the server is alive.
            Some(Task::AskVersion(_)) => Vec::new(),
            None | Some(Task::AwaitCallbacks) => Vec::from_iter(
                failure.map(|it| CallResult::new(ends, name, WHOLE_PROGRAM, EVERY_CASE).with([it])),
            ),
            Some(Task::Run(program)) => self.of_program(run, program, failure)?,
            Some(Task::Probe(probe)) => vec![probe.judge(name, ends, observation)],
            Some(Task::Call(task)) => vec![self.of_case(run, task, failure)?],
        };
        // Only the results that tell of the failure itself are not checked. Calls before it keep their verdicts.
        for result in
            results.iter_mut().filter(|it| it.findings.iter().any(|it| it.rule == Rule::PeerCrashed))
        {
            let lacking =
                observation.failure.as_ref().and_then(|it| lack::not_checked(result.clone(), it, ends));
            lacking.into_iter().for_each(|lacking| *result = lacking);
        }
        self.add_manager_findings(run, &mut results);
        // The raw caller's objects have no stubs, so they can neither read a callback nor answer it.
        if !matches!(ends[0], Party::RawCaller(_)) {
            results.extend(self.of_callbacks(run)?);
        }
        Ok(results)
    }

    /// A call that servicemanager cannot take comes first, since a program's other failures follow from it.
    fn add_manager_findings(
        &self,
        TaskRun { row, task, observation, .. }: &TaskRun,
        results: &mut Vec<CallResult>,
    ) {
        let program = &row.ends[usize::from(task.is_none())];
        let has_called = !observation.calls.is_empty();
        let mut findings = ManagerJudge::new(self.matrix.session.world_release()).first_findings(
            &observation.manager_calls,
            program.name(),
            has_called,
        );
        if !findings.is_empty() {
            let whole = results.extract_if(.., |result| *result.method == *WHOLE_PROGRAM);
            findings.extend(whole.flat_map(|result| result.findings));
            results
                .push(CallResult::new(&row.ends, &self.decl.name, WHOLE_PROGRAM, EVERY_CASE).with(findings));
        }
    }

    fn of_case(&mut self, run: &TaskRun, task: &CallTask, failure: Option<Finding>) -> Result<CallResult> {
        let (ends, observation, Call { subject, .. }) = (&run.row.ends, &run.observation, &task.call);
        let [client, server] = ends.clone();
        let result = CallResult::new(ends, &subject.decl.name, &subject.method.name, &task.name);
        if failure.is_some() {
            return Ok(CallResult { shrunk: run.shrunk.clone().map(Box::new), ..result.with(failure) });
        }
        let Some(call) = method_calls(&observation.calls).next() else {
            // No object was returned, or only one of the client's own, whose calls do not leave it.
            let is_unsendable = matches!(*observation.outcome, ClientOutcome::Inexpressible(_));
            if let Some(openers) = run.row.openers.get(&*subject.decl.name).filter(|_| !is_unsendable) {
                let methods = Vec::from_iter(BTreeSet::from_iter(
                    openers.iter().map(|it| it.subject.method.name.clone()),
                ));
                let evidence =
                    Evidence::NoObject { server, interface: subject.decl.simple_name().into(), methods };
                return Ok(result.unsupported(Finding::new(Rule::ObjectNotReturned, evidence)));
            }
            let evidence = Evidence::NotSent { client, outcome: observation.outcome.clone() };
            return Ok(result.with([Finding::new(Rule::CallNotSent, evidence)]));
        };
        // The raw caller has no reader of its own, so it says nothing of the reply.
        let outcome =
            if result.path == CallPath::Raw { Default::default() } else { observation.outcome.clone() };
        let alone = Observation { calls: vec![call.clone()], outcome, ..Observation::default() };
        let read = self.decode(call, ends, Some(&subject.decl.name));
        let result = self.of_call(result, ends, read, alone, &mut Vec::new(), Way::ToServer)?;
        let misprint = task.prints.clone().zip(run.misprint.clone()).map(|(expected, printed)| {
            let method = subject.method.name.clone();
            Finding::new(Rule::WrongMethod, Evidence::NotPrinted { server, method, printed, expected })
        });
        Ok(result.failing_also(misprint))
    }

    /// A callback has a result of its own, since the call that caused it may have been long before.
    fn of_callbacks(&mut self, TaskRun { row, observation, .. }: &TaskRun) -> Result<Vec<CallResult>> {
        let [client, server] = row.ends.clone();
        let ends = [server, client.stack().map_or(client, Party::Server)];
        let (mut invocations, mut results) = (observation.callback_invocations.clone(), Vec::new());
        for call in method_calls(&observation.callbacks) {
            let read = self.decode(call, &ends, None);
            if read.subject.is_none() && read.findings.is_empty() {
                continue;
            }
            let interface = read.interface.as_ref().unwrap_or(&self.decl.name);
            let result = CallResult::new(&ends, interface, read.method.unwrap_or(NO_METHOD), "");
            let count = *self.callbacks.entry(result.name()).and_modify(|count| *count += 1).or_insert(1);
            let result =
                CallResult { case: callback_names().take(count).last().unwrap_or_default().into(), ..result };
            let alone = Observation { calls: vec![call.clone()], ..Observation::default() };
            let result = self.of_call(result, &ends, read, alone, &mut invocations, Way::ToClient)?;
            results.extend((count <= MOST_CALLS || result.fails(false)).then_some(result));
        }
        Ok(results)
    }

    fn of_program(
        &mut self,
        run: &TaskRun,
        program: &Program,
        failure: Option<Finding>,
    ) -> Result<Vec<CallResult>> {
        let (ends, name, mut results) = (&run.row.ends, &self.decl.name, Vec::new());
        let (mut invocations, mut counts) =
            (run.observation.invocations.clone(), BTreeMap::<&str, usize>::new());
        // The call in which a server ended for want of a device has no verdict.
        let has_lacked = run.observation.failure.as_ref().and_then(lack::lack_in).is_some();
        let is_cut_off =
            |call: &RecordedCall| has_lacked && !call.is_oneway() && call.reply_parcel().is_none();
        for call in method_calls(&run.observation.calls).filter(|call| !is_cut_off(call)) {
            let read = self.decode(call, ends, Some(name));
            if read.interface.as_ref() != Some(name) && read.findings.is_empty() {
                continue;
            }
            let method =
                read.subject.filter(|subject| subject.decl.name == *name).map(|subject| subject.method);
            let method_name = method.map_or(NO_METHOD, |method| &method.name);
            let count = *counts.entry(method_name).and_modify(|count| *count += 1).or_insert(1);
            let result = CallResult::new(
                ends,
                name,
                method_name,
                &call_names().take(count).last().unwrap_or_default(),
            );
            let alone = Observation { calls: vec![call.clone()], ..Observation::default() };
            let is_listed =
                program.calls.is_empty() || program.calls.iter().any(|it| it.get_ref() == method_name);
            let unlisted = method.filter(|_| !is_listed).map(|method| {
                Finding::new(
                    Rule::WrongCode,
                    Evidence::UnlistedCall { client: ends[0].clone(), called: method.into() },
                )
            });
            let mut result = self
                .of_call(result, ends, read, alone, &mut invocations, Way::ToServer)?
                .failing_also(unlisted.clone());
            result.findings.rotate_right(unlisted.iter().len());
            results.extend((count <= MOST_CALLS || result.fails(false)).then_some(result));
        }
        let method = program
            .calls
            .iter()
            .map(|name| name.get_ref())
            .find(|it| !counts.contains_key(it.as_str()))
            .cloned();
        let silence = (method.is_some() || counts.is_empty()).then(|| {
            let (client, service) = (ends[0].clone(), program.service.get_ref().clone());
            Finding::new(Rule::CallNotSent, Evidence::NeverCalled { client, service, method })
        });
        // A client that gives up after a failed call is an effect of that call.
        let is_explained =
            run.observation.failure.as_ref().is_none_or(|failure| failure.role == Role::Client)
                && results.iter().any(|result| result.fails(false));
        let whole = failure.or(silence).filter(|_| !is_explained);
        results.extend(
            whole.map(|finding| CallResult::new(ends, name, WHOLE_PROGRAM, EVERY_CASE).with([finding])),
        );
        Ok(results)
    }

    fn decode<'c>(&self, call: &'c RecordedCall, ends: &[Party; 2], served: Option<&str>) -> DecodedCall<'c>
    where
        'm: 'c,
    {
        decoded::of_program(&[&self.matrix.unit.model], call, &ends[0], served)
    }

    /// `alone` is the observation of this call alone. Its invocation, if any, is taken out of `invocations`.
    fn of_call(
        &mut self,
        result: CallResult,
        ends: &[Party; 2],
        mut read: DecodedCall,
        mut alone: Observation,
        invocations: &mut Vec<Invocation>,
        way: Way,
    ) -> Result<CallResult> {
        let mut is_older = false;
        if let Some((frozen, subject)) = self.frozen.zip(read.subject) {
            let (call, server) = (read.call, &ends[1]);
            let is_refused = call.status().is_some() || matches!(read.answer(), Some(Answer::Throw(_)));
            if way == Way::ToServer && frozen.subject(subject).is_none() {
                return Ok(program_call::of_newer_method(result, server, frozen.number, call));
            } else if let Some(member) = frozen.unknown_member(subject, read.args()).filter(|_| is_refused) {
                return Ok(program_call::refused_by_version(result, server, frozen.number, member, call));
            }
            let older = || DecodedCall::new(&frozen.model, call, &ends[0], Some(&subject.decl.name));
            is_older = read.take_leg_of(older(), usize::from(way == Way::ToServer));
            // A user's client may be built on either version.
            let is_of_program = ends.iter().all(|end| end.stack().is_none());
            if is_of_program && !read.findings.is_empty() && older().findings.is_empty() {
                is_older |= read.take_leg_of(older(), usize::from(way == Way::ToClient));
            }
        }
        alone.invocations.extend(program_call::take_invocation(&read, invocations));
        if is_older {
            if let Some((got, written)) = alone.outcome.returned().zip(read.answer()) {
                alone.outcome = ClientOutcome::Answered(Answer::from(&without_newer_fields(
                    &got.values(),
                    &written.values(),
                )))
                .into();
            }
            for invocation in &mut alone.invocations {
                invocation.args = without_newer_fields(&invocation.args, read.args()).into();
            }
        }
        // A generated peer says whether it took the parcel.
        let has_taken = [!alone.invocations.is_empty(), alone.outcome.returned().is_some()];
        (0..2).filter(|leg| has_taken[*leg]).for_each(|leg| read.excuse_nulls(leg));
        // The generated peers cannot write what an earlier version does.
        let replayed = if is_older { None } else { self.replay(&read)? };
        Ok(program_call::judge(result, ends, &read, &alone, replayed.as_deref()))
    }

    /// The same call between the generated peers of the first stack that can make it.
    fn replay(&mut self, read: &DecodedCall) -> Result<Option<Rc<PairingRun>>> {
        let is_exact =
            read.findings.is_empty() && read.request.iter().chain(&read.reply).all(|it| it.is_exact());
        let Some(subject) =
            read.subject.filter(|it| is_exact && self.matrix.unit.interfaces.contains(&it.decl.name))
        else {
            return Ok(None);
        };
        let typical =
            Generator { model: subject.model, samples: &self.matrix.samples }.typical(subject.method);
        let answer = read.answer().filter(|it| matches!(it, Answer::Return { .. })).unwrap_or(typical.answer);
        let key = (subject.decl.name.clone(), subject.method.code, read.args().clone(), Value::from(&answer));
        if let Some(known) = self.replayed.get(&key) {
            return Ok(Some(known.clone()));
        }
        let Some(args) = arguments(subject.method, read.args(), &typical.args) else { return Ok(None) };
        let case = Case { name: String::new(), origin: Origin::User, args, answer };
        for pairing in Vec::from_iter(self.matrix.members.keys().map(|stack| Pairing::typed(*stack, *stack)))
        {
            if self.matrix.obstacle(pairing, &subject.decl.name, &subject.method.name).is_none() {
                let run = self.matrix.call(pairing, subject, &case)?;
                if run.observation.outcome.returned().is_some() {
                    return Ok(Some(self.replayed.entry(key).or_insert(run.into()).clone()));
                }
            }
        }
        Ok(None)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Way {
    ToServer,
    /// A callback.
    ToClient,
}

fn method_calls(calls: &[RecordedCall]) -> impl Iterator<Item = &RecordedCall> {
    calls.iter().filter(|call| call.code <= LAST_METHOD_CODE)
}

/// A request's values as a client takes them. Of an `out` array the request has only the length.
fn arguments(method: &Method, request: &Value, typical: &Value) -> Option<Value> {
    let mut args = Vec::new();
    for argument in &method.arguments {
        let value = match (argument.direction, request.get(&argument.name), typical.get(&argument.name)) {
            (Direction::Out, Some(Value::Int(-1)), _) => Value::Null,
            (Direction::Out, Some(Value::Int(length @ 0..=65_536)), Some(Value::List(items))) => {
                Value::List(vec![items.first()?.clone(); *length as usize])
            }
            (Direction::Out, Some(_), _) => return None,
            (_, Some(value), _) | (_, None, Some(value)) => value.clone(),
            (_, None, None) => continue,
        };
        args.push((argument.name.as_str(), value));
    }
    Some(Value::record(args))
}
