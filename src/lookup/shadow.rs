// SPDX-License-Identifier: GPL-2.0

//! Shadow mode: comparing a hit with the kernel's own walk.

#![forbid(unsafe_code)]

use super::{cache::Cache, entry::Id};
use crate::{
    counters::Counter,
    vfs::{
        sys::{self, Rcu},
        types::{Answer, Stop, Trace},
    },
};

/// The errors that are a verdict on the path: `EPERM`, `ENOENT`, `EACCES`, `EXDEV`, `ENOTDIR`,
/// `ENAMETOOLONG` and `ELOOP`. Any other says only that the walk could not be finished this time.
const VERDICTS: [i32; 7] = [-1, -2, -13, -18, -20, -36, -40];

fn agrees(cached: &Answer, trace: &Trace<'_>) -> bool {
    let walked = &trace.outcome;
    match trace.stop {
        None => cached == walked,
        // The hit would have skipped something that the walk did.
        Some(Stop::Capability | Stop::Audit) => false,
        // A stopped trace no longer counts symlinks.
        Some(_) => {
            (cached.error, cached.place, cached.inode) == (walked.error, walked.place, walked.inode)
        }
    }
}

impl Cache {
    /// Compares the entry `id`, which hit when the traced walk began, with that walk.
    pub(super) fn compare(&self, rcu: &Rcu, trace: &Trace<'_>, id: Id) {
        let walked = &trace.outcome;
        if walked.error != 0 && !VERDICTS.contains(&walked.error) {
            return;
        }
        // A change is announced before it is made. So if the entry is still current, none that the
        // walk saw can explain a difference.
        sys::atomic::fence(sys::atomic::Ordering::Acquire);
        let Some(entry) = self.current(rcu, id) else {
            return;
        };
        Counter::ShadowCheck.bump();
        if !agrees(&entry.answer, trace) {
            Counter::ShadowMismatch.bump();
            sys::complain(format_args!(
                "shadow mismatch on \"{}\": cached error {}, walked error {}, {} place, stop {:?}",
                trace.name,
                entry.answer.error,
                walked.error,
                if entry.answer.place == walked.place {
                    "same"
                } else {
                    "other"
                },
                trace.stop,
            ));
        }
    }
}
