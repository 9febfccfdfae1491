// SPDX-License-Identifier: GPL-2.0

//! A fixed table that any hash can index.

use crate::sys::{self, Array};
use kernel::prelude::*;

/// An array indexed by the low bits of a number.
///
/// # Invariants
///
/// `cells` has `mask + 1` elements.
pub(crate) struct Table<T> {
    cells: Array<T>,
    mask: usize,
}

impl<T> Table<T> {
    /// Makes the largest table of at most `len` cells whose length is a power of two. May sleep.
    pub(crate) fn new(len: usize, mut cell: impl FnMut() -> T) -> Result<Self> {
        Self::try_new(len, || Ok(cell()))
    }

    /// As [`Self::new`], for cells whose making can fail.
    pub(crate) fn try_new(len: usize, cell: impl FnMut() -> Result<T>) -> Result<Self> {
        let len = 1 << len.checked_ilog2().ok_or(EINVAL)?;
        let cells = sys::try_array(len, cell)?;
        let mask = len - 1;
        // INVARIANT: `cells` has `len` elements, which is at least 1.
        Ok(Self { cells, mask })
    }

    /// The cell for `index`.
    #[inline(always)]
    pub(crate) fn at(&self, index: u64) -> &T {
        // SAFETY: A masked index is at most `mask`.
        unsafe { self.cells.get_unchecked(index as usize & self.mask) }
    }

    /// All the cells.
    pub(crate) fn cells(&self) -> &[T] {
        &self.cells
    }

    /// The memory that the cells occupy.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.cells())
    }
}
