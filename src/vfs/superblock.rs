// SPDX-License-Identifier: GPL-2.0

//! Telling file systems apart.

use super::bindings;
use kernel::prelude::*;

/// The name of a file system's driver, as in `/proc/filesystems`.
///
/// The magic number would not do: ext2 shares ext4's, and FUSE servers report what they like.
///
/// # Safety
///
/// `superblock` is valid for `'a`, by a reference or by RCU.
pub(super) unsafe fn type_name<'a>(superblock: *const bindings::super_block) -> &'a [u8] {
    // SAFETY: A superblock's type never changes, and has a constant name. A driver that is a module
    // waits for RCU readers when it unregisters.
    unsafe { CStr::from_char_ptr((*(*superblock).s_type).name) }.to_bytes()
}
