// SPDX-License-Identifier: GPL-2.0

//! As much of the `kernel` crate as the lookup cache and the containers use.

mod error;

pub(crate) mod prelude {
    pub(crate) use super::error::*;
    pub(crate) use std::{boxed::Box as KBox, pin::Pin};

    pub(crate) const GFP_KERNEL: () = ();

    pub(crate) trait InPlaceInit<T>: Sized {
        fn pin_init(value: T, flags: ()) -> Result<Pin<Self>>;
    }

    impl<T> InPlaceInit<T> for Box<T> {
        fn pin_init(value: T, (): ()) -> Result<Pin<Self>> {
            Ok(Self::pin(value))
        }
    }
}

pub(crate) mod sync {
    #[cfg(feature = "loom")]
    pub(crate) use loom::sync::{Mutex, MutexGuard as SpinLockGuard};
    #[cfg(not(feature = "loom"))]
    pub(crate) use std::sync::{Mutex, MutexGuard as SpinLockGuard};

    pub(crate) struct SpinLock<T>(pub(crate) Mutex<T>);

    impl<T> SpinLock<T> {
        pub(crate) fn lock(&self) -> SpinLockGuard<'_, T> {
            self.0.lock().expect("no holder has panicked")
        }

        pub(crate) fn try_lock(&self) -> Option<SpinLockGuard<'_, T>> {
            self.0.try_lock().ok()
        }
    }

    macro_rules! new_spinlock {
        ($data:expr, $name:literal) => {
            $crate::sync::SpinLock($crate::sync::Mutex::new($data))
        };
    }
    pub(crate) use new_spinlock;

    /// A grace period ends only when `sys::quiesce` says so.
    pub(crate) mod rcu {
        pub(crate) struct Guard;

        pub(crate) fn read_lock() -> Guard {
            Guard
        }

        impl Drop for Guard {
            fn drop(&mut self) {}
        }
    }
}
