// SPDX-License-Identifier: GPL-2.0

//! An entry of the direct lookup hash table (DLHT): one remembered walk.

#![forbid(unsafe_code)]

use super::{
    ledger::Account,
    pace,
    query::Query,
    signature::{Hasher, Signature, LANES},
    stamps::{Dependencies, Dependency, Stamps},
};
use crate::{
    counters::Counter,
    lockless::{Block, Ref},
    sys::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    vfs::{
        lookup::types::{LookupResult, Start},
        name::Name,
    },
};
use kernel::prelude::{Result, E2BIG};

/// How many low bits of an id are those of its query's hash. They find its chain and its PCC slot.
pub(super) const HASH_BITS: u32 = 24;

/// Names one entry, and never another: a serial number, above some bits of the query's hash.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Id(pub(super) u64);

impl Id {
    /// The id for a `serial` that is not 0, unless it is too large.
    pub(super) fn new(serial: u64, hash: u64) -> Option<Self> {
        let hash = hash & ((1 << HASH_BITS) - 1);
        Some(Self(serial.checked_mul(1 << HASH_BITS)? | hash))
    }

    /// Whether this may be the id of a query with that hash.
    #[inline(always)]
    pub(super) fn fits(self, hash: u64) -> bool {
        (self.0 ^ hash) << (64 - HASH_BITS) == 0
    }
}

/// The fixed part of an entry. Its words are the name, the route, its dependencies, two
/// to a word, and perhaps the signature.
#[repr(C)]
pub(super) struct Header {
    pub(super) id: Id,
    /// The last epoch in which its keys were found unchanged.
    checked: AtomicU64,
    start: Start,
    flags: u32,
    /// The length of the name.
    pub(super) len: u32,
    pub(super) answer: LookupResult,
    /// What a use earns.
    pub(super) earning: i16,
    /// What a use counts as: a hit, or the reason why the answer stops short of the query's end.
    pub(super) counter: Counter,
    /// Used since the hand last passed.
    referenced: AtomicBool,
    pub(super) account: Account,
    nr_dependencies: u8,
    is_signed: bool,
}

#[inline(always)]
fn is_miss(counter: Counter) -> bool {
    counter as u8 > Counter::HitNegative as u8
}

/// An entry that may be read.
pub(super) type Entry<'a> = Ref<'a, Header, u64>;

/// What a trace found, ready to become an entry.
pub(super) struct Draft<'a> {
    pub(super) query: Query<'a>,
    pub(super) answer: LookupResult,
    pub(super) route: &'a [u64],
    pub(super) dependencies: &'a Dependencies,
    pub(super) counter: Counter,
    /// What signs the entry, if signatures are being compared.
    pub(super) signer: Option<&'a Hasher>,
}

impl Draft<'_> {
    fn len(&self) -> usize {
        let on = self.dependencies.as_slice().len().div_ceil(2);
        let signature = self.signer.map_or(0, |_| LANES);
        self.query.name.body.len() + 1 + self.route.len() + on + signature
    }

    /// The memory that the entry would occupy.
    pub(super) fn footprint(&self) -> usize {
        Block::<Header, u64>::footprint(self.len())
    }

    /// Whether the answer stops short of the query's end.
    pub(super) fn is_partial(&self) -> bool {
        is_miss(self.counter)
    }

    /// About how many objects the answer spares a walk.
    fn visits(&self) -> usize {
        // A partial answer has keys from beyond its end.
        if self.is_partial() {
            return self.query.name.components_before(self.answer.resume.into());
        }
        // Each depends on the policy, a file system and its start.
        self.dependencies.as_slice().len().saturating_sub(3)
    }

    /// Whether `entry`, which has this query, records the same walk over the same objects.
    pub(super) fn repeats(&self, entry: Entry<'_>) -> bool {
        (entry.answer, entry.counter) == (self.answer, self.counter)
            && entry.route() == Some(self.route)
            && entry
                .dependencies()
                .eq(self.dependencies.as_slice().iter().copied())
    }

    /// Makes the entry, whose keys were unchanged in the epoch `checked`.
    pub(super) fn build(
        &self,
        id: Id,
        account: Account,
        checked: u64,
    ) -> Result<Block<Header, u64>> {
        let on = self.dependencies.as_slice();
        let header = Header {
            id,
            checked: AtomicU64::new(checked),
            start: self.query.start,
            flags: self.query.flags,
            len: self.query.name.len() as u32,
            answer: self.answer,
            earning: pace::earning(self.visits(), self.answer.nr_steps),
            counter: self.counter,
            referenced: AtomicBool::new(false),
            account,
            nr_dependencies: on.len().try_into().map_err(|_| E2BIG)?,
            is_signed: self.signer.is_some(),
        };
        let pack = |two: &[Dependency]| {
            two.iter()
                .rfold(0, |word, &half| word << 32 | u64::from(half))
        };
        let signature = self.signer.map(|signer| signer.signature(&self.query));
        let mut words = (self.query.name.words())
            .chain(self.route.iter().copied())
            .chain(on.chunks(2).map(pack))
            .chain(signature.into_iter().flatten());
        Block::new(header, self.len(), || words.next().unwrap_or(0))
    }
}

