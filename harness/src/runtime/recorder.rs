//! The one recorder: joins the tap's records into calls, with who called whom and what came back.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::driver::Notice;
use super::world::{TapEvent, TapRecord};
use crate::base::progress;
use crate::parcel::flags::{ONE_WAY, STATUS_CODE};
use crate::parcel::wire::Wire;
use crate::parcel::{Parcel, name_at, word_at};
use crate::platform::release::Release;
use crate::platform::service_manager::ServiceManager;
use crate::rules::Refusal;

/// The tap records the arrival of a reply of this size (`cpp/preload/tap.c`).
const LARGE_REPLY: usize = 64 << 10;
const SERVICE_MANAGER_HANDLE: u32 = 0;
/// `IBinder::LAST_CALL_TRANSACTION`.
const LAST_CALL: u32 = 0x00ff_ffff;

/// One transaction, as every command sees it.
#[derive(Debug, Clone, Default)]
pub struct RecordedCall {
    /// Its place among the calls of its world, by when they began.
    pub number: u64,
    /// Process ids. The caller of a pasted call is 0, and a call that reached nobody has no callee.
    pub caller: i32,
    pub callee: Option<i32>,
    pub code: u32,
    /// The flags and the request are missing only from a call that the user pasted.
    pub flags: Option<u32>,
    pub request: Option<Parcel>,
    pub reply: Option<Reply>,
    /// Set if the driver failed the request, or the reply.
    pub undelivered: Option<Undelivered>,
    /// Why, if the embedded driver has said so.
    pub refusal: Option<Box<Refusal>>,
    /// The process that it was for, if it failed or had to wait and the embedded driver has said so.
    pub addressee: Option<i32>,
    /// A large reply has been sent, and the driver may yet fail it.
    pub is_reply_on_its_way: bool,
    /// Whether servicemanager is one of its ends.
    pub is_with_servicemanager: bool,
    /// How many bytes the world's log held when the call began.
    pub log_size: u64,
}

/// A call on a binder whose stability is too weak for the caller. The levels are those of `Stability::Level`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct UnstableCall {
    pub caller: i32,
    pub descriptor: String,
    pub code: u32,
    pub provided: u32,
    pub required: u32,
}

#[derive(Debug, Clone)]
pub struct Reply {
    pub flags: u32,
    pub parcel: Parcel,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Undelivered {
    /// `BR_DEAD_REPLY`: the receiver has died.
    Dead,
    /// `BR_FAILED_REPLY`: the receiver is alive, but the parcel was not valid or did not fit its buffer.
    Failed,
}

impl RecordedCall {
    pub fn is_oneway(&self) -> bool {
        self.flags.is_some_and(|flags| flags & ONE_WAY != 0)
    }

    /// Whether it is not one that every object answers, such as a ping, a dump or a query of the descriptor.
    pub fn is_of_method(&self) -> bool {
        self.code <= LAST_CALL
    }

    /// Whether the host's `bindService` made it for its own work, as `Protocol.java` in `java/services` describes.
    pub fn is_about_binding(&self) -> bool {
        self.code.to_be_bytes().starts_with(b"_AM")
    }

    /// The `status_t` with which the server failed the transaction, if it did.
    pub fn status(&self) -> Option<i32> {
        let reply = self.reply.as_ref().filter(|reply| reply.flags & STATUS_CODE != 0)?;
        Some(word_at(&reply.parcel.data, 0).unwrap_or(0))
    }

    /// The string with which the request's arguments begin, and where it ends. For most of servicemanager's methods,
    /// that is a service's name.
    pub fn first_name(&self) -> Option<(String, usize)> {
        let Parcel { data, wire, .. } = self.request.as_ref()?;
        name_at(data, name_at(data, wire.token().descriptor_offset())?.1)
    }

    /// Whether its reply says that the method returned without an exception.
    pub fn has_returned(&self) -> bool {
        self.reply_parcel().is_some_and(|reply| word_at(&reply.data, 0) == Some(0))
    }

    /// Has its parcels read in the format `wire`.
    pub fn set_wire(&mut self, wire: Wire) {
        let reply = self.reply.as_mut().map(|reply| &mut reply.parcel);
        self.request.iter_mut().chain(reply).for_each(|parcel| parcel.wire = wire);
    }

