// SPDX-License-Identifier: GPL-2.0

//! What the listing hooks take and give.

pub(crate) mod directory;

#[derive(Clone, Copy)]
pub(crate) enum ListingAnswer {
    Ask,
    AskAndTell,
    Absent,
}

#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub(crate) ino: u64,
    pub(crate) kind: u8,
}
