// SPDX-License-Identifier: GPL-2.0

//! The limit on the weight of all tickets, and the levels below it at which trimming starts and stops.

use super::ticket::SHORT;
use crate::sys::atomic::{AtomicIsize, AtomicUsize, Ordering::Relaxed};

/// The most that is freed below the mark, so that a worker is not woken for each dentry.
pub(super) const STRIDE: usize = 512 * SHORT;

/// Written once for each batch, so kept apart from what each miss reads.
#[derive(Default)]
#[repr(align(64))]
struct Used(AtomicUsize);

/// All are weights.
#[derive(Default)]
pub(super) struct Budget {
    base: AtomicUsize,
    ceiling: AtomicUsize,
    /// The sum of what the owners have earned. Two changes out of order can make it negative.
    earned: AtomicIsize,
    /// The tickets, and what the CPUs have reserved for their batches.
    used: Used,
}

impl Budget {
    /// Sets the limit to `base`, from where what is earned raises it as far as `ceiling`.
    pub(super) fn set(&self, base: usize, ceiling: usize) {
        self.base.store(base, Relaxed);
        self.ceiling.store(ceiling, Relaxed);
    }

    /// The limit for those who have earned nothing.
    #[inline(always)]
    pub(super) fn base(&self) -> usize {
        self.base.load(Relaxed)
    }

    #[inline(always)]
    fn wanted(&self) -> usize {
        let earned = self.earned.load(Relaxed).max(0);
        self.base().wrapping_add(earned as usize)
    }

    /// The limit in force.
    #[inline(always)]
    pub(super) fn limit(&self) -> usize {
        self.wanted().min(self.ceiling.load(Relaxed))
    }

    /// Whether more has been earned than the limit can give.
    pub(super) fn is_short(&self) -> bool {
        self.wanted() > self.ceiling.load(Relaxed)
    }

    /// Notes a change in what some owner has earned.
    pub(super) fn earn(&self, change: isize) {
        self.earned.fetch_add(change, Relaxed);
    }

    /// How much is taken.
    #[inline(always)]
    pub(super) fn used(&self) -> usize {
        self.used.0.load(Relaxed)
    }

    /// Whether less than a `part`th of the base is left.
    #[inline(always)]
    pub(super) fn is_within(&self, part: usize) -> bool {
        self.used().wrapping_add(self.base() / part.max(1)) >= self.limit()
    }

    /// Whether it is time to trim. The rest of the limit is for the worker's delay.
    pub(super) fn is_at_mark(&self) -> bool {
        self.is_within(8)
    }

    /// How far a trim goes below the mark.
    pub(super) fn stride(&self) -> usize {
        STRIDE.min(self.base() / 16)
    }

    /// How much a trim has yet to free.
    pub(super) fn excess(&self) -> usize {
        let floor = self.limit().saturating_sub(self.base() / 8 + self.stride());
        self.used().saturating_sub(floor)
    }

    /// Takes `weight`, if that leaves `spare`. A refusal writes nothing.
    pub(super) fn reserve(&self, weight: usize, spare: usize) -> bool {
        let most = self.limit().saturating_sub(spare);
        let more = |used: usize| used.checked_add(weight).filter(|&used| used <= most);
        self.used.0.fetch_update(Relaxed, Relaxed, more).is_ok()
    }

    /// Gives `weight` back.
    pub(super) fn release(&self, weight: usize) {
        if weight > 0 {
            self.used.0.fetch_sub(weight, Relaxed);
        }
    }
}
