//! The calls that every Binder object answers, whatever its interface.

use super::{CallResult, of_failure};
use crate::idl::answer::{Answer, ClientOutcome};
use crate::idl::model::{Decl, Interface};
use crate::idl::value::Value;
use crate::parcel::equality::{Identity, mismatch};
use crate::rules::{Evidence, Finding, Party, ProbeFault, Rule};
use crate::runtime::peer::messages;
use crate::runtime::session::Observation;
use crate::stacks::Stack;
use crate::stacks::build::Reason;

/// One command for a client, and how it has to end.
pub struct Probe {
    pub method: &'static str,
    pub case: &'static str,
    pub command: Value,
    /// `None` where the call has to be refused. Each stack has its own way of saying no.
    expected: Option<Value>,
}

/// The probes of `interface`, which is registered as `service`.
pub fn probes(decl: &Decl, interface: &Interface, service: &str) -> Vec<Probe> {
    let probe = |method, case, op, service: &str, more, expected| Probe {
        method,
        case,
        command: command(op, decl, service, more),
        expected,
    };
    let transact = |case, code: u32, token: &str| {
        probe(
            "transact",
            case,
            "transact",
            service,
            vec![("code", Value::Int(code.into())), ("token", token.into())],
            None,
        )
    };
    let descriptor = interface.descriptor.as_str();
    let unknown = (1..).find(|code| interface.method_with_code(*code).is_none()).unwrap_or_default();
    let mut probes = vec![
        probe("pingBinder", "alive", "ping", service, vec![], Some(Value::Bool(true))),
        of_descriptor(decl, interface, service),
        probe(
            "checkService",
            "missing",
            "lookup",
            &format!("{service}.missing"),
            vec![],
            Some(Value::Bool(false)),
        ),
        transact("unknown-code", unknown, descriptor),
    ];
    let first = interface.methods.first();
    probes
        .extend(first.map(|method| transact("wrong-descriptor", method.code, &format!("{descriptor}Other"))));
    probes.extend(interface.version.as_ref().map(|version| {
        let expected = Value::record([
            ("version", Value::Int(version.number.into())),
            ("hash", version.hash.as_str().into()),
        ]);
        probe("getInterfaceVersion", "with-hash", "version", service, vec![], Some(expected))
    }));
    probes
}

pub fn of_descriptor(decl: &Decl, interface: &Interface, service: &str) -> Probe {
    Probe {
        method: "getInterfaceDescriptor",
        case: "remote",
        command: command("descriptor", decl, service, vec![]),
        expected: Some(interface.descriptor.as_str().into()),
    }
}

fn command(op: &str, decl: &Decl, service: &str, more: Vec<(&str, Value)>) -> Value {
    let common = [("op", op.into()), ("service", service.into()), ("interface", decl.name.as_str().into())];
    Value::record(common.into_iter().chain(more))
}

/// Why `stack` cannot be given the command `op`, if it is a `[[stack]]` that does not list it.
pub fn unsupported(stack: Stack, op: &str) -> Option<Finding> {
    stack.support().filter(|support| !support.has(op))?;
    let reason = Reason::Unsupported { word: op.to_owned() }.to_string();
    Some(Finding::new(Rule::StackDoesNotSupport, Evidence::NotBuilt { stack, reason }).blaming(stack))
}

impl Probe {
    /// A fault is the server's, until [`super::blame_by_elimination`] has seen the other pairings.
    pub fn judge(&self, interface: &str, ends: &[Party; 2], observation: &Observation) -> CallResult {
        if let Some(finding) =
            ends[0].stack().and_then(|it| unsupported(it, &messages::text(&self.command, "op")))
        {
            return CallResult::new(ends, interface, self.method, self.case).unsupported(finding);
        }
        let fault = self.fault(observation).map(|fault| {
            let field = if let ProbeFault::Gave(found) = &fault { Some(found.field.clone()) } else { None };
            let finding = Finding::new(
                Rule::ProtocolDiffers,
                Evidence::Probe { method: self.method, case: self.case, fault },
            );
            Finding { field: field.filter(|field| !field.is_empty()), ..finding }.blaming(ends[1].stack())
        });
        let failure = observation.failure.as_ref().map(|failure| of_failure(failure, ends));
        CallResult::new(ends, interface, self.method, self.case).with(failure.or(fault))
    }

    fn fault(&self, observation: &Observation) -> Option<ProbeFault> {
        match (observation.invocations.first(), &self.expected, &*observation.outcome) {
            (Some(invocation), ..) => Some(ProbeFault::Ran(invocation.method.clone())),
            (_, Some(expected), ClientOutcome::Answered(Answer::Return { result, .. })) => {
                mismatch("", expected, result, Identity::Compared).map(ProbeFault::Gave)
            }
            (_, None, ClientOutcome::Failed { .. } | ClientOutcome::Answered(Answer::Throw(_)))
                if observation.call().is_some() =>
            {
                None
            }
            _ => Some(ProbeFault::Ended(observation.outcome.clone())),
        }
    }
}
