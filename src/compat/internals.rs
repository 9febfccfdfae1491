// SPDX-License-Identifier: GPL-2.0

//! Stands in for `sys/internals.rs`.

use core::ffi::CStr;

/// The function in `fs/namei.c` that opens a pathname.
pub(crate) const OPEN_SYMBOL: &CStr = c"do_filp_open";

/// The size of `struct external_name`, which comes before a dentry's long name.
pub(crate) const EXTERNAL_NAME_BYTES: u32 = 16;
