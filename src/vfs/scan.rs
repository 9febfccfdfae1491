// SPDX-License-Identifier: GPL-2.0

//! Reading a pathname a word at a time.

use super::types::Name;

/// Measures a pathname, and shows `visit` each full word, with its index, on the way.
///
/// # Safety
///
/// `words` is a C string that does not change during `'a`, and the word with its NUL is readable.
#[inline(always)]
pub(super) unsafe fn scan<'a>(words: *const u64, mut visit: impl FnMut(usize, u64)) -> Name<'a> {
    const ONES: u64 = u64::MAX / 0xff;
    let mut full = 0;
    loop {
        // SAFETY: No earlier word held the NUL.
        let word = unsafe { words.add(full).read() };
        // The lowest bit set here is the top bit of the first zero byte.
        let zeros = word.wrapping_sub(ONES) & !word & (ONES << 7);
        if zeros != 0 {
            return Name {
                // SAFETY: These words have just been read.
                body: unsafe { core::slice::from_raw_parts(words, full) },
                tail: word & (zeros ^ zeros.wrapping_sub(1)),
                len: full << 3 | (zeros.trailing_zeros() >> 3) as usize,
            };
        }
        visit(full, word);
        full = full.wrapping_add(1);
    }
}
