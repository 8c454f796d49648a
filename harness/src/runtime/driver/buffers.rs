//! A process's receive buffer, allocated as `binder_alloc.c` does. Only the bookkeeping is here.

use std::collections::BTreeMap;

use super::state::{NodeId, Strength};
use crate::parcel::descriptor;
use crate::rules::{Held, Refusal};

/// `binder_alloc_mmap_handler` uses no more than this of a mapping.
const LARGEST_MAPPING: usize = 4 << 20;

pub struct Mapping {
    pub address: u64,
    size: usize,
    /// One-way calls may fill only half of the mapping.
    pub oneway_room: usize,
    /// By offset.
    pub buffers: BTreeMap<usize, Buffer>,
}

/// `binder_buffer`.
pub struct Buffer {
    pub size: usize,
    pub oneway: bool,
    /// `allow_user_free`.
    pub is_delivered: bool,
    /// The node that was called, on which the buffer has a strong reference.
    pub target: Option<NodeId>,
    /// The references that its objects stand for.
    pub holds: Vec<Hold>,
    pub origin: Origin,
}

/// Enough of a transaction to say what fills a mapping.
pub struct Origin {
    pub sender_pid: i32,
    /// `None` for a reply.
    pub code: Option<u32>,
    /// The first bytes of a one-way call.
    pub start: Vec<u8>,
}

#[derive(Debug, Clone, Copy)]
pub enum Hold {
    Node(NodeId, Strength),
    Handle(u32, Strength),
}

impl Mapping {
    pub fn new(address: u64, size: usize) -> Self {
        let size = size.min(LARGEST_MAPPING);
        Self { address, size, oneway_room: size / 2, buffers: BTreeMap::new() }
    }

    /// `binder_alloc_new_buf`: the offset of the smallest gap that fits.
    pub fn allocate(&mut self, size: usize, oneway: bool, origin: Origin) -> Result<usize, Refusal> {
        // Even an empty buffer needs an address of its own.
        let size = size.max(8);
        if oneway && self.oneway_room < size {
            return Err(self.no_room(true));
        }
        let starts =
            std::iter::once(0).chain(self.buffers.iter().map(|(offset, buffer)| offset + buffer.size));
        let ends = self.buffers.keys().copied().chain([self.size]);
        let gaps = starts.zip(ends).map(|(start, end)| (end - start, start));
        let (_, offset) = gaps.filter(|&(room, _)| room >= size).min().ok_or_else(|| self.no_room(false))?;
        if oneway {
            self.oneway_room -= size;
        }
        self.buffers.insert(
            offset,
            Buffer { size, oneway, is_delivered: false, target: None, holds: Vec::new(), origin },
        );
        Ok(offset)
    }

    fn no_room(&self, is_oneway_space: bool) -> Refusal {
        let mut shares = BTreeMap::<_, Held>::new();
        for buffer in self.buffers.values().filter(|buffer| buffer.oneway || !is_oneway_space) {
            let Origin { sender_pid, code, ref start } = buffer.origin;
            let descriptor = descriptor(start, |_| false);
            let share = shares.entry((sender_pid, code, descriptor.clone())).or_default();
            let (count, bytes) = (share.count + 1, share.bytes + buffer.size);
            *share = Held { count, bytes, sender_pid, code, descriptor, ..Held::default() };
        }
        let mut held = Vec::from_iter(shares.into_values());
        held.sort_by_key(|share| std::cmp::Reverse(share.bytes));
        Refusal::NoRoom {
            capacity: if is_oneway_space { self.size / 2 } else { self.size },
            is_oneway_space,
            held,
        }
    }

    /// `binder_alloc_prepare_to_free`: the offset of the buffer at `address`, if the process may free it.
    pub fn delivered_at(&self, address: u64) -> Option<usize> {
        let offset = usize::try_from(address.checked_sub(self.address)?).ok()?;
        self.buffers.get(&offset)?.is_delivered.then_some(offset)
    }

    pub fn free(&mut self, offset: usize) -> Option<Buffer> {
        let buffer = self.buffers.remove(&offset)?;
        if buffer.oneway {
            self.oneway_room += buffer.size;
        }
        Some(buffer)
    }
}
