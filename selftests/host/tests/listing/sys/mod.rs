// SPDX-License-Identifier: GPL-2.0

//! Stands in for the module's `sys` folder.

pub(crate) mod bindings;
#[path = "../../../src/sys/constants.rs"]
mod constants;
#[path = "../../../../../src/sys/errno.rs"]
pub(crate) mod errno;
#[path = "../../../src/sys/model.rs"]
mod model;
#[path = "../../../../../src/sys/storage.rs"]
pub(crate) mod storage;

pub(crate) use model::*;
