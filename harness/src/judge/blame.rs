//! Follows one call from the client's stub to the server's and back, and says where it first went wrong.

use super::parcels::{Parcels, Specimen};
use super::{Subject, Trial};
use crate::cases::{Answer, Case};
use crate::idl::model::{Direction, TypeKind};
use crate::idl::value::Value;
use crate::parcel::equality::{Identity, difference};
use crate::report::CallPath;
use crate::rules::{Finding, NOT_TRIED};
use crate::runtime::peer::{Invocation, Outcome};
use crate::runtime::session::{Mishap, Request, Role, Trouble};
use crate::stacks::Stack;

/// How many lines of a dead peer's output go into the finding.
const LAST_LINES: usize = 12;

pub struct Call<'a> {
    pub subject: Subject<'a>,
    pub case: &'a Case,
    pub trial: &'a Trial,
    pub request: Option<&'a Specimen<'a>>,
    pub reply: Option<&'a Specimen<'a>>,
}

impl Call<'_> {
    /// In the order of the call, so the first is the cause and the others may be its effects.
    pub fn findings(&self) -> Vec<Finding> {
        let Trial { pairing, observation, outcome } = self.trial;
        let (caller, server) = (pairing.caller(), pairing.server);
        let mut findings = Vec::new();
        if let Some(request) = &observation.request {
            findings.extend(self.of_header(request));
            let differing = self.request.and_then(|request| request.fault.clone());
            findings.extend(
                differing.map(|fault| fault.finding("request-differs", &caller).blaming(pairing.client)),
            );
        }
        if let Some(mishap) = &observation.mishap {
            findings
                .push(of_mishap(mishap, if mishap.role == Role::Client { pairing.client } else { server }));
            return findings;
        }
        if observation.request.is_none() {
            let rule = if matches!(**outcome, Outcome::Inexpressible(_)) {
                "value-not-expressible"
            } else {
                "call-not-sent"
            };
            return vec![
                Finding::new(rule, format!("{caller} sent nothing: {outcome}")).blaming(pairing.client),
            ];
        }
        if observation.is_undelivered {
            let reply = observation.reply.as_ref().map(|reply| ("reply", &reply.parcel));
            let sent = reply.or(observation.request.as_ref().map(|request| ("request", &request.parcel)));
            findings.extend(sent.map(|(leg, parcel)| {
                let message = format!("the driver did not deliver the {leg}, of {} bytes", parcel.data.len());
                Finding::new("parcel-not-delivered", message)
            }));
            return findings;
        }
        let ran_as_it_should = self.of_dispatch(&mut findings);
        if let Some(why) = &observation.inexpressible_answer {
            let message = format!("the {server} server cannot give its answer: {why}");
            findings.push(Finding::new("value-not-expressible", message).blaming(server));
        } else if ran_as_it_should && !self.subject.method.oneway {
            findings.extend(self.of_reply());
            findings.extend(self.of_result(&self.case.answer));
        } else if ran_as_it_should && !matches!(**outcome, Outcome::Answered(Answer::Return { .. })) {
            let message = format!("{caller} got {outcome} from a one-way call");
            findings.push(Finding::new("result-differs", message).blaming(pairing.client));
        }
        findings
    }

    fn of_header(&self, request: &Request) -> Vec<Finding> {
        let Subject { decl, interface, method, .. } = self.subject;
        let caller = self.trial.pairing.caller();
        let mut faults = Vec::new();
        if request.code != method.code {
            let owner =
                interface.method_with_code(request.code).map(|other| format!(", which is {}'s", other.name));
            let (sent, owner) = (request.code, owner.unwrap_or_default());
            faults.push((
                "wrong-code",
                format!("{caller} sent code {sent}{owner}; {} is {}", method.name, method.code),
            ));
        }
        if request.is_oneway() != method.oneway {
            let (sent, declared) = if method.oneway { ("without", "is") } else { ("with", "is not") };
            faults.push((
                "wrong-flags",
                format!("{caller} called {sent} FLAG_ONEWAY, but the method {declared} oneway"),
            ));
        }
        if decl.has_annotation("SensitiveData")
            && !request.clears_buffer()
            && self.trial.pairing.path == CallPath::Typed
        {
            faults.push((
                "wrong-flags",
                format!("{caller} called a @SensitiveData interface without FLAG_CLEAR_BUF"),
            ));
        }
        faults
            .into_iter()
            .map(|(rule, message)| Finding::new(rule, message).blaming(self.trial.pairing.client))
            .collect()
    }

    /// Returns whether the right method ran, once. The server is blamed only for a request that was right.
    fn of_dispatch(&self, findings: &mut Vec<Finding>) -> bool {
        let Trial { pairing, observation, outcome } = self.trial;
        let (server, wanted) = (pairing.server, &self.subject.method.name);
        let (finding, ran) = match observation.invocations.as_slice() {
            [] => {
                let mut message =
                    format!("the {server} server did not run {wanted}; {} got {outcome}", pairing.caller());
                if self.subject.method.oneway {
                    message += " (see oneway-failure-is-silent)";
                }
                (Some(Finding::new("method-not-run", message)), false)
            }
            [Invocation { method, interface, .. }]
                if method != wanted || *interface != self.subject.decl.name =>
            {
                (
                    Some(Finding::new(
                        "wrong-method",
                        format!("the {server} server ran {method}, not {wanted}"),
                    )),
                    false,
                )
            }
            [invocation] => (self.of_arguments(&self.case.args, invocation), true),
            several => {
                let names: Vec<_> = several.iter().map(|invocation| invocation.method.as_str()).collect();
                (
                    Some(Finding::new(
                        "method-ran-twice",
                        format!("the {server} server ran {}", names.join(", then ")),
                    )),
                    false,
                )
            }
        };
        let is_first = findings.is_empty();
        findings.extend(finding.map(|finding| if is_first { finding.blaming(server) } else { finding }));
        ran
    }

    pub fn of_arguments(&self, expected: &Value, invocation: &Invocation) -> Option<Finding> {
        let server = self.trial.pairing.server;
        self.subject.method.arguments.iter().find_map(|argument| {
            let name = &argument.name;
            let (sent, seen) = (expected.get(name)?, invocation.args.get(name).unwrap_or(&Value::Null));
            let (field, what) = match (argument.direction, &argument.ty.kind, sent, seen) {
                (Direction::Out, TypeKind::Array(_), Value::List(sent), Value::List(seen))
                    if sent.len() != seen.len() =>
                {
                    (name.clone(), format!("{} elements, not {}", seen.len(), sent.len()))
                }
                (Direction::Out, ..) => return None,
                _ => difference(name, sent, seen, Identity::Compared)
                    .map(|found| (found.path.clone(), found.describe()))?,
            };
            let finding =
                Finding::new("argument-differs", format!("the {server} server got {field} = {what}"));
            Some(located(finding, field, self.request))
        })
    }

    fn of_reply(&self) -> Option<Finding> {
        let server = self.trial.pairing.server;
        let writer = format!("the {server} server");
        let finding = match self.reply {
            Some(reply) => reply.fault.clone()?.finding("reply-differs", &writer),
            None if self.trial.observation.request.as_ref().is_some_and(Request::is_oneway) => return None,
            None => {
                Finding::new("reply-differs", format!("{writer} ran the method, then failed the transaction"))
            }
        };
        Some(finding.blaming(server))
    }

    pub fn of_result(&self, expected: &Answer) -> Option<Finding> {
        let Trial { pairing, outcome, .. } = self.trial;
        let caller = pairing.caller();
        let finding = match (expected, &**outcome) {
            (Answer::Return { .. }, Outcome::Answered(got @ Answer::Return { .. })) => {
                let (expected, got) = (expected.values(), got.values());
                let found = difference("", &expected, &got, Identity::Compared)?;
                let message = format!("{caller} got {} = {}", found.path, found.describe());
                located(Finding::new("result-differs", message), found.path, self.reply)
            }
            (_, Outcome::Answered(got)) if got == expected => return None,
            _ => Finding::new(
                "result-differs",
                format!("{caller} got {outcome}, not {}", Outcome::Answered(expected.clone())),
            ),
        };
        Some(if self.reply.is_some_and(|reply| reply.fault.is_none()) {
            finding.blaming(pairing.client)
        } else {
            finding
        })
    }
}

