// SPDX-License-Identifier: GPL-2.0

//! Shadow mode: comparing a hit with the kernel's own walk.

#![forbid(unsafe_code)]

use super::{
    cache::{Cache, Notes, Purpose},
    entry::Id,
    hit::{Hit, Search},
};
use crate::{
    counters::Counter,
    sys::{self, errno::*},
    vfs::lookup::types::{LookupResult, LookupStop, LookupTrace},
};
use kernel::sync::rcu;

/// The errors that are a verdict on the path. Any other says only that the walk could not be
/// finished this time.
const VERDICTS: [i16; 7] = [EPERM, ENOENT, EACCES, EXDEV, ENOTDIR, ENAMETOOLONG, ELOOP];

/// Whether the walk ended where `cached` does, on `mount`.
fn same_end(cached: &LookupResult, mount: u64, trace: &LookupTrace<'_>) -> bool {
    let end = |answer: &LookupResult| (answer.error, answer.dentry, answer.inode);
    end(cached) == end(&trace.outcome) && (cached.error != 0 || mount == trace.mounts.1)
}

/// Whether a hit would also have had the walk's side effects.
fn same_effects(cached: &LookupResult, trace: &LookupTrace<'_>) -> bool {
    let effects = |a: &LookupResult| (a.seq, a.resume, a.flags, a.nr_links, a.privileged);
    match trace.stop {
        None => effects(cached) == effects(&trace.outcome),
        // A hit repeats only the searches that needed a capability.
        Some(LookupStop::Capability | LookupStop::Audit) => cached.privileged,
        // A stopped trace no longer counts.
        Some(_) => true,
    }
}

impl Search<'_> {
    /// Has the walk traced as far as `hit` goes, to be compared with it.
    #[cold]
    pub(super) fn shadow(self, hit: Hit<'_>) {
        let (id, mount) = (hit.entry.id, hit.mount);
        let goal = hit.entry.answer.resume.into();
        self.walk.trace(goal, Notes::NONE, |notes| {
            notes.purpose = Purpose::Shadow { id, mount };
        });
    }
}

impl Cache {
    /// Compares the entry `id`, which hit when the traced walk began, with that walk. Its route led
    /// to `mount`, unless that is 0.
    pub(super) fn compare(&self, rcu: &rcu::Guard, trace: &LookupTrace<'_>, id: Id, mount: u64) {
        let walked = &trace.outcome;
        // After a race, the walk may have met other mounts than the route did.
        if walked.error != 0 && !VERDICTS.contains(&walked.error)
            || trace.stop == Some(LookupStop::Race)
        {
            return;
        }
        // A change is announced before it is made. So if the entry is still current, none that the
        // walk saw can explain a difference.
        sys::atomic::fence(sys::atomic::Ordering::Acquire);
        let Some(entry) = self.current(rcu, id) else {
            return;
        };
        let cached = &entry.answer;
        // The hit would have asked for the capability too, and been refused it.
        if cached.privileged && matches!(walked.error, EPERM | EACCES) {
            return;
        }
        Counter::ShadowCheck.bump();
        let mount = if mount == 0 { trace.mounts.0 } else { mount };
        let same_end = same_end(cached, mount, trace);
        if !same_end || !same_effects(cached, trace) {
            Counter::ShadowMismatch.bump();
            sys::err_ratelimited(format_args!(
                "shadow mismatch on \"{}\": cached error {}, walked error {}, {} end, stop {:?}",
                trace.name,
                cached.error,
                walked.error,
                if same_end { "same" } else { "other" },
                trace.stop,
            ));
        }
    }
}
