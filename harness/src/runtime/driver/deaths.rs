//! Death notices: `linkToDeath`, as the driver sees it.

use super::abi::{self, Record};
use super::state::{Death, DeathId, Notice, Queue, Work};
use super::{Binder, ProcId, ThreadId};

impl<F> Binder<F> {
    pub(super) fn request_death(&mut self, proc: ProcId, handle: u32, cookie: u64) {
        let reference = self.procs[proc].references.get_mut(&handle);
        let Some(reference) = reference.filter(|reference| reference.death.is_none()) else { return };
        let death = self.deaths.add(Death { cookie, notice: Notice::Dead, queued: None });
        reference.death = Some(death);
        if self.nodes[reference.node].owner.is_none() {
            self.post_death(Queue::Proc(proc), death);
        }
    }

    pub(super) fn clear_death(&mut self, thread: ThreadId, handle: u32, cookie: u64) {
        let Some(reference) = self.procs[self.threads[thread].proc].references.get_mut(&handle) else {
            return;
        };
        let Some(death) = reference.death.take_if(|death| self.deaths[*death].cookie == cookie) else {
            return;
        };
        match self.deaths[death].queued {
            Some(_) => self.deaths[death].notice = Notice::DeadThenCleared,
            None => self.confirm_cleared(thread, death),
        }
    }

    /// `BC_DEAD_BINDER_DONE`.
    pub(super) fn acknowledge_death(&mut self, thread: ThreadId, cookie: u64) {
        let found =
            self.procs[self.threads[thread].proc].delivered_deaths.iter().find_map(|work| match work {
                Work::Death(death) if self.deaths[*death].cookie == cookie => Some(*death),
                _ => None,
            });
        let Some(death) = found else { return };
        self.dequeue_death(death);
        if self.deaths[death].notice == Notice::DeadThenCleared {
            self.confirm_cleared(thread, death);
        }
    }

    pub(super) fn post_death(&mut self, queue: Queue, death: DeathId) {
        self.deaths[death].queued = Some(queue);
        self.post(queue, Work::Death(death));
    }

    /// Drops the death notice of a reference that has been deleted.
    pub(super) fn forget_death(&mut self, death: DeathId) {
        self.dequeue_death(death);
        self.deaths.remove(death);
    }

    pub(super) fn discard_death_work(&mut self, death: DeathId) {
        self.deaths[death].queued = None;
        if self.deaths[death].notice != Notice::Dead {
            self.deaths.remove(death);
        }
    }

    /// Writes the notice for `proc` to read, and returns whether it is a `BR_DEAD_BINDER`.
    pub(super) fn read_death(&mut self, proc: ProcId, death: DeathId, output: Record) -> (Record, bool) {
        let Death { cookie, notice, .. } = self.deaths[death];
        if notice == Notice::Cleared {
            self.deaths.remove(death);
            return (output.u32(abi::BR_CLEAR_DEATH_NOTIFICATION_DONE).u64(cookie), false);
        }
        self.post_death(Queue::Delivered(proc), death);
        (output.u32(abi::BR_DEAD_BINDER).u64(cookie), true)
    }

    fn confirm_cleared(&mut self, thread: ThreadId, death: DeathId) {
        self.deaths[death].notice = Notice::Cleared;
        let asker = &self.threads[thread];
        self.post_death(if asker.is_looper { Queue::Thread(thread) } else { Queue::Proc(asker.proc) }, death);
    }

    fn dequeue_death(&mut self, death: DeathId) {
        if let Some(queue) = self.deaths[death].queued.take() {
            self.queue(queue).retain(|work| !matches!(work, Work::Death(other) if *other == death));
        }
    }
}
