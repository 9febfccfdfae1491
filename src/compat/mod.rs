// SPDX-License-Identifier: GPL-2.0

//! What Linux 6.12 lacks of the current `kernel` crate, as far as the module uses it.
//!
//! On that kernel the name `kernel` leads here, and `old_kernel` to the real crate. To drop 6.12,
//! delete this folder and the lines elsewhere that say `compat`.

// Without the shim, some of this has no user.
#![allow(unused_imports, unused_macros)]

pub(crate) use old_kernel::*;

pub(crate) mod cpu;
pub(crate) mod cred;
pub(crate) mod prelude;
pub(crate) mod seq_file;
pub(crate) mod sync;

/// `helpers.h`.
mod helpers {
    extern "C" {
        pub(super) fn pathcache_rcu_read_lock();
        pub(super) fn pathcache_rcu_read_unlock();
        // Only the lock's address crosses, and it may be of no size.
        #[allow(improper_ctypes)]
        pub(super) fn pathcache_spin_trylock(lock: *mut old_kernel::bindings::spinlock_t) -> bool;
        pub(super) fn pathcache_nr_cpu_ids() -> u32;
        #[allow(improper_ctypes)]
        pub(super) fn pathcache_cred_secid(cred: *const old_kernel::bindings::cred) -> u32;
    }
}
