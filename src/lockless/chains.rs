// SPDX-License-Identifier: GPL-2.0

//! A chained hash table with RCU readers and one writer at a time.

use super::{
    block::{Block, Node, Ref},
    table::Table,
};
use crate::sys::atomic::{
    AtomicPtr,
    Ordering::{Acquire, Relaxed, Release},
};
use core::ptr;
use kernel::{
    prelude::*,
    sync::{new_spinlock, rcu, SpinLock, SpinLockGuard},
};

/// Chains of blocks, and some state `S` that shares the writer's lock.
///
/// # Invariants
///
/// Each head, and each `next` of a block in a chain, is null or owns a block. They are written only
/// under the lock. A removed block keeps its `next`, so that a reader standing on it can go on.
pub(crate) struct Chains<H: Sync, W: Sync, S> {
    heads: Table<AtomicPtr<Node<H, W>>>,
    /// Apart from what readers load. All share one lockdep class, so none may nest in another.
    /// Boxed, since the host tests have no `#[pin_data]`.
    lock: Pin<KBox<SpinLock<S>>>,
}

impl<H: Sync, W: Sync, S> Chains<H, W, S> {
    /// Makes at most `chains` empty chains. May sleep.
    pub(crate) fn new(chains: usize, state: S) -> Result<Self> {
        Ok(Self {
            // INVARIANT: Each head is null.
            heads: Table::new(chains, || AtomicPtr::new(ptr::null_mut()))?,
            lock: KBox::pin_init(new_spinlock!(state, "pathcache_chains"), GFP_KERNEL)?,
        })
    }

    /// How many chains there are.
    pub(crate) fn len(&self) -> usize {
        self.heads.cells().len()
    }

    /// The memory that the table occupies when it is empty.
    pub(crate) fn bytes(&self) -> usize {
        self.heads.bytes()
    }

    /// The first block in the chain for `hash` whose header satisfies `wanted`.
    #[inline(always)]
    pub(crate) fn find<'a>(
        &'a self,
        _rcu: &'a rcu::Guard,
        hash: u64,
        wanted: impl Fn(Ref<'a, H, W>) -> bool,
    ) -> Option<Ref<'a, H, W>> {
        let mut link = self.heads.at(hash);
        loop {
            // SAFETY: `link` is a head, or the `next` of a block that was in the chain during this
            // RCU section. So was the block that it names, which is therefore freed afterwards.
            let block = unsafe { Ref::from_raw(link.load(Acquire)) }?;
            if wanted(block) {
                return Some(block);
            }
            link = block.next();
        }
    }

    /// Becomes the writer.
    pub(crate) fn lock(&self) -> Writer<'_, H, W, S> {
        Writer(&self.heads, self.lock.lock())
    }

    /// Becomes the writer, unless there is one.
    pub(crate) fn try_lock(&self) -> Option<Writer<'_, H, W, S>> {
        Some(Writer(&self.heads, self.lock.try_lock()?))
    }
}

impl<H: Sync, W: Sync, S> Drop for Chains<H, W, S> {
    fn drop(&mut self) {
        for head in self.heads.cells() {
            let mut raw = head.load(Relaxed);
            // SAFETY: The table is being dropped, and with it its claim on each block.
            while let Some(block) = unsafe { Block::from_raw(raw) } {
                raw = block.get().next().load(Relaxed);
            }
        }
    }
}

/// The right to change the chains.
pub(crate) struct Writer<'a, H, W, S>(&'a Table<AtomicPtr<Node<H, W>>>, SpinLockGuard<'a, S>);

impl<H, W, S: Unpin> Writer<'_, H, W, S> {
    /// The state under the lock.
    pub(crate) fn state(&mut self) -> &mut S {
        &mut self.1
    }

    /// Adds a block to the chain for `hash`.
    pub(crate) fn push(&mut self, hash: u64, block: Block<H, W>) {
        let head = self.0.at(hash);
        // INVARIANT: The lock is held. The block takes over the old chain, and the head the block.
        block.get().next().store(head.load(Relaxed), Relaxed);
        head.store(block.into_raw(), Release);
    }

    /// Removes from the chain for `hash` the blocks that `keep` rejects.
    pub(crate) fn retain(
        &mut self,
        hash: u64,
        mut keep: impl FnMut(&mut S, Ref<'_, H, W>) -> bool,
    ) {
        let mut link = self.0.at(hash);
        loop {
            let raw = link.load(Relaxed);
            // SAFETY: Only the writer removes blocks, and it stops using one when it does.
            let Some(block) = (unsafe { Ref::from_raw(raw) }) else {
                return;
            };
            if keep(&mut self.1, block) {
                link = block.next();
            } else {
                // INVARIANT: The lock is held. The link takes over the rest, and the block keeps its `next`.
                link.store(block.next().load(Relaxed), Release);
                // SAFETY: The block has just been unlinked.
                drop(unsafe { Block::from_raw(raw) });
            }
        }
    }
}
