//! One unit's peers, a client and a server for each stack and the raw caller, ready to be paired.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::{Mutex, PoisonError};

use super::{Setting, parcelables};
use crate::base::error::Result;
use crate::base::tool;
use crate::cases::{Case, Samples};
use crate::idl::answer::ClientOutcome;
use crate::idl::value::Value;
use crate::judge::parcelables::Agreement;
use crate::judge::{CallPath, Pairing, PairingRun, Subject};
use crate::platform::Toolchain;
use crate::project::Unit;
use crate::rules::{Evidence, Finding, Party, Rule};
use crate::runtime::peer::{Invocation, frame, messages};
use crate::runtime::session::{Divided, NO_ANSWER, Observation, Order, PeerId, Series, Session};
use crate::runtime::world;
use crate::stacks::build::{Peer, Reason, build_peer};
use crate::stacks::{Handwritten, Stack, raw};

pub struct Matrix<'a> {
    pub unit: &'a Unit,
    pub session: Session<'a>,
    pub members: BTreeMap<Stack, Member>,
    /// Of each hand-written or framework type that some stack has.
    pub agreements: BTreeMap<String, Agreement>,
    pub samples: Samples,
    /// Whether a method's cases may go in a [`Series`]. The protocol does not ask a `[[stack]]` to take messages
    /// ahead of time, and each series that gets out of step costs a new world.
    pub takes_series: bool,
    raw: PeerId,
    /// The stack whose peers may go on to another unit.
    reusable: Option<Stack>,
}

pub struct Member {
    pub peer: Peer,
    pub client: PeerId,
    pub server: PeerId,
}

impl Member {
    /// Adds `peer` to the session twice. Its server has those of `interfaces` that it was built with.
    pub fn join(session: &mut Session, name: &str, peer: Peer, interfaces: &[String]) -> Self {
        let served = served(&peer, interfaces);
        let client = session.add_client(name, peer.launch.clone());
        let server = session.add_server(name, peer.launch.clone(), served);
        Self { peer, client, server }
    }
}

fn served(peer: &Peer, interfaces: &[String]) -> Vec<String> {
    interfaces.iter().filter(|name| peer.left_out.decl(name).is_none()).cloned().collect()
}

/// Worlds that have served a unit, each with only the client and the server of one Java stack left in it.
#[derive(Default)]
pub struct IdleWorlds<'a>(Mutex<Vec<(Stack, Session<'a>)>>);

impl<'a> IdleWorlds<'a> {
    fn take(&self, stack: Stack) -> Option<Session<'a>> {
        let mut idle = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = idle.iter().rposition(|(own, _)| *own == stack)?;
        Some(idle.remove(found).1)
    }

    pub fn keep(&self, Matrix { mut session, reusable, .. }: Matrix<'a>) {
        if let Some(stack) = reusable {
            session.end_all_but_the_first_pair();
            self.0.lock().unwrap_or_else(PoisonError::into_inner).push((stack, session));
        }
    }
}

impl<'a> Matrix<'a> {
    /// Builds what the cache lacks. The peers start with the first call.
    pub fn build(
        toolchain: &'a Toolchain,
        setting: &Setting,
        unit: &'a Unit,
        stacks: &[Stack],
        idle: Option<&IdleWorlds<'a>>,
    ) -> Result<Self> {
        let options = setting.build_options_for(unit);
        let (peers, (raw, ())) = tool::both(
            || tool::side_by_side(stacks, |stack| build_peer(toolchain, &options, *stack, &unit.model)),
            || tool::both(|| raw::launch(toolchain), || world::set_up(toolchain)),
        )?;
        // The user's classes may leave threads or state in a JVM, which must not reach another unit's results.
        let is_generated =
            !unit.model.decls.values().any(|it| it.is_hand_written() || unit.compiled.has(&it.name));
        let java = stacks.iter().copied().find(|stack| stack.facts().handwritten == Handwritten::JavaClass);
        let reusable = java.filter(|_| is_generated && idle.is_some());
        let used = idle.zip(reusable).and_then(|(idle, stack)| idle.take(stack));
        let mut session =
            used.unwrap_or_else(|| Session::new(toolchain, setting.driver, setting.call_timeout()));
        let (mut members, mut peers) = (BTreeMap::new(), Vec::from_iter(stacks.iter().copied().zip(peers)));
        peers.sort_by_key(|(stack, _)| Some(*stack) != reusable);
        for (stack, peer) in peers {
            let member = if Some(stack) == reusable {
                let [client, server] =
                    session.add_first_pair(stack.name(), &peer.launch, served(&peer, &unit.interfaces))?;
                Member { peer, client, server }
            } else {
                Member::join(&mut session, stack.name(), peer, &unit.interfaces)
            };
            members.insert(stack, member);
        }
        let raw = session.add_client("raw", raw);
        let (mut agreements, samples) = parcelables::compare(&mut session, &unit.model, &members)?;
        for (name, agreement) in &mut agreements {
            parcelables::contrast_with_default(
                toolchain,
                setting,
                &unit.model,
                unit.model.decl(name),
                stacks,
                agreement,
            )?;
        }
        let takes_series = stacks.iter().all(|stack| stack.facts().external.is_none());
        Ok(Self { unit, session, members, agreements, samples, takes_series, raw, reusable })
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
        Ok(self.probe_each(&[(pairing, command)])?.remove(0))
    }

