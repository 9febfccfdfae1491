// SPDX-License-Identifier: GPL-2.0

//! The tickets of one user in one memory cgroup, and what they have shown of that owner.

use super::{
    budget::Budget,
    queue::{Queue, Stock},
    ticket::{Rank, Ticket},
};
use crate::sys::{
    self,
    atomic::{AtomicUsize, Ordering::Relaxed},
    HZ,
};
use kernel::{
    prelude::*,
    sync::{new_spinlock, SpinLock},
};

/// A flood that pauses for this long is over.
const PAUSE: usize = HZ / 20;
/// One name that is used again makes up for this many that are not.
const FRUIT: usize = 16;

/// The weight in each of the ranks that have a quota.
#[derive(Clone, Copy, Default)]
pub(super) struct Ranks {
    pub(super) tested: usize,
    pub(super) protected: usize,
}

impl Ranks {
    /// Adds the weight of `ticket` to its rank, `times` over. A sum of changes may wrap.
    #[inline(always)]
    pub(super) fn tally(&mut self, ticket: Ticket, times: isize) {
        let sum = match ticket.rank() {
            Rank::New => return,
            Rank::Tested => &mut self.tested,
            Rank::Protected | Rank::Fading => &mut self.protected,
        };
        *sum = sum.wrapping_add_signed(times.wrapping_mul(ticket.weight() as isize));
    }
}

#[derive(Default)]
struct Holding {
    queue: Queue,
    /// These count the tickets that a hand has taken out, too.
    ranks: Ranks,
}

/// All numbers are weights. `held` is exact; the rest only steer the policy.
pub(super) struct Owner {
    /// Boxed, since the host tests have no `#[pin_data]`.
    holding: Pin<KBox<SpinLock<Holding>>>,
    held: AtomicUsize,
    /// How far it has raised the limit, by names that keep coming back. Little more than `held`.
    earned: AtomicUsize,
    /// What it has added lately, less what others' trims have found in use.
    blame: AtomicUsize,
    /// What it has added lately and never used again.
    waste: AtomicUsize,
    /// When it was last seen to add to that.
    wasted_at: AtomicUsize,
}

/// Replaces the number in `cell`, and returns the change.
fn update(cell: &AtomicUsize, change: impl Fn(usize) -> usize) -> isize {
    let differs = |old| Some(change(old)).filter(|&new| new != old);
    let old = cell.fetch_update(Relaxed, Relaxed, differs);
    old.map_or(0, |old| change(old).wrapping_sub(old) as isize)
}

impl Owner {
    /// The memory of one, with its lock.
    pub(super) const BYTES: usize =
        size_of::<Self>() + size_of::<SpinLock<Holding>>().next_power_of_two();

    /// An owner of nothing. May sleep.
    pub(super) fn new() -> Result<Self> {
        let holding = new_spinlock!(Holding::default(), "pathcache_negative_owner");
        Ok(Self {
            holding: KBox::pin_init(holding, GFP_KERNEL)?,
            held: AtomicUsize::new(0),
            earned: AtomicUsize::new(0),
            blame: AtomicUsize::new(0),
            waste: AtomicUsize::new(0),
            wasted_at: AtomicUsize::new(0),
        })
    }

    /// The weight of its tickets.
    pub(super) fn held(&self) -> usize {
        self.held.load(Relaxed)
    }

    /// How many tickets are in its queue, and the weight in its ranks.
    pub(super) fn stats(&self) -> (usize, Ranks) {
        let holding = self.holding.lock();
        (holding.queue.len(), holding.ranks)
    }

    /// Takes on new `tickets`, of `weight` in all, unless there is no memory.
    pub(super) fn add(&self, tickets: &[Ticket], weight: usize, stock: &Stock) -> Result {
        let mut holding = self.holding.lock();
        holding.queue.extend(tickets, stock)?;
        self.held.fetch_add(weight, Relaxed);
        Ok(())
    }

