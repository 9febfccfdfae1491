// SPDX-License-Identifier: GPL-2.0

//! Reading a pathname a word at a time.

/// A pathname, or the start of one, as little-endian words.
#[derive(Clone, Copy, Default)]
pub(crate) struct Name<'a> {
    /// The words that are full.
    pub(crate) body: &'a [u64],
    /// The last 0 to 7 bytes, padded with zeros.
    pub(crate) tail: u64,
}

impl Name<'_> {
    /// The length in bytes, which a hit does not need.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.body.len() << 3 | (zeros_in(self.tail).trailing_zeros() >> 3) as usize
    }
}

const ONES: u64 = u64::MAX / 0xff;

/// The lowest bit set in the result is the top bit of the first zero byte of `word`.
#[inline(always)]
fn zeros_in(word: u64) -> u64 {
    word.wrapping_sub(ONES) & !word & (ONES << 7)
}

/// Measures a pathname, and shows `visit` each full word, with its index, on the way.
///
/// # Safety
///
/// `words` is aligned, and is a C string that does not change during `'a`. The word with its NUL
/// is readable.
#[inline(always)]
pub(super) unsafe fn scan<'a>(words: *const u64, mut visit: impl FnMut(usize, u64)) -> Name<'a> {
    let mut full = 0;
    loop {
        // SAFETY: No earlier word held the NUL.
        let word = unsafe { words.add(full).read() };
        let zeros = zeros_in(word);
        if zeros != 0 {
            return Name {
                // SAFETY: These words have just been read.
                body: unsafe { core::slice::from_raw_parts(words, full) },
                tail: word & (zeros ^ zeros.wrapping_sub(1)),
            };
        }
        visit(full, word);
        full = full.wrapping_add(1);
    }
}

/// Whether a pathname is `directory`, which has `len` bytes, and then one name with no slash.
///
/// # Safety
///
/// `words` is aligned, and is a C string that does not change during the call. The word with its NUL
/// is readable.
#[inline(always)]
pub(super) unsafe fn is_in(mut words: *const u64, directory: Name<'_>, len: usize) -> bool {
    let mut next = || {
        // SAFETY: This is never called again once it has given a word with a NUL.
        let word = unsafe { words.read() };
        words = words.wrapping_add(1);
        word
    };
    for &wanted in directory.body {
        if (next() ^ wanted) | zeros_in(wanted) != 0 {
            return false;
        }
    }
    let (shared, shift) = (next(), len % 8 * 8);
    let own = u64::MAX << shift;
    if shared & !own != directory.tail || zeros_in(shared | own << 8) != 0 {
        return false;
    }
    let mut word = shared | !own;
    loop {
        let zeros = zeros_in(word);
        let ends = zeros | zeros_in(word ^ (ONES * u64::from(b'/')));
        if ends != 0 {
            return zeros & ends & ends.wrapping_neg() != 0;
        }
        word = next();
    }
}
