// SPDX-License-Identifier: GPL-2.0

//! An allocator that counts, fails when told to, and notices a write beyond either end.

pub(crate) use super::constants::*;
use super::Charge;
use std::{cell::RefCell, collections::HashMap, ffi::c_void, ptr};

/// What memory holds before it is written, the word on each side of it included.
const POISON: u64 = 0x5a5a_5a5a_5a5a_5a5a;

thread_local! {
    static LIVE: RefCell<HashMap<*mut c_void, (Vec<u64>, Charge)>> = RefCell::default();
}

/// # Safety
///
/// Nothing is required. It is unsafe only as the C function is.
pub(super) unsafe fn pathcache_kvmalloc(bytes: usize) -> *mut c_void {
    let Ok(charge) = Charge::new(bytes) else {
        return ptr::null_mut();
    };
    let mut words = vec![POISON; bytes.div_ceil(8) + 2];
    let start = words.as_mut_ptr().wrapping_add(1).cast();
    LIVE.with_borrow_mut(|live| live.insert(start, (words, charge)));
    start
}

/// # Safety
///
/// The memory is not used again.
pub(super) unsafe fn kvfree(start: *mut c_void) {
    let (words, charge) =
        (LIVE.with_borrow_mut(|live| live.remove(&start))).expect("an allocation");
    let after = words[1 + charge.0 / 8..]
        .iter()
        .flat_map(|word| word.to_ne_bytes());
    let is_intact = after.skip(charge.0 % 8).all(|byte| byte == POISON as u8);
    assert!(words[0] == POISON && is_intact, "a write out of bounds");
}
