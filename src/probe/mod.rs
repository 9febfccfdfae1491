// SPDX-License-Identifier: GPL-2.0

//! The profiler: kprobes that count what the kernel's own walk is asked, and what it finds.
//!
//! It needs no shim. It only observes, because a kprobe can be missed or disarmed system-wide.

#![forbid(unsafe_code)]

mod paths;
mod sites;

use crate::{
    params::PROFILE,
    sys::{kprobe::Kprobe, procfs::Report},
};
use kernel::{
    prelude::*,
    sync::{new_mutex, Mutex},
};

#[derive(Default)]
struct State {
    on: bool,
    armed: KVec<Kprobe>,
    /// How many probes could not be armed.
    failed: usize,
    /// What probes that are gone had missed.
    missed_before: u64,
}

impl State {
    fn missed(&self) -> u64 {
        let missed = self.armed.iter().map(Kprobe::missed);
        missed.fold(self.missed_before, u64::wrapping_add)
    }
}

/// The probes, which are armed only while `profile` is on.
#[pin_data]
pub(crate) struct Profiler {
    #[pin]
    state: Mutex<State>,
}

impl Profiler {
    /// Arms nothing until it is configured.
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            state <- new_mutex!(State::default(), "pathcache_profiler"),
        })
    }

    /// Arms or disarms the probes. One that cannot be armed does not hold up the others.
    pub(crate) fn configure(&self) {
        let mut state = self.state.lock();
        let on = PROFILE.is_on();
        if state.on == on {
            return;
        }
        *state = State {
            on,
            missed_before: state.missed(),
            ..State::default()
        };
        for site in sites::all().filter(|_| on) {
            let armed = site.arm();
            if let Err(error) = armed.and_then(|probe| Ok(state.armed.push(probe, GFP_KERNEL)?)) {
                site.explain(error);
                state.failed += 1;
            }
        }
    }

    /// Reports the state of the probes.
    pub(crate) fn show(&self, report: &mut Report<'_>) {
        let state = self.state.lock();
        report.line("probes_armed", state.armed.len() as u64);
        report.line("probes_failed", state.failed as u64);
        report.line("probes_missed", state.missed());
    }
}
