// SPDX-License-Identifier: GPL-2.0

//! Allocating memory, and asking how much there is.

use super::bindings;
use core::ptr::NonNull;
use kernel::{alloc::flags::__GFP_NOWARN, page::PAGE_SIZE, prelude::*, types::Opaque};

/// The size of RAM in bytes.
pub(crate) fn ram_bytes() -> usize {
    // SAFETY: Only reads an atomic counter.
    unsafe { bindings::pathcache_ram_bytes() }
}

/// Whether over an eighth of RAM is free, or holds only what is cheap to reclaim.
pub(crate) fn has_memory_to_spare() -> bool {
    // SAFETY: Only reads counters, in any context.
    let pages = unsafe { bindings::si_mem_available() };
    usize::try_from(pages).is_ok_and(|pages| pages > ram_bytes() / PAGE_SIZE / 8)
}

/// Room that [`kfree_rcu`] needs at the start of an allocation.
pub(crate) type RcuHead = Opaque<bindings::callback_head>;

/// What an allocation of `size` bytes really occupies.
pub(crate) fn footprint(size: usize) -> usize {
    // SAFETY: A pure function of its argument.
    unsafe { bindings::kmalloc_size_roundup(size) }
}

/// Allocates `size` bytes, aligned to a word, without sleeping or dipping into reserves.
pub(crate) fn allocate(size: usize) -> Result<NonNull<u8>> {
    // SAFETY: Any size may be asked for, in any context.
    NonNull::new(unsafe { bindings::pathcache_alloc(size) }.cast()).ok_or(ENOMEM)
}

/// Frees an allocation once every current RCU reader has finished.
///
/// # Safety
///
/// `memory` came from [`allocate`], starts with an [`RcuHead`], is passed here only once, and cannot be
/// reached by a reader that starts from now on.
pub(crate) unsafe fn kfree_rcu(memory: NonNull<u8>) {
    // SAFETY: By this function's contract.
    unsafe { bindings::pathcache_free_rcu(memory.as_ptr().cast()) }
}

/// A heap array whose length never changes.
pub(crate) type Array<T> = KVVec<T>;

/// Makes an array of `len` elements. May sleep.
pub(crate) fn array<T>(len: usize, mut element: impl FnMut() -> T) -> Result<Array<T>> {
    try_array(len, || Ok(element()))
}

/// As [`array`], for elements whose making can fail.
pub(crate) fn try_array<T>(len: usize, mut element: impl FnMut() -> Result<T>) -> Result<Array<T>> {
    let mut array = KVVec::with_capacity(len, GFP_KERNEL | __GFP_NOWARN)?;
    for _ in 0..len {
        array.push(element()?, GFP_KERNEL)?;
    }
    Ok(array)
}
