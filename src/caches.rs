// SPDX-License-Identifier: GPL-2.0

//! The features that need the shim, started, configured and reported as one.

#![forbid(unsafe_code)]

use crate::{
    listing::Listing, lookup::Lookup, memory, negative::Negatives, params::MAX_MEMORY,
    sys::procfs::Report,
};
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use kernel::prelude::*;

/// The running caches.
#[pin_data]
pub(crate) struct Caches {
    lookup: Lookup,
    listing: Listing,
    #[pin]
    negatives: Negatives,
    /// `max_memory` as it was last applied.
    max_memory: AtomicU64,
}

impl Caches {
    /// Hooks each cache into the kernel.
    pub(crate) fn start() -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            lookup: Lookup::start()?,
            listing: Listing::start()?,
            negatives <- Negatives::start(),
            max_memory: AtomicU64::new(0),
        })
    }

    /// Applies the parameters.
    pub(crate) fn configure(&self) {
        let (wanted, limit) = (MAX_MEMORY.get(), memory::limit());
        if self.max_memory.swap(wanted, Relaxed) != wanted && limit < wanted {
            pr_warn!("max_memory is held to {limit} bytes, a quarter of RAM, not {wanted}\n");
        }
        self.lookup.configure();
        self.listing.configure();
        self.negatives.configure();
    }

    /// Reports each cache's size and state, and their memory in all.
    pub(crate) fn show(&self, report: &mut Report<'_>) {
        let mut used = 0;
        used += self.lookup.show(report);
        used += self.listing.show(report);
        let negatives = self.negatives.show(report);
        used += negatives;
        report.line("memory_used", used as u64);
        let overdraft = Negatives::overdraft(negatives) as u64;
        report.line("memory_limit", memory::limit() + overdraft);
    }
}
