//! Makes the calls between old and new peers, and attributes each failure to a candidate.

use std::collections::{BTreeMap, BTreeSet};

use super::call::{CrossCall, Route};
use super::candidate::{Candidate, Reach};
use super::candidates::{Candidates, ShownFailure};
use super::matching::{Member, Versions, counterpart};
use super::peers::Peers;
use super::proof::ProofCalls;
use super::sites::Site;
use super::translate::Translator;
use crate::base::error::Result;
use crate::base::progress;
use crate::cases::{Answer, Case, Exception, Generator, Origin, SERVICE_SPECIFIC, Samples};
use crate::idl::model::{Decl, Method};
use crate::report::changes::{Age, Both, Severity};
use crate::report::wording::edits::effect;
use crate::rules::{Edit, Evidence, Finding, Rule};
use crate::runtime::session::Observation;
use crate::stacks::Stack;

/// Tries `interfaces`, which are old, against what stands for each in the new version.
pub fn run<'a>(
    versions: &'a Versions<'a>,
    peers: Peers<'a>,
    interfaces: &[&'a Decl],
    candidates: &mut Candidates,
) -> Result<()> {
    let samples = peers.samples.clone();
    for candidate in candidates
        .entries
        .iter_mut()
        .filter(|entry| !entry.is_tried.old)
        .map(|entry| &mut entry.candidate)
        .filter(|each| each.rule == Rule::HandWrittenCodeChanged)
    {
        // In native code, two fields of one type that trade places read back the same, and show only here.
        if samples.old.get(&candidate.element) != samples.new.get(&candidate.element) {
            candidate.at_least = Some(Severity::Hazard);
        }
    }
    let mut caller = Caller { versions, peers, samples: &samples, candidates };
    for old in interfaces {
        let _step = progress::spinner(format!("Comparing {}", old.name));
        let new = versions.counterpart(Age::Old, &old.name).filter(|new| new.interface().is_some());
        Age::BOTH
            .into_iter()
            .try_for_each(|origin| caller.interface(Both { old: Some(old), new }, origin))?;
    }
    Ok(())
}

struct Caller<'a, 't> {
    versions: &'a Versions<'a>,
    peers: Peers<'a>,
    samples: &'t Both<Samples>,
    candidates: &'t mut Candidates,
}

/// A call that went wrong on one route, though it goes well within its own version.
struct Failure {
    route: Route,
    seen: Observation,
    finding: Finding,
}

impl Caller<'_, '_> {
    fn interface(&mut self, decls: Both<Option<&Decl>>, origin: Age) -> Result<()> {
        let Some((decl, interface)) = decls[origin].and_then(|decl| Some((decl, decl.interface()?))) else {
            return Ok(());
        };
        let (versions, samples) = (self.versions, self.samples);
        let generator = |age: Age| Generator { model: versions.models[age], samples: &samples[age] };
        let translator = Translator { versions, from: origin, generator: generator(origin.other()) };
        let theirs = decls[origin.other()].map_or(&[][..], Decl::methods);
        let both = |method| {
            let mut methods = Both { old: Some(method), new: Some(method) };
            methods[origin.other()] = counterpart(&interface.methods, Member::name(method), theirs);
            methods
        };
        let mut ranked: Vec<_> =
            interface.methods.iter().map(|method| (method, self.stacks(decls, both(method)))).collect();
        // What several methods could reach goes to the first, which had best be one that both versions have.
        ranked.sort_by_key(|(method, stacks)| {
            (both(method)[origin.other()].is_none(), std::cmp::Reverse(stacks.len()))
        });
        let mut plan =
            generator(origin).plan(interface, &ranked.iter().map(|(method, _)| *method).collect::<Vec<_>>());
        ranked.sort_by_key(|(method, _)| method.code);
        for (method, stacks) in ranked {
            let methods = both(method);
            if stacks.is_empty() {
                self.dispatch_alone(decls, methods, origin)?;
                continue;
            }
            let mut cases = plan.cases.remove(&method.name).unwrap_or_default();
            cases.retain(|case| matches!(case.origin, Origin::Base | Origin::Reach));
            if origin == Age::Old && !method.oneway && methods.new.is_some_and(|new| new.oneway) {
                let answer = Answer::Throw(Exception {
                    exception: SERVICE_SPECIFIC,
                    message: "refused".into(),
                    code: 1,
                });
                cases.push(Case { name: "throws".into(), answer, ..cases[0].clone() });
            }
            for case in cases {
                let case = match generator(origin).without_unsampled(method, &case) {
                    Ok(case) => case,
                    Err(name) => {
                        self.candidates.leave_out(
                            format!("{}.{}", decl.name, method.name),
                            format!("there is no value of {name} to send"),
                        );
                        continue;
                    }
                };
                let case_in = |age, other| {
                    if age == origin { case.clone() } else { translator.case(&case, method, other) }
                };
                let call = CrossCall {
                    origin,
                    decls,
                    methods: Both::from_fn(|age| methods[age].map(|each| (each, case_in(age, each)))),
                };
                // Each crash or hang costs a new world.
                if self.call(&call, &stacks)? {
                    break;
                }
            }
        }
        Ok(())
    }

