// SPDX-License-Identifier: GPL-2.0

//! As much of the `kernel` crate as the caches and the containers use.

pub(crate) mod prelude;

pub(crate) mod alloc {
    pub(crate) mod flags {
        pub(crate) const GFP_KERNEL: u32 = 0;
        pub(crate) const GFP_NOWAIT: u32 = 1;
        pub(crate) const __GFP_NOWARN: u32 = 2;
    }
}

pub(crate) mod cpu {
    pub(crate) fn nr_cpu_ids() -> u32 {
        4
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
            if cfg!(feature = "loom") {
                return self.0.lock().expect("no holder has panicked");
            }
            // On one thread, a lock that is held is held over a visit, or taken twice.
            self.try_lock().expect("no deadlock")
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
