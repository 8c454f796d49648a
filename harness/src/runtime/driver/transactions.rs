//! `binder_transaction`: calls and replies, and the objects in them.

use super::abi::{self, BR_DEAD_REPLY, BR_FAILED_REPLY, Fields, FlatObject};
use super::buffers::{Buffer, Hold, Origin};
use super::state::Strength::{Strong, Weak};
use super::state::{BlockingCall, CallId, NodeId, Queue, Transaction, Work};
use super::{Binder, Delivery, Notice, Payload, ProcId, ThreadId};
use crate::rules::Refusal;

/// What SELinux calls every process while no policy is loaded.
const SECURITY_CONTEXT: &[u8; 8] = b"kernel\0\0";

/// How much of a one-way call is kept with its buffer: enough for its token.
const KEPT_START: usize = 256;

/// Why a transaction failed. `None` if the other end is dead.
type Failure = Option<Refusal>;

fn return_for(failure: &Failure) -> u32 {
    if matches!(failure, None | Some(Refusal::NotMapped)) { BR_DEAD_REPLY } else { BR_FAILED_REPLY }
}

/// The fields of `binder_transaction_data` that are needed once its payload has been copied.
#[derive(Clone, Copy)]
pub struct Header {
    handle: u32,
    code: u32,
    flags: u32,
}

impl Header {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut fields = Fields(bytes);
        let (target, _cookie) = (fields.u64()?, fields.u64()?);
        Some(Self { handle: target as u32, code: fields.u32()?, flags: fields.u32()? })
    }

    fn is_oneway(self) -> bool {
        self.flags & abi::TF_ONE_WAY != 0
    }
}

/// Where a transaction goes.
#[derive(Clone, Copy)]
struct Route {
    sender: ThreadId,
    receiver: ProcId,
    target: Option<NodeId>,
    accepts_files: bool,
}

impl<F> Binder<F> {
    pub(super) fn call(&mut self, thread: ThreadId, header: Header, payload: Option<Payload<F>>) {
        let (proc, data_size) = (self.threads[thread].proc, payload.as_ref().map_or(0, |it| it.data.len()));
        let node = match header.handle {
            0 => self.context_manager.ok_or(None),
            handle => self.node_of(proc, handle, Strong).ok_or(Some(Refusal::UnknownHandle(handle))),
        };
        let addressee = node.as_ref().ok().map(|node| self.nodes[*node].owner_pid);
        let refusal = match node.and_then(|node| self.try_call(thread, node, header, payload)) {
            Ok(is_queued) if is_queued && header.is_oneway() => None,
            Ok(_) => return,
            Err(failure) => {
                self.post_own_error(thread, return_for(&failure));
                failure
            }
        };
        let (caller, code) = (self.procs[proc].pid, Some(header.code));
        self.notices.push(Notice { caller, addressee, code, data_size, refusal });
    }

