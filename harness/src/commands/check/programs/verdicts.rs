//! Judges the calls that hand-written programs make and answer.
//!
//! Nobody told such a program what to send. So its parcel is decoded, the generated stubs are made to send
//! the same values, and the two are compared.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::stage::Scene;
use super::{Cell, Take, Task, WHOLE_PROGRAM};
use crate::base::error::Result;
use crate::cases::{Answer, Case, Generator, Origin};
use crate::commands::check::Matrix;
use crate::idl::model::{Decl, Direction, Interface, Method, Model};
use crate::idl::value::Value;
use crate::judge::{self, Pairing, Subject, concluded};
use crate::parcel::dump::{self, Side};
use crate::parcel::equality::{Identity, difference};
use crate::parcel::{self, Decoded, Parcel, Transaction};
use crate::project::config::Program;
use crate::report::labels::{Expected, Labels};
use crate::report::{CallPath, CallResult, EVERY_CASE};
use crate::rules::Finding;
use crate::runtime::peer::{Invocation, Outcome};
use crate::runtime::session::{Mishap, Observation, Role};
use crate::runtime::traffic::{Call, explain};
use crate::stacks::Stack;

/// Stands for the method of a call whose code is no method's.
pub const NO_METHOD: &str = "transact";
/// Beyond this many calls of one method by one program, only failures are reported.
const MOST_CALLS: usize = 16;
/// `IBinder::LAST_CALL_TRANSACTION`, less the ids that AIDL keeps for `getInterfaceVersion` and its kin.
const LAST_METHOD_CODE: u32 = 16_777_115;

/// The cases of a hand-written client: its calls of one method, counted.
pub fn call_names() -> impl Iterator<Item = String> {
    (1..=MOST_CALLS).map(|number| format!("call-{number}")).chain(["later-call".to_owned()])
}

fn alone(stack: Stack) -> Pairing {
    Pairing { client: stack, path: CallPath::Typed, server: stack }
}

pub struct Judge<'a, 'm> {
    matrix: &'a mut Matrix<'m>,
    model: &'a Model,
    decl: &'a Decl,
    interface: &'a Interface,
    /// What the generated stubs wrote, by method, arguments and answer.
    replayed: HashMap<(u32, Value, Value), Arc<(Stack, Observation)>>,
}

impl<'a, 'm> Judge<'a, 'm> {
    pub fn new(matrix: &'a mut Matrix<'m>, decl: &'a Decl, interface: &'a Interface) -> Self {
        Self { model: &matrix.unit.model, matrix, decl, interface, replayed: HashMap::new() }
    }

    pub fn results(&mut self, take: &Take) -> Result<Vec<CallResult>> {
        let Take { cell, scene, .. } = take;
        let mishap = Vec::from_iter(scene.mishap.as_ref().map(|mishap| of_mishap(*cell, mishap)));
        Ok(match take.task {
            None => vec![concluded(cell.result(WHOLE_PROGRAM, EVERY_CASE), mishap)],
            Some(Task::Run(program, _)) => self.of_written_client(take, program, mishap)?,
            Some(Task::Probe(probe)) => {
                let request = scene.calls.last().map(|call| call.request.clone());
                let observation =
                    Observation { request, report: scene.report.clone().into(), ..Observation::default() };
                let findings =
                    if mishap.is_empty() { Vec::from_iter(probe.fault(&observation)) } else { mishap };
                vec![concluded(cell.result(probe.method, probe.case), findings)]
            }
            Some(Task::Call(subject, case, text)) => {
                vec![self.of_generated_client(take, subject.method, case, text.as_deref(), mishap)?]
            }
        })
    }

