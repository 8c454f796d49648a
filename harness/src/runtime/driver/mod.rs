//! The embedded Binder driver: what Linux 6.1's `drivers/android/binder.c` does, as a state machine with no I/O.
//!
//! Comments name the kernel function that each part follows. There is one context, and nothing here blocks: an
//! `ioctl` that has to wait is answered by a later call. `F` is an open file, which is only ever moved.

pub mod abi;
mod buffers;
mod commands;
mod deaths;
mod nodes;
mod read;
mod state;
#[cfg(test)]
mod tests;
mod transactions;

use std::collections::VecDeque;

use rustix::io::Errno;

use self::abi::{Fields, FlatObject, Record};
use self::buffers::Mapping;
use self::state::{BlockingCall, Death, Node, Proc, Queue, Table, Thread, Work};
pub use self::state::{ProcId, ThreadId};
use crate::rules::Refusal;

/// One `ioctl`, with all the memory that it points to.
pub enum Request<'a, F> {
    /// `BINDER_WRITE_READ`, with one payload for each transaction or reply among the commands.
    WriteRead { commands: &'a [u8], payloads: VecDeque<Option<Payload<F>>>, read: Option<Read> },
    /// Any other. The argument is empty if the process gave a bad pointer.
    Control { command: u32, argument: &'a [u8] },
}

/// The read half of a `BINDER_WRITE_READ`.
#[derive(Debug, Clone, Copy)]
pub struct Read {
    pub room: usize,
    /// The buffer already holds something, so it gets no leading `BR_NOOP`.
    pub resumed: bool,
    pub blocking: bool,
}

/// What a transaction points to. `None` stands in for one that could not be read.
pub struct Payload<F> {
    pub data: Vec<u8>,
    pub offsets: Vec<u8>,
    /// The open files among the objects, each with its object's offset.
    pub files: Vec<(usize, F)>,
    /// The sender's effective user id at the time of sending.
    pub sender_euid: u32,
}

/// Bytes for a process's receive buffer.
pub struct Delivery<F> {
    /// Counted from the start of the mapping.
    pub offset: usize,
    pub bytes: Vec<u8>,
    /// Files to install, each with the offset in `bytes` of the object that gets its number.
    pub files: Vec<(usize, F)>,
}

/// The result of an `ioctl`.
pub struct Answer<F> {
    pub thread: ThreadId,
    pub error: Option<Errno>,
    pub written: usize,
    /// What was read, or the argument to copy back.
    pub output: Vec<u8>,
    pub delivery: Option<Delivery<F>>,
}

impl<F> Answer<F> {
    fn plain(thread: ThreadId, written: usize, outcome: Result<Vec<u8>, Errno>) -> Self {
        let error = outcome.as_ref().err().copied();
        Self { thread, error, written, output: outcome.unwrap_or_default(), delivery: None }
    }
}

/// What only the driver knows of a transaction: that it has failed and why, or for whom a one-way call is queued.
#[derive(Debug, Clone, PartialEq)]
pub struct Notice {
    /// The process that made the call, and the one that it is for.
    pub caller: i32,
    pub addressee: Option<i32>,
    /// `None` if this is about the reply.
    pub code: Option<u32>,
    pub data_size: usize,
    pub refusal: Option<Refusal>,
}

pub struct Binder<F> {
    procs: Table<Proc<F>>,
    threads: Table<Thread<F>>,
    nodes: Table<Node<F>>,
    calls: Table<BlockingCall>,
    deaths: Table<Death>,
    context_manager: Option<state::NodeId>,
    /// Threads whose wait may be over.
    woken: VecDeque<ThreadId>,
    answers: VecDeque<Answer<F>>,
    notices: Vec<Notice>,
}

impl<F> Binder<F> {
    pub fn new() -> Self {
        Self {
            procs: Table::default(),
            threads: Table::default(),
            nodes: Table::default(),
            calls: Table::default(),
            deaths: Table::default(),
            context_manager: None,
            woken: VecDeque::new(),
            answers: VecDeque::new(),
            notices: Vec::new(),
        }
    }

    /// `binder_open`.
    pub fn open(&mut self, pid: i32) -> ProcId {
        self.procs.add(Proc::new(pid))
    }

    /// Makes an unused open that of the process `pid`, on whose behalf it was made.
    pub fn hand_over(&mut self, proc: ProcId, pid: i32) {
        self.procs[proc].pid = pid;
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    /// `binder_mmap`: the process has put its receive buffer at `address`.
    pub fn map(&mut self, proc: ProcId, address: u64, size: usize) {
        self.procs[proc].mapping.get_or_insert_with(|| Mapping::new(address, size));
    }

    /// `binder_get_thread`.
    pub fn add_thread(&mut self, proc: ProcId) -> ThreadId {
        let thread = self.threads.add(Thread::new(proc));
        self.procs[proc].threads.push(thread);
        thread
    }

    /// `binder_ioctl`. Each request gets one [`Answer`], and the thread makes no other until then.
    pub fn ioctl(&mut self, thread: ThreadId, request: Request<F>) {
        match request {
            Request::WriteRead { commands, payloads, read } => {
                match (self.write(thread, commands, payloads), read) {
                    ((written, Ok(())), Some(read)) => self.start_read(thread, read, written),
                    ((written, outcome), _) => {
                        self.answer(Answer::plain(thread, written, outcome.map(|()| Vec::new())));
                    }
                }
            }
            Request::Control { command: abi::BINDER_THREAD_EXIT, .. } => {
                self.reset_thread(thread);
                self.answers.push_back(Answer::plain(thread, 0, Ok(Vec::new())));
            }
            Request::Control { command, argument } => {
                let outcome = self.control(self.threads[thread].proc, command, argument);
                self.answer(Answer::plain(thread, 0, outcome.map(|record| record.0)));
            }
        }
    }

    /// Runs a `BC_FREE_BUFFER` or a `BC_REPLY` that was posted, which means that its thread does not wait for an
    /// answer.
    pub fn post_commands(
        &mut self,
        thread: ThreadId,
        commands: &[u8],
        payloads: VecDeque<Option<Payload<F>>>,
    ) {
        let queued = self.threads[thread].todo.len();
        let _ = self.write(thread, commands, payloads);
        let thread = &mut self.threads[thread];
        let is_completion = |work: &Work<F>| matches!(work, Work::Complete | Work::OwnError(_));
        if thread.todo.len() > queued && thread.todo.back().is_some_and(is_completion) {
            thread.todo.pop_back();
            thread.has_own_error = false;
            thread.todo_is_urgent &= !thread.todo.is_empty();
        }
    }

    /// Whether the thread's next command will be run. It is not while the thread has an unread error.
    pub fn takes_commands(&self, thread: ThreadId) -> bool {
        !self.threads[thread].has_own_error
    }

    /// Whether the thread owes a reply, and would read nothing but `BR_TRANSACTION_COMPLETE` after sending it.
    pub fn awaits_reply(&self, id: ThreadId) -> bool {
        let thread = &self.threads[id];
        thread.todo.is_empty() && thread.calls.last().is_some_and(|&call| self.calls[call].to == Some(id))
    }

    /// The answer to the next `ioctl` that has finished. Call this until it gives `None` after any change of state.
    pub fn next_answer(&mut self) -> Option<Answer<F>> {
        while let Some(thread) = self.woken.pop_front() {
            self.resume_read(thread);
        }
        self.answers.pop_front()
    }

    /// `binder_poll`: from now on [`Self::is_readable`] looks at this thread's work.
    pub fn poll(&mut self, thread: ThreadId) {
        self.threads[thread].polls = true;
    }

    pub fn is_readable(&self, proc: ProcId) -> bool {
        self.procs[proc].threads.iter().any(|&id| {
            let thread = &self.threads[id];
            thread.polls && self.has_work(id, thread.takes_proc_work())
        })
    }

    pub fn remove_thread(&mut self, thread: ThreadId) {
        self.reset_thread(thread);
        let proc = self.threads.remove(thread).proc;
        self.procs[proc].threads.retain(|&other| other != thread);
    }

    /// `binder_deferred_flush`: a descriptor of the driver was closed, which makes every thread's read return.
    pub fn flush(&mut self, proc: ProcId) {
        for &thread in &self.procs[proc].threads {
            self.threads[thread].must_return = true;
            self.woken.push_back(thread);
        }
    }

    /// `binder_deferred_release`: the process has closed the driver, or died.
    pub fn release(&mut self, proc: ProcId) {
        self.context_manager.take_if(|node| self.nodes[*node].owner == Some(proc));
        self.procs[proc].waiting.clear();
        for thread in self.procs[proc].threads.clone() {
            self.remove_thread(thread);
        }
        self.release_nodes(proc);
        self.release_references(proc);
        self.discard_work(Queue::Proc(proc));
        self.discard_work(Queue::Delivered(proc));
        self.procs.remove(proc);
    }

    fn answer(&mut self, answer: Answer<F>) {
        self.threads[answer.thread].must_return = false;
        self.answers.push_back(answer);
    }

    /// `binder_thread_release`. The kernel makes a new thread at the next `ioctl`; here the old one starts afresh.
    fn reset_thread(&mut self, thread: ThreadId) {
        let proc = self.threads[thread].proc;
        self.procs[proc].waiting.retain(|&other| other != thread);
        self.abandon_calls(thread);
        self.discard_work(Queue::Thread(thread));
        self.threads[thread] = Thread::new(proc);
    }

    /// `binder_release_work`.
    fn discard_work(&mut self, queue: Queue) {
        while let Some(work) = self.queue(queue).pop_front() {
            match work {
                Work::Transaction(transaction) => self.discard_transaction(*transaction),
                Work::Node(node) => self.discard_node_work(node),
                Work::Death(death) => self.discard_death_work(death),
                Work::Complete | Work::OwnError(_) | Work::ReplyError(_) => {}
            }
        }
    }

    /// The commands of `binder_ioctl` other than `BINDER_WRITE_READ` and `BINDER_THREAD_EXIT`.
    fn control(&mut self, proc: ProcId, command: u32, argument: &[u8]) -> Result<Record, Errno> {
        let mut fields = Fields(argument);
        let nothing = Record::default();
        match command {
            abi::BINDER_VERSION => {
                fields.u32().map(|_| nothing.u32(abi::PROTOCOL_VERSION)).ok_or(Errno::INVAL)
            }
            abi::BINDER_SET_MAX_THREADS => {
                self.procs[proc].max_threads = fields.u32().ok_or(Errno::INVAL)?;
                Ok(nothing)
            }
            abi::BINDER_SET_CONTEXT_MGR => {
                self.set_context_manager(proc, FlatObject::default()).map(|()| nothing)
            }
            abi::BINDER_SET_CONTEXT_MGR_EXT => {
                let object = FlatObject::parse(argument).ok_or(Errno::INVAL)?;
                self.set_context_manager(proc, object).map(|()| nothing)
            }
            abi::BINDER_GET_NODE_INFO_FOR_REF => {
                let handle = fields.u32().ok_or(Errno::FAULT)?;
                if fields.0.iter().any(|&byte| byte != 0) {
                    return Err(Errno::INVAL);
                }
                self.node_counts(proc, handle)
            }
            abi::BINDER_GET_NODE_DEBUG_INFO => Ok(self.next_node(proc, fields.u64().ok_or(Errno::FAULT)?)),
            // Accepted and ignored, because its only effect in libbinder is a line in the log.
            abi::BINDER_ENABLE_ONEWAY_SPAM_DETECTION => fields.u32().map(|_| nothing).ok_or(Errno::FAULT),
            _ => Err(Errno::INVAL),
        }
    }
}
