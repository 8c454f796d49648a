//! Brings what was learnt of hand-written and framework parcelables into the matrix and the report.

use std::collections::BTreeMap;

use super::{Filter, Matrix, Member, Setting};
use crate::base::error::Result;
use crate::base::source::{Diagnostic, did_you_mean};
use crate::cases::Samples;
use crate::idl::model::{Decl, Method, Model};
use crate::judge::parcelables::{Agreement, Clients};
use crate::judge::{CallPath, CallResult, EVERY_CASE, Pairing};
use crate::platform::Toolchain;
use crate::platform::release::Release;
use crate::project::Unit;
use crate::project::classes::ClassRoot;
use crate::project::config::Config;
use crate::report::Report;
use crate::rules::{Evidence, Finding, Rule};
use crate::runtime::session::Session;
use crate::stacks::build::{Reason, build_peer};
use crate::stacks::{Handwritten, Stack};

/// The case of a result in which a stack reads a sample and writes it again.
pub const WRITTEN_BACK: &str = "written-back";

/// What is known of each such type that some member has, and its values. Starts the peers only if there is one.
pub fn compare(
    session: &mut Session,
    model: &Model,
    members: &BTreeMap<Stack, Member>,
) -> Result<(BTreeMap<String, Agreement>, Samples)> {
    let (mut agreements, mut samples) = (BTreeMap::new(), Samples::new());
    for decl in model.decls.values() {
        let Some(opaque) = decl.opaque() else { continue };
        let having = members.iter().filter(|(_, member)| member.peer.left_out.decl(&decl.name).is_none());
        let clients: BTreeMap<_, _> = having.map(|(stack, member)| (*stack, member.client)).collect();
        if !clients.is_empty() {
            let mut agreement = Clients { session, by_stack: clients, decl }.compare(&opaque.samples)?;
            samples.insert(decl.name.clone(), std::mem::take(&mut agreement.values));
            agreements.insert(decl.name.clone(), agreement);
        }
    }
    Ok((agreements, samples))
}

/// Tries a class that fails on the only Java stack of a run on the default one too, to say if the release is the cause.
pub fn contrast_with_default(
    toolchain: &Toolchain,
    setting: &Setting,
    model: &Model,
    decl: &Decl,
    stacks: &[Stack],
    agreement: &mut Agreement,
) -> Result<()> {
    let javas: Vec<_> =
        stacks.iter().copied().filter(|it| it.facts().handwritten == Handwritten::JavaClass).collect();
    let (&[failing], &[default]) = (&javas[..], &Setting::default().java_stacks(&Config::default())[..])
    else {
        return Ok(());
    };
    if failing.facts().release.api == default.facts().release.api
        || !decl.is_hand_written()
        || !agreement.fails_on(failing)
    {
        return Ok(());
    }
    let peer = build_peer(toolchain, &setting.build_options(), default, model)?;
    if peer.left_out.decl(&decl.name).is_none() {
        let toolchain = toolchain.for_world(Some(Release::DEFAULT));
        let session = &mut Session::new(&toolchain, setting.driver, setting.call_timeout());
        let by_stack = BTreeMap::from([(default, session.add_client(default.name(), peer.launch))]);
        let given = decl.opaque().map_or(&[][..], |opaque| &opaque.samples);
        if (Clients { session, by_stack, decl }).compare(given)?.works_on(default) {
            agreement.contrast(decl, failing, default);
        }
    }
    Ok(())
}

/// One result for each type, writer and reader.
pub fn report(filter: &Filter, matrix: &Matrix, report: &mut Report) {
    for (name, agreement) in &matrix.agreements {
        for (&(client, server), mismatch) in &agreement.pairs {
            let mut result = Pairing::typed(client, server).result(name, "parcel", WRITTEN_BACK);
            if let Some(mismatch) = mismatch {
                result = mismatch.fail(result);
            }
            if filter.selects(&result.name()) {
                report.notes.extend(agreement.notes.iter().cloned());
                report.add_check(result);
            }
        }
    }
}

