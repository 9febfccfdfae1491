// SPDX-License-Identifier: GPL-2.0

//! Stands in for `src/sys`.

#[path = "../../../src/sys/fifo.rs"]
pub(crate) mod fifo;

use kernel::prelude::*;
use std::cell::Cell;
pub(crate) use std::sync::atomic;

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

pub(crate) type Array<T> = Vec<T>;

pub(crate) fn array<T>(len: usize, element: impl FnMut() -> T) -> Result<Array<T>> {
    Ok(std::iter::repeat_with(element).take(len).collect())
}

pub(crate) fn try_array<T>(len: usize, element: impl FnMut() -> Result<T>) -> Result<Array<T>> {
    std::iter::repeat_with(element).take(len).collect()
}

pub(crate) fn cond_resched() {}

pub(crate) fn err_ratelimited(message: std::fmt::Arguments<'_>) {
    panic!("{message}");
}
