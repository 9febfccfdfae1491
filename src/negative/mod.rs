// SPDX-License-Identifier: GPL-2.0

//! Negative dentries: more of the useful ones, and a bound on them all.
//!
//! # Protocol
//!
//! `docs/negatives.md` has the argument in full.
//!
//! - **Admit** ([`pool`]). A negative dentry is retained only with a [`ticket`], whose weight has
//!   been reserved in the [`budget`]. A ticket holds a hash, and may outlive its dentry. It waits in
//!   its CPU's [`lane`], and then in the [`queue`] of its [`owner`].
//! - **Trim** ([`hand`]). Before the budget is spent, a worker picks one of the [`owners`] and takes
//!   its oldest tickets. It frees each dentry, or sends the ticket round again.
//! - **Grow** ([`ghosts`]). An owner whose trimmed names keep coming back raises the default limit.

#![forbid(unsafe_code)]

mod budget;
mod crowds;
mod ghosts;
mod hand;
mod lane;
mod owner;
mod owners;
mod policy;
mod pool;
mod queue;
mod sightings;
mod sizing;
mod ticket;

use crate::{
    memory,
    params::{ENABLED, KEEP_NEGATIVES, MAX_MEMORY, NEGATIVE_LIMIT, SHADOW, TRIM_NEGATIVES},
    sys::{
        self,
        atomic::{AtomicU64, Ordering::Relaxed},
        procfs::Report,
    },
    vfs::{
        negative::{self, DENTRY_BYTES},
        registration::Registration,
    },
};
use kernel::prelude::*;
use policy::{Policy, Settings};
use sizing::Request;

/// The policy on negative dentries, hooked into the kernel.
#[pin_data]
pub(crate) struct Negatives {
    #[pin]
    policy: Registration<Policy>,
    /// The limits asked for and in force, as last logged.
    logged: AtomicU64,
}

impl Negatives {
    /// Starts the policy, which does nothing until it is configured.
    pub(crate) fn start() -> impl PinInit<Self, Error> {
        NEGATIVE_LIMIT.default_to((sys::ram_bytes() / 100 / DENTRY_BYTES) as u64);
        try_pin_init!(Self {
            policy <- {
                let policy = Policy::new()?;
                memory::NEGATIVE.reserve(policy.fixed_bytes());
                negative::register(policy)
            },
            logged: AtomicU64::new(0),
        })
    }

    /// Applies the parameters.
    pub(crate) fn configure(&self) {
        let share = memory::NEGATIVE.bytes();
        let room = share.saturating_sub(self.policy.fixed_bytes());
        let request = Request {
            limit: NEGATIVE_LIMIT.get() as usize,
            is_fixed: NEGATIVE_LIMIT.is_given(),
            room: MAX_MEMORY.is_given().then_some(room),
            ram: sys::ram_bytes() / DENTRY_BYTES,
        };
        let size = request.size();
        let (asked, given) = (request.limit, size.base);
        let limits = (asked as u64) << 32 | given as u64;
        let is_news = self.logged.swap(limits, Relaxed) != limits;
        if let Some(obstacle) = size.obstacle.filter(|_| is_news) {
            pr_warn!("negative_limit is {asked}, but {obstacle} allows only {given}\n");
        }
        self.policy.configure(Settings {
            keeping: ENABLED.is_on() && KEEP_NEGATIVES.is_on(),
            trimming: ENABLED.is_on() && TRIM_NEGATIVES.is_on(),
            shadow: SHADOW.is_on(),
            size,
        });
    }

    /// How far its `bytes` are beyond its share, as they may be unless `max_memory` was given.
    pub(crate) fn overdraft(bytes: usize) -> usize {
        match MAX_MEMORY.is_given() {
            true => 0,
            false => bytes.saturating_sub(memory::NEGATIVE.bytes()),
        }
    }

    /// Reports the policy's size and state, and returns the memory that it uses.
    pub(crate) fn show(&self, report: &mut Report<'_>) -> usize {
        let (stats, bytes) = (self.policy.stats(), self.policy.bytes());
        report.line("negative_counted", stats.issued);
        report.line("negative_tracked", stats.tickets as u64);
        report.line("negative_protected", stats.protected as u64);
        report.line("negative_owners", stats.owners as u64);
        report.line("negative_capacity", stats.limit as u64);
        report.line("memory_negatives", bytes as u64);
        bytes
    }
}
