// SPDX-License-Identifier: GPL-2.0

//! Choosing which of an owner's negative dentries to free.
//!
//! A dentry that has been used rises in [`Rank`], and each rank above the first has a quota within
//! which nothing is freed. So a flood of names that are used once competes only with itself, and one
//! that uses each name in a burst reaches the second rank but cannot displace the third.

use super::{
    budget::STRIDE,
    owner::{Owner, Ranks},
    owners::Seat,
    pool::Pool,
    queue::BLOCK_TICKETS,
    ticket::{Rank, Ticket, SHORT},
};
use crate::{
    counters::Counter,
    sys,
    vfs::negative::{self, NegativeAction, NegativeState},
};

/// Turns of a queue that free any dentry which is no longer used: one for each rank.
const TURNS: usize = 4;

/// The weights of what was found behind a handful of tickets.
#[derive(Default)]
struct Findings {
    /// How many tickets there were.
    tickets: usize,
    /// Not put back, for whatever reason.
    ended: usize,
    evicted: usize,
    /// How many dentries that is.
    evictions: u64,
    /// Evicted with no use at all.
    wasted: usize,
    /// Used for the first time.
    used: usize,
    /// Used in an earlier turn too.
    reused: usize,
}

/// What each rank may hold of an owner's weight, and holds.
struct Quotas {
    seventh: usize,
    ranks: Ranks,
}

impl Quotas {
    /// Whether `rank` is the protected one, and has no rival.
    #[inline(always)]
    fn shelters(&self, rank: Rank) -> bool {
        matches!(rank, Rank::Protected | Rank::Fading) && self.ranks.protected <= 3 * self.seventh
    }

    #[inline(always)]
    fn action(&self, rank: Rank) -> NegativeAction {
        match rank {
            Rank::Tested if self.ranks.tested <= 2 * self.seventh => NegativeAction::AGE,
            // Ageing ends a dentry's entry in the lookup cache, so it waits for a rival.
            _ if self.shelters(rank) => NegativeAction::LOOK,
            Rank::Protected => NegativeAction::AGE,
            Rank::New | Rank::Tested | Rank::Fading => {
                NegativeAction::AGE.and(NegativeAction::EVICT_IDLE)
            }
        }
    }

    /// The rank that follows a use. The last third of the protected quota is kept for dentries that
    /// earn it, so that a burst which the hand happens to cut in two displaces nothing.
    fn promoted(&self, rank: Rank) -> Rank {
        if rank == Rank::New && self.ranks.protected >= 2 * self.seventh {
            Rank::Tested
        } else {
            Rank::Protected
        }
    }
}

/// Takes tickets from the queues. There may be one on each CPU. All its methods may sleep.
pub(super) struct Hand<'a> {
    pub(super) pool: &'a Pool,
    /// What is done to each dentry that is visited, whatever its rank.
    pub(super) always: NegativeAction,
}

