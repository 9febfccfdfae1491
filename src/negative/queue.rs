// SPDX-License-Identifier: GPL-2.0

//! A queue of tickets, oldest first, whose memory follows its length.

use super::ticket::Ticket;
use crate::sys::{
    atomic::{AtomicUsize, Ordering::Relaxed},
    fifo::Fifo,
};
use kernel::prelude::*;

/// The tickets in a block, and so the most that are added at once.
pub(super) const BLOCK_TICKETS: usize = 60;
/// The memory of a block.
pub(super) const BLOCK_BYTES: usize = 256;

const _: () = assert!(Fifo::<Block>::NODE_BYTES <= BLOCK_BYTES);

/// Those of its tickets from `start` to `end` are in the queue.
struct Block {
    start: u32,
    end: u32,
    tickets: [Ticket; BLOCK_TICKETS],
}

impl Block {
    /// Adds as many of `tickets` as fit.
    fn fill(&mut self, tickets: &[Ticket]) {
        let room = self.tickets.get_mut(self.end as usize..);
        self.end += copy(room.unwrap_or_default(), tickets) as u32;
    }
}

/// Copies as many as both have, and says how many.
fn copy(to: &mut [Ticket], from: &[Ticket]) -> usize {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
    to.len().min(from.len())
}

/// Counts the blocks of all queues together. The budget is what bounds them.
#[derive(Default)]
pub(super) struct Stock {
    blocks: AtomicUsize,
}

impl Stock {
    /// The memory in use.
    pub(super) fn bytes(&self) -> usize {
        self.blocks.load(Relaxed).saturating_mul(BLOCK_BYTES)
    }
}

/// Tickets in blocks, of which none is empty.
#[derive(Default)]
pub(super) struct Queue {
    blocks: Fifo<Block>,
    len: usize,
}

impl Queue {
    /// How many tickets it holds.
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Adds all of `tickets`, or none if there is no memory or they are more than a block.
    pub(super) fn extend(&mut self, tickets: &[Ticket], stock: &Stock) -> Result {
        let filled = self.blocks.back().map(|last| last.end as usize);
        let room = filled.map_or(0, |filled| BLOCK_TICKETS.saturating_sub(filled));
        let (first, rest) = tickets.split_at(room.min(tickets.len()));
        let mut next = None;
        if !rest.is_empty() {
            (rest.len() <= BLOCK_TICKETS).then_some(()).ok_or(E2BIG)?;
            let mut block = Block {
                start: 0,
                end: 0,
                tickets: [Ticket::default(); BLOCK_TICKETS],
            };
            block.fill(rest);
            next = Some(Fifo::node(block)?);
            stock.blocks.fetch_add(1, Relaxed);
        }
        if let Some(last) = self.blocks.back() {
            last.fill(first);
        }
        if let Some(node) = next {
            self.blocks.push(node);
        }
        self.len = self.len.saturating_add(tickets.len());
        Ok(())
    }

    /// Moves some of the oldest tickets to `to`, and says how many. That is 0 only if it has none.
    pub(super) fn take(&mut self, to: &mut [Ticket], stock: &Stock) -> usize {
        let Some(first) = self.blocks.front() else {
            return 0;
        };
        let oldest = first.tickets.get(first.start as usize..first.end as usize);
        let taken = copy(to, oldest.unwrap_or_default());
        first.start += taken as u32;
        if first.start == first.end {
            self.blocks.pop();
            stock.blocks.fetch_sub(1, Relaxed);
        }
        self.len = self.len.saturating_sub(taken);
        taken
    }
}
