// SPDX-License-Identifier: GPL-2.0

//! Stands in for the module's `vfs` folder.

pub(crate) mod filesystem;
pub(crate) mod listing;
pub(crate) mod lookup;
#[path = "../../../../src/vfs/name.rs"]
pub(crate) mod name;
pub(crate) mod negative;
