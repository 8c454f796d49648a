//! The sentences for a transaction that did not arrive.

use crate::base::text::{counted, some_of};
use crate::rules::{Held, Loss, Refusal};

/// `BINDER_VM_SIZE` in `ProcessState.cpp`, with pages of 4 KB.
const USUAL_BUFFER: usize = (1 << 20) - 2 * 4096;

pub fn describe(loss: &Loss) -> String {
    let (is_reply, bytes, refusal, largest) = match loss {
        Loss::ReceiverDied { had_received: true } => return "the receiver died before it replied".into(),
        Loss::ReceiverDied { .. } => return "the receiver died before it got the call".into(),
        Loss::StillQueued => return "the call was still in the receiver's queue when the run ended".into(),
        Loss::Refused { is_reply, bytes, refusal, largest } => (*is_reply, *bytes, refusal, largest),
    };
    let (parcel, receiver) = if is_reply { ("reply", "caller") } else { ("request", "receiver") };
    let field = largest.as_ref().map(|(field, size)| format!("; `{field}` takes {size} of its bytes"));
    let field = field.unwrap_or_default();
    let cause = match refusal {
        None | Some(Refusal::Unreadable) if bytes > USUAL_BUFFER => {
            format!("it is too large for a buffer of the usual {USUAL_BUFFER}{field}")
        }
        None => return format!("the driver did not deliver the {parcel}, of {bytes} bytes"),
        Some(Refusal::NoRoom { capacity, is_oneway_space, held }) => {
            let space = if *is_oneway_space { "one-way space" } else { "buffer" };
            if bytes > *capacity || held.is_empty() {
                format!("it is too large for the {receiver}'s {space} of {capacity}{field}")
            } else {
                let taken: usize = held.iter().map(|held| held.bytes).sum();
                format!(
                    "the {receiver} is alive, but its {space} is full: {taken} of {capacity} bytes hold {}",
                    some_of(held.iter().map(share), 3)
                )
            }
        }
        Some(Refusal::UnknownHandle(handle)) => format!(
            "the caller has no strong reference with the handle {handle}. A handle from a parcel lasts only until \
             that parcel is freed, unless BC_ACQUIRE is sent first"
        ),
        Some(Refusal::CallsItself) => "a process cannot call its own binder through the driver".into(),
        Some(Refusal::OutOfTurn) => "the thread has yet to read a reply or a call that came earlier".into(),
        Some(Refusal::Unreadable) => "its data or its table of offsets cannot be read".into(),
        Some(Refusal::BadObject(offset)) => {
            format!(
                "its table lists an object at offset {offset}, which is no valid binder or open descriptor"
            )
        }
        Some(Refusal::FilesNotAccepted) if is_reply => {
            "it holds a file descriptor, and the call lacked TF_ACCEPT_FDS".into()
        }
        Some(Refusal::FilesNotAccepted) => {
            "it holds a file descriptor, and the binder lacks FLAT_BINDER_FLAG_ACCEPTS_FDS".into()
        }
        Some(Refusal::NotMapped) => format!("the {receiver} has not called mmap on the driver"),
    };
    format!("the driver did not deliver the {parcel}, of {bytes} bytes: {cause}")
}

fn share(Held { count, sender, code, descriptor, method, .. }: &Held) -> String {
    let Some(code) = code else {
        let replies = if *count == 1 { "reply" } else { "replies" };
        return format!("{count} {replies} from {sender} that it has not freed");
    };
    let called = match (descriptor, method) {
        (Some(descriptor), Some(method)) => format!("{descriptor}.{method}"),
        (Some(descriptor), None) => format!("{descriptor}'s code {code}"),
        (None, _) => format!("code {code}"),
    };
    format!("{} of {called} from {sender}", counted(*count, "unfinished call"))
}
