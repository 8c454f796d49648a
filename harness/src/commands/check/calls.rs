//! Checks one interface: each case of each method in each pairing, then the calls that all objects answer.

use std::collections::{BTreeMap, VecDeque};

use super::method_run::MethodRun;
use super::{Check, Matrix, descriptors, parcelables, pins};
use crate::base::error::Result;
use crate::base::progress;
use crate::cases::Generator;
use crate::idl::model::{Decl, Method};
use crate::judge::{CallPath, Pairing, Subject, blame_by_elimination, protocol};
use crate::report::{InterfaceReport, MethodReport, Report};
use crate::rules::{FailureKind, Location, PeerFailure, Role};
use crate::runtime::session::Observation;

pub fn check(check: &Check, matrix: &mut Matrix, decl: &Decl, report: &mut Report) -> Result<()> {
    let model = &matrix.unit.model;
    let Some(interface) = decl.interface() else { return Ok(()) };
    let _step = progress::spinner(format!("Checking {}", decl.name));
    let (pairings, first_result) = (matrix.pairings(), report.results.mark());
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
        let Some(mut cases) = plan.cases.remove(&method.name) else {
            pins::check(check, matrix, subject, None, report)?;
            continue;
        };
        let typical = generator.without_unsampled(method, &cases[0]).ok();
        check.cases.add_to(&mut cases, &decl.name, method);
        let random =
            (1..=check.options.fuzz).map(|index| generator.random(method, check.options.seed, index));
        let mut run = MethodRun::new(check, matrix, subject, &able[&method.name]);
        run.cases(cases.into_iter().chain(random), report)?;
        pins::check(check, matrix, subject, typical.as_ref(), report)?;
    }
    pins::report_missing(&check.config, decl, report);
    probe(check, matrix, decl, report)?;
    descriptors::move_blame(matrix, decl, report.results.since(first_result))?;
    let location = Location::from(&decl.span);
    let methods = interface
        .methods
        .iter()
        .map(|method| MethodReport { name: method.name.clone(), line: method.span.line() });
    report.interfaces.push(InterfaceReport {
        name: decl.name.clone(),
        module: matrix.unit.title().to_owned(),
        location,
        methods: methods.collect(),
        reached: (!check.filter.is_set()).then_some(plan.reached),
    });
    Ok(())
}

/// As with a case, a filter narrows what is reported, and not the pairings that tell who is at fault.
fn probe(check: &Check, matrix: &mut Matrix, decl: &Decl, report: &mut Report) -> Result<()> {
    let Some(interface) = decl.interface() else { return Ok(()) };
    let with_probes = |pairing: Pairing| {
        matrix.service(pairing.client, &decl.name)?;
        Some((pairing, protocol::probes(decl, interface, &matrix.service(pairing.server, &decl.name)?)))
    };
    let typed = matrix.pairings().into_iter().filter(|pairing| pairing.path == CallPath::Typed);
    let pairings: Vec<_> = typed.filter_map(with_probes).collect();
    // A server that has hung would only cost the same wait again.
    let mut hung = BTreeMap::<_, PeerFailure>::new();
    for index in 0..pairings.first().map_or(0, |(_, probes)| probes.len()) {
        let probes = || pairings.iter().map(|(pairing, probes)| (*pairing, &probes[index]));
        let mut names =
            probes().map(|(pairing, probe)| pairing.result(&decl.name, probe.method, probe.case).name());
        if !names.any(|name| check.filter.selects(&name)) {
            continue;
        }
        let (mut results, mut observed) = (Vec::new(), VecDeque::new());
        for (place, (pairing, probe)) in probes().enumerate() {
            let observation = match hung.get(&pairing.server) {
                Some(hang) => Observation { failure: Some(hang.clone()), ..Observation::default() },
                None => {
                    if observed.is_empty() {
                        let rest = probes().skip(place).filter(|(it, _)| !hung.contains_key(&it.server));
                        let rest = Vec::from_iter(rest.map(|(pairing, probe)| (pairing, &probe.command)));
                        observed = matrix.probe_each(&rest)?.into();
                    }
                    observed.pop_front().unwrap_or_default()
                }
            };
            let hang = observation
                .failure
                .clone()
                .filter(|it| (it.role, &it.kind) == (Role::Server, &FailureKind::Hung));
            hung.extend(hang.map(|hang| (pairing.server, PeerFailure { is_earlier: true, ..hang })));
            results.push(probe.judge(&decl.name, &pairing.ends(), &observation));
        }
        blame_by_elimination(&mut results);
        results.retain(|result| check.filter.selects(&result.name()));
        results.into_iter().for_each(|result| report.add_check(result));
    }
    Ok(())
}
