// SPDX-License-Identifier: GPL-2.0

//! The features that need the shim, started, configured and reported as one.

#![forbid(unsafe_code)]

use crate::{
    listing::Listing, lookup::Lookup, negative::Negatives, params::MAX_MEMORY, vfs::procfs::Report,
};
use kernel::prelude::*;

/// The running caches.
pub(crate) struct Caches {
    lookup: Lookup,
    listing: Listing,
    negatives: Negatives,
}

impl Caches {
    /// Hooks each cache into the kernel.
    pub(crate) fn start() -> Result<Self> {
        Ok(Self {
            lookup: Lookup::start()?,
            listing: Listing::start()?,
            negatives: Negatives::start()?,
        })
    }

    /// Applies the parameters.
    pub(crate) fn configure(&self) {
        self.lookup.configure();
        self.listing.configure();
        self.negatives.configure();
    }

    /// Reports each cache's size and state, and their memory in all.
    pub(crate) fn show(&self, report: &mut Report<'_>) {
        let mut memory = 0;
        memory += self.lookup.show(report);
        memory += self.listing.show(report);
        memory += self.negatives.show(report);
        report.line("memory_used", memory as u64);
        report.line("memory_limit", MAX_MEMORY.get());
    }
}
