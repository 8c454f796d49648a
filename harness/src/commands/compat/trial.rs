//! Makes the calls between old and new peers, and puts each failure down to a suspect.

use std::collections::{BTreeMap, BTreeSet};

use super::call::{Call, Route};
use super::diff::{HAND_WRITTEN, NO_DEFAULT};
use super::matching::{Member, Versions, counterpart};
use super::peers::Peers;
use super::proof::Witness;
use super::sites::Site;
use super::suspect::{Suspect, Weight};
use super::translate::Translator;
use super::verdict::{Docket, Harm};
use crate::base::error::Result;
use crate::base::progress;
use crate::cases::{Answer, Case, Exception, Generator, Origin, SERVICE_SPECIFIC, Samples};
use crate::idl::model::{Decl, Method};
use crate::report::changes::{Age, Both, Severity};
use crate::rules::Finding;
use crate::runtime::peer::Outcome;
use crate::runtime::session::Observation;
use crate::stacks::Stack;

/// Tries `interfaces`, which are old, against what stands for each in the new version.
pub fn run<'a>(
    versions: &'a Versions<'a>,
    peers: Peers<'a>,
    interfaces: &[&'a Decl],
    docket: &mut Docket,
) -> Result<()> {
    let samples = peers.samples.clone();
    for suspect in
        docket.entries.iter_mut().map(|entry| &mut entry.suspect).filter(|each| each.rule == HAND_WRITTEN)
    {
        // Two fields of one type that trade places read back the same, and show only here.
        if samples.old.get(&suspect.element) != samples.new.get(&suspect.element) {
            suspect.at_least = Some(Severity::Hazard);
        }
    }
    let mut trial = Trial { versions, peers, samples: &samples, docket };
    for old in interfaces {
        let _step = progress::spinner(format!("Comparing {}", old.name));
        let new = versions.counterpart(Age::Old, &old.name).filter(|new| new.interface().is_some());
        Age::BOTH.into_iter().try_for_each(|origin| trial.interface(Both { old: Some(old), new }, origin))?;
    }
    Ok(())
}

struct Trial<'a, 't> {
    versions: &'a Versions<'a>,
    peers: Peers<'a>,
    samples: &'t Both<Samples>,
    docket: &'t mut Docket,
}

/// A call that went wrong on one route, though it goes well within its own version.
struct Failure {
    route: Route,
    seen: Observation,
    harm: Finding,
}

