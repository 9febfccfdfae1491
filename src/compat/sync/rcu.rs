// SPDX-License-Identifier: GPL-2.0

//! RCU read-side critical sections.

use crate::compat::helpers;
use core::marker::PhantomData;

/// A section, which the task that began it ends by dropping this.
pub(crate) struct Guard(PhantomData<*mut ()>);

/// Begins a section.
#[inline]
pub(crate) fn read_lock() -> Guard {
    // SAFETY: Any context may begin one.
    unsafe { helpers::pathcache_rcu_read_lock() };
    Guard(PhantomData)
}

impl Drop for Guard {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: `read_lock` began it, on this task, since a guard cannot be sent to another.
        unsafe { helpers::pathcache_rcu_read_unlock() }
    }
}