    /// The reply, unless it is only a `status_t`.
    pub fn reply_parcel(&self) -> Option<&Parcel> {
        self.reply.as_ref().filter(|_| self.status().is_none()).map(|reply| &reply.parcel)
    }
}

#[derive(Default)]
struct Thread {
    /// The calls that it has made and may still hear of from the driver, outermost first.
    made: Vec<u64>,
    /// The calls that it has yet to answer, outermost first.
    serving: Vec<Option<u64>>,
}

#[derive(Default)]
pub struct Recorder {
    /// The process ids of servicemanager and vndservicemanager.
    managers: Vec<i32>,
    codes: ServiceManager,
    wire: Wire,
    begun: u64,
    /// The calls that are on their way or wait for a reply, by number.
    open: BTreeMap<u64, RecordedCall>,
    /// In the order in which they ended.
    ended: Vec<RecordedCall>,
    /// By process and thread id.
    threads: BTreeMap<(i32, i32), Thread>,
    /// For each process, how many one-way calls it has received and not finished.
    oneway_running: BTreeMap<i32, usize>,
    /// For each client that was told whom to call, that server.
    routes: BTreeMap<i32, i32>,
    names: BTreeMap<i32, String>,
    /// The processes of which a call has been recorded.
    callers: BTreeSet<i32>,
    /// The generated servers, which the harness has named.
    renamed: BTreeSet<i32>,
    /// Who registered each service name last.
    services: BTreeMap<String, i32>,
    /// The processes that have opened the driver as `/dev/vndbinder`.
    on_vndbinder: BTreeSet<i32>,
    unstable_calls: BTreeSet<UnstableCall>,
    log_size: u64,
}

impl Recorder {
    pub fn new(managers: Vec<i32>, release: &'static Release) -> Self {
        Self { managers, codes: release.service_manager, wire: release.wire(), ..Self::default() }
    }

    pub fn record(&mut self, TapRecord { pid, tid, event }: TapRecord) {
        let thread = self.threads.entry((pid, tid)).or_default();
        if matches!(event, TapEvent::Call { .. } | TapEvent::CallReceived { .. } | TapEvent::Reply { .. }) {
            // The thread has gone on, so the driver has nothing more to say of its answered and one-way calls.
            thread.made.retain(|number| self.open.get(number).is_some_and(|call| !call.is_oneway()));
        }
        match event {
            TapEvent::Opened { command_line, is_vndbinder } => {
                self.names.insert(pid, program_name(&command_line));
                self.on_vndbinder.extend(is_vndbinder.then_some(pid));
            }
            TapEvent::UnstableCall { descriptor, code, provided, required } => {
                self.unstable_calls.insert(UnstableCall {
                    caller: pid,
                    descriptor,
                    code,
                    provided,
                    required,
                });
            }
            TapEvent::LogSize(size) => self.log_size = self.log_size.max(size),
            TapEvent::LargeReplyReceived => {
                let number = thread.made.pop();
                self.end(number).into_iter().for_each(|call| call.is_reply_on_its_way = false);
            }
            TapEvent::FileNotTaken(cause) => progress::notice_once(&format!(
                "{} sends a file descriptor by a raw system call, and the call fails because pidfd_getfd may not \
                 copy it: {}. In a container, add the capability SYS_PTRACE",
                self.name(pid),
                std::io::Error::from_raw_os_error(cause)
            )),
            TapEvent::Notice(notice) => self.note(notice),
            TapEvent::Call { handle, code, flags, parcel } => {
                self.begun += 1;
                self.callers.insert(pid);
                thread.made.push(self.begun);
                let call = RecordedCall {
                    number: self.begun,
                    caller: pid,
                    code,
                    flags: Some(flags),
                    request: Some(Parcel { wire: self.wire, ..parcel }),
                    is_with_servicemanager: handle == SERVICE_MANAGER_HANDLE || self.managers.contains(&pid),
                    log_size: self.log_size,
                    ..RecordedCall::default()
                };
                self.open.insert(self.begun, call);
            }
            TapEvent::CallReceived { sender_pid, code, flags, start } => {
                let sender = (flags & ONE_WAY == 0).then_some(sender_pid);
                let number = self.find_received(pid, sender, code, &start);
                if number.is_none() && sender.is_some_and(|sender| !self.callers.contains(&sender)) {
                    progress::notice_once(&format!(
                        "the calls of {} are not recorded, because it makes raw system calls. Only `--driver \
                         embedded` records those",
                        self.names.get(&sender_pid).map_or("a program", String::as_str)
                    ));
                }
                if sender.is_some() {
                    self.threads.entry((pid, tid)).or_default().serving.push(number);
                } else {
                    *self.oneway_running.entry(pid).or_default() += 1;
                    self.end(number);
                }
            }
            TapEvent::Reply { flags, parcel } => {
                let (number, parcel) = (thread.serving.pop().flatten(), Parcel { wire: self.wire, ..parcel });
                let (is_manager, add_service) = (self.managers.contains(&pid), self.codes.code("addService"));
                if let Some(call) = self.end(number) {
                    call.is_reply_on_its_way = parcel.data.len() >= LARGE_REPLY;
                    call.reply = Some(Reply { flags, parcel });
                    let has_registered = is_manager && Some(call.code) == add_service && call.has_returned();
                    let name = has_registered.then(|| call.first_name()).flatten();
                    let registered = name.map(|(name, _)| (name, call.caller));
                    self.services.extend(registered);
                }
            }
            TapEvent::Undelivered { dead } => {
                let number = thread.made.pop();
                if let Some(call) = self.end(number) {
                    call.is_reply_on_its_way = false;
                    call.undelivered = Some(if dead { Undelivered::Dead } else { Undelivered::Failed });
                }
            }
            TapEvent::OnewayDone => {
                self.oneway_running.entry(pid).and_modify(|count| *count = count.saturating_sub(1));
            }
        }
    }

