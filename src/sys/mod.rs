// SPDX-License-Identifier: GPL-2.0

//! Safe forms of the general kernel services that the `kernel` crate lacks.
//!
//! Only this folder, `vfs/` and `compat/` see C. The host tests replace them with models, and
//! compile the caches unchanged.

/// For this folder and `vfs/` alone.
pub(crate) mod bindings;
mod count;
pub(crate) mod errno;
pub(crate) mod fifo;
#[cfg_attr(pathcache_compat, path = "../compat/internals.rs")]
pub(crate) mod internals;
mod irq_lock;
pub(crate) mod kprobe;
mod machine;
mod memory;
pub(crate) mod param;
pub(crate) mod procfs;
pub(crate) mod shrinker;
pub(crate) mod storage;

#[cfg_attr(not(CONFIG_VFS_LOOKUP_HOOKS), allow(unused_imports))]
pub(crate) use {count::*, irq_lock::*, machine::*, memory::*};

// Each access to one of the `kernel` crate's atomics is a call of a C function, and a hit makes a dozen.
pub(crate) use core::sync::atomic;
