//! One call in the terms of both versions, and what the judge is to expect of it.

use std::collections::BTreeSet;

use super::comparison::{Comparison, lost};
use super::matching::{Versions, counterpart};
use super::sites::{Site, Sites};
use crate::cases::{Answer, Case};
use crate::idl::model::{Decl, Direction, Method};
use crate::idl::value::Value;
use crate::judge::{CallUnderTest, Expectation, Pairing, Subject};
use crate::report::changes::{Age, Both};
use crate::rules::{Evidence, Finding, Mismatch, Rule};
use crate::runtime::session::Observation;
use crate::stacks::Stack;

pub struct CrossCall<'a> {
    /// The version whose case it is. An old case was valid before the edit; a new one holds something new.
    pub origin: Age,
    pub decls: Both<Option<&'a Decl>>,
    pub methods: Both<Option<(&'a Method, Case)>>,
}

/// A call as one version knows it.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub decl: &'a Decl,
    pub method: &'a Method,
    pub case: &'a Case,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Route {
    pub client_age: Age,
    pub client: Stack,
    pub server_age: Age,
    pub server: Stack,
}

impl Route {
    /// The same stacks, both of one version.
    pub fn within(self, age: Age) -> Self {
        Self { client_age: age, server_age: age, ..self }
    }
}

impl CrossCall<'_> {
    pub fn side(&self, age: Age) -> Option<Side<'_>> {
        let (method, case) = self.methods[age].as_ref()?;
        Some(Side { decl: self.decls[age]?, method, case })
    }

    /// What it passes through on its way to the server, and on its way back, by the names of version `age`.
    pub fn sites(&self, versions: &Versions, age: Age) -> [BTreeSet<Site>; 2] {
        let Some(Side { decl, method, case }) = self.side(age) else { return Default::default() };
        let reply = match &case.answer {
            Answer::Return { result, outs } => {
                Sites::new(versions, age)
                    .of_arguments(decl, method, outs)
                    .of_result(decl, method, result)
                    .found
            }
            Answer::Throw(_) => Default::default(),
        };
        [Sites::new(versions, age).of_arguments(decl, method, &case.args).found, reply]
    }

    /// The first thing that went wrong with it on `route`. A value that a stack cannot hold is not the edit's fault.
    pub fn failure(&self, versions: &Versions, route: Route, observation: &Observation) -> Option<Finding> {
        let (caller, ends) =
            (self.side(route.client_age)?, Pairing::typed(route.client, route.server).ends());
        if self.decls[route.server_age].is_none() {
            let (client, service) = (ends[0].clone(), caller.decl.simple_name().to_owned());
            return Some(Finding::new(
                Rule::MethodNotRun,
                Evidence::NeverCalled { client, service, method: None },
            ));
        }
        let expected = AcrossVersions { versions, route, caller, callee: self.side(route.server_age) };
        let findings =
            CallUnderTest { expected: &expected, ends, observation, parcels: [None; 2] }.findings();
        let first =
            findings.into_iter().next().filter(|finding| finding.rule != Rule::ValueNotExpressible)?;
        // A proof has this rule wherever no method ran, even if the client gave up first.
        let rule = if matches!(first.rule, Rule::CallNotSent | Rule::ParcelNotDelivered) {
            Rule::MethodNotRun
        } else {
            first.rule
        };
        Some(Finding { rule, ..first }.blaming(None))
    }

    /// What the new end of a call that went well was given, by the new version's names.
    pub fn received_by_new(&self, versions: &Versions, route: Route, seen: &Observation) -> BTreeSet<Site> {
        let (Some(Side { decl, method, .. }), sites) = (self.side(Age::New), Sites::new(versions, Age::New))
        else {
            return Default::default();
        };
        match (route.server_age, seen.invocations.first(), seen.outcome.returned()) {
            (Age::New, Some(invocation), _) => {
                let passed = method.arguments.iter().filter(|argument| argument.direction.is_in());
                let passed = passed.filter_map(|argument| {
                    Some((argument.name.as_str(), invocation.args.get(&argument.name)?.clone()))
                });
                sites.of_arguments(decl, method, &Value::record(passed)).found
            }
            (Age::Old, _, Some(Answer::Return { result, outs })) => {
                sites.of_arguments(decl, method, outs).of_result(decl, method, result).found
            }
            _ => sites.found,
        }
    }
}

/// The expectation where the client and the server have different versions: values arrive under their names.
struct AcrossVersions<'a> {
    versions: &'a Versions<'a>,
    route: Route,
    caller: Side<'a>,
    callee: Option<Side<'a>>,
}

impl Expectation for AcrossVersions<'_> {
    fn caller(&self) -> Subject<'_> {
        Subject::new(self.versions.models[self.route.client_age], self.caller.decl, self.caller.method)
    }

    fn callee(&self) -> Option<Subject<'_>> {
        self.callee.map(|callee| {
            Subject::new(self.versions.models[self.route.server_age], callee.decl, callee.method)
        })
    }

    fn answer(&self) -> Option<&Answer> {
        Some(&self.callee?.case.answer)
    }

    fn in_arguments(&self, got: &Value) -> Option<Mismatch> {
        let Route { client_age, server_age, .. } = self.route;
        let sent = (client_age, self.caller.method, &self.caller.case.args);
        self.arguments(sent, (server_age, self.callee?.method, got), Direction::is_in)
    }

    fn in_result(&self, got: &Answer) -> Option<Mismatch> {
        let (Route { client_age, server_age, .. }, caller, callee) = (self.route, self.caller, self.callee?);
        let (Answer::Return { result, outs }, Answer::Return { result: got, outs: got_outs }) =
            (&callee.case.answer, got)
        else {
            return None;
        };
        let in_result = match (&callee.method.result, &caller.method.result) {
            (Some(from), Some(to)) => Comparison::new(self.versions, server_age, client_age).value(
                "result",
                (from, result),
                (to, got),
            ),
            (None, Some(_)) => Some(lost("result")),
            // A caller that expects nothing misses nothing.
            (_, None) => None,
        };
        let (sent, got) = ((server_age, callee.method, outs), (client_age, caller.method, got_outs));
        in_result.or_else(|| self.arguments(sent, got, Direction::is_out))
    }
}

impl AcrossVersions<'_> {
    /// Each argument that `travels` this way in the old version has to arrive.
    fn arguments(&self, sent: Passed, got: Passed, travels: fn(Direction) -> bool) -> Option<Mismatch> {
        let old = if sent.0 == Age::Old { sent.1 } else { got.1 };
        old.arguments.iter().filter(|argument| travels(argument.direction)).find_map(|argument| {
            let [from, to] = [sent, got].map(|(_, method, values)| {
                let own = counterpart(&old.arguments, &argument.name, &method.arguments)
                    .filter(|own| travels(own.direction))?;
                Some((&own.ty, values.get(&own.name)?))
            });
            match from.zip(to) {
                Some((from, to)) => {
                    Comparison::new(self.versions, sent.0, got.0).value(&argument.name, from, to)
                }
                None => Some(lost(&argument.name)),
            }
        })
    }
}

/// Some of a method's arguments, at one end.
type Passed<'a> = (Age, &'a Method, &'a Value);