    /// The driver does not know threads by their ids, so a notice is about the caller's latest call that it fits.
    fn note(&mut self, Notice { caller, addressee, code, data_size, mut refusal }: Notice) {
        if let Some(Refusal::NoRoom { held, .. }) = &mut refusal {
            held.iter_mut().for_each(|held| held.sender = self.name(held.sender_pid).to_owned());
        }
        let fits = |call: &&mut RecordedCall| {
            let parcel = match code {
                Some(code) => call.request.as_ref().filter(|_| call.code == code && call.callee.is_none()),
                None => call.reply.as_ref().map(|reply| &reply.parcel),
            };
            // The driver is not given a parcel of over 4 MB.
            let is_unread = refusal == Some(Refusal::Unreadable);
            (call.caller, call.addressee) == (caller, None)
                && parcel.is_some_and(|it| is_unread || it.data.len() == data_size)
        };
        let call = match code {
            Some(_) => self.open.values_mut().rfind(fits),
            None => self.ended.iter_mut().rfind(fits),
        };
        if let Some(call) = call {
            (call.addressee, call.refusal) = (addressee, refusal.map(Box::new));
        }
    }

    /// The open call that `receiver` has got. The driver does not say which thread sent a call, nor for a one-way
    /// call which process. So this takes the earliest of those whose bytes agree with `start` for longest: the
    /// bytes that were sent and received differ only where the driver has translated an object.
    fn find_received(&mut self, receiver: i32, sender: Option<i32>, code: u32, start: &[u8]) -> Option<u64> {
        let could_be = |call: &&RecordedCall| {
            (call.callee, call.code, call.is_oneway()) == (None, code, sender.is_none())
                && sender.is_none_or(|sender| sender == call.caller)
        };
        let is_elsewhere =
            |call: &RecordedCall| self.routes.get(&call.caller).is_some_and(|to| *to != receiver);
        // Many one-way calls may be open, and the usual case need not compare them all.
        let is_exact = |call: &&RecordedCall| {
            !is_elsewhere(call) && call.request.as_ref().is_some_and(|it| it.data.starts_with(start))
        };
        let candidates = || self.open.values().filter(could_be);
        let rank = |call: &&RecordedCall| {
            let sent = call.request.iter().flat_map(|request| &request.data);
            let agreement = sent.zip(start).take_while(|(sent, received)| sent == received).count();
            (is_elsewhere(call), std::cmp::Reverse(agreement))
        };
        let number = candidates().find(is_exact).or_else(|| candidates().min_by_key(rank))?.number;
        let call = self.open.get_mut(&number)?;
        call.callee = Some(receiver);
        // As the service `manager`, servicemanager is reached by other handles too.
        call.is_with_servicemanager |= self.managers.contains(&receiver);
        Some(call.number)
    }

