// SPDX-License-Identifier: GPL-2.0

//! Safe types over the shim and the kernel objects that it hands out.
//!
//! Only this folder sees C. The host tests replace [`sys`], [`cred`] and [`walk`] with models, and
//! compile the rest of the lookup cache unchanged.

mod bindings;
#[cfg_attr(pathcache_compat, path = "../compat/internals.rs")]
pub(crate) mod internals;
pub(crate) mod kprobe;
pub(crate) mod param;
pub(crate) mod procfs;
pub(crate) mod sys;
pub(crate) mod types;

#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod cred;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod directory;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod fifo;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod listing_hooks;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod lookup_hooks;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod lsm;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod machine;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod negative_hooks;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod registration;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
mod scan;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod shrinker;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod storage;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod superblock;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod walk;
