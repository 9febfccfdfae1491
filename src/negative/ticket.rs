// SPDX-License-Identifier: GPL-2.0

//! What is known of one negative dentry, in four bytes.

use crate::{
    sys::internals::EXTERNAL_NAME_BYTES,
    vfs::negative::{INLINE_NAME, SPARE_BITS},
};

const RANK: u32 = 0b0011;
const SIZE: u32 = 0b1100;
const SPARE: u32 = RANK | SIZE;

const _: () = assert!(SPARE < 1 << SPARE_BITS);

/// The weight of a dentry with a short name. A unit of weight is a third of its memory.
pub(super) const SHORT: usize = 3;

/// The longest name whose memory a ticket can account for.
pub(super) const LONGEST_NAME: u32 = 512 - EXTERNAL_NAME_BYTES - 1;

/// How much use a dentry has shown.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rank {
    /// The hand has not passed it yet.
    New,
    /// It was used before the hand first passed, as is each name in a flood that repeats itself.
    Tested,
    /// It was used in two turns, or in one while this rank had room.
    Protected,
    /// Still protected, but unused for a turn. One turn proves little: it can end within one trim.
    Fading,
}

/// The hash of a dentry's name, with its size and rank in the bits that the shim ignores.
#[derive(Clone, Copy, Default)]
pub(super) struct Ticket(u32);

impl Ticket {
    /// For a new dentry, whose name is taken to be `len` bytes long.
    #[inline(always)]
    pub(super) fn new(hash: u32, len: u32) -> Self {
        // A long name has a header and a NUL, in an allocation of its own.
        let size = match len {
            ..=INLINE_NAME => 0,
            _ if len < 128 - EXTERNAL_NAME_BYTES => 1,
            _ if len < 256 - EXTERNAL_NAME_BYTES => 2,
            _ => 3,
        };
        Self(hash & !SPARE | size << SIZE.trailing_zeros())
    }

    /// What finds the dentry.
    #[inline(always)]
    pub(super) fn hash(self) -> u32 {
        self.0 & !SPARE
    }

    /// The memory of the dentry and its name, rounded up.
    #[inline(always)]
    pub(super) fn weight(self) -> usize {
        match (self.0 & SIZE) >> SIZE.trailing_zeros() {
            0 => SHORT,
            1 => SHORT + 2,
            2 => SHORT + 4,
            _ => SHORT + 8,
        }
    }

    /// Its rank.
    #[inline(always)]
    pub(super) fn rank(self) -> Rank {
        match self.0 & RANK {
            0 => Rank::New,
            1 => Rank::Tested,
            2 => Rank::Protected,
            _ => Rank::Fading,
        }
    }

    /// The same ticket with another rank.
    pub(super) fn ranked(self, rank: Rank) -> Self {
        Self(self.0 & !RANK | rank as u32)
    }
}
