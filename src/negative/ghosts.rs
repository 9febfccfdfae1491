// SPDX-License-Identifier: GPL-2.0

//! A sample of the names that were trimmed, which tells a large working set from a flood.
//!
//! A name is in the sample or not by its hash, so one that is shows each of its returns. Races here
//! lose a ghost, and no more.

use super::{owners::Seat, ticket::Ticket};
use crate::{
    lockless::Table,
    sys::atomic::{AtomicU32, Ordering::Relaxed},
};
use kernel::prelude::*;

const WAYS: usize = 8;
const ROWS: usize = 1024;
/// With this many names for each ghost, a flood hardly pays for the table.
const CHEAP: usize = 16;
/// It is not made sparser for that than leaves this many ghosts.
const FEWEST: usize = 256;
/// With more names than this for each ghost, too many would share a hash with one.
const SPARSEST: usize = 4096;

/// A ghost is the upper bits of a mixed hash, the seat of its owner, and one of these states.
const STATE: u32 = 0b11;
const TRIMMED: u32 = 1;
const BACK: u32 = 2;
const TRIMMED_AGAIN: u32 = 3;
const SEAT: u32 = 0xff << 2;
const TAG: u32 = !(SEAT | STATE);

/// How often a name that is missed had been trimmed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Past {
    /// Not since it was last missed, as far as is known.
    Unknown,
    /// Once. So is each name in a flood that comes back to it once, much later.
    Once,
    /// It had come back before.
    Again,
}

/// The table.
pub(super) struct Ghosts {
    rows: Table<[AtomicU32; WAYS]>,
    /// A name is in the sample if its mixed hash has none of these bits.
    sieve: AtomicU32,
}

#[inline(always)]
fn mix(ticket: Ticket) -> u32 {
    ticket.hash().swap_bytes().wrapping_mul(0x9e37_79b1)
}

impl Ghosts {
    /// Makes an empty table. May sleep.
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            rows: Table::new(ROWS, Default::default)?,
            sieve: AtomicU32::new(0),
        })
    }

    /// The memory that it occupies.
    pub(super) fn bytes(&self) -> usize {
        self.rows.bytes()
    }

    /// Makes the sample so sparse that the table can stand for `names`.
    pub(super) fn cover(&self, names: usize) {
        let cheap = CHEAP.min(names / FEWEST);
        let each = names.div_ceil(ROWS * WAYS).max(cheap).clamp(1, SPARSEST);
        let bits = each.next_power_of_two().trailing_zeros();
        self.sieve.store(!(u32::MAX >> bits), Relaxed);
    }

    /// Whether the name of `ticket` is in the sample.
    #[inline(always)]
    pub(super) fn samples(&self, ticket: Ticket) -> bool {
        mix(ticket) & self.sieve.load(Relaxed) == 0
    }

    /// The weight of all the names that `ticket`, which is in the sample, stands for.
    pub(super) fn weight(&self, ticket: Ticket) -> usize {
        ticket.weight() << self.sieve.load(Relaxed).leading_ones().min(16)
    }

    /// The row and the tag for a name.
    fn row_and_tag(&self, ticket: Ticket) -> (&[AtomicU32; WAYS], u32) {
        let mixed = mix(ticket);
        (self.rows.at(mixed.into()), mixed & TAG)
    }

    fn find(row: &[AtomicU32; WAYS], tag: u32) -> Option<(&AtomicU32, u32)> {
        let mut ghosts = row.iter().map(|cell| (cell, cell.load(Relaxed)));
        ghosts.find(|&(_, ghost)| ghost & TAG == tag && ghost & STATE != 0)
    }

    /// Notes that the name of `ticket`, which is in the sample, has been missed.
    pub(super) fn recall(&self, ticket: Ticket) -> Past {
        let (row, tag) = self.row_and_tag(ticket);
        let Some((cell, ghost)) = Self::find(row, tag) else {
            return Past::Unknown;
        };
        cell.store(ghost & !STATE | BACK, Relaxed);
        match ghost & STATE {
            TRIMMED => Past::Once,
            TRIMMED_AGAIN => Past::Again,
            _ => Past::Unknown,
        }
    }

    /// Notes that the name of `ticket`, which is in the sample, has been trimmed.
    pub(super) fn bury(&self, ticket: Ticket, seat: Seat) {
        let (row, tag) = self.row_and_tag(ticket);
        let ghost = tag | u32::from(seat) << SEAT.trailing_zeros();
        match Self::find(row, tag) {
            Some((_, old)) if old & STATE != BACK => {}
            Some((cell, _)) => cell.store(ghost | TRIMMED_AGAIN, Relaxed),
            None => {
                if let Some(cell) = row.get(Self::way_for(row, ghost)) {
                    cell.store(ghost | TRIMMED, Relaxed);
                }
            }
        }
    }

    /// A free way, or else one of the owner that has most. So a flood displaces only its own.
    fn way_for(row: &[AtomicU32; WAYS], ghost: u32) -> usize {
        let ghosts = row.each_ref().map(|cell| cell.load(Relaxed));
        if let Some(free) = ghosts.iter().position(|old| old & STATE == 0) {
            return free;
        }
        let share = |of: u32| ghosts.iter().filter(|&old| (old ^ of) & SEAT == 0).count();
        let start = (ghost >> TAG.trailing_zeros()) as usize;
        let ways = (0..WAYS).map(|step| (start + step) % WAYS);
        let mut ways = ways.filter_map(|way| Some((way, *ghosts.get(way)?)));
        if share(ghost) >= WAYS / 2 {
            ways.find(|(_, old)| (old ^ ghost) & SEAT == 0)
        } else {
            ways.max_by_key(|&(_, old)| share(old))
        }
        .map_or(0, |(way, _)| way)
    }
}