    /// The stacks on which both versions have all that the method needs.
    fn stacks(&mut self, decls: Both<Option<&Decl>>, methods: Both<Option<&Method>>) -> Vec<Stack> {
        let mut stacks = self.peers.stacks();
        for age in Age::BOTH {
            let Some(decl) = decls[age] else { continue };
            stacks.retain(|stack| {
                let Some(reason) = self.peers.lack(age, *stack, decl, methods[age]) else { return true };
                let element =
                    methods[age].map_or(decl.name.clone(), |method| format!("{}.{}", decl.name, method.name));
                self.candidates.leave_out(element, format!("{stack}: {reason}"));
                false
            });
        }
        stacks
    }

    /// A method that a peer cannot build is `void name()` there, under its own code. That shows where a call goes.
    fn dispatch_alone(
        &mut self,
        decls: Both<Option<&Decl>>,
        methods: Both<Option<&Method>>,
        origin: Age,
    ) -> Result<()> {
        let is_bare = |age: Age, stack: Stack| {
            let lacks =
                |method| decls[age].is_some_and(|decl| self.peers.lack(age, stack, decl, method).is_some());
            !lacks(None) && methods[age].is_none_or(|method| lacks(Some(method)))
        };
        let mut stacks = self.peers.stacks();
        stacks.retain(|stack| is_bare(Age::Old, *stack) && is_bare(Age::New, *stack));
        let bare = methods.map(|method| {
            Some(Method { arguments: Vec::new(), result: None, oneway: false, ..method?.clone() })
        });
        let generator = Generator { model: self.versions.models[origin], samples: &self.samples[origin] };
        let with_case =
            |method| (method, Case { name: "without-arguments".into(), ..generator.typical(method) });
        let call = CrossCall {
            origin,
            decls,
            methods: bare.each_ref().map(|method| method.as_ref().map(with_case)),
        };
        let mut touched = self.candidates.touched(origin, &call.sites(self.versions, origin)[0]);
        touched.retain(|at| self.candidates.entries[*at].candidate.reach == Reach::Dispatch);
        if !touched.is_empty() && !stacks.is_empty() {
            self.try_on(&call, &stacks, &Age::BOTH, &touched)?;
        }
        Ok(())
    }

