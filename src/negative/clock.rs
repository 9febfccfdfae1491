// SPDX-License-Identifier: GPL-2.0

//! Choosing which negative dentries to free.
//!
//! A dentry that has been used rises in [`Rank`], and each rank above the first has a quota within
//! which nothing is freed. So a flood of names that are used once competes only with itself, and one
//! that uses each name in a burst reaches the second rank but cannot displace the third.

use super::{
    queue::Queue,
    ticket::{Rank, Ticket},
};
use crate::{
    counters::Counter,
    vfs::{
        negative_hooks::{self, Action, Found},
        sys,
    },
};
use core::mem;
use kernel::{
    new_mutex, new_spinlock,
    prelude::*,
    sync::{Mutex, SpinLock},
};

/// The most dentries freed below the mark, so that the worker is not woken for each.
const BATCH: usize = 512;
/// Turns of the hand that free any dentry which is no longer used: one for each rank.
const TURNS: usize = 4;

/// The length at which a queue of `capacity` is trimmed. The rest is for the worker's delay.
fn mark(capacity: usize) -> usize {
    capacity - capacity / 8
}

/// The places left empty for dentries that the shim is still gathering into batches.
pub(super) fn slack(capacity: usize) -> usize {
    capacity / 64
}

/// What admissions share with the hand.
struct Shared {
    queue: Queue,
    /// The length at which to ask for a trim, or `usize::MAX` if one has been asked for.
    alarm: usize,
    /// How many tickets have been issued.
    counted: u64,
}

/// The state of the one task that takes tickets from the queue.
#[derive(Default)]
struct Hand {
    /// The capacity that the quotas are parts of.
    capacity: usize,
    tested: usize,
    protected: usize,
}

impl Hand {
    fn protected_quota(&self) -> usize {
        self.capacity / 8 * 3
    }

    /// Whether one use is enough for the protected rank. The rest of its quota is kept for dentries
    /// that earn it, so that a burst which the hand happens to cut in two displaces nothing.
    fn protects_freely(&self) -> bool {
        self.protected < self.capacity / 4
    }

    fn tested_quota(&self) -> usize {
        self.capacity / 4
    }

    fn tally(&mut self, ticket: Ticket, change: isize) {
        let count = match ticket.rank() {
            Rank::New => return,
            Rank::Tested => &mut self.tested,
            Rank::Protected | Rank::Fading => &mut self.protected,
        };
        *count = count.saturating_add_signed(change);
    }

    /// Visits the dentry of `ticket`, and returns the ticket that it is to have from now on.
    #[inline(always)]
    fn judge(&self, ticket: Ticket) -> Option<Ticket> {
        let rank = ticket.rank();
        let action = match rank {
            Rank::Tested if self.tested <= self.tested_quota() => Action::Age,
            // Ageing ends a dentry's entry in the lookup cache, so it waits for a rival.
            Rank::Protected | Rank::Fading if self.protected <= self.protected_quota() => {
                Action::Look
            }
            Rank::Protected => Action::Age,
            Rank::New | Rank::Tested | Rank::Fading => Action::AgeOrEvict,
        };
        match negative_hooks::visit(ticket.hash(), action) {
            Found::Used if rank == Rank::New && !self.protects_freely() => {
                Some(ticket.ranked(Rank::Tested))
            }
            Found::Used => Some(ticket.ranked(Rank::Protected)),
            Found::Idle if rank == Rank::Protected => Some(ticket.ranked(Rank::Fading)),
            Found::Idle | Found::Busy => Some(ticket),
            Found::Gone => None,
            Found::Evicted => {
                Counter::NegativeTrimmed.bump();
                None
            }
        }
    }
}

/// Frees the dentry of `ticket` whatever its use. Returns the ticket if that cannot be done now.
fn evict(ticket: Ticket) -> Option<Ticket> {
    (negative_hooks::visit(ticket.hash(), Action::Evict) == Found::Busy).then_some(ticket)
}

/// The size of the queue.
pub(super) struct Census {
    pub(super) counted: u64,
    pub(super) len: usize,
    pub(super) protected: usize,
    pub(super) capacity: usize,
}

/// The tickets of all counted dentries, and the hand that goes round them.
pub(super) struct Clock {
    shared: Pin<KBox<SpinLock<Shared>>>,
    hand: Pin<KBox<Mutex<Hand>>>,
}

