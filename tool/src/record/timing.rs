// SPDX-License-Identifier: GPL-2.0

//! What a command's lookups take on this machine. The probes cost more than a lookup does, so some
//! are made again once the probes have gone.

use rustix::fs::{open, statat, AtFlags, Mode, OFlags};
use std::{
    ffi::CString,
    time::{Duration, Instant},
};
use trace::{
    lookups::{Lookup, Lookups},
    shape::Shape,
};

const SAMPLES: u64 = 500;
/// The most that is spent on them, as on a slow network.
const BUDGET: Duration = Duration::from_secs(1);

/// The middle one of a few calls.
fn typical(mut call: impl FnMut()) -> Duration {
    let mut times = [(); 5].map(|()| {
        let start = Instant::now();
        call();
        start.elapsed()
    });
    times.sort();
    times[2]
}

/// What a `stat` of the same path takes, beyond entering the kernel, if it still ends as it did.
fn time(lookup: &Lookup, shape: &Shape) -> Option<Duration> {
    let flags = OFlags::PATH | OFlags::CLOEXEC;
    let start = open(shape.path(lookup.start), flags, Mode::empty()).ok()?;
    let path = CString::new(lookup.route()).ok()?;
    let (mut flags, mut found) = (AtFlags::empty(), false);
    flags.set(AtFlags::SYMLINK_NOFOLLOW, !lookup.follow);
    let whole = typical(|| found = statat(&start, &path, flags).is_ok());
    let entering = typical(|| _ = std::os::unix::process::parent_id());
    (found == (lookup.error == 0)).then(|| whole.saturating_sub(entering))
}

/// The mean time of a lookup, from a sample in which each counts as often as it was made. It is
/// unknown if most can no longer be made.
pub fn mean(lookups: &Lookups, shape: &Shape) -> Option<Duration> {
    let (stride, began) = (lookups.total().div_ceil(SAMPLES), Instant::now());
    let (mut passed, mut drawn, mut timed, mut sum) = (0, 0, 0, Duration::ZERO);
    for (lookup, uses) in lookups.iter() {
        passed += uses;
        let weight = passed.checked_div(stride)? as u32 - drawn;
        drawn += weight;
        if weight > 0 && began.elapsed() < BUDGET {
            if let Some(time) = time(lookup, shape) {
                sum += time * weight;
                timed += weight;
            }
        }
    }
    (2 * timed > drawn).then(|| sum / timed)
}
