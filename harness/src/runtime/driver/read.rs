//! `binder_thread_read`: which `BR_` commands a thread reads, and when.

use rustix::io::Errno;

use super::abi::{self, Record};
use super::state::{Reading, Transaction, Work};
use super::{Answer, Binder, Delivery, Read, ThreadId};

/// The kernel hands out no work unless its longest message would fit.
const LONGEST_MESSAGE: usize = 4 + abi::argument_size(abi::BR_TRANSACTION_SEC_CTX);

impl<F> Binder<F> {
    pub(super) fn start_read(&mut self, thread: ThreadId, read: Read, written: usize) {
        let takes_proc_work = self.threads[thread].takes_proc_work();
        self.threads[thread].reading = Some(Reading { read, written, takes_proc_work });
        self.woken.push_back(thread);
    }

    /// Ends the thread's `ioctl` if there is something to read, and otherwise lets it sleep.
    pub(super) fn resume_read(&mut self, id: ThreadId) {
        let Some(thread) = self.threads.all.get_mut(&id) else { return };
        let Some(reading @ Reading { read, written, takes_proc_work }) = thread.reading.take() else {
            return;
        };
        let proc = thread.proc;
        self.procs[proc].waiting.retain(|&other| other != id);
        let start = if read.resumed { Record::default() } else { Record::default().u32(abi::BR_NOOP) };
        if !self.has_work(id, takes_proc_work) {
            if !read.blocking {
                return self.answer(Answer::plain(id, written, Err(Errno::AGAIN)));
            }
            self.threads[id].reading = Some(reading);
            self.procs[proc].waiting.extend(takes_proc_work.then_some(id));
            return;
        }

        let nothing = start.0.len();
        let (Record(mut output), delivery) = self.read_work(id, reading, start);
        let thread = &mut self.threads[id];
        if output.len() == nothing && nothing + LONGEST_MESSAGE <= read.room && !thread.must_return {
            // The work turned out to need no command, so the thread goes on waiting.
            thread.todo_is_urgent = false;
            return self.start_read(id, read, written);
        }
        let state = &mut self.procs[proc];
        let pool_is_busy = state.waiting.is_empty() && !state.looper_requested;
        if pool_is_busy && state.loopers_started < state.max_threads && thread.is_looper && !read.resumed {
            state.looper_requested = true;
            output[..4].copy_from_slice(&abi::BR_SPAWN_LOOPER.to_le_bytes());
        }
        if !state.todo.is_empty() {
            self.wake_looper(proc);
        }
        self.answer(Answer { thread: id, error: None, written, output, delivery });
    }

    /// Stops after the first transaction or death notice, because the thread may make calls while it handles either.
    fn read_work(
        &mut self,
        id: ThreadId,
        reading: Reading,
        mut output: Record,
    ) -> (Record, Option<Delivery<F>>) {
        while output.0.len() + LONGEST_MESSAGE <= reading.read.room {
            let thread = &mut self.threads[id];
            let proc = thread.proc;
            let shared = &mut self.procs[proc].todo;
            let work =
                thread.todo.pop_front().or_else(|| reading.takes_proc_work.then(|| shared.pop_front())?);
            thread.todo_is_urgent &= !thread.todo.is_empty();
            output = match work {
                None => break,
                Some(Work::Complete) => output.u32(abi::BR_TRANSACTION_COMPLETE),
                Some(Work::OwnError(code)) => {
                    thread.has_own_error = false;
                    output.u32(code)
                }
                Some(Work::ReplyError(code)) => {
                    thread.has_reply_error = false;
                    output.u32(code)
                }
                Some(Work::Node(node)) => self.read_node(node, output),
                Some(Work::Death(death)) => match self.read_death(proc, death, output) {
                    (output, true) => return (output, None),
                    (output, false) => output,
                },
                Some(Work::Transaction(transaction)) => {
                    return (self.read_transaction(id, &transaction, output), Some(transaction.delivery));
                }
            };
        }
        (output, None)
    }

    /// Writes a `binder_transaction_data`, and makes the thread the one that serves the call.
    fn read_transaction(&mut self, thread: ThreadId, transaction: &Transaction<F>, output: Record) -> Record {
        let offset = transaction.delivery.offset;
        self.buffer(transaction.receiver, offset).is_delivered = true;
        let base = self.procs[transaction.receiver].mapping.as_ref().map_or(0, |mapping| mapping.address);
        let address = |at: usize| base.wrapping_add((offset + at) as u64);
        let mut sender_pid = 0;
        if let Some(call) = transaction.call {
            self.calls[call].to = Some(thread);
            self.threads[thread].calls.push(call);
            sender_pid = self.calls[call].from.map_or(0, |caller| self.procs[self.threads[caller].proc].pid);
        }
        let (command, pointer, cookie) = match transaction.target.map(|node| &self.nodes[node]) {
            None => (abi::BR_REPLY, 0, 0),
            Some(node) if transaction.context_at.is_some() => {
                (abi::BR_TRANSACTION_SEC_CTX, node.pointer, node.cookie)
            }
            Some(node) => (abi::BR_TRANSACTION, node.pointer, node.cookie),
        };
        let output =
            output.u32(command).u64(pointer).u64(cookie).u32(transaction.code).u32(transaction.flags);
        let output = output.u32(sender_pid.cast_unsigned()).u32(transaction.sender_euid);
        let output = output.u64(transaction.data_size as u64).u64(transaction.offsets_size as u64);
        let output = output.u64(address(0)).u64(address(transaction.data_size.next_multiple_of(8)));
        match transaction.context_at {
            Some(at) => output.u64(address(at)),
            None => output,
        }
    }
}
