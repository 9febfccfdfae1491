// SPDX-License-Identifier: GPL-2.0

//! The tickets of all counted dentries, and who is given one.

use super::{
    budget::Budget,
    ghosts::{Ghosts, Past},
    lane::{Batch, Lane, BATCH},
    owner::Owner,
    owners::{Owners, Seat},
    queue::Stock,
    sightings::Sightings,
    ticket::{Ticket, SHORT},
};
use crate::{
    counters::Counter,
    sys::{
        self,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
        Array,
    },
    vfs::negative::{self, Cpu, NegativeAction},
};
use kernel::{cpu, prelude::*};

/// What a name earns by coming back again. Trimming one loses 1, so a set that does not fit gains.
const CREDIT: usize = 3;

/// The size of the pool, in dentries with short names.
#[derive(Default)]
pub(super) struct Stats {
    pub(super) issued: u64,
    pub(super) tickets: usize,
    pub(super) protected: usize,
    pub(super) owners: usize,
    pub(super) limit: usize,
}

/// What admissions share with the hands.
pub(super) struct Pool {
    pub(super) budget: Budget,
    pub(super) owners: Owners,
    pub(super) stock: Stock,
    pub(super) ghosts: Ghosts,
    pub(super) sightings: Sightings,
    lanes: Array<Lane>,
    /// The weight that a CPU reserves at once.
    purse: AtomicUsize,
}