    fn of_written_client(
        &mut self,
        take: &Take,
        program: &Program,
        mut whole: Vec<Finding>,
    ) -> Result<Vec<CallResult>> {
        let (cell, mut results) = (take.cell, Vec::new());
        let mut invocations: Vec<_> = take.scene.invocations.iter().collect();
        let mut counts = BTreeMap::<String, usize>::new();
        for call in method_calls(&take.scene) {
            let read = explain(&[self.model], call, Some(&self.decl.name));
            let is_ours = read.interface.as_ref() == Some(&self.decl.name);
            if !is_ours && read.findings.is_empty() {
                continue;
            }
            let method =
                read.method.as_deref().and_then(|name| self.interface.method(name)).filter(|_| is_ours);
            let name = method.map_or(NO_METHOD, |method| &method.name);
            let count = counts.entry(name.to_owned()).or_default();
            let mut result = self.of_call(
                cell,
                cell.result(name, &call_names().take(*count + 1).last().unwrap_or_default()),
                call,
                &read,
                method,
            )?;
            *count += 1;
            if method.is_some()
                && !program.calls.is_empty()
                && program.calls.iter().all(|meant| meant.get_ref() != name)
            {
                let message = format!(
                    "{} sent code {}, which is {name}'s, and its `calls` does not list that",
                    cell.client, call.request.code
                );
                result.findings.insert(0, Finding::new("wrong-code", message));
            }
            if let Some(method) = method.filter(|_| take.is_generated_server) {
                let (invocation, finding) = dispatch(cell, method, &read, &mut invocations);
                result.seen = invocation
                    .map(|invocation| Arc::new(judge::seen(self.model, self.interface, invocation)));
                let finding = finding.filter(|_| read.findings.is_empty());
                result.findings.extend(finding.map(|finding| read.with_known_causes(finding)));
            }
            let findings = std::mem::take(&mut result.findings);
            results
                .extend((*count <= MOST_CALLS || !findings.is_empty()).then(|| concluded(result, findings)));
        }
        let uncalled =
            program.calls.iter().map(|name| name.get_ref()).find(|name| !counts.contains_key(*name));
        let silence = uncalled
            .cloned()
            .or_else(|| counts.is_empty().then(|| format!("the service {:?}", program.service.get_ref())));
        whole.extend(
            silence
                .filter(|_| take.scene.mishap.is_none())
                .map(|what| Finding::new("call-not-sent", format!("{} never called {what}", cell.client))),
        );
        // A client that gives up after a failed call is an effect of that call.
        let is_explained = take.scene.mishap.as_ref().is_none_or(|mishap| mishap.role == Role::Client)
            && results.iter().any(|result| result.fails(false));
        results.extend(
            (!whole.is_empty() && !is_explained)
                .then(|| concluded(cell.result(WHOLE_PROGRAM, EVERY_CASE), whole)),
        );
        Ok(results)
    }

    fn of_generated_client(
        &mut self,
        take: &Take,
        method: &Method,
        case: &Case,
        text: Option<&str>,
        mishap: Vec<Finding>,
    ) -> Result<CallResult> {
        let cell = take.cell;
        let (result, outcome) = (cell.result(&method.name, &case.name), Outcome::from(&take.scene.report));
        let Some(call) = method_calls(&take.scene).next().filter(|_| mishap.is_empty()) else {
            let silence =
                Finding::new("call-not-sent", format!("the {} client sent nothing: {outcome}", cell.client));
            return Ok(concluded(result, if mishap.is_empty() { vec![silence] } else { mishap }));
        };
        let read = explain(&[self.model], call, Some(&self.decl.name));
        let mut result = self.of_call(cell, result, call, &read, Some(method))?;
        let mut findings = std::mem::take(&mut result.findings);
        // The raw caller reads replies with the decoder, so it has no reading of its own.
        if let Some((_, reply)) = read
            .reply
            .as_ref()
            .filter(|(_, reply)| findings.is_empty() && cell.path == CallPath::Typed && is_exact(reply))
        {
            let misread = misreading(cell, &Answer::from(&reply.values), &outcome);
            findings.extend(misread.map(|finding| read.with_known_causes(finding)));
        }
        if let (Some(text), Some(printed)) = (text, &take.misprint) {
            findings.push(Finding::new(
                "wrong-method",
                format!("{} printed {printed:?} for {}, not {text:?}", cell.server, method.name),
            ));
        }
        Ok(concluded(result, findings))
    }

