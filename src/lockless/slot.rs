// SPDX-License-Identifier: GPL-2.0

//! A place for one block, which can be replaced under its readers.

use super::block::{Block, Node, Ref};
use crate::sys::atomic::{AtomicPtr, Ordering};
use core::ptr;
use kernel::sync::rcu;

/// Holds a block or nothing.
///
/// # Invariants
///
/// The pointer is null or owns a block.
pub(crate) struct Slot<H: Sync, W: Sync>(AtomicPtr<Node<H, W>>);

impl<H: Sync, W: Sync> Slot<H, W> {
    /// An empty slot.
    pub(crate) fn empty() -> Self {
        // INVARIANT: The pointer is null.
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// The block that is there now.
    #[inline(always)]
    pub(crate) fn get<'a>(&self, _rcu: &'a rcu::Guard) -> Option<Ref<'a, H, W>> {
        // SAFETY: The block was in the slot during this RCU section, so it is freed after it.
        unsafe { Ref::from_raw(self.0.load(Ordering::Acquire)) }
    }

    /// Puts `new` in the slot, and returns what was there.
    pub(crate) fn replace(&self, new: Option<Block<H, W>>) -> Option<Block<H, W>> {
        // INVARIANT: What is swapped in is null, or a block that has given up its ownership.
        let new = new.map_or(ptr::null_mut(), Block::into_raw);
        // SAFETY: The swap removes the old block from the slot, for this caller alone.
        unsafe { Block::from_raw(self.0.swap(new, Ordering::AcqRel)) }
    }
}

impl<H: Sync, W: Sync> Drop for Slot<H, W> {
    fn drop(&mut self) {
        self.replace(None);
    }
}
