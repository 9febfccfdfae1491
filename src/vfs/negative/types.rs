// SPDX-License-Identifier: GPL-2.0

//! The plain values that cross the shim, and the hooks that take them.

use crate::sys::bindings;

/// How many low bits of a hash `visit` ignores.
pub(crate) const SPARE_BITS: u32 = bindings::NEGATIVE_SPARE_BITS;

/// The longest name that is short.
pub(crate) const INLINE_NAME: u32 = bindings::PATHCACHE_DNAME_INLINE_LEN - 1;

/// The number of a CPU.
pub(crate) type Cpu = u32;

/// A negative dentry that is to be counted or freed.
#[derive(Clone, Copy)]
pub(crate) struct Offer {
    /// The hash of its name and its directory.
    pub(crate) hash: u32,
    /// The length of its name.
    pub(crate) len: u32,
    /// Stands for the memory cgroup and the user that it is there for.
    pub(crate) owner: u64,
    /// Where the caller runs, or did just now.
    pub(crate) cpu: Cpu,
}

/// Why there is an extra dentry, one that the kernel would not have: `enum negative_origin`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NegativeOrigin {
    /// Made for the old name of a renamed file.
    Renamed,
    /// Made for the name of an unlinked, open file.
    Unlinked,
    /// An in-memory file system wants it freed.
    InMemory,
}

/// What a `visit` is to do: a mask of `enum negative_action`.
#[derive(Clone, Copy)]
pub(crate) struct NegativeAction(pub(super) u32);

impl NegativeAction {
    /// Nothing.
    pub(crate) const LOOK: Self = Self(0);
    /// Forget that the dentry has been used.
    pub(crate) const AGE: Self = Self(bindings::NEGATIVE_AGE);
    /// Free it, unless it has been used.
    pub(crate) const EVICT_IDLE: Self = Self(bindings::NEGATIVE_EVICT_IDLE);
    /// If it is the kernel's own, stop counting it, and do nothing else.
    pub(crate) const RELEASE: Self = Self(bindings::NEGATIVE_RELEASE);
    /// Free it if it is extra.
    pub(crate) const EVICT_EXTRA: Self = Self(bindings::NEGATIVE_EVICT_EXTRA);
    /// Free it.
    pub(crate) const EVICT: Self = Self(bindings::NEGATIVE_EVICT_OWN).and(Self::EVICT_EXTRA);

    /// Both.
    pub(crate) const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// What a `visit` found: `enum negative_state`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NegativeState {
    /// It is no longer counted. If it is ever unused and negative again, it is offered again.
    Gone,
    /// It has not been used since it was counted or aged.
    Idle,
    /// It has.
    Used,
    /// This visit freed it.
    Evicted,
}

/// A policy on negative dentries. Only [`Self::trim`] may sleep.
pub(crate) trait NegativeHooks: Send + Sync {
    /// Whether to take on a dentry that the kernel retains. If not, it is freed.
    fn count(&self, offer: Offer) -> bool;
    /// Whether to take on an extra dentry in `directory`.
    fn keep(&self, offer: Offer, directory: u64, origin: NegativeOrigin) -> bool;
    /// Whether to make a dentry for a name that has been removed.
    fn wants(&self, hash: u32) -> bool;
    /// Whether a miss in the in-memory `directory` is to fail at once, with no dentry.
    fn absent(&self, hash: u32, directory: u64) -> bool;
    /// An extra dentry has been checked with its file system.
    fn verified(&self, filesystem: &str, absent: bool);
    /// Runs on a workqueue, after `request_trim`. Calls for different CPUs overlap.
    fn trim(&self, cpu: Cpu);
}
