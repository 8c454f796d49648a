//! The driver's objects, and the queues of work between them.

use std::collections::{BTreeMap, VecDeque};
use std::ops::{Index, IndexMut};

use super::buffers::Mapping;
use super::{Binder, Delivery, Read};

macro_rules! ids {
    ($($id:ident names $kind:ident $(<$file:ident>)?),*) => {$(
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $id(u64);

        impl$(<$file>)? Stored for $kind$(<$file>)? {
            type Id = $id;

            fn id(serial: u64) -> $id {
                $id(serial)
            }
        }
    )*};
}

ids!(ProcId names Proc<F>, ThreadId names Thread<F>, NodeId names Node<F>, CallId names BlockingCall, DeathId names Death);

pub trait Stored {
    type Id: Copy + Ord;

    fn id(serial: u64) -> Self::Id;
}

/// Objects of one kind. An id is never used twice.
pub struct Table<T: Stored> {
    pub all: BTreeMap<T::Id, T>,
    serial: u64,
}

impl<T: Stored> Default for Table<T> {
    fn default() -> Self {
        Self { all: BTreeMap::new(), serial: 0 }
    }
}

impl<T: Stored> Table<T> {
    pub fn add(&mut self, object: T) -> T::Id {
        self.serial += 1;
        self.all.insert(T::id(self.serial), object);
        T::id(self.serial)
    }

    pub fn remove(&mut self, id: T::Id) -> T {
        self.all.remove(&id).expect("an object is removed once")
    }
}

impl<T: Stored> Index<T::Id> for Table<T> {
    type Output = T;

    fn index(&self, id: T::Id) -> &T {
        &self.all[&id]
    }
}

impl<T: Stored> IndexMut<T::Id> for Table<T> {
    fn index_mut(&mut self, id: T::Id) -> &mut T {
        self.all.get_mut(&id).expect("nothing names a removed object")
    }
}

/// `binder_proc`: one open of the driver.
pub struct Proc<F> {
    pub pid: i32,
    pub mapping: Option<Mapping>,
    pub threads: Vec<ThreadId>,
    /// Loopers that wait for the process's work. The one that started to wait last is woken first.
    pub waiting: Vec<ThreadId>,
    pub todo: VecDeque<Work<F>>,
    /// Death notices that the process has read and not yet acknowledged.
    pub delivered_deaths: VecDeque<Work<F>>,
    pub nodes: BTreeMap<u64, NodeId>,
    pub references: BTreeMap<u32, Reference>,
    pub max_threads: u32,
    pub looper_requested: bool,
    pub loopers_started: u32,
}

impl<F> Proc<F> {
    pub fn new(pid: i32) -> Self {
        Self {
            pid,
            mapping: None,
            threads: Vec::new(),
            waiting: Vec::new(),
            todo: VecDeque::new(),
            delivered_deaths: VecDeque::new(),
            nodes: BTreeMap::new(),
            references: BTreeMap::new(),
            max_threads: 0,
            looper_requested: false,
            loopers_started: 0,
        }
    }
}

/// `binder_thread`.
pub struct Thread<F> {
    pub proc: ProcId,
    pub todo: VecDeque<Work<F>>,
    /// `process_todo`: `todo` holds work that the thread has to be woken for.
    pub todo_is_urgent: bool,
    /// `looper_need_return`: a thread's first `ioctl` never waits, and neither does its first after a flush.
    pub must_return: bool,
    pub entered_looper: bool,
    pub is_looper: bool,
    pub polls: bool,
    /// The blocking calls that it has made or is serving, innermost last.
    pub calls: Vec<CallId>,
    pub has_own_error: bool,
    pub has_reply_error: bool,
    pub reading: Option<Reading>,
}

impl<F> Thread<F> {
    pub fn new(proc: ProcId) -> Self {
        Self {
            proc,
            todo: VecDeque::new(),
            todo_is_urgent: false,
            must_return: true,
            entered_looper: false,
            is_looper: false,
            polls: false,
            calls: Vec::new(),
            has_own_error: false,
            has_reply_error: false,
            reading: None,
        }
    }

    /// `binder_available_for_proc_work_ilocked`.
    pub fn takes_proc_work(&self) -> bool {
        self.is_looper && self.calls.is_empty() && self.todo.is_empty()
    }
}

/// An `ioctl` that has written, and waits for something to read.
#[derive(Clone, Copy)]
pub struct Reading {
    pub read: Read,
    pub written: usize,
    pub takes_proc_work: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Strength {
    Strong,
    Weak,
}

/// One value for strong references and one for weak ones.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ByStrength<T> {
    pub strong: T,
    pub weak: T,
}