impl Hand<'_> {
    /// Visits the dentry of `ticket`, and returns the ticket that it is to have from now on.
    #[inline(always)]
    fn judge(
        &self,
        ticket: Ticket,
        seat: Seat,
        quotas: &Quotas,
        found: &mut Findings,
    ) -> Option<Ticket> {
        let (rank, weight) = (ticket.rank(), ticket.weight());
        match negative::visit(ticket.hash(), quotas.action(rank).and(self.always)) {
            NegativeState::Used => {
                match rank {
                    Rank::New => found.used += weight,
                    _ => found.reused += weight,
                }
                Some(ticket.ranked(quotas.promoted(rank)))
            }
            NegativeState::Idle if rank == Rank::Protected => Some(ticket.ranked(Rank::Fading)),
            NegativeState::Idle => Some(ticket),
            NegativeState::Gone => None,
            NegativeState::Evicted => {
                found.evictions += 1;
                found.evicted += weight;
                found.wasted += if rank == Rank::New { weight } else { 0 };
                if self.pool.ghosts.samples(ticket) {
                    self.pool.ghosts.bury(ticket, seat);
                }
                None
            }
        }
    }

    /// Replaces up to `most` of an owner's oldest tickets by what `judge` returns, with no lock held.
    #[inline(always)]
    fn handful(
        &self,
        owner: &Owner,
        most: usize,
        judge: impl Fn(Ticket, &Quotas, &mut Findings) -> Option<Ticket>,
    ) -> Findings {
        let mut tickets = [Ticket::default(); BLOCK_TICKETS];
        let room = tickets.get_mut(..most.min(BLOCK_TICKETS));
        let (taken, before) = owner.take(room.unwrap_or_default(), &self.pool.stock);
        let mut quotas = Quotas {
            seventh: owner.held() / 7,
            ranks: before,
        };
        let (mut found, mut kept, mut len) = (Findings::default(), tickets, 0);
        found.tickets = taken;
        for &old in tickets.iter().take(taken) {
            let new = judge(old, &quotas, &mut found);
            quotas.ranks.tally(old, -1);
            match new.zip(kept.get_mut(len)) {
                Some((new, slot)) => {
                    quotas.ranks.tally(new, 1);
                    (*slot, len) = (new, len + 1);
                }
                None => found.ended += old.weight(),
            }
        }
        let kept = kept.get(..len).unwrap_or_default();
        if len > 0 && owner.put_back(kept, &self.pool.stock).is_err() {
            for &ticket in kept {
                negative::visit(ticket.hash(), NegativeAction::EVICT.and(self.always));
                quotas.ranks.tally(ticket, -1);
                found.ended += ticket.weight();
            }
        }
        let change = Ranks {
            tested: quotas.ranks.tested.wrapping_sub(before.tested),
            protected: quotas.ranks.protected.wrapping_sub(before.protected),
        };
        owner.strike_off(found.ended, change);
        self.pool.budget.release(found.ended);
        owner.earn(found.reused / 2, 0, &self.pool.budget);
        sys::cond_resched();
        found
    }

    /// Makes room for `asker`: brings the pool below its mark, or frees `most`.
    fn make_room(&self, asker: Seat, most: usize) {
        let (budget, owners) = (&self.pool.budget, &self.pool.owners);
        let (mut steps, mut left) = ((budget.used() / SHORT).saturating_mul(TURNS), most);
        while budget.excess() > 0 && steps > 0 && left > 0 {
            let Some((seat, owner)) = owners.victim(asker, budget) else {
                break;
            };
            let wanted = budget.excess().max(budget.stride() / 4).div_ceil(SHORT);
            // A flood goes round and round, and would learn nothing from a look at what is protected.
            let is_flood =
                seat == asker && owner.earned() == 0 && owner.blame() >= Owner::most_blame(budget);
            let found = self.handful(owner, wanted, |ticket, quotas, found| {
                match is_flood && quotas.shelters(ticket.rank()) {
                    true => Some(ticket),
                    false => self.judge(ticket, seat, quotas, found),
                }
            });
            Counter::NegativeTrimmed.add(found.evictions);
            if seat == asker {
                owner.earn(0, found.evicted, budget);
                owner.note_use(found.wasted, found.used, budget);
            } else if found.used + found.reused > 0 {
                owner.excuse(found.used + found.reused);
            }
            // Another hand may have all of this owner's tickets, and then does the rest.
            steps = steps.saturating_sub(if found.tickets > 0 {
                found.tickets
            } else {
                steps
            });
            left = left.saturating_sub(found.ended);
        }
    }

    /// A worker's job. It is kept short, since further misses ask for more.
    pub(super) fn trim(&self, asker: Seat) {
        self.pool.owners.review(&self.pool.budget);
        self.make_room(asker, 8 * STRIDE);
    }

    /// Brings the pool within a limit that has been lowered, whatever is in use.
    pub(super) fn shrink(&self) {
        let (budget, owners) = (&self.pool.budget, &self.pool.owners);
        let largest = || owners.iter().max_by_key(|(_, owner)| owner.held());
        if let Some((seat, _)) = largest().filter(|_| budget.is_at_mark()) {
            self.make_room(seat, usize::MAX);
        }
        let evict = |ticket: Ticket, _: &Quotas, _: &mut Findings| {
            negative::visit(ticket.hash(), NegativeAction::EVICT.and(self.always));
            None
        };
        while let Some((_, owner)) = largest().filter(|_| budget.used() > budget.limit()) {
            if self.handful(owner, BLOCK_TICKETS, evict).tickets == 0 {
                break;
            }
        }
    }

    /// Does `always` to every dentry in the queues, and nothing else.
    pub(super) fn sweep(&self) {
        let visit = |ticket: Ticket, _: &Quotas, _: &mut Findings| {
            let found = negative::visit(ticket.hash(), self.always);
            matches!(found, NegativeState::Idle | NegativeState::Used).then_some(ticket)
        };
        for (_, owner) in self.pool.owners.iter() {
            let (mut left, _) = owner.stats();
            while left > 0 {
                let taken = self.handful(owner, left, visit).tickets;
                left = left.saturating_sub(if taken > 0 { taken } else { left });
            }
        }
    }
}
