// SPDX-License-Identifier: GPL-2.0

//! Stands in for `src/vfs`.

#[path = "../../../../src/vfs/name.rs"]
pub(crate) mod name;
pub(crate) mod negative;