    /// Returns whether the call has to wait for a thread.
    fn try_call(
        &mut self,
        thread: ThreadId,
        node: NodeId,
        header: Header,
        payload: Option<Payload<F>>,
    ) -> Result<bool, Failure> {
        let caller = &self.threads[thread];
        let receiver = self.nodes[node].owner.ok_or(None)?;
        let parent = caller.calls.last().copied();
        let is_out_of_turn = matches!(caller.todo.front(), Some(Work::Transaction(_)))
            || parent.is_some_and(|call| self.calls[call].to != Some(thread));
        let calls_itself = receiver == caller.proc
            || header.handle == 0 && self.procs[receiver].pid == self.procs[caller.proc].pid;
        if calls_itself || is_out_of_turn && !header.is_oneway() {
            return Err(Some(if calls_itself { Refusal::CallsItself } else { Refusal::OutOfTurn }));
        }
        let accepts_files = self.nodes[node].flags & abi::FLAT_BINDER_FLAG_ACCEPTS_FDS != 0;
        let route = Route { sender: thread, receiver, target: Some(node), accepts_files };
        let mut transaction = self.copy(route, header, payload)?;

        // `binder_proc_transaction`.
        let mut chosen = None;
        if header.is_oneway() {
            self.post(Queue::Thread(thread), Work::Complete);
            if std::mem::replace(&mut self.nodes[node].oneway_is_running, true) {
                self.nodes[node].oneway_todo.push_back(transaction);
                return Ok(true);
            }
        } else {
            // The caller is not woken for this. It reads `BR_TRANSACTION_COMPLETE` together with the reply.
            self.threads[thread].todo.push_back(Work::Complete);
            let accepts_files = header.flags & abi::TF_ACCEPT_FDS != 0;
            let call = self.calls.add(BlockingCall { from: Some(thread), parent, to: None, accepts_files });
            self.threads[thread].calls.push(call);
            transaction.call = Some(call);
            chosen = self.waiting_caller(parent, receiver);
        }
        let queue = chosen
            .or_else(|| self.procs[receiver].waiting.pop())
            .map_or(Queue::Proc(receiver), Queue::Thread);
        self.post(queue, Work::Transaction(transaction));
        Ok(queue == Queue::Proc(receiver))
    }

    /// The thread of `proc` that waits further up this chain of calls: a nested call goes to it.
    fn waiting_caller(&self, innermost: Option<CallId>, proc: ProcId) -> Option<ThreadId> {
        let known = |call: Option<CallId>| self.calls.all.get(&call?);
        std::iter::successors(known(innermost), |call| known(call.parent))
            .filter_map(|call| call.from)
            .find(|&thread| self.threads[thread].proc == proc)
    }

    pub(super) fn reply(&mut self, thread: ThreadId, header: Header, payload: Option<Payload<F>>) {
        let Some(call) = self.threads[thread].calls.pop_if(|call| self.calls[*call].to == Some(thread))
        else {
            return self.post_own_error(thread, BR_FAILED_REPLY);
        };
        self.calls[call].to = None;
        // If the reply fails, the caller gets the error, and the replying thread is told that all went well.
        let data_size = payload.as_ref().map_or(0, |it| it.data.len());
        if let Err(refusal) = self.try_reply(thread, call, header, payload) {
            let pid_of = |thread: ThreadId| self.procs[self.threads[thread].proc].pid;
            let (caller, addressee) = (self.calls[call].from.map(pid_of), Some(pid_of(thread)));
            self.post_own_error(thread, abi::BR_TRANSACTION_COMPLETE);
            self.fail_call(call, return_for(&refusal));
            self.notices.extend(caller.map(|caller| Notice {
                caller,
                addressee,
                code: None,
                data_size,
                refusal,
            }));
        }
    }

    fn try_reply(
        &mut self,
        thread: ThreadId,
        call: CallId,
        header: Header,
        payload: Option<Payload<F>>,
    ) -> Result<(), Failure> {
        let BlockingCall { from, accepts_files, .. } = self.calls[call];
        let caller = from.ok_or(None)?;
        if self.threads[caller].calls.last() != Some(&call) {
            return Err(Some(Refusal::OutOfTurn));
        }
        let route =
            Route { sender: thread, receiver: self.threads[caller].proc, target: None, accepts_files };
        let transaction = self.copy(route, header, payload)?;
        self.threads[caller].calls.pop();
        self.calls.remove(call);
        self.post(Queue::Thread(caller), Work::Transaction(transaction));
        self.post(Queue::Thread(thread), Work::Complete);
        Ok(())
    }

    fn post_own_error(&mut self, thread: ThreadId, code: u32) {
        self.threads[thread].has_own_error = true;
        self.post(Queue::Thread(thread), Work::OwnError(code));
    }

