// SPDX-License-Identifier: GPL-2.0

//! What no header says of the kernel. If one of these is wrong, so is a figure, and no answer.

use kernel::prelude::*;

/// The function in `fs/namei.c` that opens a pathname.
pub(crate) const OPEN_SYMBOL: &CStr = c"do_file_open";

/// The size of `struct external_name`, which comes before a dentry's long name.
pub(crate) const EXTERNAL_NAME_BYTES: u32 = 24;
