//! What has to hold between any two `ioctl`s, whatever the processes do.

use super::super::buffers::Hold;
use super::super::state::{ByStrength, NodeId};
use super::*;

pub fn check(binder: &Binder<File>) {
    for (&id, node) in &binder.nodes.all {
        let references = node.holders.iter().map(|(&proc, handle)| &binder.procs[proc].references[handle]);
        assert!(references.clone().all(|reference| reference.node == id));
        assert_eq!(node.strong_holders as usize, references.filter(|each| each.counts.strong > 0).count());
        match node.owner {
            Some(owner) => assert_eq!(node.local, local_references(binder, owner, id)),
            None => assert!(!node.holders.is_empty(), "a dead node is kept for nobody"),
        }
        assert!(node.oneway_is_running || node.oneway_todo.is_empty(), "one-way calls are stuck");
    }
    for (&id, proc) in &binder.procs.all {
        for (handle, reference) in &proc.references {
            assert_eq!(binder.nodes[reference.node].holders[&id], *handle);
            assert_ne!(reference.counts, ByStrength::default());
        }
        assert!(proc.todo.is_empty() || proc.waiting.is_empty(), "a looper sleeps beside work");
        let Some(mapping) = &proc.mapping else { continue };
        let mut end = 0;
        for (&offset, buffer) in &mapping.buffers {
            assert!(offset >= end, "buffers overlap");
            end = offset + buffer.size;
        }
        assert!(end <= MAPPING_SIZE);
        let oneway: usize =
            mapping.buffers.values().filter(|buffer| buffer.oneway).map(|buffer| buffer.size).sum();
        assert_eq!(oneway + mapping.oneway_room, MAPPING_SIZE / 2);
    }
    for (&id, thread) in &binder.threads.all {
        let is_due = thread.reading.is_some_and(|reading| binder.has_work(id, reading.takes_proc_work));
        assert!(!is_due, "a thread sleeps beside work");
        assert!(
            thread
                .calls
                .iter()
                .all(|&call| [binder.calls[call].from, binder.calls[call].to].contains(&Some(id)))
        );
    }
}

fn local_references(binder: &Binder<File>, owner: ProcId, id: NodeId) -> ByStrength<u32> {
    let (pending, as_manager) =
        (binder.nodes[id].unacknowledged, u32::from(binder.context_manager == Some(id)));
    let mut counts = ByStrength {
        strong: as_manager + u32::from(pending.strong),
        weak: as_manager + u32::from(pending.weak),
    };
    for buffer in binder.procs[owner].mapping.iter().flat_map(|mapping| mapping.buffers.values()) {
        counts.strong += u32::from(buffer.target == Some(id));
        for hold in &buffer.holds {
            match *hold {
                Hold::Node(node, strength) if node == id => *counts.of(strength) += 1,
                _ => {}
            }
        }
    }
    counts
}

/// Ends every process, after which nothing may be left.
pub fn check_release(binder: &mut Binder<File>, file: &File) {
    while let Some((&proc, _)) = binder.procs.all.first_key_value() {
        binder.release(proc);
        while binder.next_answer().is_some() {}
        check(binder);
    }
    let left =
        [binder.threads.all.len(), binder.nodes.all.len(), binder.calls.all.len(), binder.deaths.all.len()];
    assert_eq!(left, [0; 4], "threads, nodes, calls and death notices");
    assert_eq!(Rc::strong_count(file), 1);
}
