// SPDX-License-Identifier: GPL-2.0

//! A spinlock that can be tried. The old crate's cannot, and hides what it would take to add that.

use crate::compat::helpers;
use core::{
    cell::UnsafeCell,
    marker::PhantomData,
    ops::{Deref, DerefMut},
    ptr,
};
use old_kernel::{bindings, prelude::*, sync::LockClassKey, types::Opaque};

/// A spinlock and the data that it covers.
#[pin_data]
pub(crate) struct SpinLock<T> {
    #[pin]
    raw: Opaque<bindings::spinlock_t>,
    data: UnsafeCell<T>,
}

// SAFETY: An unlocked spinlock belongs to no task, and a guard borrows the lock.
unsafe impl<T: Send> Send for SpinLock<T> {}
// SAFETY: The data is reached only through a guard, of which there is one at a time.
unsafe impl<T: Send> Sync for SpinLock<T> {}

impl<T> SpinLock<T> {
    /// For [`new_spinlock!`].
    pub(crate) fn new(
        data: T,
        name: &'static CStr,
        class: &'static LockClassKey,
    ) -> impl PinInit<Self> {
        let (name, class) = (name.as_char_ptr(), ptr::from_ref(class).cast_mut().cast());
        // SAFETY: `raw` is the lock's place. The name and the class, which wraps a
        // `struct lock_class_key` and nothing else, are static.
        let init = move |raw| unsafe { bindings::__spin_lock_init(raw, name, class) };
        pin_init!(Self {
            raw <- Opaque::ffi_init(init),
            data: UnsafeCell::new(data),
        })
    }

    /// Takes the lock. Not for interrupt context.
    pub(crate) fn lock(&self) -> SpinLockGuard<'_, T> {
        // SAFETY: `new` initialised the lock.
        unsafe { bindings::spin_lock(self.raw.get()) };
        // INVARIANT: The lock has just been taken.
        SpinLockGuard(self, PhantomData)
    }

    /// Takes the lock if it is free.
    pub(crate) fn try_lock(&self) -> Option<SpinLockGuard<'_, T>> {
        // SAFETY: `new` initialised the lock.
        let is_taken = unsafe { helpers::pathcache_spin_trylock(self.raw.get()) };
        // INVARIANT: The guard is made only if the lock was taken.
        is_taken.then(|| SpinLockGuard(self, PhantomData))
    }
}

/// Access to the data of a [`SpinLock`].
///
/// # Invariants
///
/// The current task holds the lock.
pub(crate) struct SpinLockGuard<'a, T>(&'a SpinLock<T>, PhantomData<*mut ()>);

impl<T> Deref for SpinLockGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: The lock is held, so no other guard exists.
        unsafe { &*self.0.data.get() }
    }
}

impl<T> DerefMut for SpinLockGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: The lock is held, so no other guard exists, and this one is borrowed mutably.
        unsafe { &mut *self.0.data.get() }
    }
}

impl<T> Drop for SpinLockGuard<'_, T> {
    fn drop(&mut self) {
        // SAFETY: The current task holds the lock.
        unsafe { bindings::spin_unlock(self.0.raw.get()) }
    }
}

/// An initialiser for a [`SpinLock`], in a lockdep class of this line's own.
macro_rules! new_spinlock {
    ($data:expr, $name:literal) => {{
        let (name, class) = (old_kernel::c_str!($name), old_kernel::static_lock_class!());
        $crate::compat::sync::SpinLock::new($data, name, class)
    }};
}
pub(crate) use new_spinlock;
