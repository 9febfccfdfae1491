// SPDX-License-Identifier: GPL-2.0

//! The machine's CPUs, its free memory and its coarse clock.

use super::{bindings, sys};
use core::ptr;
use kernel::page::PAGE_SIZE;

/// A second, in the units of [`now`].
pub(crate) const SECOND: usize = bindings::CONFIG_HZ as usize;

/// The time in jiffies, which wraps.
#[inline(always)]
pub(crate) fn now() -> usize {
    // SAFETY: This is `READ_ONCE()` of an aligned word that always exists.
    unsafe { ptr::addr_of!(bindings::jiffies).read_volatile() }
}

/// One more than the highest number that a CPU can have.
pub(crate) fn cpus() -> usize {
    kernel::cpu::nr_cpu_ids() as usize
}

/// Whether over an eighth of RAM is free, or holds only what is cheap to reclaim.
pub(crate) fn has_memory_to_spare() -> bool {
    // SAFETY: Only reads counters, in any context.
    let pages = unsafe { bindings::si_mem_available() };
    usize::try_from(pages).is_ok_and(|pages| pages > sys::ram_bytes() / PAGE_SIZE / 8)
}