    /// Moves some of its oldest tickets to `to`. Each is then put back or struck off.
    pub(super) fn take(&self, to: &mut [Ticket], stock: &Stock) -> (usize, Ranks) {
        let mut holding = self.holding.lock();
        (holding.queue.take(to, stock), holding.ranks)
    }

    /// Sends `tickets` round again, unless there is no memory.
    pub(super) fn put_back(&self, tickets: &[Ticket], stock: &Stock) -> Result {
        self.holding.lock().queue.extend(tickets, stock)
    }

    /// Strikes off taken tickets of `weight` in all, and applies a `change` to the ranks.
    pub(super) fn strike_off(&self, weight: usize, change: Ranks) {
        self.held.fetch_sub(weight, Relaxed);
        if change.tested != 0 || change.protected != 0 {
            let ranks = &mut self.holding.lock().ranks;
            ranks.tested = ranks.tested.wrapping_add(change.tested);
            ranks.protected = ranks.protected.wrapping_add(change.protected);
        }
    }

    /// How far it has raised the limit.
    pub(super) fn earned(&self) -> usize {
        self.earned.load(Relaxed)
    }

    /// Raises the limit by `gain`, if memory is free, and lowers it by `loss`.
    pub(super) fn earn(&self, gain: usize, loss: usize, budget: &Budget) {
        let gain = Some(gain).filter(|&gain| gain > 0 && sys::has_memory_to_spare());
        // The margin is for the names that follow the last one in the sample.
        let (gain, most) = (gain.unwrap_or(0), self.held() / 16 * 17);
        let new = |old: usize| old.saturating_add(gain).saturating_sub(loss).min(most);
        match update(&self.earned, new) {
            0 => {}
            change => budget.earn(change),
        }
    }

    /// The owner with the most is trimmed first.
    pub(super) fn blame(&self) -> usize {
        self.blame.load(Relaxed)
    }

    /// The blame of an owner that has been flooding for a while.
    pub(super) fn most_blame(budget: &Budget) -> usize {
        budget.base().saturating_mul(2)
    }

    /// It has added `weight`.
    pub(super) fn accuse(&self, weight: usize, budget: &Budget) {
        let most = Self::most_blame(budget);
        update(&self.blame, |old| old.saturating_add(weight).min(most));
    }

    /// Another's trim has found `weight` of it in use. So that trim goes round it once at most.
    pub(super) fn excuse(&self, weight: usize) {
        let held = self.held();
        update(&self.blame, |old| old.min(held).saturating_sub(weight));
    }

    /// Lets old blame fade, and puts what it holds in doubt again, though less than a flood.
    pub(super) fn review(&self, budget: &Budget) {
        let doubt = self.held().min(budget.base());
        update(&self.blame, |old| doubt.max(old / 2));
    }

    /// Another owner takes over its tickets, but not its record.
    pub(super) fn pardon(&self) {
        self.blame.store(self.held(), Relaxed);
        self.waste.store(0, Relaxed);
    }

    /// Of its new names, `unused` went without a second use, and `used` had one.
    pub(super) fn note_use(&self, unused: usize, used: usize, budget: &Budget) {
        let (most, relief) = (budget.base() / 4, used.saturating_mul(FRUIT));
        let new = |old: usize| old.saturating_add(unused).saturating_sub(relief).min(most);
        if update(&self.waste, new) > 0 {
            self.wasted_at.store(sys::jiffies(), Relaxed);
        }
    }

    /// Whether it is in the middle of a flood of names that it uses only once.
    #[inline(always)]
    pub(super) fn is_wasteful(&self, budget: &Budget) -> bool {
        if self.waste.load(Relaxed) <= budget.base() / 8 {
            return false;
        }
        let now = sys::jiffies();
        match now.wrapping_sub(self.wasted_at.load(Relaxed)) as isize {
            ..=0 => {}
            pause if pause as usize <= PAUSE => self.wasted_at.store(now, Relaxed),
            _ => {
                self.waste.store(0, Relaxed);
                return false;
            }
        }
        true
    }
}
