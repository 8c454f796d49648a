//! The one place that compares what was planned for an interface with the results that came of it, so that no other
//! code can drop a method or a pairing without a word.

use std::collections::HashSet;

use super::{Check, programs};
use crate::cases::{Answer, Case, Origin};
use crate::idl::model::{Decl, Method, Model, Type, TypeKind};
use crate::idl::value::Value;
use crate::judge::{CallPath, CallResult, EVERY_CASE, Pairing, Status};
use crate::report::coverage::Unchecked;
use crate::report::results::{Group, Mark};
use crate::report::{Report, leaves_a_gap, wording};
use crate::rules::{Evidence, Finding, Location, Rule};
use crate::stacks::Stack;

/// Whether `case` gives each argument and the result a value, and not null or an array emptied for want of samples.
pub fn has_real_values(model: &Model, method: &Method, case: &Case) -> bool {
    let Answer::Return { result, outs } = &case.answer else { return false };
    let is_real = |ty: &Type, value: &Value| match value {
        Value::Null => false,
        Value::List(items) if items.is_empty() => !is_of_opaque_type(model, ty),
        Value::Record(entries) if entries.is_empty() && matches!(ty.kind, TypeKind::Map(_)) => {
            !is_of_opaque_type(model, ty)
        }
        _ => true,
    };
    let passed =
        method.arguments.iter().filter(|it| it.direction.is_in()).map(|it| (&it.ty, case.args.get(&it.name)));
    let answered = method.arguments.iter().map(|it| (&it.ty, outs.get(&it.name)));
    let mut values = passed.chain(answered).chain(method.result.iter().map(|ty| (ty, Some(result))));
    case.origin != Origin::Hazard && values.all(|(ty, value)| value.is_none_or(|value| is_real(ty, value)))
}

fn is_of_opaque_type(model: &Model, ty: &Type) -> bool {
    ty.names().iter().any(|name| model.decl(name).opaque().is_some())
}

/// Accounts for `decl`, whose results start at `first`. What was planned and has no result gets one that says so,
/// and each method is counted as checked or not. Under a filter, the plan is only what the filter selected.
pub fn interface(check: &Check, decl: &Decl, stacks: &[Stack], first: Mark, report: &mut Report) {
    // The results of its callbacks, and of the objects that it returns, go by their own interfaces.
    let is_own = |group: &&Group| *group.first.interface == decl.name;
    report.results.since(first).sort_by_key(|group| is_own(&group));
    if !check.filter.is_set() {
        let missing = without_result(check, decl, stacks, report.results.since(first).iter().filter(is_own));
        report.results.extend(missing);
    }
    let own = Vec::from_iter(report.results.since(first).iter().filter(is_own).map(|group| &group.first));
    let (coverage, mut checked) = (report.coverage.get_or_insert_default(), 0);
    for method in decl.methods() {
        let results = Vec::from_iter(own.iter().filter(|it| *it.method == method.name));
        if results.is_empty() && check.filter.is_set() {
            continue;
        }
        coverage.methods += 1;
        if results.iter().any(|result| result.has_real_values) {
            checked += 1;
            continue;
        }
        // Where one stack could have run the method and another lacks its type, the first has more to say.
        let causes = results.iter().filter(|it| it.status != Status::Pass && it.code.is_none());
        let cause = causes
            .filter_map(|it| it.findings.first())
            .min_by_key(|it| it.rule == Rule::ImplementationMissing);
        let only_nulls =
            Finding::new(Rule::MethodNotChecked, Evidence::NoRealValues { has_stacks: !stacks.is_empty() });
        let unchecked = Unchecked {
            interface: decl.name.clone(),
            method: method.name.clone(),
            reason: wording::message(cause.unwrap_or(&only_nulls)),
            rule: cause.unwrap_or(&only_nulls).rule,
            location: (&method.span).into(),
            accepted: None,
        };
        coverage.unchecked.push(unchecked);
    }
    coverage.checked += checked;
    let reached = report.interfaces.last_mut().and_then(|interface| interface.reached.as_mut());
    reached.into_iter().for_each(|reached| reached.methods.reached = checked);
}

/// The methods of generated clients, and the runs of users' clients, of which `results` say nothing.
fn without_result<'r>(
    check: &Check,
    decl: &Decl,
    stacks: &[Stack],
    results: impl Iterator<Item = &'r Group>,
) -> Vec<CallResult> {
    fn key<'a>(it: &'a CallResult, method: &'a str) -> (&'a str, CallPath, &'a str, &'a str) {
        (&it.client, it.path, &it.server, method)
    }
    let mut told = HashSet::new();
    for group in results {
        told.extend(
            group.pairings().map(|(client, path, server)| (client, path, server, &*group.first.method)),
        );
    }
    told.extend(told.clone().into_iter().map(|(client, path, server, _)| (client, path, server, "")));
    let generated = Pairing::all(stacks).into_iter().map(Pairing::ends);
    let mut missing = Vec::new();
    for ends in generated.chain(programs::pairings(check, &decl.name, stacks)) {
        let result = |method| CallResult::new(&ends, &decl.name, method, EVERY_CASE);
        let whole = result(programs::WHOLE_PROGRAM);
        match ends[0].stack() {
            _ if told.contains(&key(&whole, &whole.method)) => {}
            Some(_) => {
                let methods =
                    decl.methods().iter().filter(|method| !told.contains(&key(&whole, &method.name)));
                missing.extend(methods.map(|method| result(&method.name)));
            }
            None => missing.extend((!told.contains(&key(&whole, ""))).then_some(whole)),
        }
    }
    missing
        .into_iter()
        .map(|result| result.unsupported(Finding::new(Rule::NotTried, Evidence::NotTried)))
        .collect()
}

/// `--complete`: a finding for each method that was not checked, at all or on the user's own code, and for each
/// library that was not compared, unless it is accepted.
pub fn fail_unchecked_methods(report: &mut Report) {
    let of_method = |interface: &str, method: &str, reason: &str, location: Option<Location>| {
        let [interface, method, reason] = [interface, method, reason].map(str::to_owned);
        let finding = Finding::new(Rule::MethodNotChecked, Evidence::Unchecked { interface, method, reason });
        Finding { location: location.map(Box::new), ..finding }
    };
    let (mut findings, mut told) = (Vec::new(), HashSet::new());
    for it in report.coverage.iter().flat_map(|coverage| &coverage.unchecked) {
        told.insert((&*it.interface, &*it.method));
        let finding = of_method(&it.interface, &it.method, &it.reason, Some(it.location.clone()));
        findings.extend(it.accepted.is_none().then_some(finding));
    }
    for it in report.results.not_passed().filter(|it| leaves_a_gap(it) && it.accepted.is_none()) {
        match it.findings.first() {
            Some(cause) if cause.rule == Rule::LibraryNotCompared => findings.push(cause.clone()),
            Some(cause)
                if matches!(cause.rule, Rule::NotOnHost | Rule::ObjectNotReturned)
                    && told.insert((&it.interface, &it.method)) =>
            {
                let (reason, location) = (wording::message(cause), report.location_of(it));
                findings.push(of_method(&it.interface, &it.method, &reason, location));
            }
            _ => {}
        }
    }
    report.findings.extend(findings);
}
