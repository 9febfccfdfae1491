// SPDX-License-Identifier: GPL-2.0

//! Invalidation in constant time: an epoch, and a table of what has changed lately.
//!
//! Each change begins a new epoch, and stamps its key with that. An entry that was good in some epoch
//! is still good if none of its keys has a later stamp. A bucket that overflows forgets its oldest
//! stamp, and then vouches for no entry that has not been checked since. So a change ends only the
//! entries that rely on it, unless about as many keys change between two uses as the table holds.

#![forbid(unsafe_code)]

use crate::{
    lockless::Table,
    sys::{
        self,
        atomic::{
            AtomicU64,
            Ordering::{Acquire, Relaxed, Release},
        },
        IrqLock,
    },
};
use kernel::prelude::*;

/// The most objects that one walk may depend on. A component takes one, or two on an overlay.
const MAX_DEPENDENCIES: usize = 176;

/// The words in a bucket: the epoch of the last stamp that it forgot, and then the stamps.
const BUCKET: usize = 16;
/// The largest table, of 2 MiB.
const MAX_WORDS: usize = 1 << 18;
/// A stamp is an epoch above a tag of this many bits. A [`Dependency`] has room for the bucket too.
const TAG_BITS: u32 = 16;
const TAG: u32 = (1 << TAG_BITS) - 1;
/// The last epoch that a stamp can tell from the later ones.
const LAST_EPOCH: u64 = u64::MAX >> TAG_BITS;

/// A hashed key: its bucket, above its tag.
pub(super) type Dependency = u32;

/// Keeps a word that every reader loads away from its neighbours' writes.
#[repr(align(64))]
struct OwnLine(AtomicU64);

/// The recent changes.
pub(super) struct Stamps {
    epoch: OwnLine,
    /// The epoch of each bucket's newest stamp. Most checks read no more than this.
    newest: Table<AtomicU64>,
    buckets: Table<AtomicU64>,
    /// The words in a bucket, which is [`BUCKET`] unless the table is smaller.
    width: usize,
    secret: u64,
    /// Held from reading the epoch to advancing it, so that a stamp tells when it became visible.
    writer: IrqLock,
}

/// What a walk has depended on so far.
#[derive(Clone, Copy)]
pub(super) struct Dependencies {
    list: [Dependency; MAX_DEPENDENCIES],
    len: usize,
    /// An epoch from before the walk relied on any of them.
    pub(super) since: u64,
}

impl Dependencies {
    /// None yet.
    pub(super) const NONE: Self = Self {
        list: [0; MAX_DEPENDENCIES],
        len: 0,
        since: 0,
    };

    /// Each of them once, in the order of the walk.
    pub(super) fn as_slice(&self) -> &[Dependency] {
        self.list.get(..self.len).unwrap_or_default()
    }

    /// Takes over those of an entry that was good in the epoch `since`, and no others.
    pub(super) fn inherit(&mut self, others: impl Iterator<Item = Dependency>, since: u64) {
        self.len = self
            .list
            .iter_mut()
            .zip(others)
            .map(|(a, b)| *a = b)
            .count();
        self.since = since;
    }

    /// Returns false if there is no room for `dependency`.
    fn add(&mut self, dependency: Dependency) -> bool {
        if !self.as_slice().contains(&dependency) {
            let Some(free) = self.list.get_mut(self.len) else {
                return false;
            };
            *free = dependency;
            self.len += 1;
        }
        true
    }
}

impl Stamps {
    /// Makes a table of at most `words` words, and at least two. May sleep.
    pub(super) fn new(words: usize) -> Result<Self> {
        let words = words.clamp(2, MAX_WORDS);
        let buckets = Table::new(words, || AtomicU64::new(0))?;
        let width = BUCKET.min(buckets.cells().len());
        Ok(Self {
            epoch: OwnLine(AtomicU64::new(0)),
            newest: Table::new(words.checked_div(width).ok_or(EINVAL)?, || {
                AtomicU64::new(0)
            })?,
            buckets,
            width,
            secret: sys::random() | 1,
            writer: IrqLock::new(),
        })
    }

    /// The memory that the table occupies.
    pub(super) fn bytes(&self) -> usize {
        self.newest.bytes() + self.buckets.bytes()
    }

    fn hash(&self, key: u64) -> Dependency {
        // Addresses from one slab differ by multiples of a constant: mix twice to break that up.
        let mixed = key.wrapping_mul(self.secret);
        ((mixed ^ mixed >> 32).wrapping_mul(self.secret) >> 32) as Dependency
    }

    fn newest(&self, hashed: Dependency) -> &AtomicU64 {
        self.newest.at((hashed >> TAG_BITS).into())
    }

    /// The epoch of the last stamp that the bucket of `hashed` forgot, and its stamps.
    fn bucket(&self, hashed: Dependency) -> (&AtomicU64, impl Iterator<Item = &AtomicU64> + Clone) {
        let first = u64::from(hashed >> TAG_BITS).wrapping_mul(self.width as u64);
        let stamps = (1..self.width as u64).map(move |way| self.buckets.at(first | way));
        (self.buckets.at(first), stamps)
    }

    /// Notes that a walk is about to rely on `key`. Returns false if `on` is full.
    pub(super) fn depend(&self, on: &mut Dependencies, key: u64) -> bool {
        on.add(self.hash(key))
    }

    /// Ends everything that depends on `key`. The caller changes the object afterwards.
    pub(super) fn advance(&self, key: u64) {
        let hashed = self.hash(key);
        let (forgotten, stamps) = self.bucket(hashed);
        self.writer.with(|| {
            let epoch = self.epoch.0.load(Relaxed).wrapping_add(1);
            let own = stamps
                .clone()
                .find(|old| has_tag(old.load(Relaxed), hashed));
            if let Some(slot) = own.or_else(|| {
                let oldest = stamps.min_by_key(|old| old.load(Relaxed))?;
                forgotten.store(oldest.load(Relaxed) >> TAG_BITS, Relaxed);
                Some(oldest)
            }) {
                // Release: a reader that finds the old stamp gone must find it forgotten.
                let stamp = epoch.min(LAST_EPOCH) << TAG_BITS | u64::from(hashed & TAG);
                slot.store(stamp, Release);
            }
            self.newest(hashed).store(epoch, Relaxed);
            // Release: a reader that checks its keys in the new epoch must see the stamp.
            // Otherwise it would mark a dead entry as good for that epoch, and so for ever.
            self.epoch.0.store(epoch, Release);
        });
    }

    /// The current epoch. The stamp of each change up to it can be seen.
    #[inline(always)]
    pub(super) fn epoch(&self) -> u64 {
        self.epoch.0.load(Acquire)
    }

    /// Whether none of `on` has changed after the epoch `since`. Read [`Self::epoch`] first.
    #[inline]
    pub(super) fn unchanged(&self, mut on: impl Iterator<Item = Dependency>, since: u64) -> bool {
        on.all(|hashed| self.newest(hashed).load(Relaxed) <= since || self.is_spared(hashed, since))
    }

    #[cold]
    fn is_spared(&self, hashed: Dependency, since: u64) -> bool {
        let since = since.min(LAST_EPOCH - 1);
        let (forgotten, stamps) = self.bucket(hashed);
        let mut stamps = stamps.map(|stamp| stamp.load(Acquire));
        !stamps.any(|stamp| has_tag(stamp, hashed) && stamp >> TAG_BITS > since)
            && forgotten.load(Relaxed) <= since
    }
}

fn has_tag(stamp: u64, hashed: Dependency) -> bool {
    (stamp as u32 ^ hashed) & TAG == 0
}
