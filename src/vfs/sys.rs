// SPDX-License-Identifier: GPL-2.0

//! The thin layer under the tables: memory, RCU, a lock and per-CPU counters.

use super::{bindings, types::Name};
use core::{fmt, marker::PhantomData, ptr::NonNull};
use kernel::{
    alloc::flags::__GFP_NOWARN,
    prelude::*,
    sync::{new_spinlock, rcu, SpinLock, SpinLockGuard},
    types::Opaque,
};

// Each access to one of the `kernel` crate's atomics is a call of a C function, and a hit makes a dozen.
pub(crate) use core::sync::atomic;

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

/// As [`count`], and fires the tracepoint for a miss of `path`.
#[inline(always)]
pub(crate) fn count_miss(index: u8, path: Name<'_>) {
    let (index, body) = (u32::from(index) % COUNTERS as u32, path.body);
    // SAFETY: The index is inside the array, and the pointer and length are a slice's.
    unsafe { bindings::pathcache_count_miss(index, body.as_ptr(), body.len(), path.tail) }
}

/// As [`count`], and fires the tracepoint for a change to what `key` names.
pub(crate) fn count_change(index: u8, key: u64) {
    // SAFETY: The index is reduced to one inside the array, and the key is never followed.
    unsafe { bindings::pathcache_count_change(u32::from(index) % COUNTERS as u32, key as usize) }
}

/// Sets what the tracepoints call a counter. For use before any of them can fire.
pub(crate) fn label(index: u8, text: &str) {
    let index = u32::from(index) % COUNTERS as u32;
    // SAFETY: The index is inside the array, and the pointer and length are a string's.
    unsafe { bindings::pathcache_label(index, text.as_ptr(), text.len()) }
}

/// The sum of a counter over all CPUs.
pub(crate) fn counter_sum(index: u8) -> u64 {
    // SAFETY: The index is reduced to one inside the array.
    unsafe { bindings::pathcache_counter_sum(u32::from(index) % COUNTERS as u32) }
}

/// The size of RAM in bytes.
pub(crate) fn ram_bytes() -> usize {
    // SAFETY: Only reads an atomic counter.
    unsafe { bindings::pathcache_ram_bytes() }
}

/// A secret random word. May sleep.
pub(crate) fn random() -> u64 {
    let mut word = 0u64;
    // SAFETY: The buffer is eight writable bytes, and any value is a `u64`.
    unsafe { bindings::pathcache_random(core::ptr::from_mut(&mut word).cast(), 8) };
    word
}

/// Lets other tasks run. May sleep.
pub(crate) fn relax() {
    // SAFETY: Has no memory effects; sleeping where that is not allowed is caught by lockdep.
    unsafe { bindings::pathcache_cond_resched() }
}

/// Logs an error, unless many have been logged just now.
pub(crate) fn complain(message: fmt::Arguments<'_>) {
    // SAFETY: The rate limiter has a lock of its own.
    if unsafe { bindings::pathcache_may_log() } {
        pr_err!("{message}\n");
    }
}

/// Proof of being inside an RCU read-side critical section.
pub(crate) struct Rcu(PhantomData<*mut ()>);

impl Rcu {
    /// Runs `reader`, which must not sleep, in a critical section.
    pub(crate) fn read<R>(reader: impl FnOnce(&Rcu) -> R) -> R {
        let _section = rcu::read_lock();
        reader(&Rcu(PhantomData))
    }

    /// The token for a section that C has entered.
    ///
    /// # Safety
    ///
    /// The current task stays in that section for `'a`.
    pub(super) unsafe fn assume<'a>() -> &'a Rcu {
        &Rcu(PhantomData)
    }
}

/// Room that [`retire`] needs at the start of an allocation.
pub(crate) type RcuHead = Opaque<bindings::callback_head>;

/// What an allocation of `size` bytes really occupies.
pub(crate) fn footprint(size: usize) -> usize {
    // SAFETY: A pure function of its argument.
    unsafe { bindings::kmalloc_size_roundup(size) }
}

/// Allocates `size` bytes, aligned to a word, without sleeping or dipping into reserves.
pub(crate) fn allocate(size: usize) -> Option<NonNull<u8>> {
    // SAFETY: Any size may be asked for, in any context.
    NonNull::new(unsafe { bindings::pathcache_alloc(size) }.cast())
}

/// Frees an allocation once every current RCU reader has finished.
///
/// # Safety
///
/// `memory` came from [`allocate`], starts with an [`RcuHead`], is retired only once, and cannot be
/// reached by a reader that starts from now on.
pub(crate) unsafe fn retire(memory: NonNull<u8>) {
    // SAFETY: By this function's contract.
    unsafe { bindings::pathcache_free_rcu(memory.as_ptr().cast()) }
}

/// A heap array whose length never changes.
pub(crate) type Array<T> = KVVec<T>;

/// Makes an array of `len` elements. May sleep.
pub(crate) fn array<T>(len: usize, mut element: impl FnMut() -> T) -> Option<Array<T>> {
    let mut array = KVVec::with_capacity(len, GFP_KERNEL | __GFP_NOWARN).ok()?;
    for _ in 0..len {
        array.push(element(), GFP_KERNEL).ok()?;
    }
    Some(array)
}

/// A spinlock that owns its data. All share one lockdep class, so none may be taken inside another.
pub(crate) struct Lock<T>(Pin<KBox<SpinLock<T>>>);

/// Access to the data of a [`Lock`].
pub(crate) type Guard<'a, T> = SpinLockGuard<'a, T>;

impl<T> Lock<T> {
    /// Puts `data` under a new lock. May sleep.
    pub(crate) fn new(data: T) -> Option<Self> {
        let lock = new_spinlock!(data, "pathcache_chains");
        KBox::pin_init(lock, GFP_KERNEL).ok().map(Self)
    }

    /// Takes the lock. Not for interrupt context.
    pub(crate) fn lock(&self) -> Guard<'_, T> {
        self.0.lock()
    }

    /// Takes the lock if it is free.
    pub(crate) fn try_lock(&self) -> Option<Guard<'_, T>> {
        self.0.try_lock()
    }
}

/// A lock that any context may take, around a few instructions. All instances are one lock.
pub(crate) struct IrqLock(());

impl IrqLock {
    /// The lock.
    pub(crate) fn new() -> Self {
        Self(())
    }

    /// Runs `writer`, which must take no other lock, with interrupts off and the lock held.
    #[inline]
    pub(crate) fn with(&self, writer: impl FnOnce()) {
        // SAFETY: The lock is a static one, and is released below.
        let flags = unsafe { bindings::pathcache_irq_lock() };
        writer();
        // SAFETY: Taken above, with these flags.
        unsafe { bindings::pathcache_irq_unlock(flags) };
    }
}
