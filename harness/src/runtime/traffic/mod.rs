//! Joins the tap's records into calls: who asked whom, and what came back. Only `explain` knows AIDL.

mod explain;

use std::collections::BTreeMap;
use std::path::Path;

pub use self::explain::explain;
use crate::parcel::{Parcel, name_at};
use crate::runtime::session::{Reply, Request};
use crate::runtime::world::{TapEvent, TapRecord};

const SERVICE_MANAGER: u32 = 0;
/// The third method of Android 14's `IServiceManager.aidl`.
const ADD_SERVICE: u32 = 3;
/// The strict-mode word, the work source and the header come before a token's descriptor.
const DESCRIPTOR_OFFSET: usize = 12;

/// One transaction between two processes. Those with servicemanager are left out.
#[derive(Debug, Clone)]
pub struct Call {
    pub caller: i32,
    /// `None` if it reached nobody.
    pub callee: Option<i32>,
    pub request: Request,
    pub reply: Option<Reply>,
    /// Why the driver gave no reply: `DEAD_OBJECT` or `FAILED_TRANSACTION`.
    pub undelivered: Option<&'static str>,
    thread: i32,
    /// To or from servicemanager.
    is_housekeeping: bool,
}

#[derive(Default)]
pub struct Traffic {
    /// The calls that have not ended, in the order that they began.
    open: BTreeMap<u64, Call>,
    begun: u64,
    servicemanager: Option<i32>,
    ended: Vec<Call>,
    /// For each process and thread, the calls that it has yet to answer.
    serving: BTreeMap<(i32, i32), Vec<Option<u64>>>,
    /// For each process, how many one-way calls it has got and not finished with.
    oneway_in_hand: BTreeMap<i32, usize>,
    names: BTreeMap<i32, String>,
    /// Who registered each name last.
    services: BTreeMap<String, i32>,
}

impl Traffic {
    pub fn record(&mut self, records: Vec<TapRecord>) {
        for TapRecord { pid, tid, event } in records {
            match event {
                TapEvent::Opened { command_line } => {
                    drop(self.names.insert(pid, program_name(&command_line)))
                }

                TapEvent::Call { handle, code, flags, parcel } => {
                    let request = Request { code, flags, parcel };
                    // Its own calls tell a waiting client of a service, or a lazy service of its clients.
                    let is_housekeeping = handle == SERVICE_MANAGER || Some(pid) == self.servicemanager;
                    let call = Call {
                        caller: pid,
                        callee: None,
                        request,
                        reply: None,
                        undelivered: None,
                        thread: tid,
                        is_housekeeping,
                    };
                    self.begun += 1;
                    self.open.insert(self.begun, call);
                }
                TapEvent::CallReceived { sender_pid, code, flags, start } => {
                    self.received(
                        (pid, tid),
                        sender_pid,
                        &Request { code, flags, parcel: Parcel { data: start, objects: Vec::new() } },
                    );
                }
                TapEvent::Reply { flags, parcel } => {
                    let answered = self.serving.get_mut(&(pid, tid)).and_then(Vec::pop).flatten();
                    self.end(answered, |call| call.reply = Some(Reply { flags, parcel }));
                }
                TapEvent::Undelivered { dead } => {
                    let latest = self.open.iter().rfind(|(_, call)| (call.caller, call.thread) == (pid, tid));
                    let status = if dead { "DEAD_OBJECT" } else { "FAILED_TRANSACTION" };
                    self.end(latest.map(|(number, _)| *number), |call| call.undelivered = Some(status));
                }
                TapEvent::OnewayDone => {
                    self.oneway_in_hand.entry(pid).and_modify(|count| *count = count.saturating_sub(1));
                }
            }
        }
    }

    /// The driver does not say which thread sent a call, nor for a one-way call which process. Of the calls that
    /// it could be, this is the earliest whose bytes agree for longest: they part only at a translated object.
    fn received(&mut self, receiver: (i32, i32), sender: i32, seen: &Request) {
        let could_be = |call: &Call| {
            call.callee.is_none()
                && (call.request.code, call.request.is_oneway()) == (seen.code, seen.is_oneway())
                && (seen.is_oneway() || call.caller == sender)
        };
        let agreement = |call: &Call| {
            call.request.parcel.data.iter().zip(&seen.parcel.data).take_while(|(a, b)| a == b).count()
        };
        let candidates = self.open.iter_mut().filter(|(_, call)| could_be(call));
        let number =
            candidates.min_by_key(|(_, call)| std::cmp::Reverse(agreement(call))).map(|(number, call)| {
                call.callee = Some(receiver.0);
                // As the service `manager`, it is reached by other handles too.
                call.is_housekeeping |= call.callee == self.servicemanager;
                if call.is_housekeeping {
                    self.servicemanager.get_or_insert(receiver.0);
                }
                *number
            });
        if seen.is_oneway() {
            *self.oneway_in_hand.entry(receiver.0).or_default() += 1;
            self.end(number, |_| {});
        } else {
            self.serving.entry(receiver).or_default().push(number);
        }
    }

