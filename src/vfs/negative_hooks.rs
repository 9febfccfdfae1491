// SPDX-License-Identifier: GPL-2.0

//! Registration with the shim's hooks for negative dentries, and the calls in both directions.

use super::{
    bindings,
    registration::{require_version, Registration, Server},
    superblock,
};
use core::{marker::PhantomData, mem::size_of, slice};
use kernel::{prelude::*, sync::Arc};

/// The version of the shim that this file is written for.
const VERSION: u32 = 1;

const _: () = require_version(bindings::NEGATIVE_HOOKS_VERSION, VERSION);

/// How many low bits of a hash [`visit`] ignores.
pub(crate) const SPARE_BITS: u32 = bindings::NEGATIVE_SPARE_BITS;

/// The memory of a dentry with a short name.
pub(crate) const DENTRY_BYTES: usize = size_of::<bindings::dentry>();

/// Why there is a negative dentry that the kernel would not have: `enum negative_origin`.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
pub(crate) enum Origin {
    /// An in-memory file system wants it freed.
    InMemory = bindings::NEGATIVE_IN_MEMORY,
    /// Made for the old name of a renamed file.
    Renamed = bindings::NEGATIVE_RENAMED,
    /// Made for the name of an unlinked, open file.
    Unlinked = bindings::NEGATIVE_UNLINKED,
}

/// What a [`visit`] is to do: a mask of `enum negative_action`.
#[derive(Clone, Copy)]
#[repr(u32)]
pub(crate) enum Action {
    /// Nothing.
    Look = 0,
    /// Forget that the dentry has been used.
    Age = bindings::NEGATIVE_AGE,
    /// The same, but free it if it has not.
    AgeOrEvict = bindings::NEGATIVE_AGE | bindings::NEGATIVE_EVICT_IDLE,
    /// Free it.
    Evict = bindings::NEGATIVE_EVICT_IDLE | bindings::NEGATIVE_EVICT_USED,
}

/// What a [`visit`] found: `enum negative_state`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Found {
    /// The name exists by now, or the kernel has freed the dentry.
    Gone,
    /// Someone holds it, or its file system is being unmounted.
    Busy,
    /// It has not been used since it was counted or aged.
    Idle,
    /// It has.
    Used,
    /// This visit freed it.
    Evicted,
}

/// The file system of a dentry that a hook is called for.
///
/// # Invariants
///
/// The superblock is valid for `'a`.
#[derive(Clone, Copy)]
pub(crate) struct Filesystem<'a>(*const bindings::super_block, PhantomData<&'a ()>);

impl<'a> Filesystem<'a> {
    /// The name of its driver.
    pub(crate) fn type_name(self) -> &'a [u8] {
        // SAFETY: By the type's invariant.
        unsafe { superblock::type_name(self.0) }
    }
}