/// Why calls of `method` cannot be made in `pairing`, though both ends have all its types.
pub fn obstacle(matrix: &Matrix, pairing: Pairing, method: &Method) -> Option<Finding> {
    if matrix.agreements.is_empty() {
        return None;
    }
    let Pairing { client, server, .. } = pairing;
    let ends = if pairing.path == CallPath::Raw { vec![server] } else { vec![client, server] };
    let reached = matrix.unit.model.reached_by_method(method);
    let agreements: Vec<_> =
        reached.iter().filter_map(|decl| matrix.agreements.get_key_value(&decl.name)).collect();
    let mismatch = |(_, agreement): &(_, &Agreement)| {
        let pairs =
            [(client, server), (server, client)].into_iter().filter(|_| pairing.path == CallPath::Typed);
        pairs
            .filter_map(|(writer, reader)| agreement.mismatch(writer, reader))
            .map(|found| found.finding.clone())
            .next()
    };
    let outsider = |(name, agreement): &(&String, &Agreement)| {
        let stack = ends.iter().find(|stack| !agreement.agreeing.contains(stack))?;
        let evidence = Evidence::AwaitsRepair { stack: *stack, name: name.to_string() };
        let awaits_repair = Finding::new(Rule::ParcelableAwaitsRepair, evidence);
        Some(agreement.layout_difference(*stack).cloned().unwrap_or(awaits_repair).blaming(*stack))
    };
    let unusable =
        |(_, agreement): &(_, &Agreement)| ends.iter().find_map(|it| agreement.unusable.get(it)).cloned();
    agreements
        .iter()
        .find_map(unusable)
        .or_else(|| agreements.iter().find_map(mismatch))
        .or_else(|| agreements.iter().find_map(outsider))
}

/// A stack that lacks `readFromParcel` is not one that refuses the AIDL: the user's type is at fault.
pub fn lacks_reader(matrix: &Matrix, stack: Stack, method: &Method, reason: &Reason) -> Option<Finding> {
    let Reason::Refused { quote } = reason else { return None };
    let signs = [
        "symbol: method readFromParcel",
        "named 'readFromParcel'",
        "::readFromParcel(",
        "method 'readFromParcel'",
        "missing: `read_from_parcel`",
    ];
    let is_meant = |decl: &&Decl| {
        decl.is_hand_written()
            && crate::base::source::c_like::words(quote).any(|word| word == decl.simple_name())
    };
    let reached = matrix.unit.model.reached_by_method(method);
    let decl =
        reached.into_iter().find(is_meant).filter(|_| signs.iter().any(|sign| quote.contains(sign)))?;
    let only_for_outs = stack.facts().handwritten == Handwritten::JavaClass;
    let evidence =
        Evidence::LacksReader { stack, name: decl.name.clone(), only_for_outs, quote: quote.clone() };
    Some(Finding::new(Rule::ParcelableLacksReader, evidence).blaming(stack))
}

/// The result that stands for all of a method's cases in a pairing that cannot run them.
pub fn blocked(pairing: Pairing, interface: &str, method: &str, obstacle: Finding) -> CallResult {
    let result = pairing.result(interface, method, EVERY_CASE);
    match obstacle.rule {
        Rule::ParcelableMismatch | Rule::ParcelableLacksReader => result.with([obstacle]),
        _ => result.unsupported(obstacle),
    }
}

/// Why a case that needs a value of the type `name` is left out.
pub fn no_sample(matrix: &Matrix, name: &str) -> Finding {
    let why = matrix.agreements.get(name).and_then(|agreement| agreement.why_no_sample.clone());
    let is_framework = matrix.unit.model.decl(name).opaque().is_some_and(|opaque| opaque.is_framework);
    Finding::new(Rule::NoSampleValue, Evidence::NoSample { name: name.to_owned(), is_framework, why })
}

/// Samples of a type that the project lacks would be passed over in silence.
pub fn verify_names(config: &Config, units: &[Unit], class_roots: &[ClassRoot]) -> Result<()> {
    let models = units.iter().map(|unit| &unit.model).chain(class_roots.iter().map(|root| &root.model));
    let decls = models.flat_map(|model| model.decls.values());
    let known: Vec<_> = decls.filter(|decl| decl.opaque().is_some()).map(|decl| decl.name.as_str()).collect();
    let unknown = config.samples.keys().filter(|name| !known.contains(&name.get_ref().as_str()));
    let mistakes: Vec<_> = unknown
        .map(|name| {
            let help = did_you_mean(name.get_ref(), known.iter().copied());
            Diagnostic::new(format!("no method uses a hand-written parcelable `{}`", name.get_ref()))
                .at(&config.span(name))
                .help(help.unwrap_or_else(|| "write its qualified name, in quotes".to_owned()))
        })
        .collect();
    if mistakes.is_empty() { Ok(()) } else { Err(mistakes.into()) }
}
