//! Brings what was proved of hand-written and framework parcelables into the matrix and the report.

use std::collections::BTreeMap;

use super::{Filter, Matrix, Member};
use crate::base::error::Result;
use crate::base::source::{Diagnostic, did_you_mean};
use crate::cases::Samples;
use crate::idl::model::{Decl, Method, Model};
use crate::judge::parcelables::{Mismatch, Panel, Proof};
use crate::judge::{self, Pairing};
use crate::project::Unit;
use crate::project::config::Config;
use crate::report::{CallPath, CallResult, EVERY_CASE, Report, Status};
use crate::rules::{Finding, PARCELABLE_MISMATCH};
use crate::runtime::session::Session;
use crate::stacks::Stack;
use crate::stacks::build::Reason;

pub const NEEDS_SAMPLES: &str = "no-sample-value";
const AWAITS_REPAIR: &str = "parcelable-awaits-repair";
const LACKS_READER: &str = "parcelable-lacks-reader";

/// What is known of each such type that some member has, and its values. Starts the peers only if there is one.
pub fn prove(
    session: &mut Session,
    model: &Model,
    members: &BTreeMap<Stack, Member>,
) -> Result<(BTreeMap<String, Proof>, Samples)> {
    let (mut proofs, mut samples) = (BTreeMap::new(), Samples::new());
    for decl in model.decls.values() {
        let Some(opaque) = decl.opaque() else { continue };
        let having = members.iter().filter(|(_, member)| member.peer.left_out.decl(&decl.name).is_none());
        let clients: BTreeMap<_, _> = having.map(|(stack, member)| (*stack, member.client)).collect();
        if !clients.is_empty() {
            let mut proof = Panel { session, clients, decl }.prove(&opaque.samples)?;
            samples.insert(decl.name.clone(), std::mem::take(&mut proof.values));
            proofs.insert(decl.name.clone(), proof);
        }
    }
    Ok((proofs, samples))
}

/// One result for each type, writer and reader.
pub fn report(filter: &Filter, matrix: &Matrix, report: &mut Report) {
    for (name, proof) in &matrix.proofs {
        for (&(client, server), mismatch) in &proof.pairs {
            let mut result =
                Pairing { client, path: CallPath::Typed, server }.result(name, "parcel", "written-back");
            if let Some(Mismatch { finding, written, written_back, listing }) = mismatch {
                result.request = Some(hex::encode(written).into());
                result.reply = written_back.as_ref().map(|bytes| hex::encode(bytes).into());
                result.evidence.clone_from(listing);
                result = judge::concluded(result, vec![finding.clone()]);
            }
            if filter.selects(&result.name()) {
                report.add_check(result);
            }
        }
    }
}

/// Why calls of `method` cannot be made in `pairing`, though both ends have all its types.
pub fn obstacle(matrix: &Matrix, pairing: Pairing, method: &Method) -> Option<Finding> {
    if matrix.proofs.is_empty() {
        return None;
    }
    let Pairing { client, server, .. } = pairing;
    let ends = if pairing.path == CallPath::Raw { vec![server] } else { vec![client, server] };
    let reached = matrix.unit.model.reached_by_method(method);
    let proofs: Vec<_> = reached.iter().filter_map(|decl| matrix.proofs.get_key_value(&decl.name)).collect();
    let mismatch = |(_, proof): &(_, &Proof)| {
        let pairs =
            [(client, server), (server, client)].into_iter().filter(|_| pairing.path == CallPath::Typed);
        pairs
            .filter_map(|(writer, reader)| proof.mismatch(writer, reader))
            .map(|found| found.finding.clone())
            .next()
    };
    let outsider = |(name, proof): &(&String, &Proof)| {
        let stack = ends.iter().find(|stack| !proof.agreeing.contains(stack))?;
        let message = format!("{stack}: not tried until its {name} no longer has a parcelable-mismatch");
        Some(Finding::new(AWAITS_REPAIR, message).blaming(*stack))
    };
    proofs.iter().find_map(mismatch).or_else(|| proofs.iter().find_map(outsider))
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
    let is_class = stack.facts().handwritten == crate::stacks::Handwritten::JavaClass;
    let need = if is_class { "an `out` or `inout` argument" } else { "every parcelable" };
    let message = format!("{stack}'s {} has no readFromParcel, which {need} needs: {quote}", decl.name);
    Some(Finding::new(LACKS_READER, message).blaming(stack))
}

/// The result that stands for all of a method's cases in a pairing that cannot run them.
pub fn blocked(pairing: Pairing, interface: &str, method: &str, obstacle: Finding) -> CallResult {
    let is_fault = [PARCELABLE_MISMATCH, LACKS_READER].contains(&obstacle.rule.as_str());
    let status = if is_fault { Status::Fail } else { Status::Unsupported };
    CallResult { status, findings: vec![obstacle], ..pairing.result(interface, method, EVERY_CASE) }
}

/// Why a case that needs a value of the type `name` is left out.
pub fn no_sample(matrix: &Matrix, name: &str) -> Finding {
    let why =
        matrix.proofs.get(name).and_then(|proof| proof.obstacle.as_deref()).filter(|why| !why.is_empty());
    let why = why.map(|why| format!(" ({why})")).unwrap_or_default();
    let message = match matrix.unit.model.decl(name).opaque().is_some_and(|opaque| opaque.is_framework) {
        true => format!("needs a value of the framework type {name}, and none can be made on a host{why}"),
        false => format!(
            "needs a value of {name}, and none could be made up{why}: give one under [samples] in aidl-interop.toml"
        ),
    };
    Finding::new(NEEDS_SAMPLES, message)
}

/// Samples of a type that the project lacks would be passed over in silence.
pub fn verify_names(config: &Config, units: &[Unit]) -> Result<()> {
    let decls = units.iter().flat_map(|unit| unit.model.decls.values());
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
