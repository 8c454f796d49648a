//! Follows one call from the client's stub to the server's and back, and says where it first went wrong.

use super::parcels::JudgedParcel;
use super::{CallResult, Status, Subject, delivery};
use crate::idl::answer::{Answer, ClientOutcome, Exception};
use crate::idl::model::{Direction, TypeKind};
use crate::idl::value::Value;
use crate::parcel::equality::{Identity, mismatch};
use crate::parcel::flags::{CLEAR_BUFFER, ONE_WAY};
use crate::rules::{Evidence, FailureKind, Finding, Loss, Mismatch, Operand, Party, PeerFailure, Role, Rule};
use crate::runtime::recorder::RecordedCall;
use crate::runtime::session::Observation;

/// `EX_NETWORK_MAIN_THREAD`, which Java's `Parcel.createExceptionOrNull` makes without its message.
const NETWORK_MAIN_THREAD: i64 = -6;

/// What a command knows of a call before it looks at what happened.
pub trait Expectation {
    /// The method that the client means to call.
    fn caller(&self) -> Subject<'_>;

    /// The method that has to run, or `None` if the server's version has none for this call.
    fn callee(&self) -> Option<Subject<'_>> {
        Some(self.caller())
    }

    /// What the server's method answered, where that is known.
    fn answer(&self) -> Option<&Answer>;

    /// Where the arguments that the server's method got are not those that were sent.
    fn in_arguments(&self, got: &Value) -> Option<Mismatch>;

    /// Where the result and `out` arguments that the client got are not those of [`Self::answer`].
    fn in_result(&self, got: &Answer) -> Option<Mismatch>;
}

/// The expectation where both ends have the same AIDL: values arrive as they were sent.
pub struct SameValues<'a> {
    pub subject: Subject<'a>,
    /// Arguments that are missing here are not compared.
    pub args: &'a Value,
    pub answer: Option<&'a Answer>,
    pub identity: Identity,
}

impl Expectation for SameValues<'_> {
    fn caller(&self) -> Subject<'_> {
        self.subject
    }

    fn answer(&self) -> Option<&Answer> {
        self.answer
    }

    fn in_arguments(&self, got: &Value) -> Option<Mismatch> {
        self.subject.method.arguments.iter().find_map(|argument| {
            let name = &argument.name;
            let (sent, got) = (self.args.get(name)?, got.get(name).unwrap_or(&Value::Null));
            match (argument.direction, &argument.ty.kind, sent, got) {
                (Direction::Out, TypeKind::Array(_), Value::List(sent), Value::List(got))
                    if sent.len() != got.len() =>
                {
                    let [expected, actual] = [sent.len(), got.len()].map(Operand::Length);
                    Some(Mismatch { field: name.clone(), expected, actual })
                }
                (Direction::Out, ..) => None,
                _ => mismatch(name, sent, got, self.identity),
            }
        })
    }

    fn in_result(&self, got: &Answer) -> Option<Mismatch> {
        mismatch("", &self.answer?.values(), &got.values(), self.identity)
    }
}

/// One call, with all that it is judged by.
pub struct CallUnderTest<'a> {
    pub expected: &'a dyn Expectation,
    /// The client and the server.
    pub ends: [Party; 2],
    pub observation: &'a Observation,
    /// Its parcels, where their bytes are judged too.
    pub parcels: [Option<&'a JudgedParcel<'a>>; 2],
}

