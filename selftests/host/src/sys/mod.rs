// SPDX-License-Identifier: GPL-2.0

//! Stands in for the module's `sys` folder.

#[path = "constants.rs"]
pub(crate) mod bindings;
#[path = "../../../../src/sys/errno.rs"]
pub(crate) mod errno;
mod model;

pub(crate) use model::*;
