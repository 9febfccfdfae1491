// SPDX-License-Identifier: GPL-2.0

//! The machine's CPUs.

/// One more than the highest number that a CPU can have.
pub(crate) fn nr_cpu_ids() -> u32 {
    // SAFETY: Only reads a number that is fixed at boot.
    unsafe { super::helpers::pathcache_nr_cpu_ids() }
}