    /// Moves a call to those that have ended. It is there already if the driver fails a reply that was recorded.
    fn end(&mut self, number: Option<u64>) -> Option<&mut RecordedCall> {
        self.ended.extend(self.open.remove(&number?));
        self.ended.iter_mut().rfind(|call| Some(call.number) == number)
    }

    /// Says whom `client` is about to call. That tells apart equal one-way calls to different servers.
    pub fn expect_route(&mut self, client: i32, server: i32) {
        self.routes.insert(client, server);
    }

    /// Takes the calls that have ended and are `wanted`.
    pub fn take_ended(&mut self, wanted: impl Fn(&RecordedCall) -> bool) -> Vec<RecordedCall> {
        self.ended.extract_if(.., |call| wanted(call)).collect()
    }

    /// Takes the calls that have not ended and are `wanted`. Whatever becomes of them is not recorded.
    pub fn take_open(&mut self, wanted: impl Fn(&RecordedCall) -> bool) -> Vec<RecordedCall> {
        let numbers = Vec::from_iter(self.open.values().filter(|call| wanted(call)).map(|call| call.number));
        numbers.iter().filter_map(|number| self.open.remove(number)).collect()
    }

    /// The calls between programs that are on their way, or wait for a reply.
    pub fn open_calls(&self) -> impl Iterator<Item = &RecordedCall> {
        self.open.values().filter(|call| !call.is_with_servicemanager)
    }

    /// The calls to servicemanager that have ended, and have not been taken.
    pub fn manager_calls(&self) -> impl Iterator<Item = &RecordedCall> {
        self.ended.iter().filter(|call| call.is_with_servicemanager && !self.is_manager(call.caller))
    }

    pub fn is_in_oneway_call(&self, pid: i32) -> bool {
        self.oneway_running.get(&pid).is_some_and(|count| *count > 0)
    }

    /// The process that has registered `service`.
    pub fn provider(&self, service: &str) -> Option<i32> {
        self.services.get(service).copied()
    }

    /// The processes that have registered a service.
    pub fn providers(&self) -> impl Iterator<Item = i32> {
        self.services.values().copied()
    }

    fn is_to_manager(&self, call: &RecordedCall, methods: &[&str]) -> bool {
        self.codes.method(call.code).is_some_and(|method| methods.contains(&method))
            && call.callee.is_some_and(|callee| self.managers.contains(&callee))
    }

    /// Whether it is an `addService`, successful or not.
    pub fn is_registration(&self, call: &RecordedCall) -> bool {
        self.is_to_manager(call, &["addService"])
    }

    pub fn is_lookup(&self, call: &RecordedCall) -> bool {
        self.is_to_manager(call, &["getService", "getService2", "checkService", "checkService2"])
    }

    /// The interface that `call` asked for, if it is a `getDeclaredInstances` that returned none.
    pub fn interface_without_instance(&self, call: &RecordedCall) -> Option<String> {
        let is_answered = self.is_to_manager(call, &["getDeclaredInstances"]) && call.has_returned();
        let is_empty = is_answered && word_at(&call.reply_parcel()?.data, 4) == Some(0);
        Some(call.first_name().filter(|_| is_empty)?.0)
    }

    pub fn is_manager(&self, pid: i32) -> bool {
        self.managers.contains(&pid)
    }

    pub fn is_vndservicemanager(&self, pid: i32) -> bool {
        self.managers.get(1) == Some(&pid)
    }

    /// How many bytes the world's log held when the latest call began.
    pub fn log_size(&self) -> u64 {
        self.log_size
    }

