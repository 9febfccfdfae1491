// SPDX-License-Identifier: GPL-2.0

//! The answers to the shim's hooks, and the work that a change of the settings takes.

use super::{
    crowds::{Crowds, Vacancy},
    hand::Hand,
    pool::{Pool, Stats},
    sizing::Size,
    ticket::{Ticket, LONGEST_NAME},
};
use crate::{
    counters::Counter,
    sys::{
        self,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
    vfs::negative::{self, Cpu, NegativeAction, NegativeHooks, NegativeOrigin, Offer},
};
use kernel::prelude::*;

/// What the parameters come to.
#[derive(Clone, Copy)]
pub(super) struct Settings {
    /// Whether to have extra dentries: negative ones that the kernel would not.
    pub(super) keeping: bool,
    /// Whether the kernel's own count toward the limit.
    pub(super) trimming: bool,
    /// Whether the file system is to be asked all the same.
    pub(super) shadow: bool,
    pub(super) size: Size,
}

/// The tables, and the settings that the hooks read.
pub(super) struct Policy {
    pool: Pool,
    crowds: Crowds,
    keeping: AtomicBool,
    trimming: AtomicBool,
    /// Whether a miss in memory may fail with no dentry.
    answering: AtomicBool,
    /// All ones if a long name counts for more, or else 0.
    length_mask: AtomicU32,
}

impl Policy {
    /// A policy that does nothing until it is configured. May sleep.
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            pool: Pool::new()?,
            crowds: Crowds::new()?,
            keeping: AtomicBool::new(false),
            trimming: AtomicBool::new(false),
            answering: AtomicBool::new(false),
            length_mask: AtomicU32::new(0),
        })
    }

    /// The memory that it takes with no tickets.
    pub(super) fn fixed_bytes(&self) -> usize {
        self.pool.fixed_bytes() + self.crowds.bytes()
    }

    /// The memory that it takes.
    pub(super) fn bytes(&self) -> usize {
        self.fixed_bytes().saturating_add(self.pool.stock.bytes())
    }

    /// Counts the tickets.
    pub(super) fn stats(&self) -> Stats {
        self.pool.stats()
    }

    /// A hand that lets go of the kinds of dentry that are switched off.
    fn hand(&self) -> Hand<'_> {
        let unless = |on: &AtomicBool, action| match on.load(Relaxed) {
            true => NegativeAction::LOOK,
            false => action,
        };
        let own = unless(&self.trimming, NegativeAction::RELEASE);
        Hand {
            pool: &self.pool,
            always: own.and(unless(&self.keeping, NegativeAction::EVICT_EXTRA)),
        }
    }

    /// Returns when the settings hold for every dentry. Calls must not overlap. May sleep.
    pub(super) fn configure(&self, settings: Settings) {
        let size = settings.size;
        self.pool.resize(size.base, size.ceiling);
        let length_mask = if size.weighs_names { u32::MAX } else { 0 };
        self.length_mask.store(length_mask, Relaxed);
        let answering = settings.keeping && !settings.shadow;
        self.answering.store(answering, Relaxed);
        let was_keeping = self.keeping.swap(settings.keeping, Relaxed);
        let was_trimming = self.trimming.swap(settings.trimming, Relaxed);
        negative::set_verify(settings.shadow);
        negative::set_counting(settings.trimming);

        let hand = self.hand();
        self.pool.collect(NegativeAction::EVICT.and(hand.always));
        // A hand that is at work goes by the old settings.
        negative::flush_trims();
        if was_keeping && !settings.keeping {
            hand.sweep();
        }
        if settings.trimming && !was_trimming {
            negative::adopt(sys::cond_resched);
        }
        hand.shrink();
        negative::flush_trims();
    }

    /// Fails for a name that weighs more than a ticket can say, as sysfs and FUSE allow.
    #[inline(always)]
    fn ticket(&self, offer: Offer) -> Result<Ticket> {
        let len = offer.len & self.length_mask.load(Relaxed);
        (len <= LONGEST_NAME)
            .then(|| Ticket::new(offer.hash, len))
            .ok_or(E2BIG)
    }

    /// Whether a name in memory is worth a dentry: if it has come back, and is one of few.
    #[inline(always)]
    fn is_worth_keeping(&self, hash: u32, directory: u64) -> bool {
        self.crowds.is_open(directory) && self.pool.sightings.repeats(hash)
    }

    #[inline(never)]
    fn keep_extra(&self, offer: Offer, directory: u64, origin: NegativeOrigin) -> Result {
        if origin == NegativeOrigin::InMemory
            && self.crowds.enter(directory, offer.hash) == Vacancy::Overflow
        {
            negative::request_trim(offer.cpu);
            return Err(ENOSPC);
        }
        let ticket = self.ticket(offer)?;
        let seat = self.pool.owners.seat(offer.owner).ok_or(EINVAL)?;
        self.pool
            .issue(ticket, seat, offer.cpu, Some(&self.keeping))?;
        match origin {
            NegativeOrigin::InMemory => Counter::NegativeInMemory.bump(),
            NegativeOrigin::Renamed => Counter::NegativeRenamed.bump(),
            NegativeOrigin::Unlinked => Counter::NegativeUnlinked.bump(),
        }
        Ok(())
    }
}

impl NegativeHooks for Policy {
    #[inline(always)]
    fn count(&self, offer: Offer) -> bool {
        let counted = |ticket| self.pool.count(ticket, offer.owner, offer.cpu);
        self.ticket(offer).and_then(counted).is_ok()
    }

    #[inline(always)]
    fn keep(&self, offer: Offer, directory: u64, origin: NegativeOrigin) -> bool {
        self.keeping.load(Relaxed)
            && (origin != NegativeOrigin::InMemory || self.is_worth_keeping(offer.hash, directory))
            && self.keep_extra(offer, directory, origin).is_ok()
    }

    fn wants(&self, hash: u32) -> bool {
        // Most temporary names are never used again. A miss is no removal, so the hash differs.
        self.keeping.load(Relaxed) && self.pool.sightings.repeats(!hash)
    }

    #[inline(always)]
    fn absent(&self, hash: u32, directory: u64) -> bool {
        let answers = self.answering.load(Relaxed) && !self.is_worth_keeping(hash, directory);
        if answers {
            Counter::NegativeAnswered.bump();
        }
        answers
    }

    fn verified(&self, filesystem: &str, absent: bool) {
        Counter::ShadowCheck.bump();
        Counter::NegativeVerified.bump();
        if !absent {
            Counter::ShadowMismatch.bump();
            sys::err_ratelimited(format_args!(
                "shadow mismatch: {filesystem} has a name that was taken to be absent"
            ));
        }
    }

    fn trim(&self, cpu: Cpu) {
        self.crowds.disperse(|hash| {
            negative::visit(hash, NegativeAction::EVICT_EXTRA);
        });
        if self.pool.budget.is_at_mark() {
            self.hand().trim(self.pool.asker(cpu));
        }
    }
}

/// No hook is running. Frees the extra dentries, and leaves the rest for the next load to count.
impl Drop for Policy {
    fn drop(&mut self) {
        let always = NegativeAction::RELEASE.and(NegativeAction::EVICT_EXTRA);
        let pool = &self.pool;
        pool.collect(always);
        Hand { pool, always }.sweep();
    }
}
