//! Says why a transaction did not arrive.

use std::collections::BTreeMap;

use crate::idl::model::Model;
use crate::parcel::Decoded;
use crate::rules::{Loss, Refusal};
use crate::runtime::recorder::{RecordedCall, Undelivered};

/// `labelled` are the request and the reply, and `model` names the methods that fill a buffer.
pub fn loss(call: &RecordedCall, labelled: [Option<&Decoded>; 2], model: Option<&Model>) -> Option<Loss> {
    let mut refusal = call.refusal.as_deref().cloned();
    match call.undelivered {
        None => return (call.callee.is_none() && call.addressee.is_some()).then_some(Loss::StillQueued),
        Some(Undelivered::Dead) if refusal.is_none() => {
            return Some(Loss::ReceiverDied { had_received: call.callee.is_some() });
        }
        Some(_) => {}
    }
    if let Some(Refusal::NoRoom { held, .. }) = &mut refusal {
        for held in held {
            let mut interfaces = model.iter().flat_map(|model| model.interfaces());
            let found = interfaces.find(|(_, it)| Some(&it.descriptor) == held.descriptor.as_ref());
            let method = found.zip(held.code).and_then(|((_, it), code)| it.method_with_code(code));
            held.method = method.map(|method| method.name.clone());
        }
    }
    let is_reply = call.reply.is_some();
    let parcel = call.reply.as_ref().map(|reply| &reply.parcel).or(call.request.as_ref());
    let bytes = parcel.map_or(0, |parcel| parcel.data.len());
    Some(Loss::Refused {
        is_reply,
        bytes,
        refusal,
        largest: labelled[usize::from(is_reply)].and_then(largest),
    })
}

/// The innermost field that takes more than half of the parcel, or else the largest argument.
fn largest(decoded: &Decoded) -> Option<(String, usize)> {
    let mut sizes = BTreeMap::<&str, usize>::new();
    for label in decoded.labels.iter().filter(|label| !label.field.is_empty()) {
        let ends = label.field.match_indices(['.', '[']).map(|(end, _)| end).chain([label.field.len()]);
        ends.for_each(|end| *sizes.entry(&label.field[..end]).or_default() += label.range.len());
    }
    let half = decoded.labels.last()?.range.end / 2;
    let rank = |(field, size): &(&str, usize)| if *size > half { (field.len(), 0) } else { (0, *size) };
    sizes.into_iter().max_by_key(rank).map(|(field, size)| (field.to_owned(), size))
}
