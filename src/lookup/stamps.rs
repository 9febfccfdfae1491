// SPDX-License-Identifier: GPL-2.0

//! Invalidation in constant time: a fixed table of change counts, and an epoch.
//!
//! An object's key hashes to a slot. Objects that share one cost each other a miss, and no more.

#![forbid(unsafe_code)]

use crate::{
    lockless::Table,
    vfs::sys::{
        self,
        atomic::{
            AtomicU64,
            Ordering::{Acquire, Relaxed, Release},
        },
    },
};

/// The most objects that one walk may depend on. A component takes three.
const MAX_DEPENDENCIES: usize = 240;

/// An epoch that never is the current one.
pub(super) const NEVER: u64 = 0;

/// Keeps a word that every reader loads away from its neighbours' writes.
#[repr(align(64))]
struct OwnLine(AtomicU64);

/// The change counts.
pub(super) struct Stamps {
    /// Advances after any slot has.
    epoch: OwnLine,
    slots: Table<AtomicU64>,
    secret: u64,
}

/// The slots that a walk has depended on so far.
#[derive(Clone, Copy)]
pub(super) struct Dependencies {
    slots: [u16; MAX_DEPENDENCIES],
    len: usize,
    /// Of the counts that were read. Counts only grow, so an equal sum means that none has moved.
    pub(super) sum: u64,
}

impl Dependencies {
    /// None yet.
    pub(super) const NONE: Self = Self {
        slots: [0; MAX_DEPENDENCIES],
        len: 0,
        sum: 0,
    };

    /// The slots, four to a word. The last word is padded with slot 0, which no key has.
    pub(super) fn packed(&self) -> impl ExactSizeIterator<Item = u64> + '_ {
        let pack = |four: &[u16]| four.iter().fold(0, |word, &s| word << 16 | u64::from(s));
        self.slots.chunks(4).take(self.len.div_ceil(4)).map(pack)
    }
}

impl Stamps {
    /// Makes at most `slots` slots, and at least two. May sleep.
    pub(super) fn new(slots: usize) -> Option<Self> {
        Some(Self {
            epoch: OwnLine(AtomicU64::new(NEVER + 1)),
            slots: Table::new(slots.clamp(2, 1 << 16), || AtomicU64::new(0))?,
            secret: sys::random() | 1,
        })
    }

    /// The memory that the slots occupy.
    pub(super) fn bytes(&self) -> usize {
        self.slots.bytes()
    }

    fn slot_of(&self, key: u64) -> u16 {
        // Addresses from one slab differ by multiples of a constant: mix twice to break that up.
        let mixed = key.wrapping_mul(self.secret);
        let mixed = (mixed ^ mixed >> 32).wrapping_mul(self.secret) >> 48;
        (mixed as u16 & self.slots.cells().len().wrapping_sub(1) as u16).max(1)
    }

    /// Notes that a walk is about to rely on `key`. Returns false if `on` is full.
    pub(super) fn depend(&self, on: &mut Dependencies, key: u64) -> bool {
        let Some(free) = on.slots.get_mut(on.len) else {
            return false;
        };
        *free = self.slot_of(key);
        // Acquire: the walk reads the object after its count, never before.
        let count = self.slots.at((*free).into()).load(Acquire);
        on.sum = on.sum.wrapping_add(count);
        on.len += 1;
        true
    }

    /// Ends everything that depends on `key`. The caller changes the object afterwards.
    pub(super) fn advance(&self, key: u64) {
        self.slots
            .at(self.slot_of(key).into())
            .fetch_add(1, Relaxed);
        // Release: a reader that checks its slots in the new epoch must see this one moved.
        // Otherwise it would mark a dead entry as good for the whole of that epoch.
        self.epoch.0.fetch_add(1, Release);
    }

    /// The current epoch. A slot that moved before it began is seen to have moved.
    #[inline(always)]
    pub(super) fn epoch(&self) -> u64 {
        self.epoch.0.load(Acquire)
    }

    /// The present sum of the counts in some packed slots.
    pub(super) fn sum(&self, packed: impl Iterator<Item = u64>) -> u64 {
        packed.fold(0, |sum, four| {
            let count = |shift: u32| self.slots.at(four >> shift).load(Relaxed);
            let counts = [count(0), count(16), count(32), count(48)];
            counts.into_iter().fold(sum, u64::wrapping_add)
        })
    }
}
