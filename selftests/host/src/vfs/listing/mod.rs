// SPDX-License-Identifier: GPL-2.0

//! What the listing hooks take and give.

mod directory;
#[path = "../../../../../src/vfs/listing/types.rs"]
mod types;

pub(crate) use {directory::*, types::*};