    /// Both parcels of a call have to decode exactly, and to be what the generated stubs write.
    fn of_call(
        &mut self,
        cell: Cell,
        result: CallResult,
        call: &Call,
        read: &Transaction,
        method: Option<&Method>,
    ) -> Result<CallResult> {
        let hex = |parcel: &Parcel| hex::encode(&parcel.data).into();
        let mut result = CallResult {
            code: Some(call.request.code),
            flags: Some(call.request.flags),
            request: Some(hex(&call.request.parcel)),
            reply: call.reply.as_ref().map(|reply| hex(&reply.parcel)),
            request_labels: read.request.as_ref().map(|(_, decoded)| Labels::of(decoded)),
            reply_labels: read.reply.as_ref().map(|(_, decoded)| Labels::of(decoded)),
            findings: read.findings.clone(),
            ..result
        };
        let faulty = [&read.request, &read.reply]
            .into_iter()
            .flatten()
            .find(|(_, decoded)| !decoded.findings.is_empty());
        result.evidence = faulty.map(|(parcel, decoded)| dump::listing(parcel, decoded)).unwrap_or_default();
        let (Some(method), Some(request), true) = (method, &read.request, result.findings.is_empty()) else {
            return Ok(result);
        };
        if let Some(status) = read.answer.get("status").and_then(|status| status.as_str()) {
            let message = format!("{} failed a valid call of {} with {status}", cell.server, method.name);
            result.findings.push(read.with_known_causes(Finding::new("method-not-run", message)));
            return Ok(result);
        }
        // An exception's text is the server's own affair, and a null one is written in two ways.
        let reply = read
            .reply
            .as_ref()
            .filter(|(_, reply)| matches!(Answer::from(&reply.values), Answer::Return { .. }));
        let Some(replayed) = self.replay(method, &request.1, reply.map(|(_, reply)| reply))? else {
            return Ok(result);
        };
        let (stack, generated) = &*replayed;
        let their_request = generated
            .request
            .as_ref()
            .map(|it| (&it.parcel, parcel::decode_request(self.model, self.interface, method, &it.parcel)));
        let their_reply = generated
            .reply
            .as_ref()
            .map(|it| (&it.parcel, parcel::decode_reply(self.model, method, &it.parcel)));
        let sides = [
            ("request-differs", cell.client, Some(request), their_request),
            ("reply-differs", cell.server, reply, their_reply),
        ];
        for (rule, writer, ours, theirs) in sides {
            // Generated peers are held to each other in the matrix.
            let is_written = Stack::named(writer).is_none();
            let (Some((parcel, decoded)), Some(theirs), true) = (ours, theirs, is_written) else { continue };
            let Some(found) = parcel::first_difference((parcel, decoded), (theirs.0, &theirs.1)) else {
                continue;
            };
            let [wrote, writes] = found.labels.map(|label| label.map_or("nothing", |label| &label.shown));
            let message = format!(
                "{writer} wrote {} as {wrote}, in other bytes than {stack} writes {writes}",
                found.label().title()
            );
            result
                .findings
                .push(Finding::new(rule, message).in_field(&found.label().field).at(found.offsets[0]));
            *if rule == "request-differs" {
                &mut result.expected_request
            } else {
                &mut result.expected_reply
            } = Some(Expected::new(stack.name(), theirs.0, &theirs.1));
            result.evidence = dump::side_by_side(
                Side { name: writer, parcel, decoded },
                Side { name: stack.name(), parcel: theirs.0, decoded: &theirs.1 },
            );
            break;
        }
        Ok(result)
    }

