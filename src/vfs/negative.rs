// SPDX-License-Identifier: GPL-2.0

//! Registration with the shim's hooks for negative dentries, and the calls in both directions.

mod types;

pub(crate) use types::*;

use super::registration::{require_version, HookData, Registration};
use crate::sys::bindings;
use core::{marker::PhantomData, str};
use kernel::prelude::*;

/// The version of the shim that this file is written for.
const VERSION: u32 = 2;

const _: () = require_version(bindings::NEGATIVE_HOOKS_VERSION, VERSION);

/// The memory of a dentry with a short name.
pub(crate) const DENTRY_BYTES: usize = size_of::<bindings::dentry>();

impl Offer {
    #[inline(always)]
    fn new(hash_len: u64, owner: u64, cpu: Cpu) -> Self {
        Self {
            hash: hash_len as u32,
            len: (hash_len >> 32) as u32,
            owner,
            cpu,
        }
    }
}

/// Has [`NegativeHooks::trim`] called soon.
pub(crate) fn request_trim(cpu: Cpu) {
    // SAFETY: The shim checks the number. The work item is its own, and calls only registered hooks.
    unsafe { bindings::negative_request_trim(cpu) }
}

/// Waits for the trims that have been requested. May sleep.
pub(crate) fn flush_trims() {
    // SAFETY: Only waits for the shim's own work items.
    unsafe { bindings::negative_flush_trims() }
}

/// Switches [`NegativeHooks::count`] on or off.
pub(crate) fn set_counting(counting: bool) {
    // SAFETY: Only sets a flag.
    unsafe { bindings::negative_set_counting(counting) }
}

/// Switches on or off the checks that end in [`NegativeHooks::verified`].
pub(crate) fn set_verify(verify: bool) {
    // SAFETY: Only sets a flag.
    unsafe { bindings::negative_set_verify(verify) }
}

/// Offers each unused negative dentry that is not counted, with a `pause` after each few. May sleep.
pub(crate) fn adopt(pause: impl Fn()) {
    let mut cursor = 0;
    loop {
        // SAFETY: Any cursor leads to a chain of the hash table.
        cursor = unsafe { bindings::negative_adopt(cursor) };
        if cursor == 0 {
            break;
        }
        pause();
    }
}

/// Does `action` to a counted dentry whose name has `hash`. May sleep.
#[inline(always)]
pub(crate) fn visit(hash: u32, action: NegativeAction) -> NegativeState {
    // SAFETY: The shim finds and locks the dentry itself, so any hash may be given.
    match unsafe { bindings::negative_visit(hash, action.0) } {
        bindings::NEGATIVE_IDLE => NegativeState::Idle,
        bindings::NEGATIVE_USED => NegativeState::Used,
        bindings::NEGATIVE_EVICTED => NegativeState::Evicted,
        _ => NegativeState::Gone,
    }
}

/// The name of a file system's driver, as in `/proc/filesystems`.
///
/// The magic number would not do: ext2 shares ext4's, and FUSE servers report what they like.
///
/// # Safety
///
/// `superblock` is valid for `'a`, by a reference or by RCU.
unsafe fn type_name<'a>(superblock: *const bindings::super_block) -> &'a [u8] {
    // SAFETY: A superblock's type never changes, and has a constant name. A driver that is a module
    // waits for RCU readers when it unregisters.
    unsafe { CStr::from_char_ptr((*(*superblock).s_type).name) }.to_bytes()
}

static POLICY: HookData = HookData::vacant();

/// Installs `policy`.
pub(crate) fn register<T: NegativeHooks>(policy: T) -> impl PinInit<Registration<T>, Error> {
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
            absent: Some(Self::absent),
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
    unsafe extern "C" fn count(hash_len: u64, owner: u64, cpu: u32) -> bool {
        // SAFETY: This is a hook.
        unsafe { Self::policy() }.count(Offer::new(hash_len, owner, cpu))
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `negative_hooks::keep`.
    unsafe extern "C" fn keep(hash_len: u64, owner: u64, cpu: u32, dir: u64, origin: u32) -> bool {
        let origin = match origin {
            bindings::NEGATIVE_IN_MEMORY => NegativeOrigin::InMemory,
            bindings::NEGATIVE_RENAMED => NegativeOrigin::Renamed,
            _ => NegativeOrigin::Unlinked,
        };
        // SAFETY: This is a hook.
        unsafe { Self::policy() }.keep(Offer::new(hash_len, owner, cpu), dir, origin)
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `negative_hooks::wants`.
    unsafe extern "C" fn wants(hash: u32) -> bool {
        // SAFETY: This is a hook.
        unsafe { Self::policy() }.wants(hash)
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `negative_hooks::absent`.
    unsafe extern "C" fn absent(hash: u32, dir: u64) -> bool {
        // SAFETY: This is a hook.
        unsafe { Self::policy() }.absent(hash, dir)
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `negative_hooks::verified`.
    unsafe extern "C" fn verified(superblock: *const bindings::super_block, absent: bool) {
        // SAFETY: This is a hook, during which RCU keeps the superblock valid.
        let (policy, name) = unsafe { (Self::policy(), type_name(superblock)) };
        policy.verified(str::from_utf8(name).unwrap_or_default(), absent);
    }

    /// # Safety
    ///
    /// Only the shim calls this, as `negative_hooks::trim`.
    unsafe extern "C" fn trim(cpu: u32) {
        // SAFETY: This is a hook.
        unsafe { Self::policy() }.trim(cpu);
    }
}