impl Pool {
    /// A pool that admits nothing until it is given a size. May sleep.
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            budget: Budget::default(),
            owners: Owners::new()?,
            stock: Stock::default(),
            ghosts: Ghosts::new()?,
            sightings: Sightings::new()?,
            lanes: sys::try_array(cpu::nr_cpu_ids() as usize, Batch::lane)?,
            purse: AtomicUsize::new(0),
        })
    }

    /// The memory that it takes with no tickets.
    pub(super) fn fixed_bytes(&self) -> usize {
        let lanes = self.lanes.len() * Batch::BYTES;
        Owners::BYTES + self.ghosts.bytes() + self.sightings.bytes() + lanes
    }

    /// Sets the limit and how far it may grow, in dentries with short names. Frees nothing.
    pub(super) fn resize(&self, base: usize, ceiling: usize) {
        self.budget.set(base * SHORT, ceiling * SHORT);
        self.ghosts.cover(ceiling.max(4 * base));
        // No hand can reach a batch, so together they take a small part of the limit.
        let batch = (base / 32).checked_div(self.lanes.len()).unwrap_or(0);
        self.purse.store(batch.clamp(1, BATCH) * SHORT, Relaxed);
    }

    #[inline(always)]
    fn lane(&self, cpu: Cpu) -> Option<&Lane> {
        self.lanes.get(cpu as usize)
    }

    /// Counts one of the kernel's own dentries. If this fails, it is not to be retained.
    #[inline(always)]
    pub(super) fn count(&self, ticket: Ticket, id: u64, cpu: Cpu) -> Result {
        let seat = self.owners.seat(id).ok_or(EINVAL)?;
        let owner = self.owners.at(seat).ok_or(EINVAL)?;
        if self.ghosts.samples(ticket) {
            return self.count_sample(ticket, seat, owner, cpu);
        }
        if self.declines(ticket, owner) {
            return Err(ENOSPC);
        }
        self.issue(ticket, seat, cpu, None)
    }

    /// As [`Self::count`], for a name that stands for many.
    #[inline(never)]
    fn count_sample(&self, ticket: Ticket, seat: Seat, owner: &Owner, cpu: Cpu) -> Result {
        let (budget, weight) = (&self.budget, self.ghosts.weight(ticket));
        let past = self.ghosts.recall(ticket);
        if past != Past::Unknown {
            owner.note_use(0, weight, budget);
        }
        if past == Past::Again {
            owner.earn(CREDIT * weight, 0, budget);
        }
        let declined = past == Past::Unknown && self.declines(ticket, owner);
        if !declined && self.issue(ticket, seat, cpu, None).is_ok() {
            return Ok(());
        }
        self.ghosts.bury(ticket, seat);
        if declined {
            owner.note_use(weight, 0, budget);
            owner.earn(0, weight, budget);
            self.ask_for_trim(owner, cpu);
        }
        Err(ENOSPC)
    }

    /// Whether to trim this dentry at once, and not an old one later, which costs half as much again.
    #[inline(always)]
    fn declines(&self, ticket: Ticket, owner: &Owner) -> bool {
        if !owner.is_wasteful(&self.budget) || !self.budget.is_within(4) {
            return false;
        }
        if self.sightings.repeats(ticket.hash().rotate_right(4)) {
            owner.note_use(0, ticket.weight(), &self.budget);
            return false;
        }
        Counter::NegativeTrimmed.bump();
        true
    }

    /// Issues `ticket`, unless trimming has fallen behind or `switch` has been turned off.
    ///
    /// Whoever turns it off and then calls [`Self::collect`] finds each ticket in a queue.
    #[inline(never)]
    pub(super) fn issue(
        &self,
        ticket: Ticket,
        seat: Seat,
        cpu: Cpu,
        switch: Option<&AtomicBool>,
    ) -> Result {
        let batch = &mut *self.lane(cpu).ok_or(EINVAL)?.lock();
        if switch.is_some_and(|on| !on.load(Relaxed)) {
            return Err(ENOSPC);
        }
        if (batch.seat != seat || batch.push(ticket).is_err())
            && self.start_batch(batch, ticket, seat, cpu).is_err()
        {
            Counter::NegativeRefused.bump();
            return Err(ENOSPC);
        }
        if batch.purse < SHORT {
            // If this fails, the next ticket tries again.
            let _ = self.deposit(batch);
        }
        Ok(())
    }

    #[inline(never)]
    fn deposit(&self, batch: &mut Batch) -> Result {
        batch.deposit(
            self.owners.at(batch.seat).ok_or(EINVAL)?,
            &self.budget,
            &self.stock,
        )
    }

    #[inline(never)]
    fn start_batch(&self, batch: &mut Batch, first: Ticket, seat: Seat, cpu: Cpu) -> Result {
        self.deposit(batch)?;
        batch.seat = seat;
        let (owner, base) = (self.owners.at(seat).ok_or(EINVAL)?, self.budget.base());
        let purse = self.purse.load(Relaxed).max(first.weight());
        // The last slots are for those who are not flooding.
        let spare = if owner.blame() >= base { base / 16 } else { 0 };
        let reserved = self.budget.reserve(purse, spare);
        self.ask_for_trim(owner, cpu);
        batch.purse = reserved.then_some(purse).ok_or(ENOSPC)?;
        batch.push(first)
    }

    /// A flooder's CPU does the trimming. Another does only if none has.
    fn ask_for_trim(&self, owner: &Owner, cpu: Cpu) {
        let is_heavy = owner.blame() >= self.budget.base() / 2;
        if self.budget.is_at_mark() && (is_heavy || self.budget.is_within(12)) {
            negative::request_trim(cpu);
        }
    }

    /// The owner that last started a batch on `cpu`.
    pub(super) fn asker(&self, cpu: Cpu) -> Seat {
        self.lane(cpu).map_or(0, |lane| lane.lock().seat)
    }

    /// Hands each CPU's batch to its owner, or does `otherwise` to its dentries. May sleep.
    pub(super) fn collect(&self, otherwise: NegativeAction) {
        for lane in self.lanes.iter() {
            let stranded = || {
                let batch = &mut *lane.lock();
                self.deposit(batch).is_err().then(|| batch.pop())?
            };
            for ticket in core::iter::from_fn(stranded).take(BATCH) {
                negative::visit(ticket.hash(), otherwise);
                self.budget.release(ticket.weight());
            }
        }
    }

    /// Counts the tickets, but for those that a hand is looking at.
    pub(super) fn stats(&self) -> Stats {
        let mut stats = Stats {
            limit: self.budget.limit() / SHORT,
            ..Stats::default()
        };
        for lane in self.lanes.iter() {
            let batch = lane.lock();
            stats.issued = stats.issued.wrapping_add(batch.issued);
            stats.tickets += batch.tickets().len();
        }
        for (_, owner) in self.owners.iter().filter(|(_, owner)| owner.held() > 0) {
            let (tickets, ranks) = owner.stats();
            stats.tickets += tickets;
            stats.protected = stats.protected.wrapping_add(ranks.protected / SHORT);
            stats.owners += 1;
        }
        stats
    }
}
