//! Pinned codes: sends the very number that raw callers rely on, and sees which method runs.

use super::{Check, Matrix};
use crate::base::error::Result;
use crate::base::source::{Diagnostic, did_you_mean};
use crate::cases::{Case, Interfaces};
use crate::idl::model::Method;
use crate::judge::{self, CallPath, Pairing, Status, Subject};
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

/// `typical` is the case to send, if one can be made. The AIDL alone shows that a code has moved, so a pin also fails
/// where no call can be made.
pub fn check(
    check: &Check,
    matrix: &mut Matrix,
    subject: Subject,
    typical: Option<&Case>,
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
        let name = format!("pinned-code-{code}");
        let result = |pairing: &Pairing| pairing.result(&decl.name, &method.name, &name);
        let mut pairings = matrix.pairings();
        pairings
            .retain(|pairing| pairing.path == CallPath::Raw && check.filter.selects(&result(pairing).name()));
        let (able, unable): (Vec<_>, Vec<_>) = pairings.into_iter().partition(|pairing| {
            typical.is_some() && matrix.obstacle(*pairing, &decl.name, &method.name).is_none()
        });
        let mut results = Vec::new();
        if let Some(case) = typical.map(|typical| Case { name: name.clone(), ..typical.clone() }) {
            let runs = able
                .into_iter()
                .map(|pairing| matrix.call(pairing, subject, &case))
                .collect::<Result<Vec<_>>>()?;
            results = judge::case(subject, &case, &runs, &mut report.masks);
        }
        if code != method.code {
            results.extend(unable.iter().map(result));
            let owner = interface.method_with_code(code).map(|other| other.name.clone());
            let evidence = Evidence::PinMoved { pinned: code, owner, method: method.into() };
            for result in &mut results {
                result.findings.iter_mut().for_each(|finding| finding.stack = None);
                result
                    .findings
                    .insert(0, Finding::new(Rule::PinnedCodeMoved, evidence.clone()).located(&method.span));
                result.status = Status::Fail;
            }
        }
        report.results.extend(results);
    }
    Ok(())
}
