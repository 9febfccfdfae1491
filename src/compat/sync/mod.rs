// SPDX-License-Identifier: GPL-2.0

//! RCU, and a spinlock that can be tried.

pub(crate) mod rcu;
mod spinlock;

pub(crate) use old_kernel::sync::*;
pub(crate) use spinlock::{new_spinlock, SpinLock, SpinLockGuard};