    fn end(&mut self, number: Option<u64>, conclude: impl FnOnce(&mut Call)) {
        let Some(mut call) = number.and_then(|number| self.open.remove(&number)) else { return };
        conclude(&mut call);
        if !call.is_housekeeping {
            return self.ended.push(call);
        }
        if call.request.code == ADD_SERVICE {
            let name = name_at(&call.request.parcel.data, DESCRIPTOR_OFFSET)
                .and_then(|(_, end)| name_at(&call.request.parcel.data, end));
            self.services.extend(name.map(|(name, _)| (name, call.caller)));
        }
    }

    /// The calls that have ended since this was last asked.
    pub fn take_ended(&mut self) -> Vec<Call> {
        std::mem::take(&mut self.ended)
    }

    /// The calls that never ended, which are then forgotten.
    pub fn take_open(&mut self) -> Vec<Call> {
        std::mem::take(&mut self.open).into_values().filter(|call| !call.is_housekeeping).collect()
    }

    /// Whether a call is still on its way, or waits for its reply.
    pub fn is_busy(&self) -> bool {
        self.open.values().any(|call| !call.is_housekeeping)
    }

    /// Whether a process is still inside a one-way call.
    pub fn is_at_work(&self, pid: i32) -> bool {
        self.oneway_in_hand.get(&pid).is_some_and(|count| *count > 0)
    }

    /// The process that has registered `service`.
    pub fn provider(&self, service: &str) -> Option<i32> {
        self.services.get(service).copied()
    }

    /// A process's program, for people.
    pub fn name(&self, pid: i32) -> &str {
        self.names.get(&pid).map_or("?", String::as_str)
    }
}

/// A Java program goes by its class: `app_process [OPTION…] FOLDER [OPTION…] CLASS`.
fn program_name(command_line: &[String]) -> String {
    let program = command_line.first().and_then(|program| Path::new(program).file_name()).unwrap_or_default();
    let class =
        command_line.iter().filter(|word| !word.starts_with('-')).nth(2).filter(|_| program == "app_process");
    class
        .and_then(|class| class.rsplit('.').next())
        .map_or_else(|| program.to_string_lossy().into_owned(), str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn calls_of_one_code_from_two_threads_get_their_own_replies() {
        let parcel = |data: &[u8]| Parcel { data: data.to_vec(), objects: Vec::new() };
        let call = |data| TapEvent::Call { handle: 1, code: 1, flags: 0, parcel: parcel(data) };
        let received =
            |data: &[u8]| TapEvent::CallReceived { sender_pid: 1, code: 1, flags: 0, start: data.to_vec() };
        let reply = |data| TapEvent::Reply { flags: 0, parcel: parcel(data) };
        let events = [
            (1, 10, call(b"first")),
            (1, 11, call(b"second")),
            (1, 12, call(b"lost")),
            (3, 30, received(b"second")),
            (2, 20, received(b"first")),
            (1, 12, TapEvent::Undelivered { dead: true }),
            (3, 30, reply(b"SECOND")),
            (2, 20, reply(b"FIRST")),
        ];
        let mut traffic = Traffic::default();
        traffic.record(events.into_iter().map(|(pid, tid, event)| TapRecord { pid, tid, event }).collect());
        let [lost, second, first] = traffic.take_ended().try_into().unwrap();
        assert_eq!((lost.callee, lost.undelivered), (None, Some("DEAD_OBJECT")));
        assert_eq!((second.callee, &second.reply.unwrap().parcel.data[..]), (Some(3), &b"SECOND"[..]));
        assert_eq!((first.callee, &first.reply.unwrap().parcel.data[..]), (Some(2), &b"FIRST"[..]));
        assert!(!traffic.is_busy());
    }
}
