// SPDX-License-Identifier: GPL-2.0

//! Negative dentries: more of the useful ones, and a bound on them all.
//!
//! # Protocol
//!
//! `docs/negatives.md` has the argument in full.
//!
//! - **Admit.** A negative dentry is retained only with a [`ticket`] in the [`queue`], so the
//!   queue's capacity bounds their number. A ticket holds a hash, and may outlive its dentry.
//! - **Trim.** Before the queue is full, a worker takes the oldest tickets in turn, and either frees
//!   the dentry or sends the ticket round again ([`clock`]).
//!
//! Lock order: the clock's hand (a mutex), `d_lock`, the queue (a spinlock, held for one ticket).

#![forbid(unsafe_code)]

mod admit;
mod clock;
mod queue;
mod sightings;
mod ticket;

use crate::{
    counters::Counter,
    memory,
    params::{ENABLED, KEEP_NEGATIVES, NEGATIVE_LIMIT, SHADOW, TRIM_NEGATIVES},
    vfs::{
        negative_hooks::{self, Filesystem, NegativeHooks, Origin},
        procfs::Report,
        registration::Registration,
        sys::{
            self,
            atomic::{AtomicBool, Ordering::Relaxed},
        },
    },
};
use clock::Clock;
use kernel::{prelude::*, str::BStr, sync::Arc};
use sightings::Sightings;
use ticket::Ticket;

struct Policy {
    /// Whether to have negative dentries that the kernel would not.
    keeping: AtomicBool,
    /// Whether the kernel's own count toward the limit.
    trimming: AtomicBool,
    sightings: Sightings,
    clock: Clock,
}

impl Policy {
    /// `negative_limit`, or as many tickets as fit in the share of `max_memory`.
    fn limit(&self) -> usize {
        let room = memory::NEGATIVE
            .bytes()
            .saturating_sub(self.sightings.bytes());
        (NEGATIVE_LIMIT.get() as usize).min(room / Ticket::BYTES)
    }

    /// Counts a dentry that the kernel would not have had.
    #[inline(never)]
    fn count_extra(&self, filesystem: Filesystem<'_>, hash: u32, origin: Origin) -> bool {
        let counter = match origin {
            _ if !self.keeping.load(Relaxed) => return false,
            Origin::InMemory if !admit::in_memory(filesystem.type_name()) => return false,
            Origin::InMemory => Counter::NegativeInMemory,
            Origin::Renamed => Counter::NegativeRenamed,
            Origin::Unlinked => Counter::NegativeUnlinked,
        };
        let counted = self.clock.admit(&[hash], Ticket::extra);
        if counted {
            counter.bump();
        }
        counted
    }
}

impl NegativeHooks for Policy {
    fn count(&self, hashes: &[u32]) -> bool {
        self.clock.admit(hashes, Ticket::ordinary)
    }

    #[inline(always)]
    fn keep(&self, filesystem: Filesystem<'_>, hash: u32, origin: Origin) -> bool {
        // A miss in memory is cheap, so keeping a name that never comes back would only cost.
        (origin != Origin::InMemory || self.sightings.repeats(hash))
            && self.count_extra(filesystem, hash, origin)
    }

    fn wants(&self, filesystem: Filesystem<'_>, hash: u32, proven: bool) -> bool {
        let type_name = filesystem.type_name();
        // A listing in memory steps over each negative dentry, so a name must earn one there.
        self.keeping.load(Relaxed)
            && (admit::vacated(type_name, proven)
                || admit::in_memory(type_name) && self.sightings.repeats(hash))
    }

    fn verified(&self, filesystem: Filesystem<'_>, absent: bool) {
        Counter::ShadowCheck.bump();
        Counter::NegativeVerified.bump();
        if !absent {
            Counter::ShadowMismatch.bump();
            sys::complain(format_args!(
                "shadow mismatch: {} has a name that was taken to be absent",
                BStr::from_bytes(filesystem.type_name())
            ));
        }
    }

    fn trim(&self) {
        self.clock.trim(self.trimming.load(Relaxed));
    }
}

impl Drop for Policy {
    fn drop(&mut self) {
        self.clock.evict_extras();
    }
}

/// The policy on negative dentries, hooked into the kernel.
pub(crate) struct Negatives {
    _hooks: Registration<Policy>,
    policy: Arc<Policy>,
}

impl Negatives {
    /// Starts the policy, which does nothing until it is configured.
    pub(crate) fn start() -> Result<Self> {
        NEGATIVE_LIMIT.default_to((sys::ram_bytes() / 100 / negative_hooks::DENTRY_BYTES) as u64);
        let policy = Policy {
            keeping: AtomicBool::new(false),
            trimming: AtomicBool::new(false),
            sightings: Sightings::new().ok_or(ENOMEM)?,
            clock: Clock::new()?,
        };
        policy.clock.resize(policy.limit(), false).ok_or(ENOMEM)?;
        let policy = Arc::new(policy, GFP_KERNEL)?;
        Ok(Self {
            _hooks: negative_hooks::register(policy.clone())?,
            policy,
        })
    }

    /// Applies the parameters.
    pub(crate) fn configure(&self) {
        let policy = &*self.policy;
        let keeping = ENABLED.is_on() && KEEP_NEGATIVES.is_on();
        let trimming = ENABLED.is_on() && TRIM_NEGATIVES.is_on();
        negative_hooks::set_verify(SHADOW.is_on());
        policy.trimming.store(trimming, Relaxed);
        if policy.keeping.swap(keeping, Relaxed) && !keeping {
            policy.clock.evict_extras();
        }
        let limit = policy.limit();
        negative_hooks::set_counting(trimming, clock::slack(limit) as u32);
        if policy.clock.resize(limit, trimming).is_none() {
            pr_warn!("no memory for a negative_limit of {limit}: the old one stays in force\n");
        }
    }

    /// Reports the policy's size and state, and returns the memory that it uses.
    pub(crate) fn show(&self, report: &mut Report<'_>) -> usize {
        let census = self.policy.clock.census();
        let bytes = census.capacity * Ticket::BYTES + self.policy.sightings.bytes();
        report.line("negative_counted", census.counted);
        report.line("negative_tracked", census.len as u64);
        report.line("negative_protected", census.protected as u64);
        report.line("negative_capacity", census.capacity as u64);
        report.line("memory_negatives", bytes as u64);
        bytes
    }
}

impl Drop for Negatives {
    fn drop(&mut self) {
        // A batch left behind could be too large for the queue of the next load.
        negative_hooks::set_counting(false, 0);
    }
}