    /// `binder_send_failed_reply`. If the caller is gone, the call that it was serving fails in its place.
    fn fail_call(&mut self, mut id: CallId, error: u32) {
        loop {
            let call = self.calls.remove(id);
            if let Some(caller) = call.from {
                self.threads[caller].calls.retain(|&other| other != id);
                if !std::mem::replace(&mut self.threads[caller].has_reply_error, true) {
                    self.post(Queue::Thread(caller), Work::ReplyError(error));
                }
                return;
            }
            match call.parent.filter(|parent| self.calls.all.contains_key(parent)) {
                Some(parent) => id = parent,
                None => return,
            }
        }
    }

    /// The walk of the transaction stack in `binder_thread_release`.
    pub(super) fn abandon_calls(&mut self, thread: ThreadId) {
        let calls = std::mem::take(&mut self.threads[thread].calls);
        let serving = calls.last().copied().filter(|&call| self.calls[call].to == Some(thread));
        for call in calls {
            let call = &mut self.calls[call];
            call.to.take_if(|to| *to == thread);
            call.from.take_if(|from| *from == thread);
        }
        if let Some(call) = serving {
            self.fail_call(call, BR_DEAD_REPLY);
        }
    }

    /// `binder_cleanup_transaction`: drops a transaction that no thread will read.
    pub(super) fn discard_transaction(&mut self, transaction: Transaction<F>) {
        self.free_buffer(transaction.receiver, transaction.delivery.offset);
        if let Some(call) = transaction.call {
            self.fail_call(call, BR_DEAD_REPLY);
        }
    }

    /// Allocates space in the receiver's buffer, and translates the payload's objects for the receiver.
    fn copy(
        &mut self,
        route: Route,
        header: Header,
        payload: Option<Payload<F>>,
    ) -> Result<Box<Transaction<F>>, Refusal> {
        let wants_context = route
            .target
            .is_some_and(|node| self.nodes[node].flags & abi::FLAT_BINDER_FLAG_TXN_SECURITY_CTX != 0);
        let sender_pid = self.procs[self.threads[route.sender].proc].pid;
        let mapping = self.procs[route.receiver].mapping.as_mut().ok_or(Refusal::NotMapped)?;
        let Payload { data: mut bytes, offsets, files, sender_euid } =
            payload.filter(|payload| payload.offsets.len() % 8 == 0).ok_or(Refusal::Unreadable)?;
        let data_size = bytes.len();
        bytes.resize(data_size.next_multiple_of(8), 0);
        bytes.extend_from_slice(&offsets);
        let context_at = wants_context.then_some(bytes.len());
        if wants_context {
            bytes.extend_from_slice(SECURITY_CONTEXT);
        }
        let oneway = route.target.is_some() && header.is_oneway();
        let start = bytes[..if oneway { data_size.min(KEPT_START) } else { 0 }].to_vec();
        let origin = Origin { sender_pid, code: route.target.map(|_| header.code), start };
        let offset = mapping.allocate(bytes.len(), oneway, origin)?;

        let mut holds = Vec::new();
        let translated = self.translate_all(route, &mut bytes[..data_size], &offsets, files, &mut holds);
        self.buffer(route.receiver, offset).holds = holds;
        let files = translated.inspect_err(|_| self.free_buffer(route.receiver, offset))?;
        if let Some(node) = route.target {
            self.nodes[node].local.strong += 1;
            self.buffer(route.receiver, offset).target = Some(node);
        }
        Ok(Box::new(Transaction {
            receiver: route.receiver,
            target: route.target,
            call: None,
            code: header.code,
            flags: header.flags,
            sender_euid,
            data_size,
            offsets_size: offsets.len(),
            context_at,
            delivery: Delivery { offset, bytes, files },
        }))
    }

