// SPDX-License-Identifier: GPL-2.0

//! A lock for any context.
//!
//! The `kernel` crate's would not do: on a real-time kernel they sleep.

use super::bindings;

/// A raw spinlock, for a few instructions. All instances are one lock.
///
/// It owns no data: what it covers is atomic, and is read without it.
pub(crate) struct IrqLock(());

impl IrqLock {
    /// The lock.
    pub(crate) fn new() -> Self {
        Self(())
    }

    /// Runs `writer`, which must take no other lock, with interrupts off and the lock held.
    #[inline]
    pub(crate) fn with(&self, writer: impl FnOnce()) {
        // SAFETY: The lock is a static one, and is released below.
        let flags = unsafe { bindings::pathcache_irq_lock() };
        writer();
        // SAFETY: Taken above, with these flags.
        unsafe { bindings::pathcache_irq_unlock(flags) };
    }
}