/// A policy on negative dentries. Only [`Self::trim`] may sleep.
pub(crate) trait NegativeHooks: Send + Sync {
    /// Takes on dentries that the kernel has retained: all, or none and then the last is freed.
    fn count(&self, hashes: &[u32]) -> bool;
    /// Whether to take on a dentry that is otherwise freed.
    fn keep(&self, filesystem: Filesystem<'_>, hash: u32, origin: Origin) -> bool;
    /// Whether to make a dentry for a name that has been removed. `proven` says that the same
    /// operation showed the file system to tolerate negative dentries.
    fn wants(&self, filesystem: Filesystem<'_>, hash: u32, proven: bool) -> bool;
    /// A dentry that only the policy made or kept has been checked with the file system.
    fn verified(&self, filesystem: Filesystem<'_>, absent: bool);
    /// Runs on a workqueue, after [`request_trim`].
    fn trim(&self);
}

/// Has [`NegativeHooks::trim`] called soon.
pub(crate) fn request_trim() {
    // SAFETY: The work item is the kernel's, and calls only hooks that are registered.
    unsafe { bindings::negative_request_trim() }
}

/// Switches [`NegativeHooks::count`] on or off. Up to `slack` dentries may wait for it. May sleep.
pub(crate) fn set_counting(counting: bool, slack: u32) {
    // SAFETY: The shim keeps its batches within their size, whatever is asked for.
    unsafe { bindings::negative_set_counting(counting, slack) }
}

/// Switches on or off the checks that end in [`NegativeHooks::verified`].
pub(crate) fn set_verify(verify: bool) {
    // SAFETY: Only sets a flag.
    unsafe { bindings::negative_set_verify(verify) }
}

/// Does `action` to a counted dentry whose name has `hash`. May sleep.
pub(crate) fn visit(hash: u32, action: Action) -> Found {
    // SAFETY: The shim finds and locks the dentry itself, so any hash may be given.
    match unsafe { bindings::negative_visit(hash, action as u32) } {
        bindings::NEGATIVE_GONE => Found::Gone,
        bindings::NEGATIVE_IDLE => Found::Idle,
        bindings::NEGATIVE_USED => Found::Used,
        bindings::NEGATIVE_EVICTED => Found::Evicted,
        _ => Found::Busy,
    }
}

static POLICY: Server = Server::vacant();

/// Installs `policy`.
pub(crate) fn register<T: NegativeHooks>(policy: Arc<T>) -> Result<Registration<T>> {
    // SAFETY: Both calls name one constant table, and the second waits for its hooks to return.
    unsafe {
        Registration::new(
            &POLICY,
            policy,
            || bindings::negative_hooks_register(Table::<T>::address()),
            || bindings::negative_hooks_unregister(Table::<T>::address()),
        )
    }
}

/// The C entry points for a `T`.
struct Table<T>(PhantomData<T>);

impl<T: NegativeHooks> Table<T> {
    /// Not inlined, so that the constant has one address.
    #[inline(never)]
    fn address() -> &'static bindings::negative_hooks {
        &bindings::negative_hooks {
            version: VERSION,
            count: Some(Self::count),
            keep: Some(Self::keep),
            wants: Some(Self::wants),
            verified: Some(Self::verified),
            trim: Some(Self::trim),
        }
    }

    /// # Safety
    ///
    /// The current task is inside one of this table's hooks for `'a`.
    #[inline(always)]
    unsafe fn policy<'a>() -> &'a T {
        // SAFETY: Only `register::<T>` hands this table to the shim.
        unsafe { POLICY.get() }
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `negative_hooks::count`.
    unsafe extern "C" fn count(hashes: *const u32, len: u32) -> bool {
        // SAFETY: This is a hook, during which the shim holds the batch of `len` hashes still.
        unsafe { Self::policy().count(slice::from_raw_parts(hashes, len as usize)) }
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `negative_hooks::keep`.
    unsafe extern "C" fn keep(
        superblock: *const bindings::super_block,
        hash: u32,
        origin: bindings::negative_origin,
    ) -> bool {
        // SAFETY: This is a hook, during which the dentry keeps its superblock valid.
        let (policy, filesystem) = (
            unsafe { Self::policy() },
            Filesystem(superblock, PhantomData),
        );
        match origin {
            bindings::NEGATIVE_IN_MEMORY => policy.keep(filesystem, hash, Origin::InMemory),
            bindings::NEGATIVE_RENAMED => policy.keep(filesystem, hash, Origin::Renamed),
            _ => policy.keep(filesystem, hash, Origin::Unlinked),
        }
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `negative_hooks::wants`.
    unsafe extern "C" fn wants(
        superblock: *const bindings::super_block,
        hash: u32,
        proven: bool,
    ) -> bool {
        // SAFETY: This is a hook, during which the directory keeps its superblock valid.
        unsafe { Self::policy() }.wants(Filesystem(superblock, PhantomData), hash, proven)
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `negative_hooks::verified`.
    unsafe extern "C" fn verified(superblock: *const bindings::super_block, absent: bool) {
        // SAFETY: This is a hook, during which RCU keeps the superblock valid.
        unsafe { Self::policy() }.verified(Filesystem(superblock, PhantomData), absent);
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `negative_hooks::trim`.
    unsafe extern "C" fn trim() {
        // SAFETY: This is a hook.
        unsafe { Self::policy() }.trim();
    }
}
