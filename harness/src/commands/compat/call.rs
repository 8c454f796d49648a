//! One call in the terms of both versions, and what went wrong with it between two peers.

use std::collections::BTreeSet;

use super::agree::{Comparison, Mismatch};
use super::matching::{Versions, counterpart};
use super::sites::{Site, Sites};
use crate::cases::{Answer, Case};
use crate::idl::model::{Decl, Direction, Method};
use crate::idl::value::Value;
use crate::parcel::status::{exception_name, status_name};
use crate::report::changes::{Age, Both};
use crate::rules::Finding;
use crate::runtime::peer::{Invocation, Outcome};
use crate::runtime::session::{Observation, Trouble};
use crate::stacks::Stack;

pub struct Call<'a> {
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

impl Call<'_> {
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

    /// The first thing that went wrong, in words that are the same for all stacks that behave alike.
    pub fn harm(&self, versions: &Versions, route: Route, seen: &Observation) -> Option<Finding> {
        let caller = self.side(route.client_age)?;
        let outcome = Outcome::from(&*seen.report);
        if self.decls[route.server_age].is_none() {
            return Some(Finding::new(
                "method-not-run",
                format!("no server has {}", caller.decl.simple_name()),
            ));
        }
        if let Some(mishap) = &seen.mishap {
            let (rule, what) = if !matches!(mishap.trouble, Trouble::Ended(_)) {
                ("peer-hung", "hangs")
            } else {
                ("peer-crashed", "crashes")
            };
            return Some(Finding::new(rule, format!("the {} {what}", mishap.role)));
        }
        let Some(invocation) = seen.invocations.first() else {
            let what = match &outcome {
                Outcome::Inexpressible(_) => return None,
                Outcome::Answered(Answer::Return { .. }) if caller.method.oneway => {
                    "the call is dropped, and the caller never knows".to_owned()
                }
                Outcome::Answered(Answer::Return { result, .. }) => {
                    let result = caller.method.result.as_ref().map(|_| format!(" {}", result.brief()));
                    format!(
                        "no method runs, yet the call returns{} with no error",
                        result.unwrap_or_default()
                    )
                }
                _ => format!("the call fails with {}", failure(&outcome)),
            };
            return Some(Finding::new("method-not-run", what));
        };
        let Some(callee) =
            self.side(route.server_age).filter(|callee| callee.method.name == invocation.method)
        else {
            return Some(Finding::new(
                "wrong-method",
                format!("the server runs {}, not {}", invocation.method, caller.method.name),
            ));
        };
        let ends = Ends { versions, route, caller, callee };
        let differing = |rule, who, Mismatch { field, got }| {
            Finding::new(rule, format!("the {who} gets {got}")).in_field(field)
        };
        if let Some(mismatch) = ends.in_request(invocation) {
            return Some(differing("argument-differs", "server", mismatch));
        }
        match (&callee.case.answer, &outcome) {
            _ if seen.inexpressible_answer.is_some() => None,
            (Answer::Return { .. }, Outcome::Answered(got @ Answer::Return { .. })) => {
                Some(differing("result-differs", "client", ends.in_reply(got)?))
            }
            (sent, Outcome::Answered(got)) if sent == got => None,
            (_, Outcome::Answered(Answer::Return { .. })) => {
                Some(Finding::new("result-differs", "the server's exception never reaches the client"))
            }
            _ => Some(Finding::new(
                "result-differs",
                format!("the method runs, then the call fails with {}", failure(&outcome)),
            )),
        }
    }

    /// What the new end of a call that went well was given, by the new version's names.
    pub fn received_by_new(&self, versions: &Versions, route: Route, seen: &Observation) -> BTreeSet<Site> {
        let (Some(Side { decl, method, .. }), sites) = (self.side(Age::New), Sites::new(versions, Age::New))
        else {
            return Default::default();
        };
        match (route.server_age, seen.invocations.first(), Outcome::from(&*seen.report)) {
            (Age::New, Some(invocation), _) => {
                let passed = method.arguments.iter().filter(|argument| argument.direction.is_in());
                let passed = passed.filter_map(|argument| {
                    Some((argument.name.as_str(), invocation.args.get(&argument.name)?.clone()))
                });
                sites.of_arguments(decl, method, &Value::record(passed)).found
            }
            (Age::Old, _, Outcome::Answered(Answer::Return { result, outs })) => {
                sites.of_arguments(decl, method, &outs).of_result(decl, method, &result).found
            }
            _ => sites.found,
        }
    }
}

/// The two ends of a call that reached its method.
struct Ends<'a> {
    versions: &'a Versions<'a>,
    route: Route,
    caller: Side<'a>,
    callee: Side<'a>,
}

impl Ends<'_> {
    fn in_request(&self, invocation: &Invocation) -> Option<Mismatch> {
        let Route { client_age, server_age, .. } = self.route;
        let sent = (client_age, self.caller.method, &self.caller.case.args);
        self.arguments(sent, (server_age, self.callee.method, &invocation.args), Direction::is_in)
    }

    fn in_reply(&self, got: &Answer) -> Option<Mismatch> {
        let (Route { client_age, server_age, .. }, Ends { caller, callee, .. }) = (self.route, self);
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
            (None, Some(_)) => Some(Mismatch::lost("result")),
            // A caller that expects nothing misses nothing.
            (_, None) => None,
        };
        let (sent, got) = ((server_age, callee.method, outs), (client_age, caller.method, got_outs));
        in_result.or_else(|| self.arguments(sent, got, Direction::is_out))
    }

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
                None => Some(Mismatch::lost(&argument.name)),
            }
        })
    }
}

/// Some of a method's arguments, at one end.
type Passed<'a> = (Age, &'a Method, &'a Value);

/// The name of an error, without the text that goes with it.
fn failure(outcome: &Outcome) -> String {
    match outcome {
        Outcome::Answered(Answer::Throw(thrown)) => {
            exception_name(thrown.exception as i32).map_or_else(|| outcome.to_string(), str::to_owned)
        }
        Outcome::Failed { status: 0, message } => {
            message.split(':').next().and_then(|class| class.rsplit('.').next()).unwrap_or(message).to_owned()
        }
        Outcome::Failed { status, .. } => status_name(*status as i32),
        other => other.to_string(),
    }
}
