// SPDX-License-Identifier: GPL-2.0

//! A vector of fixed capacity. Making and freeing a `KVVec` costs as much as recording a small directory.

use super::bindings;
use core::{
    ops::{Deref, DerefMut},
    ptr::NonNull,
};
use kernel::prelude::*;

/// Room for some `T`, and those that have been put there.
///
/// # Invariants
///
/// Unless `capacity` is 0, `start` owns an allocation for that many. The first `len` are initialised.
pub(crate) struct Storage<T> {
    start: NonNull<T>,
    len: u32,
    capacity: u32,
}

// SAFETY: It owns its elements, and any task may free the allocation.
unsafe impl<T: Send> Send for Storage<T> {}
// SAFETY: A shared reference gives only shared access to the elements.
unsafe impl<T: Sync> Sync for Storage<T> {}

impl<T> Storage<T> {
    /// No room.
    pub(crate) const fn new() -> Self {
        // INVARIANT: `capacity` and `len` are 0.
        Self {
            start: NonNull::dangling(),
            len: 0,
            capacity: 0,
        }
    }

    /// How many elements there is room for, in all.
    #[inline(always)]
    pub(crate) fn capacity(&self) -> usize {
        self.capacity as usize
    }

    /// How many more there is room for.
    #[inline(always)]
    pub(crate) fn spare(&self) -> usize {
        self.capacity().wrapping_sub(self.len as usize)
    }
}

impl<T: Copy> Storage<T> {
    /// Room for `capacity` elements. May sleep.
    #[inline]
    pub(crate) fn with_capacity(capacity: usize) -> Result<Self> {
        let capacity = u32::try_from(capacity).map_err(|_| ENOMEM)?;
        let bytes = size_of::<T>()
            .checked_mul(capacity as usize)
            .ok_or(ENOMEM)?;
        if bytes == 0 || align_of::<T>() > 8 {
            return (capacity == 0).then(Self::new).ok_or(EINVAL);
        }
        // SAFETY: Any size may be asked for.
        let start =
            NonNull::new(unsafe { bindings::pathcache_kvmalloc(bytes) }.cast()).ok_or(ENOMEM)?;
        // INVARIANT: `start` is a new allocation for `capacity` elements, and `len` is 0.
        Ok(Self {
            start,
            len: 0,
            capacity,
        })
    }

    /// Adds `elements` at the end, if there is room for them all.
    #[inline(always)]
    pub(crate) fn append(&mut self, elements: &[T]) {
        if elements.len() <= self.spare() {
            let len = self.len;
            // INVARIANT: The new elements fit, and are written below.
            self.len = len.wrapping_add(elements.len() as u32);
            // SAFETY: There is room, and `elements` cannot borrow from `self`.
            unsafe {
                let end = self.start.as_ptr().add(len as usize);
                end.copy_from_nonoverlapping(elements.as_ptr(), elements.len());
            }
        }
    }

    /// Adds copies of `element` until there is no more room.
    pub(crate) fn fill_up(&mut self, element: T) {
        for index in self.len..self.capacity {
            // SAFETY: The index is inside the allocation.
            unsafe { self.start.as_ptr().add(index as usize).write(element) };
        }
        // INVARIANT: The loop has initialised all that were not.
        self.len = self.capacity;
    }
}

impl<T> Deref for Storage<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: The first `len` elements are initialised, and `start` is aligned even if none is.
        unsafe { core::slice::from_raw_parts(self.start.as_ptr(), self.len as usize) }
    }
}

impl<T> DerefMut for Storage<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: As in `deref`, and the borrow is exclusive.
        unsafe { core::slice::from_raw_parts_mut(self.start.as_ptr(), self.len as usize) }
    }
}

impl Storage<u8> {
    /// Adds `header` and then `bytes`, and says whether there was room for them. For a few bytes, this
    /// is quicker than a call of `memcpy`.
    #[inline(always)]
    pub(crate) fn append_record<const N: usize>(&mut self, header: [u8; N], bytes: &[u8]) -> bool {
        let (len, count) = (self.len as usize, bytes.len());
        let new_len = len.wrapping_add(N).wrapping_add(count);
        if new_len > self.capacity() {
            return false;
        }
        // INVARIANT: The new bytes fit, and are written below.
        self.len = new_len as u32;
        // SAFETY: No slice is over `isize::MAX` bytes, so the sum did not wrap, and there is room for
        // `N + count` bytes after the first `len`.
        let end = unsafe {
            let start = self.start.as_ptr().add(len);
            start.cast::<[u8; N]>().write(header);
            start.add(N)
        };
        // Copies the first and the last `width` bytes, which may overlap.
        let ends = |width: usize| {
            let last = count.wrapping_sub(width);
            // SAFETY: `width` is at most `count`, and `bytes` cannot borrow from `self`.
            unsafe {
                end.copy_from_nonoverlapping(bytes.as_ptr(), width);
                end.add(last)
                    .copy_from_nonoverlapping(bytes.as_ptr().add(last), width);
            }
        };
        match count {
            8..=16 => ends(8),
            17..=32 => ends(16),
            4..=7 => ends(4),
            2..=3 => ends(2),
            // SAFETY: As above.
            _ => unsafe { end.copy_from_nonoverlapping(bytes.as_ptr(), count) },
        }
        true
    }
}

/// May sleep.
impl<T> Drop for Storage<T> {
    #[inline]
    fn drop(&mut self) {
        if self.capacity != 0 {
            // SAFETY: The allocation is ours, and only `Copy` elements are ever put in it.
            unsafe { bindings::kvfree(self.start.as_ptr().cast()) }
        }
    }
}
