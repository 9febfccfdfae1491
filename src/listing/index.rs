// SPDX-License-Identifier: GPL-2.0

//! Finding a record by its name.
//!
//! Most listings are never searched, and `tar`, `du` and `rm` search in the order of the listing.
//! So a search is a scan from the last match, until scans have cost as much as a hash table would.

use super::{
    budget::{Buffer, Evict, Shortage},
    records::{self, Offset, Records},
};
use crate::{sys, vfs::listing::Dirent};
use core::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

/// A slot that holds no record.
const EMPTY: Offset = Offset::MAX;
/// A scan this short is as cheap as hashing.
const FREE_STEPS: u32 = 8;
/// Hashing a record into the table costs about as much as passing it this many times.
const PASSES: usize = 3;

/// Keeps users from choosing names that share a slot.
static SECRETS: [AtomicU64; 2] = [AtomicU64::new(0), AtomicU64::new(0)];

/// Draws the hash function. Call before any index is built. May sleep.
pub(super) fn draw_secrets() {
    for secret in &SECRETS {
        secret.store(sys::random(), Relaxed);
    }
}

#[inline(always)]
fn hash(name: &[u8]) -> usize {
    let factor = SECRETS[1].load(Relaxed) | 1;
    let mix = |state: u64, word: u64| {
        let wide = u128::from(state ^ word).wrapping_mul(factor.into());
        wide as u64 ^ (wide >> 64) as u64
    };
    let mut state = mix(SECRETS[0].load(Relaxed), name.len() as u64);
    let mut rest = name;
    while let Some((word, tail)) = rest.split_first_chunk() {
        (state, rest) = (mix(state, u64::from_ne_bytes(*word)), tail);
    }
    let last = match name.last_chunk() {
        Some(word) => u64::from_ne_bytes(*word),
        None => name
            .iter()
            .fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    mix(state, last) as usize
}

/// Equality, a word at a time: the kernel's `memcmp` is slow to start.
#[inline(always)]
fn same(mut left: &[u8], mut right: &[u8]) -> bool {
    if left.len() != right.len() {
        return false;
    }
    if let (Some(one), Some(other)) = (left.last_chunk::<8>(), right.last_chunk::<8>()) {
        if one != other {
            return false;
        }
        while let (Some(one), Some(other)) = (
            left.split_first_chunk::<8>(),
            right.split_first_chunk::<8>(),
        ) {
            if one.0 != other.0 {
                return false;
            }
            (left, right) = (one.1, other.1);
        }
        return true;
    }
    while let (Some(one), Some(other)) = (left.split_first(), right.split_first()) {
        if one.0 != other.0 {
            return false;
        }
        (left, right) = (one.1, other.1);
    }
    true
}

/// Whether `dirent` is the live record of `name`.
#[inline(always)]
fn holds(dirent: &Dirent<'_>, name: &[u8]) -> bool {
    same(dirent.name, name) && records::is_live(dirent)
}

/// The means to search one [`Records`].
pub(super) struct Index {
    /// Empty, or an open-addressed table of a power of two slots. A dead record's slot can be reused.
    slots: Buffer<Offset>,
    /// How many slots are not `EMPTY`.
    filled: u32,
    /// Where the last scan ended.
    hint: AtomicU32,
    /// How many records the long scans have passed.
    scanned: AtomicU32,
}

impl Index {
    /// An index that scans.
    pub(super) const fn new() -> Self {
        Self {
            slots: Buffer::new(),
            filled: 0,
            hint: AtomicU32::new(0),
            scanned: AtomicU32::new(0),
        }
    }

    /// An index for the same names at other offsets.
    pub(super) fn successor(&self) -> Self {
        let mut index = Self::new();
        *index.scanned.get_mut() = self.scanned.load(Relaxed);
        index
    }

    /// Whether [`Self::build`] should come before the next search.
    #[inline]
    pub(super) fn is_due(&self, records: &Records) -> bool {
        self.slots.is_empty() && self.scanned.load(Relaxed) as usize > PASSES * records.live()
    }

    /// Builds the hash table. May sleep.
    #[inline(never)]
    pub(super) fn build(&mut self, records: &Records, others: &dyn Evict) -> Result<(), Shortage> {
        (self.slots, self.filled) = (Buffer::new(), 0);
        *self.scanned.get_mut() = u32::MAX;
        let slots = (records.live() * 2).max(64).next_power_of_two();
        self.slots = Buffer::with_room(slots, others)?;
        self.slots.fill_up(EMPTY);
        for (offset, dirent) in records.from(0) {
            if records::is_live(&dirent) {
                self.occupy(dirent.name, offset, |_| false);
            }
        }
        Ok(())
    }

    /// Puts `offset` in the first slot for `name` that is empty or `reusable`.
    #[inline(always)]
    fn occupy(&mut self, name: &[u8], offset: Offset, reusable: impl Fn(Offset) -> bool) {
        let mask = self.slots.len().wrapping_sub(1);
        let mut probe = hash(name);
        while let Some(slot) = self.slots.get_mut(probe & mask) {
            if *slot == EMPTY || reusable(*slot) {
                self.filled = self.filled.wrapping_add((*slot == EMPTY).into());
                *slot = offset;
                return;
            }
            probe = probe.wrapping_add(1);
        }
    }

    /// Takes in the newest record, that of `name` at `offset`.
    #[inline]
    pub(super) fn add(&mut self, records: &Records, name: &[u8], offset: Offset) {
        if self.filled as usize * 4 < self.slots.len() * 3 {
            let is_dead = |slot| records.at(slot).is_some_and(|old| !records::is_live(&old));
            self.occupy(name, offset, is_dead);
        } else if !self.slots.is_empty() {
            // The next search finds a larger table due.
            self.slots = Buffer::new();
        }
    }

    /// The live record of `name`. May sleep.
    #[inline(always)]
    pub(super) fn find(&self, records: &Records, name: &[u8]) -> Option<Offset> {
        if self.slots.is_empty() {
            return self.scan(records, name);
        }
        self.probe(records, name)
    }

    #[inline(never)]
    fn probe(&self, records: &Records, name: &[u8]) -> Option<Offset> {
        let mask = self.slots.len().wrapping_sub(1);
        let mut probe = hash(name);
        loop {
            let offset = *self.slots.get(probe & mask)?;
            // There is no record at `EMPTY`, and a quarter of the slots hold that.
            let dirent = records.at(offset)?;
            if holds(&dirent, name) {
                return Some(offset);
            }
            probe = probe.wrapping_add(1);
        }
    }

    #[inline(never)]
    fn scan(&self, records: &Records, name: &[u8]) -> Option<Offset> {
        let hint = self.hint.load(Relaxed);
        let mut steps = 0u32;
        let mut search = |start, stop| {
            let mut range = records.from(start).take_while(|&(at, _)| at < stop);
            range.find_map(|(at, dirent)| {
                steps = steps.wrapping_add(1);
                holds(&dirent, name).then_some(at)
            })
        };
        let found = search(hint, EMPTY).or_else(|| search(0, hint));
        if let Some(offset) = found {
            self.hint.store(offset, Relaxed);
        }
        if steps > FREE_STEPS {
            let scanned = self.scanned.load(Relaxed).saturating_add(steps);
            self.scanned.store(scanned, Relaxed);
        }
        found
    }
}