impl CallUnderTest<'_> {
    /// In the order of the call, so the first is the cause and the others may be its effects.
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = Vec::new();
        self.follow(&mut findings);
        // What a generated peer makes of a program's call says little about its stack.
        if self.has_program() {
            findings.iter_mut().for_each(|finding| finding.stack = None);
        }
        findings
    }

    fn has_program(&self) -> bool {
        self.ends.iter().any(|end| end.stack().is_none())
    }

    fn follow(&self, findings: &mut Vec<Finding>) {
        let ([client, server], observation) = (&self.ends, self.observation);
        if let Some(call) = observation.call() {
            findings.extend(of_header(self.expected.caller(), client, call));
            findings.extend(self.parcels[0].and_then(|request| request.fault.clone()));
        }
        if let Some(failure) = &observation.failure {
            return findings.push(of_failure(failure, &self.ends));
        }
        let Some(call) = observation.call() else {
            let is_inexpressible = matches!(*observation.outcome, ClientOutcome::Inexpressible(_));
            let rule = if is_inexpressible { Rule::ValueNotExpressible } else { Rule::CallNotSent };
            let evidence = Evidence::NotSent { client: client.clone(), outcome: observation.outcome.clone() };
            return findings.push(Finding::new(rule, evidence).blaming(client.stack()));
        };
        let labelled = self.parcels.map(|parcel| Some(&parcel?.bytes.decoded));
        if let Some(loss @ Loss::Refused { .. }) =
            delivery::loss(call, labelled, Some(self.expected.caller().model))
        {
            let evidence = Evidence::NotDelivered { loss, has_program: self.has_program() };
            return findings.push(Finding::new(Rule::ParcelNotDelivered, evidence));
        }
        // The server is blamed only for a request that was right.
        let blamed = server.stack().filter(|_| findings.is_empty());
        let dispatch = self.of_dispatch(call);
        findings.extend(dispatch.clone().unwrap_or_else(Some).map(|finding| finding.blaming(blamed)));
        if let Some(why) = observation.inexpressible_answer.clone() {
            let evidence = Evidence::CannotAnswer { server: server.clone(), why };
            findings.push(Finding::new(Rule::ValueNotExpressible, evidence).blaming(server.stack()));
        } else if dispatch.is_ok() {
            findings.extend(self.of_reply(call).into_iter().chain(self.of_result()));
        }
    }

    /// An error unless the right method ran, once. Then what was wrong with its arguments, if anything.
    fn of_dispatch(&self, call: &RecordedCall) -> Result<Option<Finding>, Finding> {
        let (server, method) = (self.ends[1].clone(), self.expected.caller().method);
        let (invocations, meant) = (&self.observation.invocations, method.name.clone());
        let ran = || Evidence::Ran {
            server: server.clone(),
            ran: invocations.iter().map(|invocation| invocation.method.clone()).collect(),
            meant: meant.clone(),
        };
        let (rule, evidence) = match (&invocations[..], call.status()) {
            ([], Some(status)) if self.has_program() => {
                (Rule::MethodNotRun, Evidence::ValidCallFailed { server, method: meant, status })
            }
            // A program does not say which method ran.
            ([], None) if server.stack().is_none() => return Ok(None),
            ([], _) => {
                let (ends, outcome) = (self.ends.clone(), self.observation.outcome.clone());
                let (is_oneway, has_result) = (method.oneway, method.result.is_some());
                (Rule::MethodNotRun, Evidence::NotRun { ends, method: meant, is_oneway, has_result, outcome })
            }
            ([only], _) => match self.expected.callee() {
                Some(callee)
                    if (&only.interface, &only.method) == (&callee.decl.name, &callee.method.name) =>
                {
                    let found = self.expected.in_arguments(&only.args);
                    return Ok(found.map(|found| self.misread(Rule::ArgumentDiffers, 0, found)));
                }
                _ => (Rule::WrongMethod, ran()),
            },
            _ => (Rule::MethodRanTwice, ran()),
        };
        Err(Finding::new(rule, evidence))
    }

    /// The reader of parcel `leg`, 0 for the request and 1 for the reply, got another value.
    fn misread(&self, rule: Rule, leg: usize, found: Mismatch) -> Finding {
        let offset = self.parcels[leg].and_then(|parcel| parcel.bytes.decoded.offset_of(&found.field));
        let field = Some(found.field.clone());
        Finding { offset, field, ..Finding::new(rule, Evidence::Got(self.ends[1 - leg].clone(), found)) }
    }

    fn of_reply(&self, call: &RecordedCall) -> Option<Finding> {
        let server = &self.ends[1];
        match self.parcels {
            [_, Some(reply)] => reply.fault.clone(),
            [Some(_), None] if call.status().is_some() && !self.expected.caller().method.oneway => {
                let evidence = Evidence::FailedAfterRunning(server.clone());
                Some(Finding::new(Rule::ReplyDiffers, evidence).blaming(server.stack()))
            }
            _ => None,
        }
    }

    fn of_result(&self) -> Option<Finding> {
        let (client, got) = (&self.ends[0], &self.observation.outcome);
        let is_oneway = self.expected.caller().method.oneway && self.expected.callee()?.method.oneway;
        let other_outcome = |expected: Option<&Answer>| {
            let evidence = Evidence::OtherOutcome {
                client: client.clone(),
                got: got.clone(),
                expected: expected.cloned(),
            };
            Finding::new(Rule::ResultDiffers, evidence)
        };
        if **got == ClientOutcome::Unknown || (is_oneway && got.returned().is_some()) {
            return None;
        } else if is_oneway {
            return Some(other_outcome(None).blaming(client.stack()));
        }
        let finding = match (self.expected.answer()?, &**got) {
            (Answer::Return { .. }, ClientOutcome::Answered(got @ Answer::Return { .. })) => {
                self.misread(Rule::ResultDiffers, 1, self.expected.in_result(got)?)
            }
            (Answer::Throw(thrown), ClientOutcome::Answered(Answer::Throw(got)))
                if is_same_exception(thrown, got) =>
            {
                return None;
            }
            (expected, _) => other_outcome(Some(expected)),
        };
        // The client is blamed only for a reply that was right.
        Some(
            finding.blaming(
                client.stack().filter(|_| self.parcels[1].is_some_and(|reply| reply.fault.is_none())),
            ),
        )
    }

    /// The catalogued differences in its bytes, which lose nothing.
    pub fn harmless_differences(&self) -> Vec<Finding> {
        self.parcels.iter().flatten().flat_map(|parcel| parcel.harmless.clone()).collect()
    }

    /// `result`, with the verdict, the call's bytes, and for a failure the parcel that shows it.
    pub fn fill(&self, result: CallResult, status: Status, findings: Vec<Finding>) -> CallResult {
        let ([request, reply], call) = (self.parcels, self.observation.call());
        let shown = findings.first().filter(|_| status == Status::Fail).and_then(|cause| {
            let parcel = match cause.rule {
                Rule::RequestDiffers | Rule::ArgumentDiffers | Rule::MethodNotRun => request,
                Rule::ReplyDiffers | Rule::ResultDiffers => reply,
                _ => None,
            };
            Some(parcel?.listing(cause.offset))
        });
        let hex = |judged: Option<&JudgedParcel>, parcel: Option<&crate::parcel::Parcel>| {
            judged.map(|judged| judged.bytes.hex.clone()).or_else(|| Some(hex::encode(&parcel?.data).into()))
        };
        CallResult {
            status,
            findings,
            code: call.map(|call| call.code),
            flags: call.and_then(|call| call.flags),
            request: hex(request, call.and_then(|call| call.request.as_ref())),
            reply: hex(reply, call.and_then(|call| Some(&call.reply.as_ref()?.parcel))),
            request_labels: request.map(|parcel| parcel.bytes.labels.clone()),
            reply_labels: reply.map(|parcel| parcel.bytes.labels.clone()),
            expected_request: request.and_then(JudgedParcel::expected),
            expected_reply: reply.and_then(JudgedParcel::expected),
            evidence: shown.unwrap_or_default(),
            ..result
        }
    }
}

