// SPDX-License-Identifier: GPL-2.0

//! Safe types over the shim's three interfaces, and over the kernel objects that they hand out.

pub(crate) mod name;

#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
mod changes;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod listing;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod lookup;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod negative;
#[cfg(CONFIG_VFS_LOOKUP_HOOKS)]
pub(crate) mod registration;