    /// Stops after the first in which a peer fails. Those that share no peer run side by side.
    pub fn probe_each(&mut self, probes: &[(Pairing, &Value)]) -> Result<Vec<Observation>> {
        let commands = Vec::from_iter(probes.iter().map(|(_, command)| frame::encode(command)));
        let orders =
            probes.iter().zip(&commands).map(|((pairing, _), command)| self.order(*pairing, command));
        self.session.carry_out(&Vec::from_iter(orders), NO_ANSWER)
    }

    pub fn call(&mut self, pairing: Pairing, subject: Subject, case: &Case) -> Result<PairingRun> {
        Ok(self.call_in_each(&[pairing], subject, case)?.remove(0))
    }

    /// Stops after the first run in which a peer fails. Neighbours that share no peer run side by side.
    pub fn call_in_each(
        &mut self,
        pairings: &[Pairing],
        subject: Subject,
        case: &Case,
    ) -> Result<Vec<PairingRun>> {
        let (Subject { decl, method, .. }, commands) = (subject, self.commands(pairings, subject, &[case]));
        let orders =
            Vec::from_iter(pairings.iter().map(|it| self.order(*it, &commands[&(it.path, it.server)])));
        let answer_frame = messages::answer(&case.answer);
        let script = |_, invocation: &Invocation| match invocation.method == method.name
            && invocation.interface == decl.name
        {
            true => Rc::clone(&answer_frame),
            false => messages::answer(&messages::unexpected(invocation)),
        };
        Ok(runs(pairings, subject, case, self.session.carry_out(&orders, &script)?))
    }

    /// For each case, its runs in the first of `pairings`. That is all of them unless something goes wrong, and only
    /// the last can have a failure.
    pub fn call_in_series(
        &mut self,
        pairings: &[Pairing],
        subject: Subject,
        cases: &[&Case],
    ) -> Result<Vec<Vec<PairingRun>>> {
        let (Subject { decl, method, .. }, commands) = (subject, self.commands(pairings, subject, cases));
        let orders =
            Vec::from_iter(pairings.iter().map(|it| self.order(*it, &commands[&(it.path, it.server)])));
        let series = Series {
            interface: &decl.name,
            method: &method.name,
            is_oneway: method.oneway,
            length: cases.len(),
            answers: &Vec::from_iter(cases.iter().map(|case| messages::answer(&case.answer))).concat(),
        };
        let Divided { calls, was_in_step } = self.session.carry_out_series(&orders, &series)?;
        self.takes_series = was_in_step;
        Ok(cases.iter().zip(calls).map(|(case, each)| runs(pairings, subject, case, each)).collect())
    }

    /// The encoded commands that make `cases`, for each kind of client and each server.
    fn commands(
        &self,
        pairings: &[Pairing],
        subject: Subject,
        cases: &[&Case],
    ) -> BTreeMap<(CallPath, Stack), Vec<u8>> {
        let mut commands = BTreeMap::new();
        for pairing in pairings {
            commands.entry((pairing.path, pairing.server)).or_insert_with(|| {
                let service = self.service(pairing.server, &subject.decl.name).unwrap_or_default();
                let encode =
                    |case: &&Case| frame::encode(&command(&pairing.ends()[0], subject, &service, case));
                Vec::from_iter(cases.iter().map(encode)).concat()
            });
        }
        commands
    }

    fn order<'c>(&self, pairing: Pairing, command: &'c [u8]) -> Order<'c> {
        let client =
            if pairing.path == CallPath::Raw { self.raw } else { self.members[&pairing.client].client };
        Order { client, server: Some(self.members[&pairing.server].server), command }
    }
}

/// The raw caller reads no reply, so its outcome is decoded from the tapped one.
fn runs(pairings: &[Pairing], subject: Subject, case: &Case, seen: Vec<Observation>) -> Vec<PairingRun> {
    let answer = Value::from(&case.answer);
    let run = |(&pairing, mut observation): (&Pairing, Observation)| {
        if pairing.path == CallPath::Raw && observation.failure.is_none() {
            let reply = observation.call().and_then(|call| Some(&call.reply.as_ref()?.parcel));
            let said = raw::answer(subject.model, subject.method, &observation.report, reply, &answer);
            observation.outcome = ClientOutcome::from(&said).into();
        }
        PairingRun { pairing, observation }
    };
    pairings.iter().zip(seen).map(run).collect()
}

/// What makes a client call `service` with a case's arguments.
pub fn command(
    client: &Party,
    Subject { model, decl, method, .. }: Subject,
    service: &str,
    case: &Case,
) -> Value {
    match client {
        Party::RawCaller(_) => raw::command(model, decl, method, service, &case.args),
        _ => messages::call(service, &decl.name, &method.name, &case.args),
    }
}

pub fn not_checked(stack: Stack, reason: &Reason) -> Finding {
    let rule = match reason {
        Reason::Refused { .. } => Rule::GeneratorRefuses,
        Reason::NeedsType { .. } => Rule::ImplementationMissing,
        Reason::Unsupported { .. } => Rule::StackDoesNotSupport,
    };
    Finding::new(rule, Evidence::NotBuilt { stack, reason: reason.to_string() }).blaming(stack)
}
