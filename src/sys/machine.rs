// SPDX-License-Identifier: GPL-2.0

//! Time, the scheduler, random numbers and the log.

use super::bindings;
use core::{fmt, ptr};
use kernel::prelude::*;

/// A second, in the units of [`jiffies`].
pub(crate) const HZ: usize = bindings::CONFIG_HZ as usize;

/// The time in jiffies, which wraps.
#[inline(always)]
pub(crate) fn jiffies() -> usize {
    // SAFETY: This is `READ_ONCE()` of an aligned word that always exists.
    unsafe { ptr::addr_of!(bindings::jiffies).read_volatile() }
}

/// A secret random word. May sleep.
pub(crate) fn random() -> u64 {
    let mut word = 0u64;
    // SAFETY: The buffer is eight writable bytes, and any value is a `u64`.
    unsafe { bindings::pathcache_random(core::ptr::from_mut(&mut word).cast(), 8) };
    word
}

/// Lets other tasks run. May sleep.
pub(crate) fn cond_resched() {
    // SAFETY: Has no memory effects; sleeping where that is not allowed is caught by lockdep.
    unsafe { bindings::pathcache_cond_resched() }
}

/// Logs an error, unless many have been logged just now.
pub(crate) fn err_ratelimited(message: fmt::Arguments<'_>) {
    // SAFETY: The rate limiter has a lock of its own.
    if unsafe { bindings::pathcache_may_log() } {
        pr_err!("{message}\n");
    }
}
