//! Nodes, the references to them, and the commands that tell their owners to acquire and release them.

use std::collections::{BTreeMap, VecDeque};

use rustix::io::Errno;

use super::abi::{self, FlatObject, Record};
use super::state::Strength::{self, Strong, Weak};
use super::state::{ByStrength, Node, NodeId, Queue, Reference, Work};
use super::{Binder, ProcId, ThreadId};

impl<F> Binder<F> {
    /// `binder_new_node`, which returns the old node if there is one.
    pub(super) fn node_for(&mut self, owner: ProcId, object: FlatObject) -> NodeId {
        let owner_pid = self.procs[owner].pid;
        *self.procs[owner].nodes.entry(object.value).or_insert_with(|| {
            self.nodes.add(Node {
                owner: Some(owner),
                owner_pid,
                pointer: object.value,
                cookie: object.cookie,
                flags: object.flags,
                holders: BTreeMap::new(),
                strong_holders: 0,
                local: ByStrength::default(),
                owner_holds: ByStrength::default(),
                unacknowledged: ByStrength::default(),
                queued: None,
                oneway_is_running: false,
                oneway_todo: VecDeque::new(),
            })
        })
    }

    /// `binder_ioctl_set_ctx_mgr`. All processes of a world have one user, so that needs no check.
    pub(super) fn set_context_manager(&mut self, proc: ProcId, object: FlatObject) -> Result<(), Errno> {
        if self.context_manager.is_some() {
            return Err(Errno::BUSY);
        }
        let id = self.node_for(proc, object);
        let node = &mut self.nodes[id];
        node.local.strong += 1;
        node.local.weak += 1;
        node.owner_holds = ByStrength { strong: true, weak: true };
        self.context_manager = Some(id);
        Ok(())
    }

    /// `binder_get_node_from_ref`.
    pub(super) fn node_of(&self, proc: ProcId, handle: u32, needs: Strength) -> Option<NodeId> {
        let reference = self.procs[proc].references.get(&handle)?;
        (needs == Weak || reference.counts.strong > 0).then_some(reference.node)
    }

    /// `BC_INCREFS` and `BC_ACQUIRE`. The reference for handle 0 is created when it is first used.
    pub(super) fn acquire_handle(
        &mut self,
        proc: ProcId,
        handle: u32,
        strength: Strength,
    ) -> Result<(), Errno> {
        let manager = self.context_manager.filter(|_| handle == 0);
        if manager.is_some_and(|node| self.nodes[node].owner == Some(proc)) {
            return Err(Errno::INVAL);
        }
        if let Some(node) = manager.or_else(|| self.node_of(proc, handle, strength)) {
            self.add_reference(proc, node, strength, None);
        }
        Ok(())
    }

    /// `binder_inc_ref_for_node`. `sender` is the owner's thread, when it is the owner that hands the node out.
    pub(super) fn add_reference(
        &mut self,
        proc: ProcId,
        id: NodeId,
        strength: Strength,
        sender: Option<ThreadId>,
    ) -> Option<u32> {
        let is_manager = self.context_manager == Some(id);
        let node = &self.nodes[id];
        let known = node.holders.get(&proc).copied();
        let is_first = known.is_none_or(|handle| {
            let mut counts = self.procs[proc].references[&handle].counts;
            *counts.of(strength) == 0
        });
        // `binder_inc_node_nilocked`: only the owner can bring a node's count up from nothing.
        let (revives, owner_must_hear) = match strength {
            Strong => (node.strong_holders == 0 && !is_manager, !node.owner_holds.strong),
            Weak => {
                let unheard = !node.owner_holds.weak && node.queued.is_none();
                (unheard, unheard)
            }
        };
        if is_first && revives && sender.is_none() {
            return None;
        }
        if let Some(sender) = sender.filter(|_| is_first && owner_must_hear) {
            // The owner reads this together with `BR_TRANSACTION_COMPLETE`, while it still holds the object.
            self.dequeue_node(id);
            self.nodes[id].queued = Some(Queue::Thread(sender));
            self.threads[sender].todo.push_back(Work::Node(id));
        }
        let references = &mut self.procs[proc].references;
        let handle = known.unwrap_or_else(|| {
            let lowest = u32::from(!is_manager);
            let taken =
                references.range(lowest..).zip(lowest..).take_while(|((handle, _), next)| *handle == next);
            lowest + taken.count() as u32
        });
        let new = Reference { node: id, counts: ByStrength::default(), death: None };
        *references.entry(handle).or_insert(new).counts.of(strength) += 1;
        self.nodes[id].holders.insert(proc, handle);
        self.nodes[id].strong_holders += u32::from(is_first && strength == Strong);
        Some(handle)
    }

    /// `binder_dec_ref_olocked`.
    pub(super) fn release_handle(&mut self, proc: ProcId, handle: u32, strength: Strength) {
        let Some(reference) = self.procs[proc].references.get_mut(&handle) else { return };
        let Some(left) = reference.counts.of(strength).checked_sub(1) else { return };
        *reference.counts.of(strength) = left;
        let (node, counts) = (reference.node, reference.counts);
        if strength == Strong && left == 0 {
            self.nodes[node].strong_holders -= 1;
            self.settle_node(node);
        }
        if counts == ByStrength::default() {
            self.remove_reference(proc, handle);
        }
    }

    /// `binder_cleanup_ref_olocked`.
    fn remove_reference(&mut self, proc: ProcId, handle: u32) {
        let Some(reference) = self.procs[proc].references.remove(&handle) else { return };
        if let Some(death) = reference.death {
            self.forget_death(death);
        }
        let node = &mut self.nodes[reference.node];
        node.strong_holders -= u32::from(reference.counts.strong > 0);
        node.holders.remove(&proc);
        self.settle_node(reference.node);
    }

