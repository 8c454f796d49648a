//! Both versions' clients and servers, on each stack, in one world.

use std::collections::BTreeMap;

use super::call::{CrossCall, Route};
use crate::base::error::Result;
use crate::base::tool;
use crate::cases::{Answer, Generator, Samples};
use crate::commands::check::{Member, Setting, compare_parcelables};
use crate::idl::model::{Decl, Method, Model};
use crate::idl::value::Value;
use crate::platform::Toolchain;
use crate::project::Unit;
use crate::report::changes::{Age, Both};
use crate::runtime::peer::{Invocation, messages};
use crate::runtime::session::{Observation, Session};
use crate::stacks::build::{Reason, build_peer};
use crate::stacks::{Handwritten, Stack};

pub struct Peers<'a> {
    session: Session<'a>,
    models: Both<&'a Model>,
    members: Both<BTreeMap<Stack, Member>>,
    pub samples: Both<Samples>,
}

impl<'a> Peers<'a> {
    /// A version's peers depend on its own model alone, so `check` and other comparisons share them.
    pub fn build(
        toolchain: &'a Toolchain,
        setting: &Setting,
        stacks: &[Stack],
        units: &Both<Unit>,
        models: Both<&'a Model>,
    ) -> Result<Self> {
        let wanted = Age::BOTH.into_iter().filter(|age| !models[*age].decls.is_empty());
        let wanted = wanted.flat_map(|age| stacks.iter().map(move |stack| (age, *stack)));
        let built = tool::side_by_side(wanted, |(age, stack)| {
            Ok((
                age,
                stack,
                build_peer(toolchain, &setting.build_options_for(&units[age]), stack, models[age])?,
            ))
        })?;
        let session = Session::new(toolchain, setting.driver, setting.call_timeout());
        let mut peers = Self { session, models, members: Both::default(), samples: Both::default() };
        for (age, stack, peer) in built {
            let interfaces: Vec<_> = models[age].interfaces().map(|(decl, _)| decl.name.clone()).collect();
            let member = Member::join(&mut peers.session, &format!("{age} {stack}"), peer, &interfaces);
            peers.members[age].insert(stack, member);
        }
        for age in Age::BOTH {
            (_, peers.samples[age]) =
                compare_parcelables(&mut peers.session, models[age], &peers.members[age])?;
        }
        Ok(peers)
    }

    pub fn stacks(&self) -> Vec<Stack> {
        self.members.old.keys().copied().collect()
    }

    /// The interfaces whose classes a library has in a form that can run, and that no peer runs, each with the reason.
    pub fn stand_ins(&self, units: &Both<Unit>) -> Vec<(String, String)> {
        let mut found = Vec::new();
        for age in Age::BOTH {
            let Unit { name: file, compiled, interfaces, .. } = &units[age];
            let java = self.members[age]
                .iter()
                .find(|(stack, _)| stack.facts().handwritten == Handwritten::JavaClass);
            let why = if java.is_some() { "a type that they need is missing" } else { "no Java stack ran" };
            let runs = |name: &str| java.is_some_and(|(_, member)| compiled.runs(&member.peer.model, name));
            let reason =
                format!("stubs made from the signatures in {file} ran in place of its own, as {why}");
            found.extend(
                interfaces
                    .iter()
                    .filter(|it| compiled.has(it) && !runs(it))
                    .map(|it| (it.clone(), reason.clone())),
            );
        }
        found
    }

    /// Why a version's peer on `stack` lacks `method`, or with none the whole interface.
    pub fn lack(&self, age: Age, stack: Stack, decl: &Decl, method: Option<&Method>) -> Option<&Reason> {
        let left_out = &self.members[age].get(&stack)?.peer.left_out;
        method.map_or_else(|| left_out.decl(&decl.name), |method| left_out.method(&decl.name, &method.name))
    }

    /// Makes the call. Where the server's version lacks the interface there is nothing to call, and nothing is seen.
    pub fn call(&mut self, call: &CrossCall, route: Route) -> Result<Observation> {
        let (Some(caller), Some(served)) = (call.side(route.client_age), call.decls[route.server_age]) else {
            return Ok(Observation::default());
        };
        let client = self.members[route.client_age][&route.client].client;
        let server = self.members[route.server_age][&route.server].server;
        let service = self.session.service(server, &served.name).unwrap_or_default();
        let command = messages::call(&service, &caller.decl.name, &caller.method.name, &caller.case.args);
        let generator =
            Generator { model: self.models[route.server_age], samples: &self.samples[route.server_age] };
        // Another method answers as it would its own caller, so that the proof shows what a user would get.
        let answer = |invocation: &Invocation| match call.side(route.server_age) {
            Some(callee) if callee.method.name == invocation.method => callee.case.answer.clone(),
            _ => match served.methods().iter().find(|method| method.name == invocation.method) {
                Some(other) => generator.typical(other).answer,
                None => Answer::Return { result: Value::Null, outs: Value::record([]) },
            },
        };
        self.session.exchange(client, server, &command, &answer)
    }
}
