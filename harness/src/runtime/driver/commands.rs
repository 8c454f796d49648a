//! `binder_thread_write`: the `BC_` commands that a process writes.

use std::collections::VecDeque;

use rustix::io::Errno;

use super::abi::{self, Fields};
use super::state::Strength::{Strong, Weak};
use super::transactions::Header;
use super::{Binder, Payload, ThreadId};

impl<F> Binder<F> {
    /// Runs commands until one fails. Returns how many bytes were consumed.
    pub(super) fn write(
        &mut self,
        thread: ThreadId,
        commands: &[u8],
        mut payloads: VecDeque<Option<Payload<F>>>,
    ) -> (usize, Result<(), Errno>) {
        let mut rest = Fields(commands);
        while !rest.0.is_empty() && !self.threads[thread].has_own_error {
            let written = commands.len() - rest.0.len();
            if let Err(error) = self.run_command(thread, &mut rest, &mut payloads) {
                return (written, Err(error));
            }
        }
        (commands.len() - rest.0.len(), Ok(()))
    }

    /// Like the kernel, this ignores a well-formed command that names a handle, node or buffer that does not exist.
    fn run_command(
        &mut self,
        thread: ThreadId,
        rest: &mut Fields,
        payloads: &mut VecDeque<Option<Payload<F>>>,
    ) -> Result<(), Errno> {
        let word = |rest: &mut Fields| rest.u32().ok_or(Errno::FAULT);
        let pointer = |rest: &mut Fields| rest.u64().ok_or(Errno::FAULT);
        let proc = self.threads[thread].proc;
        let command = word(rest)?;
        match command {
            abi::BC_INCREFS => self.acquire_handle(proc, word(rest)?, Weak)?,
            abi::BC_ACQUIRE => self.acquire_handle(proc, word(rest)?, Strong)?,
            abi::BC_DECREFS => self.release_handle(proc, word(rest)?, Weak),
            abi::BC_RELEASE => self.release_handle(proc, word(rest)?, Strong),
            abi::BC_INCREFS_DONE => self.acknowledge(proc, pointer(rest)?, pointer(rest)?, Weak),
            abi::BC_ACQUIRE_DONE => self.acknowledge(proc, pointer(rest)?, pointer(rest)?, Strong),
            abi::BC_FREE_BUFFER => {
                let address = pointer(rest)?;
                let mapping = self.procs[proc].mapping.as_ref();
                if let Some(offset) = mapping.and_then(|mapping| mapping.delivered_at(address)) {
                    self.free_buffer(proc, offset);
                }
            }
            abi::BC_TRANSACTION | abi::BC_TRANSACTION_SG | abi::BC_REPLY | abi::BC_REPLY_SG => {
                let header =
                    rest.bytes(abi::argument_size(command)).and_then(Header::parse).ok_or(Errno::FAULT)?;
                let payload = payloads.pop_front().flatten();
                if matches!(command, abi::BC_REPLY | abi::BC_REPLY_SG) {
                    self.reply(thread, header, payload);
                } else {
                    self.call(thread, header, payload);
                }
            }
            abi::BC_REGISTER_LOOPER => {
                let proc = &mut self.procs[proc];
                if !self.threads[thread].entered_looper && std::mem::take(&mut proc.looper_requested) {
                    proc.loopers_started += 1;
                }
                self.threads[thread].is_looper = true;
            }
            abi::BC_ENTER_LOOPER => {
                self.threads[thread].entered_looper = true;
                self.threads[thread].is_looper = true;
            }
            // The kernel notes this only for its debug output.
            abi::BC_EXIT_LOOPER => {}
            abi::BC_REQUEST_DEATH_NOTIFICATION => self.request_death(proc, word(rest)?, pointer(rest)?),
            abi::BC_CLEAR_DEATH_NOTIFICATION => self.clear_death(thread, word(rest)?, pointer(rest)?),
            abi::BC_DEAD_BINDER_DONE => self.acknowledge_death(thread, pointer(rest)?),
            _ => return Err(Errno::INVAL),
        }
        Ok(())
    }
}