impl<'a> Entry<'a> {
    /// Whether its query has the same length and flags as `query`.
    #[inline(always)]
    pub(super) fn has_shape(self, query: &Query<'_>) -> bool {
        self.flags == query.flags && self.len as usize == query.name.len()
    }

    /// Whether this is the entry for `query`, byte for byte.
    ///
    /// Only a name's last word has a NUL, so equal words make equal lengths.
    #[inline(always)]
    pub(super) fn has_query(self, query: &Query<'_>) -> bool {
        let (words, body) = (self.words(), query.name.body);
        self.flags == query.flags
            && self.start.dentry == query.start.dentry
            && self.start.idmap == query.start.idmap
            && words.get(body.len()) == Some(&query.name.tail)
            // Counting down to 0 takes fewer instructions than two iterators.
            && (0..body.len())
                .rev()
                .all(|at| body.get(at) == words.get(at))
    }

    /// Its name, if it stands for a whole directory on walks from `start` with `flags`.
    #[inline(always)]
    pub(super) fn directory(self, start: Start, flags: u32) -> Option<Name<'a>> {
        let fits = self.flags == Query::directory_flags(flags)
            && self.start.dentry == start.dentry
            && self.start.idmap == start.idmap
            && !self.is_partial();
        let len = fits.then_some(self.len as usize)?;
        let (&tail, body) = self.words().get(..=len / 8)?.split_last()?;
        Some(Name { body, tail })
    }

    #[inline(always)]
    fn after_name(self) -> &'a [u64] {
        let name = self.len as usize / 8 + 1;
        self.words().get(name..).unwrap_or_default()
    }

    /// The route of the answer.
    #[inline]
    pub(super) fn route(self) -> Option<&'a [u64]> {
        self.after_name().get(..self.answer.route_words())
    }

    /// What it depends on.
    #[inline]
    pub(super) fn dependencies(self) -> impl Iterator<Item = Dependency> + 'a {
        let words = self.after_name().get(self.answer.route_words()..);
        let words = words.unwrap_or_default();
        (0..usize::from(self.nr_dependencies)).map(move |index| {
            let word = words.get(index / 2).copied().unwrap_or(0);
            (word >> (index % 2 * 32)) as Dependency
        })
    }

    /// Its signature, if it was made while those were trusted.
    pub(super) fn signature(self) -> Option<&'a Signature> {
        self.words().last_chunk().filter(|_| self.is_signed)
    }

    /// An epoch in which it was good.
    pub(super) fn checked(self) -> u64 {
        self.checked.load(Relaxed)
    }

    /// Whether nothing that the walk depended on has begun to change.
    #[inline(always)]
    pub(super) fn is_current(self, stamps: &Stamps) -> bool {
        let epoch = stamps.epoch();
        self.checked() == epoch || self.check(stamps, epoch)
    }

    /// Looks for its keys among the changes. `epoch` was read first, so one that this misses is later.
    #[cold]
    fn check(self, stamps: &Stamps, epoch: u64) -> bool {
        let unchanged = stamps.unchanged(self.dependencies(), self.checked());
        if unchanged {
            self.checked.store(epoch, Relaxed);
        }
        unchanged
    }

    /// Whether the answer stops short of the query's end.
    #[inline(always)]
    pub(super) fn is_partial(self) -> bool {
        is_miss(self.counter)
    }

    /// Notes a use. Only the first in each turn of the hand writes.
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