/// A message with half a surrogate pair reaches the harness changed, so it is not compared.
fn is_same_exception(thrown: &Exception, got: &Exception) -> bool {
    let may_lose_message =
        thrown.exception == NETWORK_MAIN_THREAD || thrown.message.contains(char::REPLACEMENT_CHARACTER);
    (thrown.exception, thrown.code) == (got.exception, got.code)
        && (may_lose_message || thrown.message == got.message)
}

/// What is wrong with the code and the flags of a call that is meant for `subject`.
pub fn of_header(subject: Subject, client: &Party, call: &RecordedCall) -> Vec<Finding> {
    let Subject { decl, interface, method, .. } = subject;
    let mut findings = Vec::new();
    if call.code != method.code {
        let owner = interface.method_with_code(call.code).map(|owner| owner.name.clone());
        let evidence =
            Evidence::WrongCode { client: client.clone(), sent: call.code, owner, meant: method.into() };
        findings.push(Finding::new(Rule::WrongCode, evidence));
    }
    if call.flags.is_some_and(|flags| (flags & ONE_WAY != 0) != method.oneway) {
        // Each command keeps the rule name that it was released with.
        let rule =
            if client.stack().is_some() { Rule::WrongFlags } else { Rule::of_oneway_flag(method.oneway) };
        let (client, is_oneway) = (client.clone(), method.oneway);
        findings.push(Finding::new(
            rule,
            Evidence::OnewayFlag { client, method: method.name.clone(), is_oneway },
        ));
    }
    let clears_buffer = call.flags.is_none_or(|flags| flags & CLEAR_BUFFER != 0);
    if matches!(client, Party::Client(_)) && !clears_buffer && decl.has_annotation("SensitiveData") {
        findings.push(Finding::new(Rule::WrongFlags, Evidence::NoClearFlag(client.clone())));
    }
    findings.into_iter().map(|finding| finding.blaming(client.stack())).collect()
}

/// The finding for a crash or a hang in a call between `ends`.
pub fn of_failure(failure: &PeerFailure, [client, server]: &[Party; 2]) -> Finding {
    let party = if failure.role == Role::Client { client } else { server };
    let is_hung = matches!(failure.kind, FailureKind::Hung | FailureKind::Stopped);
    let report = super::sanitizer::report_in(&failure.last_output).filter(|_| !is_hung);
    let location =
        report.as_ref().filter(|_| !failure.is_earlier).and_then(|it| Some(it.location.clone()?.into()));
    let evidence = Evidence::PeerFailed { name: party.name().to_owned(), failure: failure.clone(), report };
    let blamed = party.stack().filter(|_| failure.role != Role::ServiceManager);
    let rule = if is_hung { Rule::PeerHung } else { Rule::PeerCrashed };
    Finding { location, ..Finding::new(rule, evidence).blaming(blamed) }
}
