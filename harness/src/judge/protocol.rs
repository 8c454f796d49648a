//! The calls that every Binder object answers, whatever its interface.

use super::blame::of_mishap;
use super::{Pairing, concluded};
use crate::cases::Answer;
use crate::idl::model::{Decl, Interface};
use crate::idl::value::Value;
use crate::parcel::equality::{Identity, difference};
use crate::report::CallResult;
use crate::rules::Finding;
use crate::runtime::peer::Outcome;
use crate::runtime::session::{Observation, Role};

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

impl Probe {
    /// A fault is the server's, until [`super::blame_by_elimination`] has seen the other pairings.
    pub fn judge(&self, interface: &str, pairing: Pairing, observation: &Observation) -> CallResult {
        let finding = match &observation.mishap {
            Some(mishap) => Some(of_mishap(
                mishap,
                if mishap.role == Role::Client { pairing.client } else { pairing.server },
            )),
            None => self.fault(observation).map(|finding| finding.blaming(pairing.server)),
        };
        concluded(pairing.result(interface, self.method, self.case), finding.into_iter().collect())
    }

    /// What is wrong with how the probe ended, where no peer crashed or hung.
    pub fn fault(&self, observation: &Observation) -> Option<Finding> {
        let outcome = Outcome::from(&*observation.report);
        let finding = |what: String| {
            Finding::new("protocol-differs", format!("{} ({}) {what}", self.method, self.case))
        };
        Some(match (observation.invocations.first(), &self.expected, &outcome) {
            (Some(invocation), ..) => finding(format!("ran {}", invocation.method)),
            (_, Some(expected), Outcome::Answered(Answer::Return { result, .. })) => {
                let found = difference("", expected, result, Identity::Compared)?;
                match found.path.as_str() {
                    "" => finding(format!("gave {}", found.describe())),
                    field => finding(format!("gave {field} {}", found.describe())).in_field(field),
                }
            }
            (_, None, Outcome::Failed { .. } | Outcome::Answered(Answer::Throw(_)))
                if observation.request.is_some() =>
            {
                return None;
            }
            _ => finding(format!("ended with {outcome}")),
        })
    }
}
