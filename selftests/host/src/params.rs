// SPDX-License-Identifier: GPL-2.0

//! Stands in for the module's parameters.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(crate) struct Switch(AtomicBool);

pub(crate) static ENABLED: Switch = Switch(AtomicBool::new(true));
pub(crate) static LISTING: Switch = Switch(AtomicBool::new(true));
pub(crate) static SHADOW: Switch = Switch(AtomicBool::new(false));

impl Switch {
    pub(crate) fn is_on(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub(crate) fn set(&self, on: bool) {
        self.0.store(on, Relaxed);
    }
}
