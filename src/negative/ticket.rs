// SPDX-License-Identifier: GPL-2.0

//! What is known of one negative dentry, in four bytes.

use crate::vfs::negative_hooks::SPARE_BITS;
use kernel::static_assert;

const RANK: u32 = 0b011;
const EXTRA: u32 = 0b100;
const SPARE: u32 = RANK | EXTRA;

static_assert!(SPARE < 1 << SPARE_BITS);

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

/// The hash of a dentry's name, with its rank in the bits that the shim ignores.
#[derive(Clone, Copy, Default)]
pub(super) struct Ticket(u32);

impl Ticket {
    /// The memory of one.
    pub(super) const BYTES: usize = core::mem::size_of::<Self>();

    /// For a new dentry that the kernel would have retained anyway.
    #[inline(always)]
    pub(super) fn ordinary(hash: u32) -> Self {
        Self(hash & !SPARE)
    }

    /// For a new dentry that exists only because of this module.
    pub(super) fn extra(hash: u32) -> Self {
        Self(hash & !SPARE | EXTRA)
    }

    /// What finds the dentry.
    pub(super) fn hash(self) -> u32 {
        self.0
    }

    /// Whether the dentry exists only because of this module.
    pub(super) fn is_extra(self) -> bool {
        self.0 & EXTRA != 0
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
