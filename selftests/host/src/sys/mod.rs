// SPDX-License-Identifier: GPL-2.0

//! Stands in for the module's `sys` folder.

pub(crate) mod bindings;
mod constants;
#[path = "../../../../src/sys/errno.rs"]
pub(crate) mod errno;
#[path = "../../../../src/sys/fifo.rs"]
pub(crate) mod fifo;
mod model;
#[path = "../../../../src/sys/storage.rs"]
pub(crate) mod storage;

pub(crate) mod internals {
    pub(crate) const EXTERNAL_NAME_BYTES: u32 = 16;
}

pub(crate) use model::*;
