// SPDX-License-Identifier: GPL-2.0

//! The plain values that cross the shim.

use crate::sys::bindings;

/// The longest name that any admitted file system can hold.
pub(crate) const NAME_MAX: usize = bindings::NAME_MAX as usize;

/// One name in a directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dirent<'a> {
    pub(crate) name: &'a [u8],
    /// The position from which a read starts with this dirent.
    pub(crate) position: i64,
    pub(crate) ino: u64,
    /// A `DT_*` value.
    pub(crate) kind: u8,
}

/// What its file system says of a directory, at the moment: `struct listing_view`.
#[derive(Clone, Copy)]
pub(crate) struct ListingView {
    /// What is learnt holds for as long as this stays the same.
    pub(crate) epoch: u64,
    /// Positions hold for as long as this does too.
    pub(crate) layout: u32,
    /// A search reads other blocks than a listing does: see `Dir::search_agrees`.
    pub(crate) searches_apart: bool,
    /// The low byte of a mask of `enum namecache_flags`.
    pub(crate) flags: u8,
}

impl ListingView {
    /// Whether a change leaves the other names' positions alone, and the end where it was.
    pub(crate) fn keeps_positions(self) -> bool {
        u32::from(self.flags) & bindings::NAMECACHE_STABLE_POSITIONS != 0
    }

    /// Whether a new name is listed after all the others.
    pub(crate) fn appends(self) -> bool {
        u32::from(self.flags) & bindings::NAMECACHE_APPENDS != 0
    }
}

/// How a read from the file system ended.
#[derive(Clone, Copy)]
pub(crate) struct Outcome {
    /// 0 or a negative error number.
    pub(crate) error: i32,
    /// The position of the next read.
    pub(crate) position: i64,
    /// A dirent was turned down, so the end has not been reached.
    pub(crate) cut_short: bool,
}

/// What to do about a name that the dcache lacks: `enum listing_answer`.
#[derive(Clone, Copy)]
#[repr(u32)]
pub(crate) enum ListingAnswer {
    Ask = bindings::LISTING_ASK,
    AskAndTell = bindings::LISTING_ASK_AND_TELL,
    Absent = bindings::LISTING_ABSENT,
}

/// What a new name leads to.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub(crate) ino: u64,
    /// A `DT_*` value.
    pub(crate) kind: u8,
}