impl Clock {
    /// A clock that admits nothing until it is resized.
    pub(super) fn new() -> Result<Self> {
        let shared = Shared {
            queue: Queue::closed(),
            alarm: usize::MAX,
            counted: 0,
        };
        Ok(Self {
            shared: KBox::pin_init(new_spinlock!(shared), GFP_KERNEL)?,
            hand: KBox::pin_init(new_mutex!(Hand::default()), GFP_KERNEL)?,
        })
    }

    /// Issues a `ticket` for each of `hashes`, or for none if trimming has fallen behind.
    #[inline(always)]
    pub(super) fn admit(&self, hashes: &[u32], ticket: impl Fn(u32) -> Ticket) -> bool {
        let shared = &mut *self.shared.lock();
        let spare = slack(shared.queue.capacity());
        let fits = shared.queue.extend(hashes, spare, ticket).is_some();
        if fits {
            shared.counted = shared.counted.wrapping_add(hashes.len() as u64);
        } else {
            Counter::NegativeRefused.bump();
        }
        if shared.queue.len() >= shared.alarm {
            shared.alarm = usize::MAX;
            negative_hooks::request_trim();
        }
        fits
    }

    /// Replaces up to `steps` of the oldest tickets by what `judge` returns, while more than `floor`
    /// are left. A ticket stays in the queue while it is judged, so there is room to put it back.
    #[inline(always)]
    fn turn(
        &self,
        hand: &mut Hand,
        steps: usize,
        floor: usize,
        judge: impl Fn(&Hand, Ticket) -> Option<Ticket>,
    ) {
        let due = |queue: &Queue| queue.oldest().filter(|_| queue.len() > floor);
        let mut next = due(&self.shared.lock().queue);
        for step in 0..steps {
            let Some(old) = next else { break };
            let new = judge(hand, old);
            hand.tally(old, -1);
            if step % 16 == 0 {
                sys::relax();
            }
            let queue = &mut self.shared.lock().queue;
            queue.pop();
            if let Some(new) = new {
                queue.push(new);
                hand.tally(new, 1);
            }
            next = due(queue);
        }
    }

    /// Brings the queue below its mark. Unless `all`, the kernel's own dentries are only forgotten.
    fn make_room(&self, hand: &mut Hand, all: bool) {
        let floor = mark(hand.capacity) - BATCH.min(hand.capacity / 16);
        let steps = self.shared.lock().queue.len().saturating_mul(TURNS);
        self.turn(hand, steps, floor, |hand, ticket| {
            (all || ticket.is_extra()).then(|| hand.judge(ticket))?
        });
    }

    /// The worker's job. `all` is whether to free the kernel's own dentries too.
    pub(super) fn trim(&self, all: bool) {
        let hand = &mut *self.hand.lock();
        // First, or what is admitted as this trim ends would ask for no other.
        self.shared.lock().alarm = mark(hand.capacity);
        self.make_room(hand, all);
    }

    /// Frees the dentries that exist only because of this module. May sleep.
    pub(super) fn evict_extras(&self) {
        let hand = &mut *self.hand.lock();
        let steps = self.shared.lock().queue.len();
        self.turn(hand, steps, 0, |_, ticket| {
            if ticket.is_extra() {
                evict(ticket)
            } else {
                Some(ticket)
            }
        });
    }

    /// Changes the capacity, after trimming to fit as [`Self::trim`] does. May sleep.
    pub(super) fn resize(&self, capacity: usize, all: bool) -> Option<()> {
        let hand = &mut *self.hand.lock();
        if capacity == hand.capacity {
            return Some(());
        }
        let mut new = Queue::new(capacity)?;
        hand.capacity = capacity;
        self.make_room(hand, all);

        // While the tickets move, with no lock held, new dentries are turned away.
        let mut old = mem::replace(&mut self.shared.lock().queue, Queue::closed());
        while let Some(ticket) = old.pop() {
            if new.push(ticket).is_none() {
                hand.tally(ticket, -1);
                if all || ticket.is_extra() {
                    evict(ticket);
                }
            }
            sys::relax();
        }
        let shared = &mut *self.shared.lock();
        // The closed queue goes to `new`, which is dropped after the lock.
        mem::swap(&mut shared.queue, &mut new);
        shared.alarm = mark(capacity);
        Some(())
    }

    /// Counts the tickets, after any trim in progress. May sleep.
    pub(super) fn census(&self) -> Census {
        let hand = self.hand.lock();
        let shared = self.shared.lock();
        Census {
            counted: shared.counted,
            len: shared.queue.len(),
            protected: hand.protected,
            capacity: hand.capacity,
        }
    }
}
