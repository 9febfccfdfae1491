// SPDX-License-Identifier: GPL-2.0

//! Keeping the guest's second CPU at work while the first is timed.

use super::{device::Device, replay::Stretch};
use crate::error::Result;
use harness::process::{pin_to, unshare};
use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

/// Runs `work` on the first CPU while the second repeats `stretch`.
pub fn repeating<T>(
    device: &Device,
    stretch: &Stretch,
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let (is_warm, is_over) = (AtomicBool::new(false), AtomicBool::new(false));
    let repeat = || {
        // A run borrows the root and the working directory.
        unshare(libc::CLONE_FS).expect("unshare");
        pin_to(1);
        let mut wrong = 0;
        while !is_over.load(Relaxed) {
            wrong += device.run(stretch, 0, false).wrong;
            is_warm.store(true, Relaxed);
        }
        wrong
    };
    pin_to(0);
    thread::scope(|scope| {
        let second = scope.spawn(repeat);
        while !is_warm.load(Relaxed) && !second.is_finished() {
            thread::yield_now();
        }
        let outcome = work();
        is_over.store(true, Relaxed);
        match second.join().expect("the second CPU") {
            0 => outcome,
            wrong => Err(format!(
                "{wrong} of the second CPU's calls had the wrong outcome"
            )),
        }
    })
}
