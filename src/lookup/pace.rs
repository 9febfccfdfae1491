// SPDX-License-Identifier: GPL-2.0

//! Paying for misses and traces out of what hits save, on each CPU.
//!
//! Work that the stock kernel does not do adds to a debt, and each hit takes its saving off. What
//! exceeds [`CREDIT`] is paid at once, by letting walks go by unasked:
//!
//! - at [`ALLOWANCE`] each, or
//! - while the directories that miss keep coming back, at [`INSTALMENT`] each. That runs up arrears,
//!   which end at [`ARREARS`] and which only hits repay. It is how a large working set is learnt.
//!
//! So over any run of walks, the cache costs no more than it saves, the allowance, and a constant.
//!
//! The unit is about a CPU cycle. A warm walk takes 400 of them, and 60 more for each component.

#![forbid(unsafe_code)]

use crate::{counters::Counter, vfs::lookup::types::LookupPace};
use core::sync::atomic::Ordering::Relaxed;

/// The cost of a probe that finds nothing, and of the sighting that goes with it.
pub(super) const PROBE: u32 = 70;
/// The cost of one step of a route.
const STEP: u32 = 20;
/// The cost of a trace and its entry, and what each object that it watches adds.
const TRACE: (u32, u32) = (2000, 200);
/// What a hit earns for each object that the walk would have visited, but one: that pays for the hit.
/// It is more than a warm component costs, because a program's walks are seldom wholly warm.
const EARNING: u32 = 80;
/// Savings are a negative debt. When there is no room for more, this much of them repays the arrears.
const REPAYMENT: u16 = 8_000;
/// The debt up to which the cache asks about every walk.
const CREDIT: i16 = 28_000;
/// What a walk pays off that goes by unasked, or that hits and saves nothing.
const ALLOWANCE: u16 = 3;
/// The same, while it borrows.
const INSTALMENT: u16 = 72;
/// The most instalments that may be owed.
const ARREARS: u16 = 60_000;
/// It borrows while one in this many of the directories that miss has been seen before.
const HOPE: u8 = 32;

/// Whole paths are looked for until this many more have been new than have come back.
const PATIENCE: u8 = 24;
/// After that, in one walk of about this many: at least half as many, and at most half as many again.
const SAMPLE: u8 = 32;
/// What a hit of a whole path takes off that count. It saves about as much as this many misses cost.
const TRUST: u8 = 2;

/// What a hit earns, for an answer that skips `visits` objects and has `steps` to follow.
pub(super) fn earning(visits: usize, steps: u8) -> i16 {
    let gain = (visits as u32).saturating_sub(1).saturating_mul(EARNING);
    let gain = gain.saturating_sub(route(steps));
    gain.clamp(ALLOWANCE.into(), i16::MAX as u32) as i16
}

/// The cost of following a route of `steps`.
pub(super) fn route(steps: u8) -> u32 {
    u32::from(steps) * STEP
}

/// The cost of a trace that watched `objects`.
pub(super) fn trace(objects: usize) -> u32 {
    let (fixed, each) = TRACE;
    fixed.saturating_add(each.saturating_mul(objects as u32))
}

// A task that moves to another CPU between a load and its store makes one estimate wrong, and no more.
impl LookupPace {
    /// A hit has earned `amount`.
    #[inline(always)]
    pub(super) fn earn(&self, amount: i16) {
        match self.debt.load(Relaxed).checked_sub(amount) {
            Some(debt) => self.debt.store(debt, Relaxed),
            None => self.repay(),
        }
    }

    /// Takes the savings off the arrears.
    #[cold]
    fn repay(&self) {
        let arrears = self
            .arrears
            .load(Relaxed)
            .saturating_sub(REPAYMENT / INSTALMENT);
        self.arrears.store(arrears, Relaxed);
        self.debt.store(i16::MIN + REPAYMENT as i16, Relaxed);
    }

