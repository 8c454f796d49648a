//! One unit's peers, a client and a server for each stack and the raw caller, ready to be paired.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use super::{Setting, parcelables};
use crate::base::error::Result;
use crate::base::tool;
use crate::cases::{Answer, Case, Exception, Samples, UNSUPPORTED_OPERATION};
use crate::idl::value::Value;
use crate::judge::parcelables::Proof;
use crate::judge::{Pairing, Subject, Trial};
use crate::platform::Toolchain;
use crate::project::Unit;
use crate::report::CallPath;
use crate::rules::Finding;
use crate::runtime::peer::{Invocation, Outcome, frame, messages};
use crate::runtime::session::{Observation, Order, PeerId, Session};
use crate::stacks::build::{Peer, Reason, build_peer};
use crate::stacks::{Stack, raw};

pub struct Matrix<'a> {
    pub unit: &'a Unit,
    pub session: Session<'a>,
    pub members: BTreeMap<Stack, Member>,
    /// Of each hand-written or framework type that some stack has.
    pub proofs: BTreeMap<String, Proof>,
    pub samples: Samples,
    raw: PeerId,
}

pub struct Member {
    pub peer: Peer,
    pub client: PeerId,
    pub server: PeerId,
}

impl Member {
    /// Adds `peer` to the session twice. Its server has those of `interfaces` that it was built with.
    pub fn join(session: &mut Session, name: &str, peer: Peer, interfaces: &[String]) -> Self {
        let served = interfaces.iter().filter(|name| peer.left_out.decl(name).is_none()).cloned().collect();
        let client = session.add_client(name, peer.launch.clone());
        let server = session.add_server(name, peer.launch.clone(), served);
        Self { peer, client, server }
    }
}

impl<'a> Matrix<'a> {
    /// Builds what the cache lacks. The peers start with the first call.
    pub fn build(
        toolchain: &'a Toolchain,
        setting: &Setting,
        unit: &'a Unit,
        stacks: &[Stack],
    ) -> Result<Self> {
        let options = setting.build_options();
        let (peers, raw) = tool::both(
            || tool::side_by_side(stacks, |stack| build_peer(toolchain, &options, *stack, &unit.model)),
            || raw::launch(toolchain),
        )?;
        let mut session = Session::new(toolchain, setting.driver, setting.patience());
        let mut members = BTreeMap::new();
        for (stack, peer) in stacks.iter().zip(peers) {
            members.insert(*stack, Member::join(&mut session, stack.name(), peer, &unit.interfaces));
        }
        let raw = session.add_client("raw", raw);
        let (proofs, samples) = parcelables::prove(&mut session, &unit.model, &members)?;
        Ok(Self { unit, session, members, proofs, samples, raw })
    }

    pub fn pairings(&self) -> Vec<Pairing> {
        Pairing::all(&Vec::from_iter(self.members.keys().copied()))
    }

    /// Why `pairing` cannot make a call of the method, if it cannot.
    pub fn obstacle(&self, pairing: Pairing, interface: &str, method: &str) -> Option<Finding> {
        let client = (pairing.path == CallPath::Typed).then_some(pairing.client);
        let declared = self.unit.model.decl(interface).interface()?.method(method)?;
        let lacking = [Some(pairing.server), client].into_iter().flatten().find_map(|stack| {
            let reason = self.members[&stack].peer.left_out.method(interface, method)?;
            parcelables::lacks_reader(self, stack, declared, reason)
                .or_else(|| Some(not_checked(stack, reason)))
        });
        lacking.or_else(|| parcelables::obstacle(self, pairing, declared))
    }

    /// The name under which the server of `stack` has registered `interface`.
    pub fn service(&self, stack: Stack, interface: &str) -> Option<String> {
        self.session.service(self.members[&stack].server, interface)
    }

    /// Gives the pairing's client a command in which no method should run.
    pub fn probe(&mut self, pairing: Pairing, command: &Value) -> Result<Observation> {
        self.session.exchange(
            self.client(pairing),
            self.members[&pairing.server].server,
            command,
            &unexpected,
        )
    }

    pub fn call(&mut self, pairing: Pairing, subject: Subject, case: &Case) -> Result<Trial> {
        Ok(self.call_in_each(&[pairing], subject, case)?.remove(0))
    }

    /// Stops behind the first trial with a mishap. Neighbours that share no peer run side by side.
    pub fn call_in_each(
        &mut self,
        pairings: &[Pairing],
        subject: Subject,
        case: &Case,
    ) -> Result<Vec<Trial>> {
        let Subject { model, decl, method, .. } = subject;
        let mut commands = BTreeMap::new();
        for &Pairing { path, server, .. } in pairings {
            commands.entry((path, server)).or_insert_with(|| {
                frame::encode(&command(
                    path,
                    subject,
                    &self.service(server, &decl.name).unwrap_or_default(),
                    case,
                ))
            });
        }
        let order = |pairing: &Pairing| Order {
            client: self.client(*pairing),
            server: Some(self.members[&pairing.server].server),
            command: &commands[&(pairing.path, pairing.server)],
        };
        let orders: Vec<_> = pairings.iter().map(order).collect();
        let answer = Value::from(&case.answer);
        let answer_frame = Rc::from(frame::encode(&answer));
        let script = |invocation: &Invocation| {
            if invocation.method == method.name && invocation.interface == decl.name {
                Rc::clone(&answer_frame)
            } else {
                frame::encode(&Value::from(&unexpected(invocation))).into()
            }
        };
        // Clients that said the same share their report, and so their outcome.
        let mut outcomes: Vec<(Arc<Value>, Arc<Outcome>)> = Vec::new();
        let trial = |(&pairing, observation): (&Pairing, Observation)| {
            let Observation { report, reply, .. } = &observation;
            let reply = reply.as_ref().map(|reply| &reply.parcel);
            let outcome = match outcomes.iter().find(|(other, _)| Arc::ptr_eq(other, report)) {
                _ if pairing.path == CallPath::Raw => {
                    Outcome::from(&raw::answer(model, method, report, reply, &answer)).into()
                }
                Some((_, outcome)) => Arc::clone(outcome),
                None => {
                    let outcome = Arc::new(Outcome::from(&**report));
                    outcomes.push((Arc::clone(report), Arc::clone(&outcome)));
                    outcome
                }
            };
            Trial { pairing, observation, outcome }
        };
        Ok(pairings.iter().zip(self.session.carry_out(&orders, &script)?).map(trial).collect())
    }

    fn client(&self, pairing: Pairing) -> PeerId {
        if pairing.path == CallPath::Raw { self.raw } else { self.members[&pairing.client].client }
    }
}

/// What makes a client call `service` with a case's arguments.
pub fn command(path: CallPath, subject: Subject, service: &str, case: &Case) -> Value {
    let Subject { model, decl, method, .. } = subject;
    match path {
        CallPath::Raw => raw::command(model, decl, method, service, &case.args),
        CallPath::Typed => messages::call(service, &decl.name, &method.name, &case.args),
    }
}

/// What a method answers that should not have run.
fn unexpected(invocation: &Invocation) -> Answer {
    let message = format!("{} was not the method called", invocation.method);
    Answer::Throw(Exception { exception: UNSUPPORTED_OPERATION, message, code: 0 })
}

pub fn not_checked(stack: Stack, reason: &Reason) -> Finding {
    let rule =
        if matches!(reason, Reason::Refused { .. }) { "generator-refuses" } else { "implementation-missing" };
    Finding::new(rule, format!("{stack}: {reason}")).blaming(stack)
}
