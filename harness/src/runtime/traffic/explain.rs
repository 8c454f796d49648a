//! Decodes a call that was overheard, for which nobody said what interface it is meant for.

use super::Call;
use crate::idl::model::Model;
use crate::parcel::{self, Transaction};
use crate::rules::Finding;
use crate::runtime::session::Reply;

/// What a native server fails the transaction with when `enforceInterface` fails (libutils' `Errors.h`).
const BAD_TYPE: i32 = i32::MIN + 1;
/// What a Java server throws then (`android_os_Parcel_enforceInterface`).
const INCORRECT_INTERFACE: &str = "Binder invocation to an incorrect interface";

/// `served` is the interface that the callee registered, if that is known. A process can have other objects too,
/// so a token that the callee took is believed.
pub fn explain(models: &[&Model], call: &Call, served: Option<&str>) -> Transaction {
    let is_refused = call.reply.as_ref().is_some_and(refuses_token);
    let by_token = models.iter().map(|model| {
        let read = read_as(model, call, None);
        (declares(model, read.interface.as_deref()), read)
    });
    let best = by_token.min_by_key(|(is_declared, read)| (!is_declared, read.findings.len()));
    let (is_declared, mut read) = best.unwrap_or_else(|| (false, read_as(&Model::default(), call, None)));
    let is_believed = match call.reply {
        Some(_) => read.interface.is_some() && !is_refused,
        None => is_declared && read.findings.is_empty(),
    };
    if let Some(model) = models.iter().find(|model| !is_believed && declares(model, served)) {
        read = read_as(model, call, served);
    }
    // A server that is known to take this descriptor has another reason, and the call may show which.
    let is_reason = |each: &Finding| match each.rule.as_str() {
        "token-of-another-partition" => true,
        "binder-of-another-interface" => served == read.interface.as_deref(),
        _ => false,
    };
    if is_refused && read.findings.is_empty() {
        let reason = read.known.iter().position(is_reason);
        read.findings.extend(reason.map(|index| read.known.remove(index)));
    }
    if is_refused && read.findings.is_empty() {
        let (rule, what) = match &read.interface {
            Some(name) => ("wrong-descriptor", format!("the descriptor {name:?}")),
            None => ("no-interface-token", "no interface token".to_owned()),
        };
        let finding = Finding::new(rule, format!("the server refused a request with {what}"));
        read.findings.push(finding.in_field("token").at(0));
    }
    if let Some(status) = call.undelivered {
        read.answer.insert("status".to_owned(), status.into());
    }
    read
}

fn read_as(model: &Model, Call { request, reply, .. }: &Call, interface: Option<&str>) -> Transaction {
    let reply = reply.as_ref().map(|reply| parcel::Reply { flags: reply.flags, parcel: &reply.parcel });
    let (code, flags, request) = (request.code, Some(request.flags), Some(&request.parcel));
    parcel::explain_call(model, parcel::Call { interface, code, flags, request, reply })
}

fn declares(model: &Model, interface: Option<&str>) -> bool {
    interface.is_some_and(|name| model.decls.contains_key(name))
}

fn refuses_token(reply: &Reply) -> bool {
    let data = &reply.parcel.data;
    let first_word = data.first_chunk().map_or(0, |word| i32::from_le_bytes(*word));
    if reply.is_status() {
        return first_word == BAD_TYPE;
    }
    let message: Vec<_> = INCORRECT_INTERFACE.encode_utf16().flat_map(u16::to_le_bytes).collect();
    first_word < 0 && data.windows(message.len()).any(|window| window == message)
}
