// SPDX-License-Identifier: GPL-2.0

//! How `max_memory` is divided. Each cache has its own share, so none can starve another.

#![forbid(unsafe_code)]

use crate::{params::MAX_MEMORY, sys};

/// A part of `max_memory`, in sixteenths.
#[derive(Clone, Copy)]
pub(crate) struct Share(u64);

/// For the DLHT, the PCCs and their fixed tables.
pub(crate) const LOOKUP: Share = Share(10);
/// For complete directories.
pub(crate) const LISTING: Share = Share(5);
/// For the tickets of negative dentries. They may take more, unless `max_memory` was given.
pub(crate) const NEGATIVE: Share = Share(1);

impl Share {
    /// The share in bytes, at the current `max_memory`.
    pub(crate) fn bytes(self) -> usize {
        (limit() / 16 * self.0) as usize
    }

    /// Keeps `max_memory` from being lowered so far that this share falls below `bytes`.
    pub(crate) fn reserve(self, bytes: usize) {
        MAX_MEMORY.raise_min((bytes as u64).div_ceil(self.0) * 16);
    }
}

/// Sets `max_memory` to 0.5% of RAM, unless it was given.
pub(crate) fn choose_default() {
    MAX_MEMORY.default_to(sys::ram_bytes() as u64 / 200);
}

/// `max_memory`, or a quarter of RAM if that is less.
pub(crate) fn limit() -> u64 {
    MAX_MEMORY.get().min(sys::ram_bytes() as u64 / 4)
}
