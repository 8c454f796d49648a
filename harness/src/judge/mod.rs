//! Turns observations into verdicts. It starts no process and prints nothing.

mod blame;
pub mod declarations;
mod elimination;
mod faults;
mod known;
pub mod parcelables;
pub mod parcels;
pub mod protocol;
mod site;
pub mod snapshots;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, LazyLock};

pub use blame::of_mishap;
pub use blame::of_named_mishap;
pub use elimination::blame_by_elimination;
use parcels::{Parcels, Specimen};

use crate::cases::{Case, Origin, hazards};
use crate::idl::model::json;
use crate::idl::model::{Decl, Interface, Method, Model};
use crate::report::{CallPath, CallResult, Seen, Status};
use crate::rules::Finding;
use crate::runtime::peer::{Invocation, Outcome};
use crate::runtime::session::Observation;
use crate::stacks::Stack;

/// The method under test.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub model: &'a Model,
    pub decl: &'a Decl,
    pub interface: &'a Interface,
    pub method: &'a Method,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pairing {
    pub client: Stack,
    pub path: CallPath,
    pub server: Stack,
}

/// One case, run in one pairing.
pub struct Trial {
    pub pairing: Pairing,
    pub observation: Observation,
    pub outcome: Arc<Outcome>,
}

impl Pairing {
    /// Every client with every server, then the raw path to each.
    pub fn all(stacks: &[Stack]) -> Vec<Self> {
        let clients = stacks
            .iter()
            .map(|stack| (*stack, CallPath::Typed))
            .chain([(Stack::of_raw_caller(), CallPath::Raw)]);
        clients
            .flat_map(|(client, path)| stacks.iter().map(move |&server| Self { client, path, server }))
            .collect()
    }

    /// A result for this pairing with nothing in it yet.
    pub fn result(self, interface: &str, method: &str, case: &str) -> CallResult {
        self.result_named([interface, method, case].map(Arc::from))
    }

    /// A long run has millions of results, so they share their names.
    fn result_named(self, [interface, method, case]: [Arc<str>; 3]) -> CallResult {
        static NAMES: LazyLock<BTreeMap<Stack, Arc<str>>> =
            LazyLock::new(|| Stack::all().iter().map(|stack| (*stack, stack.name().into())).collect());
        let [client, server] = [self.client, self.server].map(|stack| NAMES[&stack].clone());
        CallResult { interface, method, case, client, server, path: self.path, ..CallResult::default() }
    }

    /// The client, in a sentence.
    fn caller(self) -> String {
        match self.path {
            CallPath::Typed => format!("the {} client", self.client),
            CallPath::Raw => "the raw caller".to_owned(),
        }
    }
}

/// `result`, failed if there are `findings`.
pub fn concluded(result: CallResult, findings: Vec<Finding>) -> CallResult {
    CallResult { status: if findings.is_empty() { Status::Pass } else { Status::Fail }, findings, ..result }
}

/// Judges all pairings of one case together, since each one's bytes are held to the others'.
/// The names of the masks that were needed are added to `masks`.
pub fn case(
    subject: Subject,
    case: &Case,
    trials: &[Trial],
    masks: &mut BTreeSet<String>,
) -> Vec<CallResult> {
    let hazards = hazards::found_in(subject.model, subject.method, case);
    let requests = Parcels::of_requests(subject, case, trials);
    let replies = Parcels::of_replies(subject, case, trials);
    masks.extend(requests.masks().chain(replies.masks()).map(str::to_owned));
    let mut seen = SeenValues::default();
    let names = [&subject.decl.name, &subject.method.name, &case.name].map(|name| Arc::from(name.as_str()));
    let mut results = Vec::with_capacity(trials.len());
    for (index, trial) in trials.iter().enumerate() {
        let Observation { request, invocations, inexpressible_answer, .. } = &trial.observation;
        let could_not_try =
            matches!(*trial.outcome, Outcome::Inexpressible(_)) || inexpressible_answer.is_some();
        if could_not_try && case.origin == Origin::Hazard {
            continue;
        }
        let (sent, answered) = (requests.of(index), replies.of(index));
        let call = blame::Call { subject, case, trial, request: sent, reply: answered };
        let (status, findings) = known::classify(&call, &hazards, call.findings());
        let hex = |specimen: Option<&Specimen>| specimen.map(|specimen| specimen.hex.clone());
        results.push(CallResult {
            status,
            code: request.as_ref().map(|request| request.code),
            flags: request.as_ref().map(|request| request.flags),
            request: hex(sent),
            reply: hex(answered)
                .or_else(|| Some(hex::encode(&trial.observation.reply.as_ref()?.parcel.data).into())),
            request_labels: sent.map(|specimen| specimen.labels.clone()),
            reply_labels: answered.map(|specimen| specimen.labels.clone()),
            expected_request: requests.expected(index),
            expected_reply: replies.expected(index),
            seen: invocations.first().map(|invocation| seen.share(subject, invocation)),
            evidence: match findings.first() {
                Some(finding) if status == Status::Fail => {
                    blame::evidence(finding, index, &requests, &replies)
                }
                _ => Vec::new(),
            },
            findings,
            ..trial.pairing.result_named(names.clone())
        });
    }
    blame_by_elimination(&mut results);
    results
}

/// Converts each distinct invocation of a case once.
#[derive(Default)]
struct SeenValues<'a>(Vec<(&'a Invocation, Arc<Seen>)>);

impl<'a> SeenValues<'a> {
    fn share(&mut self, subject: Subject, invocation: &'a Invocation) -> Arc<Seen> {
        if let Some((_, seen)) = self.0.iter().find(|(other, _)| *other == invocation) {
            return seen.clone();
        }
        let seen = Arc::new(seen(subject.model, subject.interface, invocation));
        self.0.push((invocation, seen.clone()));
        seen
    }
}

/// What a server's method received, for a report.
pub fn seen(model: &Model, interface: &Interface, invocation: &Invocation) -> Seen {
    let args = interface
        .method(&invocation.method)
        .map(|method| json::arguments_to_json(model, method, &invocation.args));
    Seen::new(&invocation.method, &args.unwrap_or_default())
}
