// SPDX-License-Identifier: GPL-2.0

//! The plain values that cross the shim. `mod.rs` checks them against its header.

use crate::vfs::name::Name;
use core::sync::atomic::{AtomicI16, AtomicU16, AtomicU32, AtomicU8};

/// Lookup flags, as in `<linux/namei.h>`.
pub(crate) mod flags {
    use crate::sys::bindings;

    /// The last component is to be left unwalked.
    pub(crate) const PARENT: u32 = bindings::PATHCACHE_LOOKUP_PARENT;
    /// Rules for the last component: `LOOKUP_FOLLOW` and `LOOKUP_DIRECTORY`.
    pub(crate) const LAST: u32 = bindings::PATHCACHE_LOOKUP_LAST;
    /// Rules for every component, from `openat2`'s `RESOLVE_*`.
    pub(crate) const RESOLVE: u32 = bindings::PATHCACHE_LOOKUP_RESOLVE;
}

/// The addresses of the dentry that a walk starts at, and of its mount's idmapping. Rust compares
/// them and never follows them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Start {
    pub(crate) dentry: u64,
    pub(crate) idmap: u64,
}

/// How far a walk got: `struct lookup_result`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub(crate) struct LookupResult {
    pub(crate) dentry: u64,
    pub(crate) inode: u64,
    pub(crate) seq: u32,
    /// 0 or a negative error number.
    pub(crate) error: i16,
    /// The offset of the first component left to walk, or 0 if none is.
    pub(crate) resume: u16,
    /// The length of its route: what depends on the walker's mounts, root or capabilities.
    pub(crate) nr_steps: u8,
    pub(crate) nr_links: u8,
    pub(crate) flags: u8,
    pub(crate) left_rcu: bool,
    /// A search on its route takes a capability.
    pub(crate) privileged: bool,
}

/// The size of `struct lookup_step`, in words.
pub(crate) const STEP_WORDS: usize = 4;

impl LookupResult {
    /// The length of its route, in words.
    #[inline(always)]
    pub(crate) fn route_words(&self) -> usize {
        usize::from(self.nr_steps) * STEP_WORDS
    }
}

/// How often one CPU asks the cache: `struct lookup_pace`. `lookup/pace.rs` has the rules.
#[derive(Default)]
#[repr(C)]
pub(crate) struct LookupPace {
    /// How many walks the shim is to let go by.
    pub(crate) skip: AtomicU32,
    /// What misses and traces have cost beyond what hits have earned.
    pub(crate) debt: AtomicI16,
    /// What has been borrowed to pay for them.
    pub(crate) arrears: AtomicU16,
    /// How far looking for whole paths has fallen short of paying, and then a countdown to a sample.
    pub(crate) doubt: AtomicU8,
    /// How many more new directories may miss before it stops borrowing.
    pub(crate) hope: AtomicU8,
    pub(crate) ticks: AtomicU16,
    /// Leads to the directory that last hit. Any value is safe.
    pub(crate) guess: AtomicU32,
}

/// Why a traced walk cannot be replayed to its end: `enum lookup_stop`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LookupStop {
    Filesystem,
    Capability,
    Audit,
    Policy,
    Symlink,
    Full,
    Race,
    Error,
    Cold,
}

/// A finished trace of one walk: `struct lookup_trace`.
pub(crate) struct LookupTrace<'a> {
    pub(crate) start: Start,
    /// The addresses of the mounts that it started and ended on.
    pub(crate) mounts: (u64, u64),
    pub(crate) name: Name<'a>,
    pub(crate) flags: u32,
    /// The offset at which the trace was to end, or 0 for the end of the walk.
    pub(crate) goal: usize,
    pub(crate) stop: Option<LookupStop>,
    /// Where the trace ended.
    pub(crate) outcome: LookupResult,
    /// The last point that can be replayed.
    pub(crate) reached: LookupResult,
    /// The route to `reached`.
    pub(crate) route: &'a [u64],
}
