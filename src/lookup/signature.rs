// SPDX-License-Identifier: GPL-2.0

//! Secret hashes of a [`Query`]: a quick one for the tables, and the 240-bit signature.
//!
//! Both are multilinear: a sum of the query's words, each times a secret drawn at load. A signature
//! has four lanes, each the top 60 bits of such a sum modulo 2^128 with 128-bit secrets. Each lane is
//! strongly universal, so two given queries share a signature with probability 2^-240.

#![forbid(unsafe_code)]

use super::query::{Query, MAX_LEN};
use crate::{
    sys::{self, Array},
    vfs::lookup::types::Start,
};
use kernel::prelude::Result;

const NAME_WORDS: usize = MAX_LEN / 8 + 1;
pub(super) const LANES: usize = 4;

/// 60 bits in each lane.
pub(super) type Signature = [u64; LANES];

/// The quick hash of a start and of some full words of a name.
#[derive(Clone, Copy)]
pub(super) struct Partial(u128);

/// The secrets.
pub(super) struct Hasher {
    /// For the quick hash of a name's full words.
    body: [u64; NAME_WORDS],
    /// For the rest of the quick hash.
    rest: [u64; 5],
    /// For the signature: a row for a constant term, the start, the flags, and each word.
    lanes: Array<[u128; LANES]>,
    /// The bits that survive when collisions are being forced.
    #[cfg(pathcache_test)]
    pub(super) kept: u64,
}

#[inline(always)]
fn product(left: u64, right: u64) -> u128 {
    u128::from(left).wrapping_mul(right.into())
}

#[inline(always)]
fn fold(wide: u128) -> u64 {
    wide as u64 ^ (wide >> 64) as u64
}

impl Hasher {
    /// Draws new secrets. May sleep.
    pub(super) fn new() -> Result<Self> {
        let wide = || u128::from(sys::random()) << 64 | u128::from(sys::random());
        Ok(Self {
            body: core::array::from_fn(|_| sys::random()),
            rest: core::array::from_fn(|_| sys::random() | 1),
            lanes: sys::array(4 + NAME_WORDS, || core::array::from_fn(|_| wide()))?,
            #[cfg(pathcache_test)]
            kept: u64::MAX,
        })
    }

    /// The memory that the secrets occupy.
    pub(super) fn bytes(&self) -> usize {
        sys::footprint(core::mem::size_of_val::<[_]>(&self.lanes))
    }

    /// Begins the quick hash of a walk from `start`. As in NH, two words share a multiplication.
    #[inline(always)]
    pub(super) fn begin(&self, start: Start) -> Partial {
        let [idmap, dentry, ..] = self.rest;
        Partial(product(start.idmap ^ idmap, start.dentry ^ dentry))
    }

    #[inline(always)]
    fn term(&self, index: usize, word: u64) -> u128 {
        product(word, self.body[index % NAME_WORDS])
    }

    /// Adds a name's full word, the `index`th.
    #[inline(always)]
    pub(super) fn absorb(&self, partial: &mut Partial, index: usize, word: u64) {
        partial.0 = partial.0.wrapping_add(self.term(index, word));
    }

    /// Takes out the full words that `from` has and its prefix `to` lacks, which are usually few.
    #[inline(always)]
    pub(super) fn shorten(&self, partial: &mut Partial, from: &Query<'_>, to: &Query<'_>) {
        let mut index = to.name.body.len();
        while let Some(&word) = from.name.body.get(index) {
            partial.0 = partial.0.wrapping_sub(self.term(index, word));
            index += 1;
        }
    }

    /// The quick hash of `query`, whose start and full words are in `partial`.
    #[inline(always)]
    pub(super) fn finish(&self, partial: Partial, query: &Query<'_>) -> u64 {
        let [.., tail, flags, mix] = self.rest;
        let last = product(query.name.tail ^ tail, u64::from(query.flags) ^ flags);
        let sum = partial.0.wrapping_add(last);
        let hash = fold(product(fold(sum), mix));
        #[cfg(pathcache_test)]
        let hash = hash & self.kept;
        hash
    }

    /// The quick hash of `query`.
    pub(super) fn hash(&self, query: &Query<'_>) -> u64 {
        let mut partial = self.begin(query.start);
        for (index, &word) in query.name.body.iter().enumerate() {
            self.absorb(&mut partial, index, word);
        }
        self.finish(partial, query)
    }

    /// The signature of `query`, whose name is at most [`MAX_LEN`] bytes long.
    #[inline(never)]
    pub(super) fn signature(&self, query: &Query<'_>) -> Signature {
        let head = [1, query.start.idmap, query.start.dentry, query.flags.into()];
        let words = head.into_iter().chain(query.name.words());
        let mut sums = [0u128; LANES];
        for (word, secrets) in words.zip(self.lanes.iter()) {
            for (sum, secret) in sums.iter_mut().zip(secrets) {
                *sum = sum.wrapping_add(secret.wrapping_mul(word.into()));
            }
        }
        let signature = sums.map(|sum| (sum >> 68) as u64);
        #[cfg(pathcache_test)]
        if self.kept != u64::MAX {
            return [signature[0] & self.kept, 0, 0, 0];
        }
        signature
    }
}