    /// The same call between the generated peers of the first stack that can make it.
    fn replay(
        &mut self,
        method: &Method,
        request: &Decoded,
        reply: Option<&Decoded>,
    ) -> Result<Option<Arc<(Stack, Observation)>>> {
        if !is_exact(request) || !reply.is_none_or(is_exact) {
            return Ok(None);
        }
        let subject = Subject { model: self.model, decl: self.decl, interface: self.interface, method };
        let typical = Generator { model: self.model, samples: &self.matrix.samples }.typical(method);
        let answer = reply.map_or(typical.answer, |reply| Answer::from(&reply.values));
        let key = (method.code, request.values.clone(), Value::from(&answer));
        if let Some(known) = self.replayed.get(&key) {
            return Ok(Some(known.clone()));
        }
        let Some(args) = arguments(method, &request.values, &typical.args) else { return Ok(None) };
        let case = Case { name: String::new(), origin: Origin::User, args, answer };
        for stack in Vec::from_iter(self.matrix.members.keys().copied()) {
            if self.matrix.obstacle(alone(stack), &self.decl.name, &method.name).is_none() {
                let trial = self.matrix.call(alone(stack), subject, &case)?;
                if matches!(*trial.outcome, Outcome::Answered(Answer::Return { .. })) {
                    return Ok(Some(
                        self.replayed.entry(key).or_insert(Arc::new((stack, trial.observation))).clone(),
                    ));
                }
            }
        }
        Ok(None)
    }
}

fn method_calls(scene: &Scene) -> impl Iterator<Item = &Call> {
    scene.calls.iter().filter(|call| call.request.code <= LAST_METHOD_CODE)
}

/// Where a hand-written parcelable ends can only be guessed.
fn is_exact(decoded: &Decoded) -> bool {
    decoded.unmeasured.is_none() && !decoded.is_guessed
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

/// Takes out of `invocations` the one that a call caused, and says whether it is not what was sent.
fn dispatch<'i>(
    cell: Cell,
    method: &Method,
    read: &Transaction,
    invocations: &mut Vec<&'i Invocation>,
) -> (Option<&'i Invocation>, Option<Finding>) {
    let sent = read.request.as_ref().map(|(_, decoded)| decoded).filter(|decoded| is_exact(decoded));
    let misread = |invocation: &Invocation| {
        method.arguments.iter().filter(|argument| argument.direction.is_in()).find_map(|argument| {
            let name = &argument.name;
            let found =
                difference(name, sent?.values.get(name)?, invocation.args.get(name)?, Identity::Unknown)?;
            let message = format!("the {} server got {} = {}", cell.server, found.path, found.describe());
            Some(Finding::new("argument-differs", message).in_field(found.path))
        })
    };
    // The threads of a client can overtake each other.
    let candidates =
        invocations.iter().enumerate().filter(|(_, invocation)| invocation.method == method.name);
    match candidates.min_by_key(|(_, invocation)| misread(invocation).is_some()).map(|(index, _)| index) {
        Some(index) => {
            let invocation = invocations.remove(index);
            (Some(invocation), misread(invocation))
        }
        None => (
            None,
            Some(Finding::new(
                "method-not-run",
                format!("the {} server did not run {}", cell.server, method.name),
            )),
        ),
    }
}

/// How what a generated client got differs from what was on the wire.
fn misreading(cell: Cell, written: &Answer, outcome: &Outcome) -> Option<Finding> {
    let what = match (written, outcome) {
        (Answer::Return { .. }, Outcome::Answered(got @ Answer::Return { .. })) => {
            let (written, got) = (written.values(), got.values());
            difference("", &written, &got, Identity::Unknown)
                .map(|found| format!("{} = {}", found.path, found.describe()))?
        }
        (Answer::Throw(written), Outcome::Answered(Answer::Throw(got)))
            if written.exception == got.exception =>
        {
            return None;
        }
        _ => format!("{outcome}, not {}", Outcome::Answered(written.clone())),
    };
    Some(Finding::new("result-differs", format!("the {} client got {what}", cell.client)))
}

fn of_mishap(cell: Cell, mishap: &Mishap) -> Finding {
    judge::of_named_mishap(mishap, if mishap.role == Role::Client { cell.client } else { cell.server })
}
