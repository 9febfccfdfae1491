// SPDX-License-Identifier: GPL-2.0

//! Paying for misses and traces out of what hits save, on each CPU.
//!
//! Work that the stock kernel does not do adds to a debt, and each hit takes half of its saving off.
//! Past [`CREDIT`], a miss has the cache step aside for enough walks to pay for it twice over at
//! [`ALLOWANCE`] each, and only a path that keeps coming back is traced, up to [`RESERVE`]. So over any
//! run of walks, the cache costs no more than half of what it saves, the allowance, and the reserve.
//!
//! The unit is about a CPU cycle. A walk takes 400 of them, and 100 more for each component.

#![forbid(unsafe_code)]

use crate::{counters::Counter, vfs::types::Pace};
use core::sync::atomic::Ordering::Relaxed;

/// The cost of a probe that finds nothing, and of the sighting that goes with it.
pub(super) const PROBE: u32 = 70;
/// The cost of one step of a route.
const STEP: u32 = 20;
/// The cost of a trace and its entry, and what each object that it watches adds.
const TRACE: (u32, u32) = (1200, 200);
/// What a hit earns for each object that the walk would have visited.
const EARNING: u32 = 45;
/// What a walk that goes by unasked pays off.
const ALLOWANCE: u32 = 8;
/// The debt up to which the cache asks about every walk, and learns what it has seen twice.
const CREDIT: u32 = 16_000;
/// The debt up to which it learns a directory that it has seen more often.
const RESERVE: u32 = 2 * CREDIT;

/// Whole paths are looked for until this many more have been new than have come back.
const PATIENCE: u32 = 24;
/// After that, in one walk of this many.
const SAMPLE: u32 = 31;
/// What a hit of a whole path takes off that count. It saves about as much as this many misses cost.
const TRUST: u32 = 4;

/// What a hit earns, for an answer that skips `visits` objects and has `steps` to follow.
pub(super) fn earning(visits: usize, steps: u8) -> u16 {
    let gain = (visits as u32).saturating_mul(EARNING);
    let gain = gain.saturating_sub(route(steps));
    gain.min(u16::MAX.into()) as u16
}

/// The cost of following a route of `steps`.
pub(super) fn route(steps: u8) -> u32 {
    u32::from(steps) * STEP
}

// A task that moves to another CPU between a load and its store makes one estimate wrong, and no more.
impl Pace {
    /// A hit has earned `amount`.
    #[inline(always)]
    pub(super) fn earn(&self, amount: u32) {
        let debt = self.debt.load(Relaxed);
        self.debt.store(debt.saturating_sub(amount), Relaxed);
    }

    /// Books `cost`, for work on a walk that was answered or traced all the same.
    #[inline(always)]
    pub(super) fn spend(&self, cost: u32) {
        let debt = self.debt.load(Relaxed);
        // A cache that had to repay any sum would take as long to come back.
        let debt = debt.saturating_add(cost).min(2 * RESERVE);
        self.debt.store(debt, Relaxed);
    }

    /// Books a trace that watched `objects`.
    pub(super) fn spend_on_trace(&self, objects: usize) {
        self.spend(
            TRACE
                .0
                .saturating_add(TRACE.1.saturating_mul(objects as u32)),
        );
    }

    /// Books `loss`, by which a walk has cost more than it earned, and steps aside if that is due.
    pub(super) fn lose(&self, loss: u32) {
        self.spend(loss);
        if !self.has_credit() {
            // The odd few keep a pattern that repeats from hiding between the samples.
            let walks = loss.saturating_mul(2) / ALLOWANCE + self.tick().count_ones() % 4;
            self.skip.store(walks, Relaxed);
            self.earn(walks.saturating_mul(ALLOWANCE));
            Counter::MissBypassed.add(walks.into());
        }
    }

    /// Whether there is something to spend on a guess.
    pub(super) fn has_credit(&self) -> bool {
        self.debt.load(Relaxed) <= CREDIT
    }

    /// Whether there is something to spend on a directory that is sure to come back.
    pub(super) fn has_reserve(&self) -> bool {
        self.debt.load(Relaxed) <= RESERVE
    }

    #[inline(always)]
    fn tick(&self) -> u32 {
        let ticks = self.ticks.load(Relaxed).wrapping_add(1);
        self.ticks.store(ticks, Relaxed);
        ticks
    }

    /// True about once in `period` calls, in no regular order.
    #[inline(always)]
    pub(super) fn once_in(&self, period: u32) -> bool {
        self.tick().wrapping_mul(0x9e37_79b9) <= u32::MAX / period.max(1)
    }

    /// Whether to look for a whole path before its directory.
    #[inline(always)]
    pub(super) fn tries_whole(&self) -> bool {
        self.doubt.load(Relaxed) < PATIENCE || self.once_in(SAMPLE)
    }

    /// A whole path has hit.
    #[inline(always)]
    pub(super) fn found_whole(&self) {
        let doubt = self.doubt.load(Relaxed);
        self.doubt.store(doubt.saturating_sub(TRUST), Relaxed);
    }

    /// A whole path has missed. If it is `promising`, it has been seen lately, and may get an entry.
    pub(super) fn missed_whole(&self, promising: bool) {
        let doubt = self.doubt.load(Relaxed);
        let doubt = match promising {
            true => doubt.saturating_sub(1),
            false => doubt.saturating_add(1).min(PATIENCE),
        };
        self.doubt.store(doubt, Relaxed);
    }
}
