// SPDX-License-Identifier: GPL-2.0

//! Remembering which paths have come back, and which could not be cached.
//!
//! A cell holds its last four paths, as a tag and a state each. Races here lose a sighting, and no more.

#![forbid(unsafe_code)]

use crate::{
    counters::Counter,
    lockless::Table,
    sys::atomic::{AtomicU64, Ordering::Relaxed},
};
use kernel::prelude::*;

/// The low bits of a record: a count of sightings, or [`REFUSED`] and an index into [`REFUSALS`].
const STATE: u64 = 0xf;
const REFUSED: u64 = 8;
/// The most sightings that are counted.
pub(super) const MOST_SIGHTINGS: u8 = REFUSED as u8 - 1;

/// The reasons for which another trace would most likely fail too.
const REFUSALS: [Counter; REFUSED as usize] = [
    Counter::MissFilesystem,
    Counter::MissCapability,
    Counter::MissAudit,
    Counter::MissLsm,
    Counter::MissSymlink,
    Counter::MissGuard,
    Counter::MissTooLong,
    Counter::MissError,
];

/// What is known of a path that has no entry.
#[derive(Clone, Copy)]
pub(super) enum History {
    /// It has been seen this many times lately, this time included.
    Seen(u8),
    /// Its last trace failed, for this reason.
    Refused(Counter),
}

/// Recent sightings of paths, by hash.
pub(super) struct Doorkeeper(Table<AtomicU64>);

/// The slot of one path in its cell.
struct Record<'a> {
    cell: &'a AtomicU64,
    /// What the cell is to hold besides.
    others: u64,
    shift: u32,
    tag: u64,
    state: u64,
}

impl Record<'_> {
    fn set(&self, state: u64) {
        let record = (self.tag | state) << (self.shift % 64);
        self.cell.store(self.others | record, Relaxed);
    }
}

impl Doorkeeper {
    /// Makes room for at most `paths` paths, and at least four. May sleep.
    pub(super) fn new(paths: usize) -> Result<Self> {
        Table::new((paths / 4).max(1), || AtomicU64::new(0)).map(Self)
    }

    /// The memory that it occupies.
    pub(super) fn bytes(&self) -> usize {
        self.0.bytes()
    }

    /// One user's record of a path. Were they shared between users, the moment at which a walk is
    /// traced would tell one user what another has looked up.
    #[inline(always)]
    fn record(&self, hash: u64, user: u32) -> Record<'_> {
        const ONES: u64 = u64::MAX / 0xffff;
        let hash = hash ^ u64::from(user).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let (cell, tag) = (self.0.at(hash), hash >> 48 & !STATE);
        let old = cell.load(Relaxed);
        let differences = (old ^ tag.wrapping_mul(ONES)) & !(STATE * ONES);
        // The lowest bit set here is the top bit of the first record with this tag.
        let (others, shift, state) =
            match differences.wrapping_sub(ONES) & !differences & ONES << 15 {
                0 => (old << 16, 0, 0),
                found => {
                    let shift = found.trailing_zeros() & 48;
                    (old & !(0xffff << shift), shift, old >> shift & STATE)
                }
            };
        Record {
            cell,
            others,
            shift,
            tag,
            state,
        }
    }

    /// Notes a sighting.
    #[inline(always)]
    pub(super) fn sight(&self, hash: u64, user: u32) -> History {
        let record = self.record(hash, user);
        if record.state & REFUSED != 0 {
            return History::Refused(REFUSALS[(record.state % REFUSED) as usize]);
        }
        let sightings = (record.state + 1).min(MOST_SIGHTINGS.into());
        record.set(sightings);
        History::Seen(sightings as u8)
    }

    /// Notes how a path's trace turned out. Unless that was a refusal, its count starts again.
    pub(super) fn settle(&self, hash: u64, user: u32, outcome: Result<(), Counter>) {
        let refusal = REFUSALS.iter().position(|&why| Err(why) == outcome);
        let state = refusal.map_or(0, |index| REFUSED | index as u64);
        self.record(hash, user).set(state);
    }
}
