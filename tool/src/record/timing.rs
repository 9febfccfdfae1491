// SPDX-License-Identifier: GPL-2.0

//! What a command's lookups take on this machine. The probes cost more than a lookup does, so some
//! are made again once the probes have gone.

use std::{
    ffi::CString,
    fs::File,
    mem::MaybeUninit,
    os::{fd::AsRawFd, unix::fs::OpenOptionsExt},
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
    let mut options = File::options();
    options.read(true).custom_flags(libc::O_PATH);
    let start = options.open(shape.path(lookup.start)).ok()?;
    let path = CString::new(lookup.route()).ok()?;
    let flags = if lookup.follow {
        0
    } else {
        libc::AT_SYMLINK_NOFOLLOW
    };
    let (mut stat, mut result) = (MaybeUninit::uninit(), 0);
    let whole = typical(|| {
        // SAFETY: The path is a C string, and there is room for the answer.
        result =
            unsafe { libc::fstatat(start.as_raw_fd(), path.as_ptr(), stat.as_mut_ptr(), flags) }
    });
    let entering = typical(|| _ = std::os::unix::process::parent_id());
    ((result == 0) == (lookup.error == 0)).then(|| whole.saturating_sub(entering))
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
