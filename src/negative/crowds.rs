// SPDX-License-Identifier: GPL-2.0

//! The bound on the negative dentries in one in-memory directory, each of which slows its listing.
//!
//! Such a dentry needs a slot in its directory's row. A row that overflows is emptied, and stays
//! closed while the misses go on. Those are then answered with no dentry, which is nearly as quick.

use crate::{
    lockless::Table,
    sys::{
        self,
        atomic::{
            AtomicBool, AtomicU32,
            Ordering::{AcqRel, Relaxed, Release},
        },
        HZ,
    },
};
use kernel::prelude::*;

/// The most negative dentries in one directory.
pub(super) const SLOTS: usize = 7;
const ROWS: usize = 256;

#[derive(Default)]
struct Row {
    /// 0 if it is open, or else the time of the last miss, made odd.
    closed_at: AtomicU32,
    /// 0, or the hash of a name, made odd. A hash may outlive its dentry.
    slots: [AtomicU32; SLOTS],
}

/// Directories share the rows by their hashes.
pub(super) struct Crowds {
    rows: Table<Row>,
    overflowed: AtomicBool,
}

/// What became of a request for a slot.
#[derive(PartialEq, Eq)]
pub(super) enum Vacancy {
    Given,
    /// There was none, and [`Crowds::disperse`] is due.
    Overflow,
}

fn odd_jiffies() -> u32 {
    sys::jiffies() as u32 | 1
}

impl Crowds {
    /// Makes an empty table. May sleep.
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            rows: Table::new(ROWS, Row::default)?,
            overflowed: AtomicBool::new(false),
        })
    }

    /// The memory that it occupies.
    pub(super) fn bytes(&self) -> usize {
        self.rows.bytes()
    }

    #[inline(always)]
    fn row(&self, directory: u64) -> &Row {
        self.rows
            .at(directory.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48)
    }

    /// Notes a miss in `directory`, and says whether a slot may be asked for.
    #[inline(always)]
    pub(super) fn is_open(&self, directory: u64) -> bool {
        let row = self.row(directory);
        let then = row.closed_at.load(Relaxed);
        if then == 0 {
            return true;
        }
        let now = odd_jiffies();
        let is_over = (now.wrapping_sub(then) as i32).unsigned_abs() > HZ as u32;
        if now != then {
            row.closed_at.store(if is_over { 0 } else { now }, Relaxed);
        }
        is_over
    }

    /// Asks for a slot for the name with `hash`.
    pub(super) fn enter(&self, directory: u64, hash: u32) -> Vacancy {
        let row = self.row(directory);
        let take = |slot: &AtomicU32| slot.compare_exchange(0, hash | 1, Relaxed, Relaxed);
        if row.slots.iter().any(|slot| take(slot).is_ok()) {
            return Vacancy::Given;
        }
        row.closed_at.store(odd_jiffies(), Relaxed);
        // Pairs with `disperse`, which must find the row closed.
        self.overflowed.store(true, Release);
        Vacancy::Overflow
    }

    /// Empties the closed rows, and passes the hash of each of their names to `evict`.
    pub(super) fn disperse(&self, evict: impl Fn(u32)) {
        if !self.overflowed.load(Relaxed) || !self.overflowed.swap(false, AcqRel) {
            return;
        }
        let rows = self.rows.cells().iter();
        let closed = rows.filter(|row| row.closed_at.load(Relaxed) != 0);
        for slot in closed.flat_map(|row| &row.slots) {
            // The slot stays taken until its dentry has gone.
            let hash = slot.load(Relaxed);
            if hash != 0 {
                evict(hash);
                let _ = slot.compare_exchange(hash, 0, Relaxed, Relaxed);
            }
        }
    }
}
