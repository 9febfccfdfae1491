// SPDX-License-Identifier: GPL-2.0

//! The names that were missed or removed lately. Races here lose a sighting, and no more.

use crate::{
    lockless::Table,
    sys::atomic::{AtomicU64, Ordering::Relaxed},
};
use kernel::prelude::*;

const CELLS: usize = 2048;
/// A one in each of a cell's four tags.
const ONES: u64 = 0x0001_0001_0001_0001;

/// Each cell holds 16-bit tags of its last four names, so names that take turns at it all get in.
pub(super) struct Sightings(Table<AtomicU64>);

impl Sightings {
    /// Makes an empty table. May sleep.
    pub(super) fn new() -> Result<Self> {
        Table::new(CELLS, || AtomicU64::new(0)).map(Self)
    }

    /// The memory that it occupies.
    pub(super) fn bytes(&self) -> usize {
        self.0.bytes()
    }

    /// Notes a sighting of the name with `hash`, and says whether it follows another.
    #[inline(always)]
    pub(super) fn repeats(&self, hash: u32) -> bool {
        // An empty cell is all tags of 0, and names that differ only at their ends can share a tag.
        let (cell, tag) = (
            self.0.at((hash >> 16).into()),
            u64::from(hash as u16).max(1),
        );
        let tags = cell.load(Relaxed);
        let differences = tags ^ tag.wrapping_mul(ONES);
        let seen = differences.wrapping_sub(ONES) & !differences & (ONES << 15) != 0;
        if !seen {
            cell.store(tags << 16 | tag, Relaxed);
        }
        seen
    }
}
