//! Pinned codes: sends the very number that raw callers rely on, and sees which method runs.

use super::{Check, Matrix};
use crate::base::error::Result;
use crate::base::source::{Diagnostic, did_you_mean};
use crate::cases::{Case, Interfaces};
use crate::idl::model::Method;
use crate::judge::{self, CallPath, Status, Subject};
use crate::project::config::Config;
use crate::report::Report;
use crate::rules::{Evidence, Finding, MethodCode, Rule};

/// A pin of an interface that the project lacks would never be tried.
pub fn verify_names(config: &Config, interfaces: &Interfaces) -> Result<()> {
    let names = || interfaces.iter().map(|(_, decl)| decl.name.as_str());
    let unknown =
        config.pins.iter().filter(|pin| !names().any(|name| name == pin.interface.get_ref())).map(|pin| {
            let name = pin.interface.get_ref();
            let help = did_you_mean(name, names())
                .unwrap_or_else(|| "give the qualified name, or remove the pin".into());
            Diagnostic::new(format!("the project has no interface `{name}`"))
                .at(&config.span(&pin.interface))
                .help(help)
        });
    let unknown: Vec<_> = unknown.collect();
    if unknown.is_empty() { Ok(()) } else { Err(unknown.into()) }
}

/// A pinned method that is gone breaks its callers as surely as one that moved.
pub fn report_missing(config: &Config, decl: &crate::idl::model::Decl, report: &mut Report) {
    for pin in config.pins.iter().filter(|pin| *pin.interface.get_ref() == decl.name) {
        let (method, code) = (pin.method.get_ref(), pin.code.get_ref());
        if !decl.methods().iter().any(|other| other.name == *method) {
            let (interface, method) = (decl.name.clone(), MethodCode { name: method.clone(), code: *code });
            let finding =
                Finding::new(Rule::PinnedCodeMoved, Evidence::PinnedMethodGone { interface, method });
            report.findings.push(finding.located(&config.span(&pin.method)));
        }
    }
}

pub fn check(
    check: &Check,
    matrix: &mut Matrix,
    subject: Subject,
    typical: &Case,
    report: &mut Report,
) -> Result<()> {
    let Subject { decl, method, interface, .. } = subject;
    let pins = check.config.pins.iter();
    for pin in
        pins.filter(|pin| *pin.interface.get_ref() == decl.name && *pin.method.get_ref() == method.name)
    {
        let code = *pin.code.get_ref();
        let pinned = Method { code, ..method.clone() };
        let subject = Subject { method: &pinned, ..subject };
        let case = Case { name: format!("pinned-code-{code}"), ..typical.clone() };
        let mut pairings = matrix.pairings();
        pairings.retain(|pairing| {
            pairing.path == CallPath::Raw
                && matrix.obstacle(*pairing, &decl.name, &method.name).is_none()
                && check.filter.selects(&pairing.result(&decl.name, &method.name, &case.name).name())
        });
        let runs: Vec<_> = pairings
            .into_iter()
            .map(|pairing| matrix.call(pairing, subject, &case))
            .collect::<Result<_>>()?;
        for mut result in judge::case(subject, &case, &runs, &mut report.masks) {
            if result.status == Status::Fail && code != method.code {
                let owner = interface.method_with_code(code).map(|other| other.name.clone());
                let evidence = Evidence::PinMoved { pinned: code, owner, method: method.into() };
                result.findings.iter_mut().for_each(|finding| finding.stack = None);
                result
                    .findings
                    .insert(0, Finding::new(Rule::PinnedCodeMoved, evidence).located(&method.span));
            }
            report.results.push(result);
        }
    }
    Ok(())
}