    /// Returns the files that go along, or fails at the first object that the kernel would refuse.
    fn translate_all(
        &mut self,
        route: Route,
        data: &mut [u8],
        offsets: &[u8],
        files: Vec<(usize, F)>,
        holds: &mut Vec<Hold>,
    ) -> Result<Vec<(usize, F)>, Refusal> {
        let mut offered = files.into_iter();
        let mut files = Vec::new();
        let mut offsets = Fields(offsets);
        let mut earliest = 0;
        while let Some(offset) = offsets.u64() {
            let offset = usize::try_from(offset).unwrap_or(usize::MAX);
            let bad = || Refusal::BadObject(offset);
            let rest = data.get_mut(offset..).filter(|_| offset % 4 == 0 && offset >= earliest);
            let bytes = rest.and_then(|rest| rest.get_mut(..FlatObject::SIZE)).ok_or_else(bad)?;
            earliest = offset + FlatObject::SIZE;
            let object = FlatObject::parse(bytes).ok_or_else(bad)?;
            let translated = if object.kind == abi::TYPE_FD {
                if !route.accepts_files {
                    return Err(Refusal::FilesNotAccepted);
                }
                files.push(offered.next().filter(|(at, _)| *at == offset).ok_or_else(bad)?);
                FlatObject { value: 0, ..object }
            } else {
                let (translated, hold) = self.translate(route, object).ok_or_else(bad)?;
                holds.push(hold);
                translated
            };
            bytes.copy_from_slice(&translated.bytes());
        }
        Ok(files)
    }

    /// `binder_translate_binder` and `binder_translate_handle`. HIDL's buffers and descriptor arrays are refused.
    fn translate(&mut self, route: Route, object: FlatObject) -> Option<(FlatObject, Hold)> {
        let proc = self.threads[route.sender].proc;
        let (strength, local, remote) = match object.kind {
            abi::TYPE_BINDER | abi::TYPE_HANDLE => (Strong, abi::TYPE_BINDER, abi::TYPE_HANDLE),
            abi::TYPE_WEAK_BINDER | abi::TYPE_WEAK_HANDLE => {
                (Weak, abi::TYPE_WEAK_BINDER, abi::TYPE_WEAK_HANDLE)
            }
            _ => return None,
        };
        let handle = if object.kind == local {
            let node =
                Some(self.node_for(proc, object)).filter(|&node| self.nodes[node].cookie == object.cookie)?;
            self.add_reference(route.receiver, node, strength, Some(route.sender))?
        } else {
            let id = self.node_of(proc, object.value as u32, strength)?;
            let node = &mut self.nodes[id];
            if node.owner == Some(route.receiver) {
                *node.local.of(strength) += 1;
                let own = FlatObject { kind: local, value: node.pointer, cookie: node.cookie, ..object };
                return Some((own, Hold::Node(id, strength)));
            }
            self.add_reference(route.receiver, id, strength, None)?
        };
        Some((
            FlatObject { kind: remote, value: handle.into(), cookie: 0, ..object },
            Hold::Handle(handle, strength),
        ))
    }

    pub(super) fn buffer(&mut self, proc: ProcId, offset: usize) -> &mut Buffer {
        let mapping = self.procs[proc].mapping.as_mut();
        mapping.and_then(|mapping| mapping.buffers.get_mut(&offset)).expect("a buffer lasts until it is read")
    }

    /// `binder_free_buf`. Freeing a one-way call lets the next one to the same node through.
    pub(super) fn free_buffer(&mut self, proc: ProcId, offset: usize) {
        let Some(buffer) = self.procs[proc].mapping.as_mut().and_then(|mapping| mapping.free(offset)) else {
            return;
        };
        if let Some(node) = buffer.target {
            if buffer.oneway {
                match self.nodes[node].oneway_todo.pop_front() {
                    Some(next) => self.post(Queue::Proc(proc), Work::Transaction(next)),
                    None => self.nodes[node].oneway_is_running = false,
                }
            }
            self.release_local(node, Strong);
        }
        for hold in buffer.holds {
            match hold {
                Hold::Node(node, strength) => self.release_local(node, strength),
                Hold::Handle(handle, strength) => self.release_handle(proc, handle, strength),
            }
        }
    }
}
