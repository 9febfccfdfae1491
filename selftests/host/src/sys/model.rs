// SPDX-License-Identifier: GPL-2.0

//! Memory, time, a lock and counters. All state is per thread, so tests do not disturb each other;
//! loom runs a model's threads on one real thread.

use kernel::prelude::*;
use std::{
    alloc::{self, Layout},
    cell::{Cell, RefCell},
    fmt, mem,
    ptr::NonNull,
};

#[cfg(feature = "loom")]
use loom::sync;
#[cfg(not(feature = "loom"))]
use std::sync;

pub(crate) use sync::atomic;

pub(crate) const COUNTERS: usize = 256;
pub(crate) const HZ: usize = 250;

thread_local! {
    static COUNTS: [Cell<u64>; COUNTERS] = const { [const { Cell::new(0) }; COUNTERS] };
    static RANDOM: Cell<u64> = const { Cell::new(0) };
    static IN_USE: Cell<usize> = const { Cell::new(0) };
    static FAIL_ONE_IN: Cell<u64> = const { Cell::new(u64::MAX) };
    static RETIRED: RefCell<Vec<NonNull<u8>>> = const { RefCell::new(Vec::new()) };
    /// Starts just short of a wrap, as jiffies do.
    pub(crate) static JIFFIES: Cell<usize> = const { Cell::new(usize::MAX - 20) };
    pub(crate) static SPARE: Cell<bool> = const { Cell::new(true) };
    /// Whether a test may log an error and still pass.
    pub(crate) static MAY_LOG: Cell<bool> = const { Cell::new(true) };
}

/// Makes all that follows on this thread a function of `seed`.
pub(crate) fn reseed(seed: u64) {
    RANDOM.set(seed);
}

/// Makes one allocation in `period` fail.
pub(crate) fn fail_one_in(period: u64) {
    FAIL_ONE_IN.set(period);
}

/// The footprint of all that is allocated and not retired.
pub(crate) fn bytes_in_use() -> usize {
    IN_USE.get()
}

/// Bytes that count as allocated until this is dropped.
pub(crate) struct Charge(pub(crate) usize);

impl Charge {
    pub(crate) fn new(bytes: usize) -> Result<Self> {
        if random().is_multiple_of(FAIL_ONE_IN.get()) {
            return Err(ENOMEM);
        }
        IN_USE.set(IN_USE.get() + bytes);
        Ok(Self(bytes))
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        IN_USE.set(IN_USE.get() - self.0);
    }
}

pub(crate) fn has_memory_to_spare() -> bool {
    SPARE.get()
}

pub(crate) fn count(index: u8) {
    count_many(index, 1);
}

pub(crate) fn count_many(index: u8, events: u64) {
    COUNTS.with(|counts| counts[usize::from(index)].update(|count| count.wrapping_add(events)));
}

pub(crate) use count as count_hit;

pub(crate) fn count_miss(index: u8, _body: &[u64], _tail: u64) {
    count(index);
}

pub(crate) fn count_change(index: u8, _key: u64) {
    count(index);
}

pub(crate) fn label(_index: u8, _text: &str) {}

pub(crate) fn counter_sum(index: u8) -> u64 {
    COUNTS.with(|counts| counts[usize::from(index)].get())
}

/// A counter, scrambled.
pub(crate) fn random() -> u64 {
    RANDOM.set(RANDOM.get().wrapping_add(0x9e37_79b9_7f4a_7c15));
    (0..3).fold(RANDOM.get(), |word, _| {
        (word ^ word >> 31)
            .wrapping_mul(0xd6e8_feb8_6659_fd93)
            .rotate_left(23)
    })
}

pub(crate) fn cond_resched() {}

pub(crate) fn jiffies() -> usize {
    JIFFIES.get()
}

pub(crate) fn err_ratelimited(message: fmt::Arguments<'_>) {
    assert!(MAY_LOG.get(), "{message}");
}

/// The first word holds the allocation's footprint, or 0 once it is retired.
pub(crate) type RcuHead = [usize; 2];

/// The size classes of `kmalloc`.
pub(crate) fn footprint(size: usize) -> usize {
    match size {
        129..=192 => 192,
        _ => size.next_power_of_two(),
    }
}

fn layout(bytes: usize) -> Layout {
    Layout::from_size_align(bytes, 64).expect("a sane size")
}

pub(crate) fn allocate(size: usize) -> Result<NonNull<u8>> {
    let bytes = footprint(size.max(size_of::<RcuHead>()));
    mem::forget(Charge::new(bytes)?);
    // SAFETY: The size is not 0.
    let memory = NonNull::new(unsafe { alloc::alloc(layout(bytes)) }).ok_or(ENOMEM)?;
    // SAFETY: The allocation is aligned and has room for a head.
    unsafe { memory.cast::<RcuHead>().write([bytes, bytes]) };
    Ok(memory)
}

/// # Safety
///
/// `memory` came from [`allocate`] and has not been freed.
pub(crate) unsafe fn kfree_rcu(memory: NonNull<u8>) {
    // SAFETY: `allocate` wrote the head, and nothing else uses it.
    let bytes = unsafe { memory.cast::<usize>().replace(0) };
    assert_ne!(bytes, 0, "retired twice");
    drop(Charge(bytes));
    RETIRED.with_borrow_mut(|retired| retired.push(memory));
}

/// Frees all that has been retired, overwriting it first so that a late reader goes wrong.
///
/// # Safety
///
/// No reader is running.
pub(crate) unsafe fn quiesce() {
    for memory in RETIRED.take() {
        // SAFETY: The head's second word still holds the size, and nothing else can reach it.
        unsafe {
            let [_, bytes] = memory.cast::<RcuHead>().read();
            memory.write_bytes(0x6b, bytes);
            alloc::dealloc(memory.as_ptr(), layout(bytes));
        }
    }
}

pub(crate) type Array<T> = Vec<T>;

pub(crate) fn array<T>(len: usize, element: impl FnMut() -> T) -> Result<Array<T>> {
    Ok(std::iter::repeat_with(element).take(len).collect())
}

pub(crate) fn try_array<T>(len: usize, element: impl FnMut() -> Result<T>) -> Result<Array<T>> {
    std::iter::repeat_with(element).take(len).collect()
}

pub(crate) struct IrqLock(sync::Mutex<()>);

impl IrqLock {
    pub(crate) fn new() -> Self {
        Self(sync::Mutex::new(()))
    }

    pub(crate) fn with(&self, writer: impl FnOnce()) {
        let _guard = self.0.lock().expect("no holder has panicked");
        writer();
    }
}