impl<T> ByStrength<T> {
    pub fn of(&mut self, strength: Strength) -> &mut T {
        match strength {
            Strength::Strong => &mut self.strong,
            Strength::Weak => &mut self.weak,
        }
    }
}

/// `binder_node`: an object that a process has sent to others.
pub struct Node<F> {
    /// `None` once the owner is dead.
    pub owner: Option<ProcId>,
    pub owner_pid: i32,
    pub pointer: u64,
    pub cookie: u64,
    pub flags: u32,
    /// Who has a reference to it, and by which handle.
    pub holders: BTreeMap<ProcId, u32>,
    /// `internal_strong_refs`: how many of those are strong.
    pub strong_holders: u32,
    /// References that the driver itself holds, for buffers and for unacknowledged requests.
    pub local: ByStrength<u32>,
    /// `has_*_ref`: the owner has been asked to hold such a reference.
    pub owner_holds: ByStrength<bool>,
    /// `pending_*_ref`: the owner has not yet acknowledged that request.
    pub unacknowledged: ByStrength<bool>,
    pub queued: Option<Queue>,
    pub oneway_is_running: bool,
    pub oneway_todo: VecDeque<Box<Transaction<F>>>,
}

/// `binder_ref`: what a handle stands for.
pub struct Reference {
    pub node: NodeId,
    pub counts: ByStrength<u32>,
    pub death: Option<DeathId>,
}

/// `binder_ref_death`.
pub struct Death {
    pub cookie: u64,
    pub notice: Notice,
    pub queued: Option<Queue>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Notice {
    Dead,
    DeadThenCleared,
    Cleared,
}

/// The part of `binder_transaction` that lasts until a blocking call is answered.
pub struct BlockingCall {
    /// `None` once the caller is gone.
    pub from: Option<ThreadId>,
    /// The call that the caller was serving.
    pub parent: Option<CallId>,
    /// Set while a thread serves it.
    pub to: Option<ThreadId>,
    pub accepts_files: bool,
}

/// The part of `binder_transaction` that lasts until it is read.
pub struct Transaction<F> {
    pub receiver: ProcId,
    /// `None` for a reply.
    pub target: Option<NodeId>,
    /// `None` for a reply or a one-way call.
    pub call: Option<CallId>,
    pub code: u32,
    pub flags: u32,
    pub sender_euid: u32,
    pub data_size: usize,
    pub offsets_size: usize,
    /// Where the sender's security context starts in the buffer.
    pub context_at: Option<usize>,
    pub delivery: Delivery<F>,
}

/// `binder_work`.
pub enum Work<F> {
    Transaction(Box<Transaction<F>>),
    Complete,
    /// `return_error`: the thread's own command failed.
    OwnError(u32),
    /// `reply_error`: its call will get no reply.
    ReplyError(u32),
    Node(NodeId),
    Death(DeathId),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Queue {
    Thread(ThreadId),
    Proc(ProcId),
    Delivered(ProcId),
}

impl<F> Binder<F> {
    pub(super) fn queue(&mut self, queue: Queue) -> &mut VecDeque<Work<F>> {
        match queue {
            Queue::Thread(thread) => &mut self.threads[thread].todo,
            Queue::Proc(proc) => &mut self.procs[proc].todo,
            Queue::Delivered(proc) => &mut self.procs[proc].delivered_deaths,
        }
    }

    /// Queues work, and wakes a thread for it.
    pub(super) fn post(&mut self, queue: Queue, work: Work<F>) {
        self.queue(queue).push_back(work);
        match queue {
            Queue::Thread(thread) => {
                self.threads[thread].todo_is_urgent = true;
                self.woken.push_back(thread);
            }
            Queue::Proc(proc) => self.wake_looper(proc),
            Queue::Delivered(_) => {}
        }
    }

    /// `binder_wakeup_proc_ilocked`.
    pub(super) fn wake_looper(&mut self, proc: ProcId) {
        self.woken.extend(self.procs[proc].waiting.pop());
    }

    /// `binder_has_work_ilocked`.
    pub(super) fn has_work(&self, thread: ThreadId, takes_proc_work: bool) -> bool {
        let thread = &self.threads[thread];
        thread.todo_is_urgent
            || thread.must_return
            || takes_proc_work && !self.procs[thread.proc].todo.is_empty()
    }
}
