// SPDX-License-Identifier: GPL-2.0

//! Deciding which paths are worth a trace.
//!
//! A trace costs more than a walk, so a path must come back before it gets one, and a path that
//! could not be remembered is seldom tried again. Races here lose a sighting, and no more.

#![forbid(unsafe_code)]

use crate::{
    counters::Counter,
    lockless::Table,
    vfs::sys::{
        self,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};

/// The low byte of a cell: a count of sightings, or this bit and the counter of a refusal.
const REFUSED: u32 = 0x80;
const STATE: u32 = 0xff;

/// A refused path is tried again once in this many lookups.
const RETRY_PERIOD: u32 = 31;
/// A cell is left to its holder once in this many collisions, or two paths that take turns at one
/// cell would keep each other out for ever.
const YIELD_PERIOD: u32 = 5;

/// What to do about a path that was not found.
pub(super) enum Verdict {
    /// Trace it.
    Admit,
    /// Not yet.
    Wait,
    /// Its last trace failed, for this reason.
    Refused(Counter),
}

/// Whether it is time to try again at something that failed.
pub(super) fn may_retry() -> bool {
    sys::once_in(RETRY_PERIOD)
}

/// Recent sightings of paths, by hash.
pub(super) struct Doorkeeper(Table<AtomicU32>);

impl Doorkeeper {
    /// Makes room for at most `len` paths. May sleep.
    pub(super) fn new(len: usize) -> Option<Self> {
        Table::new(len, || AtomicU32::new(0)).map(Self)
    }

    /// The memory that it occupies.
    pub(super) fn bytes(&self) -> usize {
        self.0.bytes()
    }

    /// The cell and the tag for one user's sightings of a path. Were they shared between users, the
    /// moment at which a walk is traced would tell one user what another has looked up.
    #[inline(always)]
    fn cell(&self, hash: u64, user: u32) -> (&AtomicU32, u32) {
        let hash = hash ^ u64::from(user).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (self.0.at(hash), (hash >> 32) as u32 & !STATE)
    }

    /// Notes a sighting, and admits the path if that makes `needed` of them.
    #[inline(always)]
    pub(super) fn knock(&self, hash: u64, user: u32, needed: u8) -> Verdict {
        let (cell, tag) = self.cell(hash, user);
        let old = cell.load(Relaxed);
        if old & !STATE != tag {
            if old == 0 || !sys::once_in(YIELD_PERIOD) {
                cell.store(tag | 1, Relaxed);
            }
            Verdict::Wait
        } else if old & REFUSED != 0 {
            match Counter::from_index((old & (REFUSED - 1)) as usize) {
                Some(reason) if !may_retry() => Verdict::Refused(reason),
                _ => Verdict::Admit,
            }
        } else if (old & STATE) + 1 < needed.into() {
            cell.store(old.wrapping_add(1), Relaxed);
            Verdict::Wait
        } else {
            Verdict::Admit
        }
    }

    /// Notes how a path's trace turned out.
    pub(super) fn settle(&self, hash: u64, user: u32, outcome: Result<(), Counter>) {
        let (cell, tag) = self.cell(hash, user);
        let refusal = outcome.err().map(|reason| tag | REFUSED | reason as u32);
        cell.store(refusal.unwrap_or(0), Relaxed);
    }
}
