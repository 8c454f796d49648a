//! Checks one interface: each case of each method in each pairing, then the calls that all objects answer.

use std::collections::BTreeMap;

use super::{Check, Matrix, parcelables, pins};
use crate::cases::{self, Case, Generator, Origin, shrink};
use crate::error::Result;
use crate::judge::{self, Pairing, Subject, Trial, protocol};
use crate::model::{Decl, Method};
use crate::peer::Outcome;
use crate::progress;
use crate::report::{CallPath, CallResult, InterfaceReport, Location, MethodReport, Report, Status};
use crate::rules::Finding;
use crate::session::{Mishap, Observation, Role, Trouble};
use crate::stacks::Stack;

/// Each crash costs a new world, and each hang a timeout, so a peer gets only so many for one method.
const MOST_CRASHES: usize = 3;

pub fn check(check: &Check, matrix: &mut Matrix, decl: &Decl, report: &mut Report) -> Result<()> {
    let model = &matrix.unit.model;
    let Some(interface) = decl.interface() else { return Ok(()) };
    let _step = progress::spinner(format!("Checking {}", decl.name));
    let pairings = matrix.pairings();
    let able = |method: &Method| -> Vec<_> {
        pairings
            .iter()
            .copied()
            .filter(|pairing| matrix.obstacle(*pairing, &decl.name, &method.name).is_none())
            .collect()
    };
    let able: BTreeMap<_, _> = interface.methods.iter().map(|method| (&method.name, able(method))).collect();
    let mut checkable: Vec<_> =
        interface.methods.iter().filter(|method| !able[&method.name].is_empty()).collect();
    checkable.sort_by_key(|method| std::cmp::Reverse(able[&method.name].len()));
    let samples = matrix.samples.clone();
    let generator = Generator { model, samples: &samples };
    let mut plan = generator.plan(interface, &checkable);
    for method in &interface.methods {
        let subject = Subject { model, decl, interface, method };
        for pairing in &pairings {
            let Some(obstacle) = matrix.obstacle(*pairing, &decl.name, &method.name) else { continue };
            let result = parcelables::blocked(*pairing, &decl.name, &method.name, obstacle);
            report.results.extend(check.filter.selects(&result.name()).then_some(result));
        }
        let Some(mut cases) = plan.cases.remove(&method.name) else { continue };
        let typical = cases[0].clone();
        check.cases.add_to(&mut cases, &decl.name, method);
        let random =
            (1..=check.options.fuzz).map(|index| generator.random(method, check.options.seed, index));
        let mut run = MethodRun {
            check,
            matrix,
            subject,
            pairings: &able[&method.name],
            mishaps: BTreeMap::new(),
            shrunk: Vec::new(),
        };
        cases.into_iter().chain(random).try_for_each(|case| run.case(&case, report))?;
        pins::check(check, matrix, subject, &typical, report)?;
    }
    pins::report_missing(&check.config, decl, report);
    probe(check, matrix, decl, report)?;
    let location = Location { file: decl.span.source.path.display().to_string(), line: decl.span.line() };
    let methods = interface
        .methods
        .iter()
        .map(|method| MethodReport { name: method.name.clone(), line: method.span.line() });
    report.interfaces.push(InterfaceReport {
        name: decl.name.clone(),
        location,
        methods: methods.collect(),
        reached: (!check.filter.is_set()).then_some(plan.reached),
    });
    Ok(())
}

struct MethodRun<'a, 'm> {
    check: &'a Check,
    matrix: &'a mut Matrix<'m>,
    subject: Subject<'a>,
    pairings: &'a [Pairing],
    mishaps: BTreeMap<(Role, Stack, CallPath), Vec<Mishap>>,
    /// The causes that have been shrunk once already.
    shrunk: Vec<(String, Option<Stack>)>,
}

impl MethodRun<'_, '_> {
    /// A filter narrows what is reported. The case still runs in every pairing, since bytes are held to the others'.
    fn case(&mut self, case: &Case, report: &mut Report) -> Result<()> {
        let (filter, Subject { decl, method, .. }) = (&self.check.filter, self.subject);
        let is_selected = |result: &CallResult| !filter.is_set() || filter.selects(&result.name());
        if !self
            .pairings
            .iter()
            .any(|pairing| is_selected(&pairing.result(&decl.name, &method.name, &case.name)))
        {
            return Ok(());
        }
        let generator = Generator { model: self.subject.model, samples: &self.matrix.samples };
        let is_made_up = !matches!(case.origin, Origin::User | Origin::Hazard);
        let fitted = (is_made_up && generator.samples.values().any(Vec::is_empty))
            .then(|| generator.without_unsampled(method, case))
            .transpose();
        let case = match &fitted {
            Ok(fitted) => fitted.as_ref().unwrap_or(case),
            Err(name) => {
                let findings = vec![parcelables::no_sample(self.matrix, name)];
                let results =
                    self.pairings.iter().map(|pairing| pairing.result(&decl.name, &method.name, &case.name));
                let left_out =
                    |result| CallResult { status: Status::Unsupported, findings: findings.clone(), ..result };
                report.results.extend(results.filter(is_selected).map(left_out));
                return Ok(());
            }
        };
        let trials = self.trials(case)?;
        for mut result in judge::case(self.subject, case, &trials, &mut report.masks) {
            if is_selected(&result) {
                if case.origin == Origin::Fuzz && result.status == Status::Fail {
                    result.shrunk = self.least_failing(case, &result.findings[0])?.map(Box::new);
                }
                report.results.push(result);
            }
        }
        Ok(())
    }

