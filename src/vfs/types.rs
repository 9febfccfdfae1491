// SPDX-License-Identifier: GPL-2.0

//! The plain values that cross the shim. `lookup_hooks.rs` checks them against its header.

/// Lookup flags, as in `<linux/namei.h>`.
pub(crate) mod flags {
    /// The last component is to be left unwalked.
    pub(crate) const PARENT: u32 = 0x10;
    /// Rules for the last component: `LOOKUP_FOLLOW` and `LOOKUP_DIRECTORY`.
    pub(crate) const LAST: u32 = 0x3;
    /// Rules for every component, from `openat2`'s `RESOLVE_*`.
    pub(crate) const RESOLVE: u32 = 0x3f_0000;
}

/// The addresses of a mount and a dentry. Rust compares them and never follows them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub(crate) struct Place {
    pub(crate) mount: u64,
    pub(crate) dentry: u64,
}

/// How far a walk got: `struct lookup_result`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub(crate) struct Answer {
    pub(crate) place: Place,
    pub(crate) inode: u64,
    pub(crate) seq: u32,
    /// 0 or a negative error number.
    pub(crate) error: i32,
    /// The offset of the first component left to walk, or 0 if none is.
    pub(crate) resume: u16,
    pub(crate) flags: u8,
    pub(crate) links: u8,
    /// Holds only where the shim accepts its guards.
    pub(crate) guarded: bool,
}

impl Answer {
    /// The length of its guards: two words for the root, and two for each symlink.
    pub(crate) fn guard_words(&self) -> usize {
        usize::from(self.guarded) * 2 * (1 + usize::from(self.links))
    }
}

/// Why a traced walk cannot be replayed to its end: `enum lookup_stop`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Filesystem,
    Capability,
    Audit,
    Policy,
    Symlink,
    Full,
    Race,
    Error,
}

/// A pathname, or the start of one, as little-endian words.
#[derive(Clone, Copy, Default)]
pub(crate) struct Name<'a> {
    /// The words that are full.
    pub(crate) body: &'a [u64],
    /// The last 0 to 7 bytes, padded with zeros.
    pub(crate) tail: u64,
    /// The length in bytes.
    pub(crate) len: usize,
}

/// A finished trace of one walk: `struct lookup_trace`.
pub(crate) struct Trace<'a> {
    pub(crate) start: Place,
    pub(crate) name: Name<'a>,
    pub(crate) flags: u32,
    /// The offset at which the trace was to end, or 0 for the end of the walk.
    pub(crate) goal: usize,
    pub(crate) stop: Option<Stop>,
    pub(crate) left_rcu: bool,
    /// Where the trace ended.
    pub(crate) outcome: Answer,
    /// The last point that can be replayed.
    pub(crate) reached: Answer,
    /// The guards of `reached`.
    pub(crate) guards: &'a [u64],
}
