// SPDX-License-Identifier: GPL-2.0

//! Stands in for `src/sys`.

#[path = "../../../src/sys/fifo.rs"]
pub(crate) mod fifo;
#[path = "../../host/src/sys/model.rs"]
mod model;

pub(crate) use model::*;
use std::cell::Cell;

pub(crate) mod internals {
    pub(crate) const EXTERNAL_NAME_BYTES: u32 = 16;
}

pub(crate) const HZ: usize = 250;

thread_local! {
    /// Starts just short of a wrap, as jiffies do.
    pub(crate) static JIFFIES: Cell<usize> = const { Cell::new(usize::MAX - 20) };
    pub(crate) static SPARE: Cell<bool> = const { Cell::new(true) };
}

pub(crate) fn jiffies() -> usize {
    JIFFIES.get()
}

pub(crate) fn has_memory_to_spare() -> bool {
    SPARE.get()
}

pub(crate) fn err_ratelimited(message: std::fmt::Arguments<'_>) {
    panic!("{message}");
}