impl Trial<'_, '_> {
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
                        self.docket.leave_out(
                            format!("{}.{}", decl.name, method.name),
                            format!("there is no value of {name} to send"),
                        );
                        continue;
                    }
                };
                let case_in = |age, other| {
                    if age == origin { case.clone() } else { translator.case(&case, method, other) }
                };
                let call = Call {
                    origin,
                    decls,
                    methods: Both::from_fn(|age| methods[age].map(|each| (each, case_in(age, each)))),
                };
                // Each mishap costs a new world.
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
                self.docket.leave_out(element, format!("{stack}: {reason}"));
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
        let call =
            Call { origin, decls, methods: bare.each_ref().map(|method| method.as_ref().map(with_case)) };
        let mut touched = self.docket.touched(origin, &call.sites(self.versions, origin)[0]);
        touched.retain(|at| self.docket.entries[*at].suspect.weight == Weight::Dispatch);
        if !touched.is_empty() && !stacks.is_empty() {
            self.try_on(&call, &stacks, &Age::BOTH, &touched)?;
        }
        Ok(())
    }

    /// Returns whether a peer crashed or hung.
    fn call(&mut self, call: &Call, stacks: &[Stack]) -> Result<bool> {
        let [request, reply] = call.sites(self.versions, Age::Old);
        let old_touched =
            self.docket.touched(Age::Old, &request.union(&reply).cloned().collect::<BTreeSet<Site>>());
        if call.origin == Age::Old {
            return self.try_on(call, stacks, &Age::BOTH, &old_touched);
        }
        let is_broken = |at: &usize| self.docket.entries[*at].harm.old.is_some();
        if old_touched.iter().any(is_broken) {
            return Ok(false);
        }
        // What is new travels in a new client's request, or in a new server's reply.
        let mut had_mishap = false;
        for (sites, client_age) in call.sites(self.versions, Age::New).iter().zip([Age::New, Age::Old]) {
            let mut touched = self.docket.touched(Age::New, sites);
            touched.retain(|at| self.docket.entries[*at].suspect.weight > Weight::Harmless);
            // A lighter edit may change a value too, and would be mistaken for one that changes no more than that.
            let blamed = self.docket.heaviest(&touched);
            let is_unclear = |at: &usize| {
                self.docket.entries[*at].suspect.weight == Weight::Value && blamed.len() < touched.len()
            };
            if blamed.first().is_some_and(|at| !is_unclear(at)) && call.side(client_age).is_some() {
                had_mishap |= self.try_on(call, stacks, &[client_age], &touched)?;
            }
        }
        Ok(had_mishap)
    }

    /// Makes the call from clients of `client_ages`, and records what it shows of the `touched` suspects.
    fn try_on(
        &mut self,
        call: &Call,
        stacks: &[Stack],
        client_ages: &[Age],
        touched: &[usize],
    ) -> Result<bool> {
        let (origin, mut blamed) = (call.origin, self.docket.heaviest(touched));
        let entry = |at: &usize| &self.docket.entries[*at];
        let is_proved =
            |at: &usize| entry(at).harm[origin].as_ref().is_some_and(|harm| harm.blamed <= blamed.len());
        if !blamed.is_empty() && blamed.iter().all(is_proved) {
            let proof = entry(&blamed[0]).harm[origin].clone().map(|harm| harm.proof);
            for at in touched.iter().filter(|_| origin == Age::Old) {
                self.docket.entries[*at].hidden_by = proof.clone();
            }
            return Ok(false);
        }
        // For a call that no edit touches, mixing the stacks would only repeat `check`.
        let is_plain = blamed.is_empty() && !touched.iter().any(|at| entry(at).suspect.rule == NO_DEFAULT);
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
        let (failures, unset) = self.failures(call, &routes, touched)?;
        for at in touched.iter().copied().filter(|at| failures.is_empty() || blamed.contains(at)) {
            self.docket.entries[at].is_tried[origin] = true;
        }
        for (at, failures) in unset {
            if self.docket.entries[at].harm.new.is_none() {
                self.docket.entries[at].harm.new = self.harm(call, stacks, &failures, 1)?;
            }
        }
        if !failures.is_empty() && blamed.is_empty() {
            blamed.extend(call.side(Age::Old).map(|old| self.docket.add(unexplained(old.decl, old.method))));
        }
        let Some(harm) = self.harm(call, stacks, &failures, blamed.len())? else { return Ok(false) };
        for at in touched.iter().filter(|_| origin == Age::Old) {
            self.docket.entries[*at].hidden_by = Some(harm.proof.clone());
        }
        for at in blamed {
            let known = &mut self.docket.entries[at].harm[origin];
            if known.as_ref().is_none_or(|known| known.blamed > harm.blamed) {
                *known = Some(harm.clone());
            }
        }
        Ok(failures.iter().any(|failure| failure.seen.mishap.is_some()))
    }

    /// The routes on which the call fails, and for each new field with no default those on which it was left null.
    fn failures(
        &mut self,
        call: &Call,
        routes: &[Route],
        touched: &[usize],
    ) -> Result<(Vec<Failure>, Unset)> {
        let (mut failures, mut unset) = (Vec::new(), Unset::new());
        for &route in routes {
            let seen = self.peers.call(call, route)?;
            self.docket.calls += usize::from(seen.request.is_some());
            if let Some(harm) = call.harm(self.versions, route, &seen) {
                // A fault of the stacks themselves is not the edit's.
                let own = route.within(call.origin);
                let baseline = self.peers.call(call, own)?;
                let is_last = seen.mishap.is_some();
                if baseline.request.is_some() && call.harm(self.versions, own, &baseline).is_none() {
                    failures.push(Failure { route, seen, harm });
                }
                if is_last {
                    break;
                }
                continue;
            }
            for &at in touched.iter().filter(|at| self.docket.entries[**at].suspect.rule == NO_DEFAULT) {
                let (suspect, received) =
                    (&self.docket.entries[at].suspect, call.received_by_new(self.versions, route, &seen));
                if suspect.sites.new.iter().any(|site| received.contains(site)) {
                    let harm = Finding::new(
                        "java-fields-start-null",
                        "the new end finds the field null, though it is not @nullable",
                    );
                    unset.entry(at).or_default().push(Failure { route, seen: seen.clone(), harm });
                }
            }
        }
        Ok((failures, unset))
    }

    /// Proves the failure that a user is least likely to notice alone: one with no error, from a deployed client.
    fn harm(
        &mut self,
        call: &Call,
        stacks: &[Stack],
        failures: &[Failure],
        blamed: usize,
    ) -> Result<Option<Harm>> {
        let obviousness = |Failure { route, seen, .. }: &&Failure| {
            let is_silent = matches!(Outcome::from(&*seen.report), Outcome::Answered(Answer::Return { .. }));
            (route.client_age, !is_silent, seen.invocations.is_empty(), route.client != route.server)
        };
        let Some(Failure { route, seen, harm }) = failures.iter().min_by_key(obviousness) else {
            return Ok(None);
        };
        let Some(caller) = call.side(route.client_age) else { return Ok(None) };
        let at_server = &self.peers.call(call, route.within(route.server_age))?;
        let at_client = &self.peers.call(call, route.within(route.client_age))?;
        let proof = Witness { versions: self.versions, call, route: *route, seen, at_server, at_client }
            .proof(caller, harm.clone());
        let effects = failures.iter().map(|failure| (failure.route, failure.harm.message.clone())).collect();
        Ok(Some(Harm { proof, effects, stacks: stacks.to_vec(), blamed }))
    }
}

type Unset = BTreeMap<usize, Vec<Failure>>;

/// It touches the whole method, so the method's further cases add nothing.
fn unexplained(decl: &Decl, method: &Method) -> Suspect {
    let element = format!("{}.{}", decl.name, method.name);
    let cause = format!(
        "a call of {} that worked now goes wrong, though no edit that it touches should matter",
        method.name
    );
    Suspect::new("call-breaks", &element, &method.span, cause).touching(
        Age::Old,
        Weight::Doubtful,
        [Site::Whole(element.clone())],
    )
}