    /// Books `cost`, and steps aside if that is due.
    #[inline(always)]
    pub(super) fn spend(&self, cost: u32) {
        let debt = i64::from(self.debt.load(Relaxed)) + i64::from(cost);
        match debt - i64::from(CREDIT) {
            excess @ 1.. => self.step_aside(excess as u32),
            _ => self.debt.store(debt as i16, Relaxed),
        }
    }

    #[inline(never)]
    fn step_aside(&self, excess: u32) {
        let arrears = self.arrears.load(Relaxed);
        let borrows = self.hope.load(Relaxed) != 0 && arrears < ARREARS;
        let rate = u32::from(if borrows { INSTALMENT } else { ALLOWANCE });
        // The odd one keeps a pattern that repeats from hiding between the samples.
        let walks = excess.div_ceil(rate).saturating_add(self.once_in(2).into());
        if borrows {
            let owed = walks.saturating_add(arrears.into()).min(ARREARS.into());
            self.arrears.store(owed as u16, Relaxed);
        }
        // Tasks that slept in their traces can get here one after the other.
        let skip = self.skip.load(Relaxed).saturating_add(walks);
        self.skip.store(skip, Relaxed);
        self.debt.store(CREDIT, Relaxed);
        Counter::MissBypassed.add(walks.into());
    }

    /// A directory has missed, for the first time or `again`.
    pub(super) fn missed_directory(&self, again: bool) {
        let hope = self.hope.load(Relaxed);
        let hope = match again {
            true => hope.saturating_add(HOPE).min(4 * HOPE),
            false => hope.saturating_sub(1),
        };
        self.hope.store(hope, Relaxed);
    }

    /// A trace has found that its file system is not cached, which is nothing to borrow for.
    pub(super) fn lose_hope(&self) {
        self.hope.store(0, Relaxed);
    }

    /// The next of a series of numbers in no regular order, whose high bits are the best.
    #[inline(always)]
    fn draw(&self) -> u32 {
        let ticks = self.ticks.load(Relaxed).wrapping_add(1);
        self.ticks.store(ticks, Relaxed);
        // Mixed twice, or a small number would rule out another at the next call.
        let mixed = u32::from(ticks).wrapping_mul(0x9e37_79b9);
        (mixed ^ mixed >> 15).wrapping_mul(0x9e37_79b9)
    }

    /// True about once in `period` calls.
    #[inline(always)]
    pub(super) fn once_in(&self, period: u32) -> bool {
        self.draw() <= u32::MAX / period.max(1)
    }

    /// Whether to look for a whole path before its directory.
    #[inline(always)]
    pub(super) fn tries_whole(&self) -> bool {
        // What is over the patience counts down to the next sample.
        let doubt = self.doubt.load(Relaxed);
        if doubt > PATIENCE {
            self.doubt.store(doubt - 1, Relaxed);
        } else if doubt == PATIENCE {
            let gap = SAMPLE / 2 + (self.draw() >> 24) as u8 % SAMPLE;
            self.doubt.store(PATIENCE + gap, Relaxed);
        }
        doubt <= PATIENCE
    }

    /// Whether whole paths are looked for only now and then.
    #[inline(always)]
    pub(super) fn is_sampling(&self) -> bool {
        self.doubt.load(Relaxed) >= PATIENCE
    }

    /// A whole path has hit.
    #[inline(always)]
    pub(super) fn found_whole(&self) {
        if let doubt @ 1.. = self.doubt.load(Relaxed) {
            let doubt = doubt.min(PATIENCE).saturating_sub(TRUST);
            self.doubt.store(doubt, Relaxed);
        }
    }

    /// A whole path has missed. If it is `promising`, it has been seen lately, and may get an entry.
    pub(super) fn missed_whole(&self, promising: bool) {
        let doubt = self.doubt.load(Relaxed);
        let doubt = match promising {
            true => doubt.min(PATIENCE).saturating_sub(1),
            false => doubt.saturating_add((doubt < PATIENCE).into()),
        };
        self.doubt.store(doubt, Relaxed);
    }
}