    /// Returns whether a peer crashed or hung.
    fn call(&mut self, call: &CrossCall, stacks: &[Stack]) -> Result<bool> {
        let [request, reply] = call.sites(self.versions, Age::Old);
        let old_touched =
            self.candidates.touched(Age::Old, &request.union(&reply).cloned().collect::<BTreeSet<Site>>());
        if call.origin == Age::Old {
            return self.try_on(call, stacks, &Age::BOTH, &old_touched);
        }
        let is_broken = |at: &usize| self.candidates.entries[*at].failure.old.is_some();
        if old_touched.iter().any(is_broken) {
            return Ok(false);
        }
        // What is new travels in a new client's request, or in a new server's reply.
        let mut has_peer_failed = false;
        for (sites, client_age) in call.sites(self.versions, Age::New).iter().zip([Age::New, Age::Old]) {
            let mut touched = self.candidates.touched(Age::New, sites);
            touched.retain(|at| self.candidates.entries[*at].candidate.reach > Reach::Harmless);
            // Where other edits may have changed a value too, the failure cannot be attributed to this one.
            let blamed = self.candidates.furthest_reaching(&touched);
            let is_unclear = |at: &usize| {
                self.candidates.entries[*at].candidate.reach == Reach::Value && blamed.len() < touched.len()
            };
            if blamed.first().is_some_and(|at| !is_unclear(at)) && call.side(client_age).is_some() {
                has_peer_failed |= self.try_on(call, stacks, &[client_age], &touched)?;
            }
        }
        Ok(has_peer_failed)
    }

    /// Makes the call from clients of `client_ages`, and records what it shows of the `touched` candidates.
    fn try_on(
        &mut self,
        call: &CrossCall,
        stacks: &[Stack],
        client_ages: &[Age],
        touched: &[usize],
    ) -> Result<bool> {
        let (origin, mut blamed) = (call.origin, self.candidates.furthest_reaching(touched));
        let entry = |at: &usize| &self.candidates.entries[*at];
        let is_proved =
            |at: &usize| entry(at).failure[origin].as_ref().is_some_and(|shown| shown.blamed <= blamed.len());
        if !blamed.is_empty() && blamed.iter().all(is_proved) {
            let proof = entry(&blamed[0]).failure[origin].clone().map(|shown| shown.proof);
            for at in touched.iter().filter(|_| origin == Age::Old) {
                self.candidates.entries[*at].hidden_by = proof.clone();
            }
            return Ok(false);
        }
        // For a call that no edit touches, mixing the stacks would only repeat `check`.
        let is_plain = blamed.is_empty()
            && !touched.iter().any(|at| entry(at).candidate.rule == Rule::FieldAddedWithoutDefault);
        let mut routes = Vec::new();
        for &client_age in client_ages.iter().filter(|age| call.side(**age).is_some()) {
            let pairs = stacks.iter().flat_map(|client| stacks.iter().map(move |server| (*client, *server)));
            let pairs = pairs.filter(|(client, server)| !is_plain || client == server);
            routes.extend(pairs.map(|(client, server)| Route {
                client_age,
                client,
                server_age: client_age.other(),
                server,
            }));
        }
        let Tried { failures, unset, is_decided } = self.try_routes(call, &routes, touched)?;
        if let Some(own) =
            call.side(origin).filter(|_| !is_decided && !blamed.is_empty() && !routes.is_empty())
        {
            let reason =
                "its calls also fail within one version, so they decide nothing: see `aidl-interop check`";
            self.candidates.leave_out(format!("{}.{}", own.decl.name, own.method.name), reason.to_owned());
        }
        for at in
            touched.iter().copied().filter(|at| is_decided && (failures.is_empty() || blamed.contains(at)))
        {
            self.candidates.entries[at].is_tried[origin] = true;
        }
        for (at, failures) in unset {
            if self.candidates.entries[at].failure.new.is_none() {
                self.candidates.entries[at].failure.new = self.show(call, stacks, &failures, 1)?;
            }
        }
        if !failures.is_empty() && blamed.is_empty() {
            blamed.extend(
                call.side(Age::Old).map(|old| self.candidates.add(unexplained(old.decl, old.method))),
            );
        }
        let Some(shown) = self.show(call, stacks, &failures, blamed.len())? else { return Ok(false) };
        for at in touched.iter().filter(|_| origin == Age::Old) {
            self.candidates.entries[*at].hidden_by = Some(shown.proof.clone());
        }
        for at in blamed {
            let known = &mut self.candidates.entries[at].failure[origin];
            if known.as_ref().is_none_or(|known| known.blamed > shown.blamed) {
                *known = Some(shown.clone());
            }
        }
        Ok(failures.iter().any(|failure| failure.seen.failure.is_some()))
    }

