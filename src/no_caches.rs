// SPDX-License-Identifier: GPL-2.0

//! Stands in for `caches.rs` on a kernel without the shim.

use crate::sys::procfs::Report;
use kernel::prelude::*;

/// Nothing.
pub(crate) struct Caches;

impl Caches {
    /// Says that there are none.
    pub(crate) fn start() -> impl PinInit<Self> {
        pr_warn!("this kernel lacks the shim: nothing is cached, and only profile=1 works\n");
        Self
    }

    /// Does nothing.
    pub(crate) fn configure(&self) {}

    /// Reports nothing.
    pub(crate) fn show(&self, _: &mut Report<'_>) {}
}
