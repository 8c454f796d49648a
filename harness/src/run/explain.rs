//! Decodes a call that was overheard, for which nobody said what interface it is meant for.

use super::traffic::Call;
use crate::model::Model;
use crate::rules::Finding;
use crate::wire::{self, Transaction};

/// What `Parcel.enforceInterface` throws in Java. Native servers fail the transaction with `BAD_TYPE`.
const INCORRECT_INTERFACE: &str = "Binder invocation to an incorrect interface";

/// `served` is the interface that the callee registered, if that is known. A process can have other objects too,
/// so a call's own token is believed unless the callee refused it or nothing is known by that name.
pub fn explain(models: &[&Model], call: &Call, served: Option<&str>) -> Transaction {
    let with = |model: &Model, interface| {
        let reply =
            call.reply.as_ref().map(|reply| wire::Reply { flags: reply.flags, parcel: &reply.parcel });
        let request = &call.request;
        wire::explain_call(
            model,
            wire::Call {
                interface,
                code: request.code,
                flags: Some(request.flags),
                request: Some(&request.parcel),
                reply,
            },
        )
    };
    let declares =
        |model: &Model, name: Option<&str>| name.is_some_and(|name| model.decls.contains_key(name));
    let by_token = models.iter().map(|model| (with(model, None), *model));
    let best = by_token
        .min_by_key(|(read, model)| (!declares(model, read.interface.as_deref()), read.findings.len()));
    let (mut read, is_declared) = match best {
        Some((read, model)) => (read.clone(), declares(model, read.interface.as_deref())),
        None => (with(&Model::default(), None), false),
    };
    let is_foreign = !is_declared && read.interface.is_some() && call.reply.is_some();
    let is_believed = (is_foreign || (is_declared && read.findings.is_empty())) && !was_refused(&read);
    let is_another_object = is_declared && call.reply.is_some() && !was_refused(&read);
    if let Some(model) =
        models.iter().find(|model| declares(model, served)).filter(|_| !is_believed && !is_another_object)
    {
        read = with(model, served);
    }
    if was_refused(&read) && read.findings.is_empty() {
        let token = read
            .interface
            .as_ref()
            .map_or("no interface token".to_owned(), |name| format!("the descriptor {name:?}"));
        let rule = if read.interface.is_some() { "wrong-descriptor" } else { "no-interface-token" };
        read.findings.push(
            Finding::new(rule, format!("the server refused a request with {token}")).in_field("token").at(0),
        );
    }
    if let Some(status) = call.undelivered {
        read.answer.insert("status".to_owned(), status.into());
    }
    read
}

fn was_refused(read: &Transaction) -> bool {
    let text = |name: &str| read.answer.get(name).and_then(|value| value.as_str()).unwrap_or_default();
    text("status").starts_with("BAD_TYPE") || text("message") == INCORRECT_INTERFACE
}