    pub fn has_opened_vndbinder(&self, pid: i32) -> bool {
        self.on_vndbinder.contains(&pid)
    }

    /// Takes the calls on binders of too weak a stability. Equal ones are given once.
    pub fn take_unstable_calls(&mut self) -> BTreeSet<UnstableCall> {
        std::mem::take(&mut self.unstable_calls)
    }

    /// What reports call a process: its program, unless it was renamed.
    pub fn name(&self, pid: i32) -> &str {
        self.names.get(&pid).map_or("?", String::as_str)
    }

    pub fn rename(&mut self, pid: i32, name: String) {
        self.names.insert(pid, name);
        self.renamed.insert(pid);
    }

    pub fn is_renamed(&self, pid: i32) -> bool {
        self.renamed.contains(&pid)
    }
}

/// A Java program goes by its class: `app_process [OPTION…] FOLDER [OPTION…] CLASS`.
fn program_name(command_line: &[String]) -> String {
    let program = command_line.first().and_then(|program| Path::new(program).file_name()).unwrap_or_default();
    let class =
        command_line.iter().filter(|word| !word.starts_with('-')).nth(2).filter(|_| program == "app_process");
    let nice_name = class.and(command_line.iter().find_map(|word| word.strip_prefix("--nice-name=")));
    (nice_name.or(class.map(String::as_str)))
        .and_then(|class| class.rsplit('.').next())
        .map_or_else(|| program.to_string_lossy().into_owned(), str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parcel(data: &[u8]) -> Parcel {
        Parcel { data: data.to_vec(), ..Parcel::default() }
    }

    fn call(flags: u32, data: &[u8]) -> TapEvent {
        TapEvent::Call { handle: 1, code: 1, flags, parcel: parcel(data) }
    }

    fn received(flags: u32, data: &[u8]) -> TapEvent {
        TapEvent::CallReceived { sender_pid: 1, code: 1, flags, start: data.to_vec() }
    }

    fn reply(data: &[u8]) -> TapEvent {
        TapEvent::Reply { flags: 0, parcel: parcel(data) }
    }

    fn ended<const N: usize>(mut recorder: Recorder, events: Vec<(i32, i32, TapEvent)>) -> [RecordedCall; N] {
        events.into_iter().for_each(|(pid, tid, event)| recorder.record(TapRecord { pid, tid, event }));
        assert_eq!(recorder.open_calls().count(), 0);
        recorder.take_ended(|_| true).try_into().unwrap()
    }

    #[test]
    fn calls_of_one_code_from_several_threads_get_their_own_replies() {
        let events = vec![
            (1, 10, call(0, b"first")),
            (1, 11, call(0, b"second")),
            (1, 12, call(0, b"lost")),
            (3, 30, received(0, b"second")),
            (2, 20, received(0, b"first")),
            (1, 12, TapEvent::Undelivered { dead: true }),
            (3, 30, reply(b"SECOND")),
            (2, 20, reply(b"FIRST")),
            (1, 10, TapEvent::Undelivered { dead: false }),
        ];
        let [lost, second, first] = ended(Recorder::default(), events);
        assert_eq!((lost.callee, lost.undelivered), (None, Some(Undelivered::Dead)));
        assert_eq!((second.callee, second.undelivered), (Some(3), None));
        assert_eq!((first.callee, first.undelivered), (Some(2), Some(Undelivered::Failed)));
        assert_eq!(
            [second.reply_parcel(), first.reply_parcel()],
            [Some(&parcel(b"SECOND")), Some(&parcel(b"FIRST"))]
        );
    }

    #[test]
    fn equal_one_way_calls_are_told_apart_by_their_routes() {
        let mut recorder = Recorder::default();
        recorder.expect_route(1, 3);
        recorder.expect_route(2, 4);
        let sent = [1, 2].map(|pid| (pid, pid, call(ONE_WAY, b"same")));
        let events = sent.into_iter().chain([4, 3].map(|pid| (pid, pid, received(ONE_WAY, b"same"))));
        let routes = ended(recorder, events.collect()).map(|call| (call.caller, call.callee));
        assert_eq!(routes, [(2, Some(4)), (1, Some(3))]);
    }
}
