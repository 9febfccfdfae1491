// SPDX-License-Identifier: GPL-2.0

//! RCU and locks.

use super::bindings;
use core::marker::PhantomData;
use kernel::{
    prelude::*,
    sync::{new_spinlock, rcu, SpinLock, SpinLockGuard},
};

/// Proof of being inside an RCU read-side critical section.
pub(crate) struct Rcu(PhantomData<*mut ()>);

impl Rcu {
    /// Runs `reader`, which must not sleep, in a critical section.
    pub(crate) fn read<R>(reader: impl FnOnce(&Rcu) -> R) -> R {
        let _section = rcu::read_lock();
        reader(&Rcu(PhantomData))
    }

    /// The token for a section that C has entered.
    ///
    /// # Safety
    ///
    /// The current task stays in that section for `'a`.
    pub(crate) unsafe fn assume<'a>() -> &'a Rcu {
        &Rcu(PhantomData)
    }
}

/// A spinlock that owns its data. All share one lockdep class, so none may be taken inside another.
pub(crate) struct Lock<T>(Pin<KBox<SpinLock<T>>>);

/// Access to the data of a [`Lock`].
pub(crate) type Guard<'a, T> = SpinLockGuard<'a, T>;

impl<T> Lock<T> {
    /// Puts `data` under a new lock. May sleep.
    pub(crate) fn new(data: T) -> Option<Self> {
        let lock = new_spinlock!(data, "pathcache_chains");
        KBox::pin_init(lock, GFP_KERNEL).ok().map(Self)
    }

    /// Takes the lock. Not for interrupt context.
    pub(crate) fn lock(&self) -> Guard<'_, T> {
        self.0.lock()
    }

    /// Takes the lock if it is free.
    pub(crate) fn try_lock(&self) -> Option<Guard<'_, T>> {
        self.0.try_lock()
    }
}

/// A lock that any context may take, around a few instructions. All instances are one lock.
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