fn located(finding: Finding, field: String, parcel: Option<&Specimen>) -> Finding {
    Finding { offset: parcel.and_then(|parcel| parcel.offset_of(&field)), ..finding }.in_field(field)
}

pub fn of_mishap(mishap: &Mishap, stack: Stack) -> Finding {
    let finding = of_named_mishap(mishap, stack.name());
    if mishap.role == Role::ServiceManager { finding } else { finding.blaming(stack) }
}

/// `name` is a stack's or a program's.
pub fn of_named_mishap(mishap: &Mishap, name: &str) -> Finding {
    let Mishap { role, trouble, .. } = mishap;
    let rule = if matches!(trouble, Trouble::Ended(_)) { "peer-crashed" } else { "peer-hung" };
    let who = if *role == Role::ServiceManager { role.to_string() } else { format!("the {name} {role}") };
    let lines: Vec<_> = mishap.last_output.lines().collect();
    let output = lines[lines.len().saturating_sub(LAST_LINES)..].join("\n");
    let output = if output.is_empty() { output } else { format!("; its last output:\n{output}") };
    let when = if mishap.is_earlier { NOT_TRIED } else { "" };
    Finding::new(rule, format!("{when}{who} {trouble}{output}"))
}

/// The parcel of trial `index` that `finding` is about.
pub fn evidence(finding: &Finding, index: usize, requests: &Parcels, replies: &Parcels) -> Vec<String> {
    match finding.rule.as_str() {
        "request-differs" | "argument-differs" | "method-not-run" => requests.evidence(index, finding.offset),
        "reply-differs" | "result-differs" => replies.evidence(index, finding.offset),
        _ => Vec::new(),
    }
}