    pub(super) fn release_references(&mut self, proc: ProcId) {
        while let Some((&handle, _)) = self.procs[proc].references.first_key_value() {
            self.remove_reference(proc, handle);
        }
    }

    /// `BC_INCREFS_DONE` and `BC_ACQUIRE_DONE`.
    pub(super) fn acknowledge(&mut self, proc: ProcId, pointer: u64, cookie: u64, strength: Strength) {
        let Some(&id) = self.procs[proc].nodes.get(&pointer) else { return };
        let node = &mut self.nodes[id];
        if node.cookie == cookie && std::mem::take(node.unacknowledged.of(strength)) {
            self.release_local(id, strength);
        }
    }

    pub(super) fn release_local(&mut self, node: NodeId, strength: Strength) {
        *self.nodes[node].local.of(strength) -= 1;
        self.settle_node(node);
    }

    /// The end of `binder_dec_node_nilocked`: tells the owner to release the node, or frees an unreferenced one.
    fn settle_node(&mut self, id: NodeId) {
        let node = &mut self.nodes[id];
        let needed = node.needed();
        match node.owner {
            Some(owner) if node.owner_holds.weak => {
                let holds_too_much = !needed.weak || node.owner_holds.strong && !needed.strong;
                if node.queued.is_some() || !holds_too_much {
                    return;
                }
                node.queued = Some(Queue::Proc(owner));
                self.post(Queue::Proc(owner), Work::Node(id));
            }
            _ if !needed.weak => self.remove_node(id),
            _ => {}
        }
    }

    fn remove_node(&mut self, id: NodeId) {
        self.dequeue_node(id);
        let node = self.nodes.remove(id);
        if let Some(owner) = node.owner {
            self.procs[owner].nodes.remove(&node.pointer);
        }
    }

    fn dequeue_node(&mut self, node: NodeId) {
        if let Some(queue) = self.nodes[node].queued.take() {
            self.queue(queue).retain(|work| !matches!(work, Work::Node(other) if *other == node));
        }
    }

    pub(super) fn discard_node_work(&mut self, node: NodeId) {
        self.nodes[node].queued = None;
        self.settle_node(node);
    }

    /// `BINDER_WORK_NODE` in `binder_thread_read`: brings what the owner holds in line with what is needed.
    pub(super) fn read_node(&mut self, id: NodeId, mut output: Record) -> Record {
        let node = &mut self.nodes[id];
        node.queued = None;
        let (needed, held) = (node.needed(), node.owner_holds);
        node.owner_holds = needed;
        let changes = [
            (needed.weak && !held.weak, abi::BR_INCREFS, Some(Weak)),
            (needed.strong && !held.strong, abi::BR_ACQUIRE, Some(Strong)),
            (!needed.strong && held.strong, abi::BR_RELEASE, None),
            (!needed.weak && held.weak, abi::BR_DECREFS, None),
        ];
        for (_, command, asks_for) in changes.into_iter().filter(|change| change.0) {
            output = output.u32(command).u64(node.pointer).u64(node.cookie);
            if let Some(strength) = asks_for {
                *node.unacknowledged.of(strength) = true;
                *node.local.of(strength) += 1;
            }
        }
        if !needed.weak {
            self.remove_node(id);
        }
        output
    }

    /// `binder_node_release`, for each node of a process that has died.
    pub(super) fn release_nodes(&mut self, proc: ProcId) {
        // The process's buffers are freed too, and so are the references that they hold.
        self.procs[proc].mapping = None;
        for id in std::mem::take(&mut self.procs[proc].nodes).into_values() {
            self.dequeue_node(id);
            let node = &mut self.nodes[id];
            node.owner = None;
            node.local = ByStrength::default();
            node.oneway_todo.clear();
            for (holder, handle) in node.holders.clone() {
                if let Some(death) = self.procs[holder].references[&handle].death {
                    self.post_death(Queue::Proc(holder), death);
                }
            }
            self.settle_node(id);
        }
    }

    /// `binder_ioctl_get_node_info_for_ref`, by which servicemanager counts a service's clients.
    pub(super) fn node_counts(&self, proc: ProcId, handle: u32) -> Result<Record, Errno> {
        if self.context_manager.is_none_or(|node| self.nodes[node].owner != Some(proc)) {
            return Err(Errno::PERM);
        }
        let node = &self.nodes[self.node_of(proc, handle, Strong).ok_or(Errno::INVAL)?];
        Ok(Record::default().u32(handle).u32(node.local.strong + node.strong_holders).u32(node.local.weak))
    }

    /// `binder_ioctl_get_node_debug_info`: the process's first node after `pointer`, or zeroes.
    pub(super) fn next_node(&self, proc: ProcId, pointer: u64) -> Record {
        let Some((_, &id)) = self.procs[proc].nodes.range(pointer..).find(|(other, _)| **other > pointer)
        else {
            return Record(vec![0; abi::argument_size(abi::BINDER_GET_NODE_DEBUG_INFO)]);
        };
        let Node { pointer, cookie, owner_holds, .. } = self.nodes[id];
        Record::default().u64(pointer).u64(cookie).u32(owner_holds.strong.into()).u32(owner_holds.weak.into())
    }
}

impl<F> Node<F> {
    /// Which references its owner has to hold for the others.
    fn needed(&self) -> ByStrength<bool> {
        let strong = self.strong_holders > 0 || self.local.strong > 0;
        ByStrength { strong, weak: strong || self.local.weak > 0 || !self.holders.is_empty() }
    }
}
