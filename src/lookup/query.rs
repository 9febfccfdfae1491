// SPDX-License-Identifier: GPL-2.0

//! What the cache is asked, and cutting a pathname down to its directories.

#![forbid(unsafe_code)]

use crate::vfs::{
    lookup::types::{flags, Start},
    name::Name,
};
use core::fmt;

/// Longer pathnames are not cached.
pub(super) const MAX_LEN: usize = 1023;

/// Everything but the walker and the route that decides how a walk goes.
#[derive(Clone, Copy)]
pub(super) struct Query<'a> {
    pub(super) start: Start,
    pub(super) name: Name<'a>,
    /// Those that matter.
    pub(super) flags: u32,
}

impl<'a> Query<'a> {
    /// The query for walking all of `name`.
    #[inline(always)]
    pub(super) fn whole(start: Start, name: Name<'a>, flags: u32) -> Self {
        let flags = flags & (flags::RESOLVE | flags::LAST);
        Self { start, name, flags }
    }

    /// The query for walking as far as the component that begins at `offset`.
    #[inline(always)]
    pub(super) fn prefix(&self, offset: usize) -> Self {
        let (body, last) = match self.name.body.get(..=offset / 8) {
            Some([body @ .., last]) => (body, *last),
            _ => (self.name.body, self.name.tail),
        };
        let tail = last & low_bytes(offset % 8);
        let name = Name { body, tail };
        let (start, flags) = (self.start, Self::directory_flags(self.flags));
        Self { start, name, flags }
    }

    /// The flags in the query of a directory, on a walk with `flags`.
    #[inline(always)]
    pub(super) fn directory_flags(flags: u32) -> u32 {
        flags & flags::RESOLVE | flags::PARENT
    }

    /// The query for the directory that holds the last component, unless that is the first.
    #[inline(always)]
    pub(super) fn parent(&self) -> Option<Self> {
        let offset = self.name.last_component()?;
        (offset > 1).then(|| self.prefix(offset))
    }
}

/// A mask of the first `count` bytes of a word, for `count` below 8.
#[inline(always)]
fn low_bytes(count: usize) -> u64 {
    !(u64::MAX << (count % 8 * 8))
}

impl<'a> Name<'a> {
    /// All the words, the padded one included.
    pub(super) fn words(&self) -> impl Iterator<Item = u64> + 'a {
        self.body.iter().copied().chain([self.tail])
    }

    /// The offset of the last component, if a slash comes before it.
    #[inline(always)]
    fn last_component(&self) -> Option<usize> {
        const ONES: u64 = u64::MAX / 0xff;
        const LOW: u64 = ONES * 0x7f;
        // The top bit of each byte of the result says whether that byte of `word` is not 0.
        let nonzero = |word: u64| ((word & LOW).wrapping_add(LOW) | word) & !LOW;

        let (mut before, mut word) = (self.body, self.tail);
        // Whether the first byte of the word after this one is part of a component.
        let mut carry = 0;
        loop {
            let others = nonzero(word ^ (ONES * u64::from(b'/')));
            let in_component = others & nonzero(word);
            let last_slashes = !others & (in_component >> 8 | carry);
            if let Some(bit) = last_slashes.checked_ilog2() {
                return Some((before.len() << 3 | bit as usize >> 3).wrapping_add(1));
            }
            carry = in_component << 56;
            let (&previous, rest) = before.split_last()?;
            (before, word) = (rest, previous);
        }
    }

    fn bytes(&self) -> impl Iterator<Item = u8> + 'a {
        self.words().flat_map(u64::to_le_bytes).take(self.len())
    }

    /// How many components end before `offset`.
    pub(super) fn components_before(&self, offset: usize) -> usize {
        let pairs = self.bytes().zip(self.bytes().take(offset).skip(1));
        pairs
            .filter(|&(one, next)| one != b'/' && next == b'/')
            .count()
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.bytes()
            .try_for_each(|byte| write!(out, "{}", byte.escape_ascii()))
    }
}
