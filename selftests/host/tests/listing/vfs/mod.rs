// SPDX-License-Identifier: GPL-2.0

//! Stands in for the module's `vfs` folder.

pub(crate) mod bindings;
#[path = "../../../src/vfs/constants.rs"]
mod constants;
pub(crate) mod directory;
pub(crate) mod filesystem;
pub(crate) mod listing_hooks;
#[path = "../../../../../src/vfs/storage.rs"]
pub(crate) mod storage;
#[path = "../../../src/vfs/sys.rs"]
pub(crate) mod sys;
#[path = "../../../../../src/vfs/types.rs"]
pub(crate) mod types;
