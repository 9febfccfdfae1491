// SPDX-License-Identifier: GPL-2.0

//! A ring of tickets, oldest first.

use super::ticket::Ticket;
use crate::vfs::sys::{self, Array};

/// A queue of fixed capacity.
pub(super) struct Queue {
    cells: Array<Ticket>,
    head: usize,
    tail: usize,
    len: usize,
}

impl Queue {
    /// A queue with room for nothing.
    pub(super) const fn closed() -> Self {
        Self::of(Array::new())
    }

    /// An empty queue with room for `capacity` tickets. May sleep.
    pub(super) fn new(capacity: usize) -> Option<Self> {
        sys::array(capacity, Ticket::default).map(Self::of)
    }

    const fn of(cells: Array<Ticket>) -> Self {
        Self {
            cells,
            head: 0,
            tail: 0,
            len: 0,
        }
    }

    /// How many tickets it holds.
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// How many it can hold.
    #[inline(always)]
    pub(super) fn capacity(&self) -> usize {
        self.cells.len()
    }

    #[inline(always)]
    fn after(&self, index: usize) -> usize {
        Some(index.wrapping_add(1))
            .filter(|&next| next < self.capacity())
            .unwrap_or(0)
    }

    /// Adds the newest ticket, unless the queue is full.
    #[inline(always)]
    pub(super) fn push(&mut self, ticket: Ticket) -> Option<()> {
        if self.len >= self.capacity() {
            return None;
        }
        *self.cells.get_mut(self.tail)? = ticket;
        self.tail = self.after(self.tail);
        self.len += 1;
        Some(())
    }

    /// Adds a `ticket` for each of `hashes`, if that leaves `spare` places empty.
    #[inline(always)]
    pub(super) fn extend(
        &mut self,
        hashes: &[u32],
        spare: usize,
        ticket: impl Fn(u32) -> Ticket,
    ) -> Option<()> {
        let capacity = self.capacity();
        let len = self.len + hashes.len();
        if len + spare > capacity {
            return None;
        }
        let (front, back) = self.cells.split_at_mut(self.tail.min(capacity));
        let wrapped = hashes.get(back.len()..);
        for (cells, hashes) in [(back, hashes), (front, wrapped.unwrap_or_default())] {
            for (cell, &hash) in cells.iter_mut().zip(hashes) {
                *cell = ticket(hash);
            }
        }
        self.tail = wrapped.map_or(self.tail + hashes.len(), <[u32]>::len);
        self.len = len;
        Some(())
    }

    /// The oldest ticket.
    #[inline(always)]
    pub(super) fn oldest(&self) -> Option<Ticket> {
        self.cells.get(self.head).copied().filter(|_| self.len > 0)
    }

    /// Removes the oldest ticket.
    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<Ticket> {
        let ticket = self.oldest()?;
        self.head = self.after(self.head);
        self.len -= 1;
        Some(ticket)
    }
}