    fn try_routes(&mut self, call: &CrossCall, routes: &[Route], touched: &[usize]) -> Result<Tried> {
        let mut tried = Tried::default();
        for &route in routes {
            let seen = self.peers.call(call, route)?;
            self.candidates.calls += usize::from(seen.call().is_some());
            if let Some(finding) = call.failure(self.versions, route, &seen) {
                // A fault of the stacks themselves is not the edit's.
                let own = route.within(call.origin);
                let baseline = self.peers.call(call, own)?;
                let is_last = seen.failure.is_some();
                if baseline.call().is_some() && call.failure(self.versions, own, &baseline).is_none() {
                    tried.failures.push(Failure { route, seen, finding });
                    tried.is_decided = true;
                }
                if is_last {
                    break;
                }
                continue;
            }
            tried.is_decided |= seen.call().is_some() && seen.inexpressible_answer.is_none();
            for &at in touched
                .iter()
                .filter(|at| self.candidates.entries[**at].candidate.rule == Rule::FieldAddedWithoutDefault)
            {
                let (candidate, received) = (
                    &self.candidates.entries[at].candidate,
                    call.received_by_new(self.versions, route, &seen),
                );
                if candidate.sites.new.iter().any(|site| received.contains(site)) {
                    let finding = Finding::new(
                        Rule::JavaFieldsStartNull,
                        Evidence::Difference { detail: String::new() },
                    );
                    tried.unset.entry(at).or_default().push(Failure { route, seen: seen.clone(), finding });
                }
            }
        }
        Ok(tried)
    }

    /// Proves the failure that a user is least likely to notice alone: one with no error, from a deployed client.
    fn show(
        &mut self,
        call: &CrossCall,
        stacks: &[Stack],
        failures: &[Failure],
        blamed: usize,
    ) -> Result<Option<ShownFailure>> {
        let obviousness = |Failure { route, seen, .. }: &&Failure| {
            let is_silent = seen.outcome.returned().is_some();
            (route.client_age, !is_silent, seen.invocations.is_empty(), route.client != route.server)
        };
        let Some(Failure { route, seen, finding }) = failures.iter().min_by_key(obviousness) else {
            return Ok(None);
        };
        let Some(caller) = call.side(route.client_age) else { return Ok(None) };
        let at_server = &self.peers.call(call, route.within(route.server_age))?;
        let at_client = &self.peers.call(call, route.within(route.client_age))?;
        let proof = ProofCalls { versions: self.versions, call, route: *route, seen, at_server, at_client }
            .proof(caller, finding.clone());
        let effects = failures.iter().map(|failure| (failure.route, effect(&failure.finding))).collect();
        Ok(Some(ShownFailure { proof, effects, stacks: stacks.to_vec(), blamed }))
    }
}

/// What one call showed on its routes.
#[derive(Default)]
struct Tried {
    failures: Vec<Failure>,
    /// For each new field with no default, the routes on which it was left null.
    unset: BTreeMap<usize, Vec<Failure>>,
    /// Whether it passed on some route, or failed there only across versions.
    is_decided: bool,
}

/// It touches the whole method, so the method's further cases add nothing.
fn unexplained(decl: &Decl, method: &Method) -> Candidate {
    let element = format!("{}.{}", decl.name, method.name);
    Candidate::new(Rule::CallBreaks, &element, &method.span, Edit::Of(method.name.clone())).touching(
        Age::Old,
        Reach::Unlikely,
        [Site::Whole(element.clone())],
    )
}
