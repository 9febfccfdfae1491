// SPDX-License-Identifier: GPL-2.0

//! The per-CPU counters, and the tracepoints that go with some of them.
//!
//! `declare_trace!` would not do: it finds only the tracepoints in the kernel's own bindings.

use super::bindings;

/// How many counters there is room for.
pub(crate) const COUNTERS: usize = bindings::PATHCACHE_COUNTERS as usize;

/// Adds one to this CPU's copy of a counter.
#[inline(always)]
pub(crate) fn count(index: u8) {
    // SAFETY: The index is reduced to one inside the array.
    unsafe { bindings::pathcache_count(u32::from(index) % COUNTERS as u32) }
}

/// Adds `events` to this CPU's copy of a counter.
pub(crate) fn count_many(index: u8, events: u64) {
    // SAFETY: The index is reduced to one inside the array.
    unsafe { bindings::pathcache_count_many(u32::from(index) % COUNTERS as u32, events) }
}

/// As [`count`], and fires the tracepoint for a hit.
#[inline(always)]
pub(crate) fn count_hit(index: u8) {
    // SAFETY: The index is reduced to one inside the array.
    unsafe { bindings::pathcache_count_hit(usize::from(index) % COUNTERS) }
}

/// As [`count`], and fires the tracepoint for a miss of the path in `body` and `tail`.
#[inline(always)]
pub(crate) fn count_miss(index: u8, body: &[u64], tail: u64) {
    let index = u32::from(index) % COUNTERS as u32;
    // SAFETY: The index is inside the array, and the pointer and length are a slice's.
    unsafe { bindings::pathcache_count_miss(index, body.as_ptr(), body.len(), tail) }
}

/// As [`count`], and fires the tracepoint for a change to what `key` names.
pub(crate) fn count_change(index: u8, key: u64) {
    // SAFETY: The index is reduced to one inside the array, and the key is never followed.
    unsafe { bindings::pathcache_count_change(u32::from(index) % COUNTERS as u32, key as usize) }
}

/// Sets what the tracepoints call a counter. For use before any of them can fire.
pub(crate) fn label(index: u8, text: &str) {
    let index = u32::from(index) % COUNTERS as u32;
    // SAFETY: The index is inside the array, and the pointer and length are a string's. Only `init`
    // calls this, before any hook or probe is registered, so nothing else uses the labels.
    unsafe { bindings::pathcache_label(index, text.as_ptr(), text.len()) }
}

/// The sum of a counter over all CPUs.
pub(crate) fn counter_sum(index: u8) -> u64 {
    // SAFETY: The index is reduced to one inside the array.
    unsafe { bindings::pathcache_counter_sum(u32::from(index) % COUNTERS as u32) }
}
