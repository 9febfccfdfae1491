// SPDX-License-Identifier: GPL-2.0

//! As much of the `kernel` crate as the policy uses.

#[path = "../../host/src/model/error.rs"]
mod error;

pub(crate) mod cpu {
    pub(crate) fn nr_cpu_ids() -> u32 {
        4
    }
}

pub(crate) mod alloc {
    use std::cell::Cell;

    thread_local! {
        /// Whether allocations that may not sleep fail.
        pub(crate) static FAILING: Cell<bool> = const { Cell::new(false) };
    }

    pub(crate) mod flags {
        pub(crate) const GFP_NOWAIT: u32 = 1;
        pub(crate) const __GFP_NOWARN: u32 = 2;
    }
}

pub(crate) mod prelude {
    pub(crate) use super::error::*;
    use std::ops::Deref;
    pub(crate) use std::pin::Pin;

    pub(crate) const GFP_KERNEL: u32 = 0;

    pub(crate) struct KBox<T>(Box<T>);

    impl<T> KBox<T> {
        pub(crate) fn new(value: T, flags: u32) -> Result<Self> {
            let fails = flags != GFP_KERNEL && super::alloc::FAILING.get();
            (!fails).then(|| Self(Box::new(value))).ok_or(ENOMEM)
        }

        pub(crate) fn pin_init(value: T, flags: u32) -> Result<Pin<Self>>
        where
            T: Unpin,
        {
            Self::new(value, flags).map(Pin::new)
        }

        pub(crate) fn into_raw(boxed: Self) -> *mut T {
            Box::into_raw(boxed.0)
        }

        /// # Safety
        ///
        /// As for `Box::from_raw`.
        pub(crate) unsafe fn from_raw(raw: *mut T) -> Self {
            // SAFETY: By this function's contract.
            Self(unsafe { Box::from_raw(raw) })
        }
    }

    impl<T> Deref for KBox<T> {
        type Target = T;

        fn deref(&self) -> &T {
            &self.0
        }
    }
}

pub(crate) mod sync {
    pub(crate) use super::new_spinlock;
    use std::sync::{Mutex, MutexGuard};

    pub(crate) struct SpinLock<T>(pub(crate) Mutex<T>);

    impl<T> SpinLock<T> {
        /// On one thread, a lock that is held is held over a visit, or taken twice.
        pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
            self.0.try_lock().unwrap_or_else(|_| panic!("deadlock"))
        }
    }
}

macro_rules! new_spinlock {
    ($data:expr, $name:literal) => {
        $crate::sync::SpinLock(std::sync::Mutex::new($data))
    };
}
pub(crate) use new_spinlock;
