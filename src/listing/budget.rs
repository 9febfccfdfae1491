// SPDX-License-Identifier: GPL-2.0

//! The listings' share of memory, and the buffers that are paid for out of it.

use crate::sys::{self, storage::Storage};
use core::{
    ops::{Deref, DerefMut},
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};
use kernel::prelude::*;

static LIMIT: AtomicUsize = AtomicUsize::new(0);
static USED: AtomicUsize = AtomicUsize::new(0);

/// The largest buffer, whatever the limit. It also keeps offsets within 32 bits.
const LARGEST: usize = 32 << 20;

/// Refuses, from now on, to go above `bytes`.
pub(super) fn set_limit(bytes: usize) {
    LIMIT.store(bytes, Relaxed);
}

/// The bytes in use.
pub(super) fn used() -> usize {
    USED.load(Relaxed)
}

/// Whether `bytes` more would stay within the limit.
pub(super) fn has_room(bytes: usize) -> bool {
    used().saturating_add(bytes) <= LIMIT.load(Relaxed)
}

/// Something that can give memory back.
pub(super) trait Evict: Sync {
    /// Tries, with effort in proportion, to make [`has_room`] true of `bytes`. May sleep.
    fn make_room(&self, bytes: usize);
}

/// Why there is no memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shortage {
    /// There may be some later.
    Full,
    /// One directory may not have this much.
    TooLarge,
}

impl From<Shortage> for Error {
    fn from(_: Shortage) -> Self {
        ENOMEM
    }
}

/// Bytes that count as used until this is dropped.
pub(super) struct Claim(u32);

impl Claim {
    /// Claims `bytes`, evicting if need be. May sleep.
    pub(super) fn new(bytes: usize, others: &dyn Evict) -> Result<Self, Shortage> {
        let limit = LIMIT.load(Relaxed);
        if bytes > LARGEST.min(limit / 2) {
            return Err(Shortage::TooLarge);
        }
        if !has_room(bytes) {
            others.make_room(bytes);
        }
        let add = |used: usize| used.checked_add(bytes).filter(|&sum| sum <= limit);
        match USED.fetch_update(Relaxed, Relaxed, add) {
            Ok(_) => Ok(Self(bytes as u32)),
            Err(_) => Err(Shortage::Full),
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.0 != 0 {
            USED.fetch_sub(self.0 as usize, Relaxed);
        }
    }
}

/// A vector that grows only when it is told to. Its capacity counts as used.
pub(super) struct Buffer<T>(Storage<T>);

impl<T: Copy> Buffer<T> {
    /// A buffer with no room.
    pub(super) const fn new() -> Self {
        Self(Storage::new())
    }

    /// The capacity that asking for `len` elements gives.
    pub(super) fn rounded(len: usize) -> usize {
        if len > 1 << 16 {
            // The allocator stops rounding at some size, but growth must stay geometric.
            return len.checked_next_power_of_two().unwrap_or(len);
        }
        sys::footprint(len.wrapping_mul(size_of::<T>())) / size_of::<T>()
    }

    /// An empty buffer with room for `len` elements or more. May sleep.
    pub(super) fn with_room(len: usize, others: &dyn Evict) -> Result<Self, Shortage> {
        let len = Self::rounded(len);
        let claim = Claim::new(len.saturating_mul(size_of::<T>()), others)?;
        let buffer = Self(Storage::with_capacity(len).map_err(|_| Shortage::Full)?);
        // The buffer's capacity stands for the claim from here on.
        core::mem::forget(claim);
        Ok(buffer)
    }

    /// Moves to an allocation with room for `len` elements or more. May sleep.
    #[inline(never)]
    pub(super) fn reallocate(&mut self, len: usize, others: &dyn Evict) -> Result<(), Shortage> {
        let mut new = Self::with_room(len.max(self.len()), others)?;
        new.append(self);
        *self = new;
        Ok(())
    }
}

impl<T> Deref for Buffer<T> {
    type Target = Storage<T>;

    #[inline(always)]
    fn deref(&self) -> &Storage<T> {
        &self.0
    }
}

// The storage must not be replaced through this: its capacity stands for the claim.
impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Storage<T> {
        &mut self.0
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        drop(Claim(self.0.capacity().wrapping_mul(size_of::<T>()) as u32));
    }
}
