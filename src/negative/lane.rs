// SPDX-License-Identifier: GPL-2.0

//! One CPU's batch of new tickets, which spares a miss every lock and counter that CPUs share.

use super::{
    budget::Budget,
    owner::Owner,
    owners::Seat,
    queue::{Stock, BLOCK_TICKETS},
    ticket::Ticket,
};
use core::mem;
use kernel::{
    prelude::*,
    sync::{new_spinlock, SpinLock},
};

/// The most tickets in a batch.
pub(super) const BATCH: usize = 48;

const _: () = assert!(BATCH <= BLOCK_TICKETS);

/// The lock is for a change of parameters, and for a task that moves to another CPU.
/// Boxed, since the host tests have no `#[pin_data]`.
pub(super) type Lane = Pin<KBox<SpinLock<Batch>>>;

/// New tickets of one owner.
pub(super) struct Batch {
    /// That owner.
    pub(super) seat: Seat,
    /// What is reserved in the budget for further tickets.
    pub(super) purse: usize,
    /// How many tickets this CPU has issued.
    pub(super) issued: u64,
    weight: usize,
    len: usize,
    tickets: [Ticket; BATCH],
}

impl Batch {
    /// The memory of a lane.
    pub(super) const BYTES: usize = size_of::<SpinLock<Self>>().next_power_of_two();

    /// A lane with an empty batch. May sleep.
    pub(super) fn lane() -> Result<Lane> {
        let batch = Self {
            seat: 0,
            purse: 0,
            issued: 0,
            weight: 0,
            len: 0,
            tickets: [Ticket::default(); BATCH],
        };
        KBox::pin_init(new_spinlock!(batch, "pathcache_negative_lane"), GFP_KERNEL)
    }

    /// Its tickets.
    pub(super) fn tickets(&self) -> &[Ticket] {
        self.tickets.get(..self.len).unwrap_or_default()
    }

    /// Adds `ticket`, if the purse pays for it.
    #[inline(always)]
    pub(super) fn push(&mut self, ticket: Ticket) -> Result {
        let purse = self.purse.checked_sub(ticket.weight()).ok_or(ENOSPC)?;
        *self.tickets.get_mut(self.len).ok_or(ENOSPC)? = ticket;
        self.purse = purse;
        self.len = self.len.wrapping_add(1);
        self.weight = self.weight.wrapping_add(ticket.weight());
        self.issued = self.issued.wrapping_add(1);
        Ok(())
    }

    /// Empties the purse, and hands the tickets to `owner` unless there is no memory.
    pub(super) fn deposit(&mut self, owner: &Owner, budget: &Budget, stock: &Stock) -> Result {
        budget.release(mem::take(&mut self.purse));
        if self.len > 0 {
            owner.add(self.tickets(), self.weight, stock)?;
            owner.accuse(self.weight, budget);
            (self.len, self.weight) = (0, 0);
        }
        Ok(())
    }

    /// Takes out the newest ticket, whose weight the caller is to release.
    pub(super) fn pop(&mut self) -> Option<Ticket> {
        let ticket = *self.tickets().last()?;
        self.len = self.len.wrapping_sub(1);
        self.weight = self.weight.wrapping_sub(ticket.weight());
        Some(ticket)
    }
}
