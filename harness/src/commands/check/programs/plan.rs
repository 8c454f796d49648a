//! What one generated client, or the raw caller, sends to a user's server and to the objects that it returns.

use std::collections::BTreeMap;

use super::column::{CallTask, Task};
use super::connection::Call;
use super::names;
use super::results::callback_names;
use crate::cases::{Case, Generator, Origin};
use crate::commands::check::{Check, Matrix};
use crate::idl::model::{Decl, Method, Model, Type};
use crate::judge::{CallPath, CallResult, EVERY_CASE, Pairing, Subject, protocol};
use crate::project::config::Program;
use crate::rules::{Finding, Party};

pub struct Planner<'p, 'a> {
    pub check: &'p Check,
    pub matrix: &'p Matrix<'a>,
    /// Those of the matrix that have this client.
    pub pairings: &'p [Pairing],
    pub server: &'p Program,
    pub ends: &'p [Party; 2],
}

#[derive(Default)]
pub struct Plan<'a> {
    pub tasks: Vec<Task<'a>>,
    pub openers: BTreeMap<&'a str, Vec<Call<'a>>>,
    /// The results for the methods of returned objects that this client cannot call.
    pub blocked: Vec<CallResult>,
}

impl<'a> Planner<'_, 'a> {
    /// The cases and probes that the filter selects.
    pub fn plan(&self, service: &'a Decl) -> Plan<'a> {
        let (model, mut plan) = (&self.matrix.unit.model, Plan::default());
        // Each interface, with the method that first returns it. Openers lead only forwards in this list.
        let (mut reached, mut next) = (vec![(service, None)], 0);
        let (mut calls, mut callbacks) = (Vec::new(), Vec::new());
        while let Some((decl, via)) = reached.get(next).copied() {
            next += 1;
            let own = self.calls_of(decl, via, &mut plan.blocked);
            for call in own.iter().map(|task| &task.call).filter(|call| call.case.origin != Origin::Fuzz) {
                let method = call.subject.method;
                let passed = method.arguments.iter().filter(|it| it.direction.is_in()).map(|it| &it.ty);
                callbacks.extend(interfaces_in(model, passed));
                let outs = method.arguments.iter().filter(|it| it.direction.is_out()).map(|it| &it.ty);
                for returned in interfaces_in(model, outs.chain(&method.result)) {
                    match reached.iter().position(|(known, _)| known.name == returned.name) {
                        Some(place) if place < next => continue,
                        Some(_) => {}
                        None => reached.push((returned, Some(method))),
                    }
                    plan.openers.entry(&returned.name).or_default().push(call.clone());
                }
            }
            calls.push(own);
        }
        // The user's cases are the likeliest to be taken.
        plan.openers
            .values_mut()
            .for_each(|calls| calls.sort_by_key(|call| call.case.origin != Origin::User));

        callbacks.sort_by_key(|decl| &decl.name);
        callbacks.dedup_by_key(|decl| &decl.name);
        let is_typed = self.pairings[0].path == CallPath::Typed;
        // Any call may be the one that causes a selected callback.
        let wants_callbacks = is_typed && callbacks.iter().any(|decl| self.selects_callback(decl));
        for (index, mut tasks) in calls.into_iter().enumerate() {
            tasks.retain(|CallTask { call: Call { subject, .. }, name, .. }| {
                wants_callbacks || self.selects(self.ends, subject.decl, &subject.method.name, name)
            });
            // The calls of the service may have used up its sessions, or left it in a state that gives none.
            if let Some(first) = tasks.first_mut().filter(|_| index > 0) {
                first.after.get_or_insert_default();
            }
            let awaits = !tasks.is_empty() && !callbacks.is_empty() && is_typed;
            plan.tasks
                .extend(tasks.into_iter().map(Task::Call).chain(awaits.then_some(Task::AwaitCallbacks)));
        }
        let interface = service.interface().filter(|_| is_typed);
        if let Some(interface) =
            interface.filter(|_| self.matrix.service(self.pairings[0].client, &service.name).is_some())
        {
            let probes = protocol::probes(service, interface, self.server.service.get_ref()).into_iter();
            // A user's server may well be built from an earlier version.
            let probes = probes.filter(|probe| probe.method != "getInterfaceVersion");
            let selected = probes.filter(|probe| self.selects(self.ends, service, probe.method, probe.case));
            plan.tasks.extend(selected.map(Task::Probe));
        }
        plan
    }

    /// `via` is the method that returns the object, unless that is the service.
    fn calls_of(
        &self,
        decl: &'a Decl,
        via: Option<&Method>,
        blocked: &mut Vec<CallResult>,
    ) -> Vec<CallTask<'a>> {
        let (model, Check { options, cases: file, .. }) = (&self.matrix.unit.model, self.check);
        let interface = decl.interface().expect("only interfaces are called");
        let mut methods = Vec::new();
        for method in &interface.methods {
            match self.obstacle(decl, method) {
                None => methods.push(method),
                // The service's own are accounted for with its interface.
                Some(_) if via.is_none() || !self.selects(self.ends, decl, &method.name, EVERY_CASE) => {}
                Some(why) => blocked
                    .push(CallResult::new(self.ends, &decl.name, &method.name, EVERY_CASE).unsupported(why)),
            }
        }
        let generator = Generator { model, samples: &self.matrix.samples };
        let mut plan = generator.plan(interface, &methods);
        if via.is_some() {
            // A method that takes and gives nothing may be the one that closes a session.
            methods.sort_by_key(|method| method.arguments.is_empty() && method.result.is_none());
        }
        let mut tasks = Vec::new();
        for method in methods {
            let sampled = |case: &Case| generator.without_unsampled(method, case).ok();
            let mut cases =
                Vec::from_iter(plan.cases.remove(&method.name).iter().flatten().filter_map(sampled));
            file.add_to(&mut cases, &decl.name, method);
            cases.retain(|case| matches!(case.origin, Origin::Base | Origin::Reach | Origin::User));
            let random = (1..=options.fuzz).map(|index| generator.random(method, options.seed, index));
            cases.extend(random.filter_map(|case| sampled(&case)));
            for (index, case) in cases.into_iter().enumerate() {
                let mut prints = self.server.prints.iter().filter(|_| index == 0 && via.is_none());
                let template = prints.find(|(name, _)| *name.get_ref() == method.name);
                let after = file.calls_before(generator, model, (&decl.name, method, &case)).map(|calls| {
                    let call =
                        |(decl, method, case)| Call { subject: Subject::new(model, decl, method), case };
                    calls.into_iter().map(call).collect()
                });
                tasks.push(CallTask {
                    name: via
                        .map_or_else(|| case.name.clone(), |via| format!("{}-via-{}", case.name, via.name)),
                    prints: template.map(|(_, template)| names::filled(template.get_ref(), &case.args)),
                    after,
                    call: Call { subject: Subject { model, decl, interface, method }, case },
                });
            }
        }
        // A sequence starts the server afresh, which the other cases are not to notice.
        tasks.sort_by_key(|task| task.after.is_some());
        tasks
    }

    /// The raw caller can send whatever some stack can.
    fn obstacle(&self, decl: &Decl, method: &Method) -> Option<Finding> {
        let own = self.pairings.iter().filter(|it| it.path == CallPath::Raw || it.server == it.client);
        let obstacles = own.map(|pairing| self.matrix.obstacle(*pairing, &decl.name, &method.name));
        obstacles.collect::<Option<Vec<_>>>()?.into_iter().next()
    }

    fn selects(&self, ends: &[Party; 2], decl: &Decl, method: &str, case: &str) -> bool {
        self.check.filter.selects(&CallResult::new(ends, &decl.name, method, case).name())
    }

    fn selects_callback(&self, decl: &Decl) -> bool {
        let ends = [self.ends[1].clone(), self.ends[0].clone()];
        let selects =
            |method: &Method| callback_names().any(|case| self.selects(&ends, decl, &method.name, &case));
        decl.methods().iter().any(selects)
    }
}

/// The interfaces of which a value of one of `types` can hold an object, in its fields too.
fn interfaces_in<'a>(model: &'a Model, types: impl Iterator<Item = &'a Type>) -> Vec<&'a Decl> {
    let (mut found, mut pending) = (Vec::<&Decl>::new(), Vec::from_iter(types.flat_map(Type::names)));
    while let Some(name) = pending.pop() {
        if found.iter().all(|decl| decl.name != name) {
            found.push(model.decl(name));
            pending.extend(model.decl(name).fields().iter().flat_map(|field| field.ty.names()));
        }
    }
    found.retain(|decl| decl.interface().is_some());
    found
}
