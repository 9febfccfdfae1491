// SPDX-License-Identifier: GPL-2.0

//! An entry of the direct lookup hash table (DLHT): one remembered walk.

#![forbid(unsafe_code)]

use super::{
    key::Key,
    ledger::Account,
    signature::Signature,
    stamps::{self, Dependencies, Stamps},
};
use crate::{
    counters::Counter,
    lockless::{Block, Ref},
    vfs::{
        sys::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
        types::{Answer, Place},
    },
};

/// How many low bits of an id are those of its key's hash. They find its chain and its PCC slot.
pub(super) const HASH_BITS: u32 = 24;

/// Names one entry, and never another: a serial number, above some bits of the key's hash.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Id(pub(super) u64);

impl Id {
    /// The id for a `serial` that is not 0, unless it is too large.
    pub(super) fn new(serial: u64, hash: u64) -> Option<Self> {
        let hash = hash & ((1 << HASH_BITS) - 1);
        Some(Self(serial.checked_mul(1 << HASH_BITS)? | hash))
    }

    /// Whether this may be the id of a key with that hash.
    #[inline(always)]
    pub(super) fn fits(self, hash: u64) -> bool {
        (self.0 ^ hash) << (64 - HASH_BITS) == 0
    }
}

/// The fixed part of an entry. Its words are the name, the guards, and the packed stamp slots.
#[repr(C)]
pub(super) struct Header {
    pub(super) id: Id,
    /// The last epoch in which the stamps were seen unmoved.
    checked: AtomicU64,
    start: Place,
    shape: u64,
    pub(super) answer: Answer,
    /// What a use counts as: a hit, or the reason why the answer stops short of the key's end.
    pub(super) counter: Counter,
    /// Used since the clock hand last passed.
    referenced: AtomicBool,
    pub(super) account: Account,
    pub(super) signature: Signature,
    sum: u64,
}

/// An entry that may be read.
pub(super) type Entry<'a> = Ref<'a, Header, u64>;

/// What a trace found, ready to become an entry.
pub(super) struct Draft<'a> {
    pub(super) key: Key<'a>,
    pub(super) answer: Answer,
    pub(super) guards: &'a [u64],
    pub(super) dependencies: &'a Dependencies,
    pub(super) counter: Counter,
}

impl Draft<'_> {
    fn words(&self) -> impl Iterator<Item = u64> + '_ {
        let guards = self.guards.iter().copied();
        let slots = self.dependencies.packed();
        self.key.name.words().chain(guards).chain(slots)
    }

    fn len(&self) -> usize {
        self.key.name.body.len() + 1 + self.guards.len() + self.dependencies.packed().len()
    }

    /// The memory that the entry would occupy.
    pub(super) fn footprint(&self) -> usize {
        Block::<Header, u64>::footprint(self.len())
    }

    /// Whether `entry`, which has this key, records the same walk over the same state.
    pub(super) fn repeats(&self, entry: Entry<'_>) -> bool {
        entry.answer == self.answer
            && entry.sum == self.dependencies.sum
            && self.words().eq(entry.words().iter().copied())
    }

    /// Makes the entry.
    pub(super) fn build(
        &self,
        id: Id,
        signature: Signature,
        account: Account,
    ) -> Option<Block<Header, u64>> {
        let header = Header {
            id,
            checked: AtomicU64::new(stamps::NEVER),
            start: *self.key.start,
            shape: self.key.shape,
            answer: self.answer,
            counter: self.counter,
            referenced: AtomicBool::new(false),
            account,
            signature,
            sum: self.dependencies.sum,
        };
        let mut words = self.words();
        Block::new(header, self.len(), || words.next().unwrap_or(0))
    }
}

impl<'a> Entry<'a> {
    /// Whether its key has the same length and flags as `key`.
    #[inline(always)]
    pub(super) fn has_shape(self, key: &Key<'_>) -> bool {
        self.shape == key.shape
    }

    /// Whether this is the entry for `key`, byte for byte.
    #[inline(always)]
    pub(super) fn has_key(self, key: &Key<'_>) -> bool {
        let (words, body) = (self.words(), key.name.body);
        self.has_shape(key)
            && self.start.dentry == key.start.dentry
            && self.start.mount == key.start.mount
            && words.get(body.len()) == Some(&key.name.tail)
            && body.iter().zip(words).all(|(left, right)| left == right)
    }

    /// The guards, and the packed stamp slots.
    #[inline]
    fn guards_and_slots(self) -> Option<(&'a [u64], &'a [u64])> {
        let after_name = self.words().get((self.shape >> 35) as usize + 1..)?;
        let guards = self.answer.guard_words();
        Some((after_name.get(..guards)?, after_name.get(guards..)?))
    }

    /// The guards of the answer.
    #[inline]
    pub(super) fn guards(self) -> Option<&'a [u64]> {
        Some(self.guards_and_slots()?.0)
    }

    /// Whether nothing that the walk depended on has begun to change.
    #[inline(always)]
    pub(super) fn is_current(self, stamps: &Stamps) -> bool {
        let epoch = stamps.epoch();
        self.checked.load(Relaxed) == epoch || self.check(stamps, epoch)
    }

    /// Compares the stamps. `epoch` was read first, so a change that this misses will end it.
    #[cold]
    fn check(self, stamps: &Stamps, epoch: u64) -> bool {
        let unmoved = self
            .guards_and_slots()
            .is_some_and(|(_, slots)| stamps.sum(slots.iter().copied()) == self.sum);
        if unmoved {
            self.checked.store(epoch, Relaxed);
        }
        unmoved
    }

    /// Whether the answer stops short of the key's end.
    #[inline(always)]
    pub(super) fn is_partial(self) -> bool {
        self.counter as u8 > Counter::HitNegative as u8
    }

    /// Notes a use. Only the first in each turn of the clock writes.
    #[inline(always)]
    pub(super) fn touch(self) {
        if !self.referenced.load(Relaxed) {
            self.referenced.store(true, Relaxed);
        }
    }

    /// Whether it has been used since this was last asked.
    pub(super) fn take_referenced(self) -> bool {
        self.referenced.swap(false, Relaxed)
    }
}