    fn trials(&mut self, case: &Case) -> Result<Vec<Trial>> {
        let mut trials: Vec<Trial> = Vec::new();
        for &pairing in self.pairings {
            let ends = [
                (Role::Client, pairing.client, pairing.path),
                (Role::Server, pairing.server, CallPath::Typed),
            ];
            // What a hazard shows is what stubs make of it, and one refusal by a client is as good as five.
            let has_refused = |trial: &Trial| {
                trial.pairing.client == pairing.client && matches!(trial.outcome, Outcome::Inexpressible(_))
            };
            if case.origin == Origin::Hazard
                && (pairing.path == CallPath::Raw || trials.iter().any(has_refused))
            {
                continue;
            }
            let trial = match ends.iter().find_map(|end| given_up_on(self.mishaps.get(end)?)) {
                Some(mishap) => {
                    let observation = Observation { mishap: Some(mishap), ..Observation::default() };
                    Trial { pairing, outcome: Outcome::from(&observation.report), observation }
                }
                None => {
                    let trial = self.matrix.call(pairing, self.subject, case)?;
                    if let Some(mishap) = &trial.observation.mishap {
                        self.mishaps
                            .entry(ends[usize::from(mishap.role == Role::Server)])
                            .or_default()
                            .push(mishap.clone());
                    }
                    trial
                }
            };
            trials.push(trial);
        }
        Ok(trials)
    }

    /// As an entry of a cases file, for the first random call that fails for this cause.
    fn least_failing(&mut self, case: &Case, cause: &Finding) -> Result<Option<serde_json::Value>> {
        let cause = (cause.rule.clone(), cause.stack);
        if self.shrunk.contains(&cause) || cause.0 == "peer-hung" {
            return Ok(None);
        }
        self.shrunk.push(cause.clone());
        let subject @ Subject { model, decl, method, .. } = self.subject;
        let mishaps = std::mem::take(&mut self.mishaps);
        let least = shrink::shrink(model, method, case.clone(), &mut |smaller| {
            self.mishaps.clear();
            let results = judge::case(subject, smaller, &self.trials(smaller)?, &mut Default::default());
            let has_cause = |result: &CallResult| {
                result.findings.first().is_some_and(|first| (&first.rule, first.stack) == (&cause.0, cause.1))
            };
            Ok(results.iter().any(has_cause))
        })?;
        self.mishaps = mishaps;
        Ok(Some(cases::entry(model, &decl.name, method, &least)))
    }
}

/// The mishap that stands for a peer's further cases of a method, once those are no longer worth trying.
fn given_up_on(mishaps: &[Mishap]) -> Option<Mishap> {
    let last =
        mishaps.last().filter(|last| last.trouble == Trouble::Hung || mishaps.len() >= MOST_CRASHES)?;
    Some(Mishap { is_earlier: true, ..last.clone() })
}

fn probe(check: &Check, matrix: &mut Matrix, decl: &Decl, report: &mut Report) -> Result<()> {
    let Some(interface) = decl.interface() else { return Ok(()) };
    let mut hung = Vec::new();
    for pairing in matrix.pairings().into_iter().filter(|pairing| pairing.path == CallPath::Typed) {
        let (Some(_), Some(service)) =
            (matrix.service(pairing.client, &decl.name), matrix.service(pairing.server, &decl.name))
        else {
            continue;
        };
        for probe in protocol::probes(decl, interface, &service) {
            if hung.contains(&pairing.server)
                || !check.filter.selects(&pairing.result(&decl.name, probe.method, probe.case).name())
            {
                continue;
            }
            let observation = matrix.probe(pairing, &probe.command)?;
            hung.extend(
                observation
                    .mishap
                    .as_ref()
                    .filter(|mishap| mishap.trouble == Trouble::Hung)
                    .map(|_| pairing.server),
            );
            report.add_check(probe.judge(&decl.name, pairing, &observation));
        }
    }
    Ok(())
}
