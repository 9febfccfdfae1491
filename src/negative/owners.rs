// SPDX-License-Identifier: GPL-2.0

//! Finding an owner without a lock, and choosing the one that pays for a trim.

use super::{budget::Budget, owner::Owner};
use crate::sys::{
    self,
    atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
    Array, HZ,
};
use kernel::prelude::*;

/// How many owners are told apart.
pub(super) const OWNERS: usize = 128;
/// How many seats an id may be in.
const WAYS: usize = 8;
/// No owner has this id.
const VACANT: u64 = u64::MAX;
/// How often blame is reviewed, while there is anything to trim.
const REVIEW: usize = 60 * HZ;

/// An owner's slot in the table.
pub(super) type Seat = u8;

/// When all of an id's seats are taken, it shares the one that holds least. So a large owner keeps
/// its own, and a race for a seat only charges a few tickets to the wrong owner.
pub(super) struct Owners {
    ids: Array<[AtomicU64; WAYS]>,
    owners: Array<Owner>,
    reviewed_at: AtomicUsize,
}

impl Owners {
    /// The memory of the table.
    pub(super) const BYTES: usize = OWNERS * (Owner::BYTES + 8);

    /// An empty table. May sleep.
    pub(super) fn new() -> Result<Self> {
        let vacant = || core::array::from_fn(|_| AtomicU64::new(VACANT));
        Ok(Self {
            ids: sys::array(OWNERS / WAYS, vacant)?,
            owners: sys::try_array(OWNERS, Owner::new)?,
            reviewed_at: AtomicUsize::new(sys::jiffies()),
        })
    }

    /// The owner in `seat`.
    #[inline(always)]
    pub(super) fn at(&self, seat: Seat) -> Option<&Owner> {
        self.owners.get(usize::from(seat))
    }

    /// Every seat and its owner.
    pub(super) fn iter(&self) -> impl Iterator<Item = (Seat, &Owner)> {
        (0..=Seat::MAX).zip(self.owners.iter())
    }

    /// The seat of the owner that the shim calls `id`.
    #[inline(always)]
    pub(super) fn seat(&self, id: u64) -> Option<Seat> {
        let row = (id.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize % (OWNERS / WAYS);
        let ids = self.ids.get(row)?;
        match ids.iter().position(|cell| cell.load(Relaxed) == id) {
            Some(way) => Some((row * WAYS + way) as Seat),
            None => self.claim(id, row, ids),
        }
    }

    #[cold]
    fn claim(&self, id: u64, row: usize, ids: &[AtomicU64; WAYS]) -> Option<Seat> {
        let seats = self.iter().skip(row * WAYS).zip(ids);
        let ((seat, owner), cell) =
            seats.min_by_key(|((_, owner), cell)| (cell.load(Relaxed) != VACANT, owner.held()))?;
        cell.store(id, Relaxed);
        owner.pardon();
        Some(seat)
    }

    /// The owner to trim, to make room for `asker`: the most to blame of those above their due.
    pub(super) fn victim(&self, asker: Seat, budget: &Budget) -> Option<(Seat, &Owner)> {
        // What has been earned is added to the limit. If it cannot be, it is good for a half.
        let (is_short, half) = (budget.is_short(), budget.limit() / 16 * 7);
        let is_liable = |&(seat, owner): &(Seat, &Owner)| {
            let due = match (seat == asker, is_short) {
                (true, false) => budget.base() / 32 + owner.earned(),
                (true, true) => (budget.base() / 32 + owner.earned()).min(half),
                (false, false) => owner.earned(),
                (false, true) => 0,
            };
            owner.held() > due
        };
        let own = Some((asker, self.at(asker)?)).filter(is_liable);
        own.filter(|(_, owner)| owner.blame() >= Owner::most_blame(budget))
            .or_else(|| {
                let liable = self.iter().filter(is_liable);
                liable.max_by_key(|&(seat, owner)| (owner.blame(), seat == asker))
            })
            .or_else(|| self.iter().max_by_key(|(_, owner)| owner.held()))
    }

    /// Reviews each owner's blame, if that is due.
    pub(super) fn review(&self, budget: &Budget) {
        let now = sys::jiffies();
        let due = |then: usize| (now.wrapping_sub(then) as isize >= REVIEW as isize).then_some(now);
        if self.reviewed_at.fetch_update(Relaxed, Relaxed, due).is_ok() {
            self.iter().for_each(|(_, owner)| owner.review(budget));
        }
    }
}
