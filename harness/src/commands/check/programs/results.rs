//! Takes each call that a program made or answered to the judge, with the same call between generated peers.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::column::{Task, TaskRun};
use crate::base::error::Result;
use crate::cases::{Case, Generator, Origin};
use crate::commands::check::Matrix;
use crate::idl::answer::Answer;
use crate::idl::model::{Decl, Direction, Method};
use crate::idl::value::Value;
use crate::judge::decoded::{self, DecodedCall};
use crate::judge::{CallPath, CallResult, EVERY_CASE, Pairing, PairingRun, of_failure, program_call};
use crate::project::config::Program;
use crate::rules::{Evidence, Finding, Party, Role, Rule};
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

pub struct Results<'a, 'm> {
    matrix: &'a mut Matrix<'m>,
    decl: &'a Decl,
    /// What the generated stubs wrote, by method, arguments and answer.
    replayed: HashMap<(u32, Value, Value), Rc<PairingRun>>,
}

impl<'a, 'm> Results<'a, 'm> {
    pub fn new(matrix: &'a mut Matrix<'m>, decl: &'a Decl) -> Self {
        Self { matrix, decl, replayed: HashMap::new() }
    }

    pub fn of(&mut self, run @ TaskRun { ends, observation, .. }: &TaskRun) -> Result<Vec<CallResult>> {
        let result = |method: &str, case: &str| CallResult::new(ends, &self.decl.name, method, case);
        let failure = observation.failure.as_ref().map(|failure| of_failure(failure, ends).blaming(None));
        let (subject, case, text) = match run.task {
            None => return Ok(vec![result(WHOLE_PROGRAM, EVERY_CASE).with(failure)]),
            Some(Task::Run(program)) => return self.of_program(run, program, failure),
            Some(Task::Probe(probe)) => return Ok(vec![probe.judge(&self.decl.name, ends, observation)]),
            Some(Task::Call(subject, case, text)) => (subject, case, text),
        };
        let (result, [client, server]) = (result(&subject.method.name, &case.name), (*ends).clone());
        let Some(call) = method_calls(observation).next().filter(|_| failure.is_none()) else {
            let evidence = Evidence::NotSent { client, outcome: observation.outcome.clone() };
            return Ok(vec![result.with(failure.or(Some(Finding::new(Rule::CallNotSent, evidence))))]);
        };
        // The raw caller has no reader of its own, so it says nothing of the reply.
        let outcome =
            if result.path == CallPath::Raw { Default::default() } else { observation.outcome.clone() };
        let alone = Observation { calls: vec![call.clone()], outcome, ..Observation::default() };
        let result = self.of_call(result, ends, &self.decode(call, ends), &alone)?;
        let misprint = text.clone().zip(run.misprint.clone()).map(|(expected, printed)| {
            let method = subject.method.name.clone();
            Finding::new(Rule::WrongMethod, Evidence::NotPrinted { server, method, printed, expected })
        });
        Ok(vec![result.failing_also(misprint)])
    }

    fn of_program(
        &mut self,
        run: &TaskRun,
        program: &Program,
        failure: Option<Finding>,
    ) -> Result<Vec<CallResult>> {
        let (ends, name, mut results) = (run.ends, &self.decl.name, Vec::new());
        let (mut invocations, mut counts) =
            (run.observation.invocations.clone(), BTreeMap::<&str, usize>::new());
        for call in method_calls(&run.observation) {
            let read = self.decode(call, ends);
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
            let invocations = Vec::from_iter(program_call::take_invocation(&read, &mut invocations));
            let alone = Observation { calls: vec![call.clone()], invocations, ..Observation::default() };
            let is_listed =
                program.calls.is_empty() || program.calls.iter().any(|it| it.get_ref() == method_name);
            let unlisted = method.filter(|_| !is_listed).map(|method| {
                Finding::new(
                    Rule::WrongCode,
                    Evidence::UnlistedCall { client: ends[0].clone(), called: method.into() },
                )
            });
            let mut result = self.of_call(result, ends, &read, &alone)?.failing_also(unlisted.clone());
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

    fn decode<'c>(&self, call: &'c RecordedCall, ends: &[Party; 2]) -> DecodedCall<'c>
    where
        'm: 'c,
    {
        decoded::by_token(&[&self.matrix.unit.model], call, &ends[0], Some(&self.decl.name))
    }

    fn of_call(
        &mut self,
        result: CallResult,
        ends: &[Party; 2],
        read: &DecodedCall,
        alone: &Observation,
    ) -> Result<CallResult> {
        let replayed = self.replay(read)?;
        Ok(program_call::judge(result, ends, read, alone, replayed.as_deref()))
    }

    /// The same call between the generated peers of the first stack that can make it.
    fn replay(&mut self, read: &DecodedCall) -> Result<Option<Rc<PairingRun>>> {
        let is_exact =
            read.findings.is_empty() && read.request.iter().chain(&read.reply).all(|it| it.is_exact());
        let Some(subject) = read.subject.filter(|it| is_exact && it.decl.name == self.decl.name) else {
            return Ok(None);
        };
        let typical =
            Generator { model: subject.model, samples: &self.matrix.samples }.typical(subject.method);
        let answer = read.answer().filter(|it| matches!(it, Answer::Return { .. })).unwrap_or(typical.answer);
        let key = (subject.method.code, read.args().clone(), Value::from(&answer));
        if let Some(known) = self.replayed.get(&key) {
            return Ok(Some(known.clone()));
        }
        let Some(args) = arguments(subject.method, read.args(), &typical.args) else { return Ok(None) };
        let case = Case { name: String::new(), origin: Origin::User, args, answer };
        for pairing in Vec::from_iter(self.matrix.members.keys().map(|stack| Pairing::typed(*stack, *stack)))
        {
            if self.matrix.obstacle(pairing, &self.decl.name, &subject.method.name).is_none() {
                let run = self.matrix.call(pairing, subject, &case)?;
                if run.observation.outcome.returned().is_some() {
                    return Ok(Some(self.replayed.entry(key).or_insert(run.into()).clone()));
                }
            }
        }
        Ok(None)
    }
}

fn method_calls(observation: &Observation) -> impl Iterator<Item = &RecordedCall> {
    observation.calls.iter().filter(|call| call.code <= LAST_METHOD_CODE)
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
