// SPDX-License-Identifier: GPL-2.0

//! What a walk is looked up by, and cutting a pathname down to its directories.

#![forbid(unsafe_code)]

use crate::vfs::types::{flags, Name, Place};
use core::fmt;

/// Longer pathnames are not cached.
pub(super) const MAX_LEN: usize = 1023;

/// Everything but the walker and the root that decides how a walk goes.
#[derive(Clone, Copy)]
pub(super) struct Key<'a> {
    pub(super) start: &'a Place,
    pub(super) name: Name<'a>,
    /// The flags that matter, and the name's length above them.
    pub(super) shape: u64,
}

impl<'a> Key<'a> {
    #[inline(always)]
    fn new(start: &'a Place, name: Name<'a>, flags: u32) -> Self {
        let shape = (name.len as u64) << 32 | u64::from(flags);
        Self { start, name, shape }
    }

    /// The key for walking all of `name`.
    #[inline(always)]
    pub(super) fn whole(start: &'a Place, name: Name<'a>, flags: u32) -> Self {
        Self::new(start, name, flags & (flags::RESOLVE | flags::LAST))
    }

    /// The key for walking as far as the component that begins at `offset`.
    #[inline(always)]
    pub(super) fn prefix(&self, offset: usize) -> Self {
        let full = offset / 8;
        let name = Name {
            body: self.name.body.get(..full).unwrap_or_default(),
            tail: self.name.word(full) & low_bytes(offset % 8),
            len: offset,
        };
        let flags = self.shape as u32 & flags::RESOLVE | flags::PARENT;
        Self::new(self.start, name, flags)
    }

    /// The key for the directory that holds the last component, unless that is the first.
    #[inline(always)]
    pub(super) fn parent(&self) -> Option<Self> {
        let last = self.name.last_before(self.name.len, false)?;
        let slash = self.name.last_before(last, true)?;
        (slash != 0).then(|| self.prefix(slash.wrapping_add(1)))
    }

    /// The offset at which a trace for this key ends, or 0 for the end of the walk.
    pub(super) fn goal(&self) -> usize {
        if self.shape as u32 & flags::PARENT != 0 {
            self.name.len
        } else {
            0
        }
    }
}

/// A mask of the first `count` bytes of a word, for `count` below 8.
#[inline(always)]
fn low_bytes(count: usize) -> u64 {
    !(u64::MAX << (count % 8 * 8))
}

impl<'a> Name<'a> {
    #[inline(always)]
    fn word(&self, index: usize) -> u64 {
        self.body.get(index).copied().unwrap_or(self.tail)
    }

    /// All the words, the padded one included.
    pub(super) fn words(&self) -> impl Iterator<Item = u64> + 'a {
        self.body.iter().copied().chain([self.tail])
    }

    /// The offset of the last byte before `end` that is a slash, or that is not one.
    #[inline(always)]
    fn last_before(&self, end: usize, slash: bool) -> Option<usize> {
        const ONES: u64 = u64::MAX / 0xff;
        const LOW: u64 = ONES * 0x7f;
        let mut index = end / 8;
        let mut in_range = low_bytes(end % 8);
        loop {
            let difference = self.word(index) ^ (ONES * b'/' as u64);
            // The top bit of each byte now says whether that byte differs from a slash.
            let differs = (difference & LOW).wrapping_add(LOW) | difference;
            let found = if slash { !differs } else { differs } & !LOW & in_range;
            if let Some(bit) = found.checked_ilog2() {
                return Some(index << 3 | bit as usize >> 3);
            }
            index = index.checked_sub(1)?;
            in_range = u64::MAX;
        }
    }

    /// Whether there is a component before `offset`.
    pub(super) fn has_component_before(&self, offset: usize) -> bool {
        self.last_before(offset, false).is_some()
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bytes = self.words().flat_map(u64::to_le_bytes).take(self.len);
        bytes.try_for_each(|byte| write!(out, "{}", byte.escape_ascii()))
    }
}
