// SPDX-License-Identifier: GPL-2.0

//! A linked queue that can grow under a spinlock.
//!
//! `kernel::list` would not do: its nodes are pinned, and the host tests compile this without pin-init.

use core::ptr::NonNull;
use kernel::{
    alloc::flags::{__GFP_NOWARN, GFP_NOWAIT},
    prelude::*,
};

/// An element and its link.
pub(crate) struct Node<T> {
    next: Option<NonNull<Node<T>>>,
    value: T,
}

/// Elements in the order in which they were pushed.
///
/// # Invariants
///
/// `ends` has the first and the last of a chain of nodes, if there are any. Each came from
/// `KBox::into_raw`, and belongs to this queue alone.
pub(crate) struct Fifo<T> {
    ends: Option<[NonNull<Node<T>>; 2]>,
}

// SAFETY: It owns its elements, and any task may free a node.
unsafe impl<T: Send> Send for Fifo<T> {}

impl<T> Default for Fifo<T> {
    fn default() -> Self {
        // INVARIANT: There are no nodes.
        Self { ends: None }
    }
}

impl<T> Fifo<T> {
    /// What is allocated for each element.
    pub(crate) const NODE_BYTES: usize = size_of::<Node<T>>();

    /// Readies `value` to be pushed, without sleeping.
    pub(crate) fn node(value: T) -> Result<KBox<Node<T>>> {
        KBox::new(Node { next: None, value }, GFP_NOWAIT | __GFP_NOWARN).map_err(|_| ENOMEM)
    }

    /// Adds the newest element.
    pub(crate) fn push(&mut self, node: KBox<Node<T>>) {
        let Some(new) = NonNull::new(KBox::into_raw(node)) else {
            return;
        };
        if let Some([_, mut last]) = self.ends {
            // SAFETY: The node is this queue's, which is borrowed exclusively.
            unsafe { last.as_mut() }.next = Some(new);
        }
        // INVARIANT: `new` came from `KBox::into_raw`, has no successor, and follows the old last.
        self.ends = Some([self.ends.map_or(new, |[first, _]| first), new]);
    }

    /// Frees the oldest element, and says whether there was one.
    pub(crate) fn pop(&mut self) -> bool {
        let Some([first, last]) = self.ends else {
            return false;
        };
        // SAFETY: The node came from a `KBox`, and the next line leaves no pointer to it.
        let first = unsafe { KBox::from_raw(first.as_ptr()) };
        // INVARIANT: The rest of the chain, if there is any, still ends at `last`.
        self.ends = first.next.map(|next| [next, last]);
        true
    }

    /// The oldest element.
    pub(crate) fn front(&mut self) -> Option<&mut T> {
        let [mut first, _] = self.ends?;
        // SAFETY: The node is this queue's, which stays borrowed exclusively.
        Some(&mut unsafe { first.as_mut() }.value)
    }

    /// The newest element.
    pub(crate) fn back(&mut self) -> Option<&mut T> {
        let [_, mut last] = self.ends?;
        // SAFETY: The node is this queue's, which stays borrowed exclusively.
        Some(&mut unsafe { last.as_mut() }.value)
    }
}

impl<T> Drop for Fifo<T> {
    fn drop(&mut self) {
        while self.pop() {}
    }
}
