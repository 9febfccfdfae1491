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

/// Waits until the random generator is seeded. Fails on a signal.
pub(crate) fn wait_for_random_bytes() -> Result {
    // SAFETY: Takes no arguments, and the caller may sleep.
    kernel::error::to_result(unsafe { bindings::wait_for_random_bytes() })
}

/// A random word, which is secret once [`wait_for_random_bytes`] has succeeded.
pub(crate) fn random() -> u64 {
    let mut word = 0u64;
    // SAFETY: The buffer is eight writable bytes, and any value is a `u64`.
    unsafe { bindings::get_random_bytes(ptr::from_mut(&mut word).cast(), 8) };
    word
}

/// Lets other tasks run. May sleep.
pub(crate) fn cond_resched() {
    // SAFETY: Takes no arguments. The caller may sleep, which `CONFIG_DEBUG_ATOMIC_SLEEP` checks.
    unsafe { bindings::pathcache_cond_resched() }
}

/// Logs an error, unless many have been logged just now.
pub(crate) fn err_ratelimited(message: fmt::Arguments<'_>) {
    // SAFETY: The rate limiter has a lock of its own.
    if unsafe { bindings::pathcache_may_log() } {
        pr_err!("{message}\n");
    }
}
