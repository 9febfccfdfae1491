// SPDX-License-Identifier: GPL-2.0

//! A map that lends out its values, to borrowers who may sleep, and never waits for one.

use super::{block::Block, chains::Chains, table::Table};
use crate::sys::{
    self,
    atomic::{
        AtomicBool, AtomicU32, AtomicU64,
        Ordering::{AcqRel, Acquire, Relaxed},
    },
};
use core::{
    cell::UnsafeCell,
    mem::MaybeUninit,
    ops::{Deref, DerefMut},
    ptr::{self, NonNull},
};
use kernel::{prelude::*, sync::rcu};

/// The value can no longer be found, and is dropped when its last loan ends.
const REMOVED: u32 = 1;
/// An exclusive loan.
const WRITER: u32 = 2;
/// One shared loan. The rest of the word counts them.
const READER: u32 = 4;

/// # Invariants
///
/// `state` gains a loan only while it lacks `REMOVED`, so it becomes exactly `REMOVED` once. Until
/// then `value` is initialised and the cell is in its chain. Whoever makes it so destroys the cell.
struct Cell<T> {
    key: u64,
    state: AtomicU32,
    /// For the hand: spare this value once.
    used: AtomicBool,
    value: UnsafeCell<MaybeUninit<T>>,
}

// SAFETY: `value` is reached only through loans, which follow the rules of a reader-writer lock.
unsafe impl<T: Send + Sync> Sync for Cell<T> {}

impl<T> Cell<T> {
    fn holds(&self, key: u64) -> bool {
        self.key == key && self.state.load(Relaxed) & REMOVED == 0
    }
}

/// Why there is no loan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    Missing,
    Busy,
}

/// What one step of the hand did.
#[derive(Clone, Copy, Default)]
pub(crate) struct Step {
    /// How many values it left in place.
    pub(crate) spared: usize,
    pub(crate) evicted: bool,
}

/// A map from keys to values. Whatever can end a loan or remove a value may drop a `T`.
pub(crate) struct Lender<T: Send + Sync> {
    /// The state under each one's lock is its number of cells.
    shards: Table<Shard<T>>,
    hand: AtomicU64,
}

/// A part of the map with a lock of its own, so that CPUs can add and remove values at once.
type Shard<T> = Chains<Cell<T>, (), usize>;

/// The most shards. The low bits of a chain's number choose its shard.
const SHARDS: usize = 64;

fn spread(key: u64) -> u64 {
    key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32
}

impl<T: Send + Sync> Lender<T> {
    /// Makes a map with at most `chains` chains. May sleep.
    pub(crate) fn new(chains: usize) -> Result<Self> {
        let shards = Table::try_new(chains.min(SHARDS), || {
            Chains::new((chains / SHARDS).max(1), 0)
        })?;
        let hand = AtomicU64::new(0);
        Ok(Self { shards, hand })
    }

    fn shards(&self) -> impl Iterator<Item = &Shard<T>> {
        self.shards.cells().iter()
    }

    /// The shard that has the chain numbered `chain`, and that chain's number there.
    #[inline(always)]
    fn locate(&self, chain: u64) -> (&Shard<T>, u64) {
        (self.shards.at(chain), chain / SHARDS as u64)
    }

    /// The memory that the map occupies when it is empty.
    pub(crate) fn bytes(&self) -> usize {
        self.shards()
            .map(Shard::bytes)
            .fold(self.shards.bytes(), usize::saturating_add)
    }

    /// The memory that each value adds.
    pub(crate) fn footprint() -> usize {
        Block::<Cell<T>, ()>::footprint(0)
    }

    /// How many values there are.
    pub(crate) fn len(&self) -> usize {
        let lens = self.shards().map(|shard| *shard.lock().state());
        lens.fold(0, usize::saturating_add)
    }

    /// How many steps make one turn of the hand.
    pub(crate) fn turn(&self) -> usize {
        self.shards().map(Shard::len).fold(0, usize::saturating_add)
    }

    /// Adds a value and lends it out, or fails with `EEXIST` or `ENOMEM`.
    pub(crate) fn insert(&self, key: u64, value: T) -> Result<Exclusive<'_, T>> {
        // INVARIANT: `value` is written below, before the cell joins its chain and can be found.
        let cell = Cell::<T> {
            key,
            state: AtomicU32::new(WRITER),
            used: AtomicBool::new(false),
            value: UnsafeCell::new(MaybeUninit::uninit()),
        };
        let block = Block::new(cell, 0, || ())?;
        let cell = block.get().header();
        let (shard, hash) = self.locate(spread(key));
        let mut writer = shard.lock();
        if (shard.find(&rcu::read_lock(), hash, |old| old.holds(key))).is_some() {
            return Err(EEXIST);
        }
        // SAFETY: Nothing else can reach the cell yet.
        unsafe { cell.value.get().write(MaybeUninit::new(value)) };
        let cell = NonNull::from(cell);
        writer.push(hash, block);
        *writer.state() += 1;
        // INVARIANT: The state began as `WRITER`, for this loan.
        Ok(Loan { lender: self, cell })
    }

    #[inline]
    fn lend<const KIND: u32>(&self, key: u64) -> Result<Loan<'_, T, KIND>, Refusal> {
        let conflicts = if KIND == WRITER { !0 } else { REMOVED | WRITER };
        let (shard, hash) = self.locate(spread(key));
        let rcu = rcu::read_lock();
        let found = shard.find(&rcu, hash, |cell| cell.holds(key));
        let cell = found.ok_or(Refusal::Missing)?.header();
        let add = |state: u32| (state & conflicts == 0).then_some(state.wrapping_add(KIND));
        // INVARIANT: Both kinds conflict with `REMOVED`. On success the state has gained `KIND`.
        match cell.state.fetch_update(Acquire, Relaxed, add) {
            Ok(_) => Ok(Loan {
                lender: self,
                cell: cell.into(),
            }),
            Err(_) => Err(Refusal::Busy),
        }
    }

    /// Borrows a value beside other readers.
    #[inline]
    pub(crate) fn read(&self, key: u64) -> Result<Shared<'_, T>, Refusal> {
        self.lend(key)
    }

    /// Borrows a value alone.
    #[inline]
    pub(crate) fn write(&self, key: u64) -> Result<Exclusive<'_, T>, Refusal> {
        self.lend(key)
    }

    /// Removes the first cell in a chain that `doomed` accepts, and says whether there was one.
    fn remove_first(&self, chain: u64, doomed: impl Fn(&Cell<T>) -> bool) -> bool {
        let (shard, hash) = self.locate(chain);
        let rcu = rcu::read_lock();
        let Some(found) = shard.find(&rcu, hash, |cell| doomed(&cell)) else {
            return false;
        };
        let cell = NonNull::from(found.header());
        // INVARIANT: If this makes the state exactly `REMOVED`, the cell is destroyed below.
        let is_idle = found.state.fetch_or(REMOVED, AcqRel) == 0;
        // Dropping the value may sleep.
        drop(rcu);
        if is_idle {
            // SAFETY: The state has just become exactly `REMOVED`.
            unsafe { self.destroy(cell) };
        }
        true
    }

    /// Removes a value, and says whether there was one. Loans of it stay good.
    pub(crate) fn remove(&self, key: u64) -> bool {
        self.remove_first(spread(key), |cell| cell.holds(key))
    }

    /// Removes every value in one of the [`Self::turn`] chains.
    pub(crate) fn clear_chain(&self, chain: usize) {
        while self.remove_first(chain as u64, |cell| cell.holds(cell.key)) {}
    }

    /// Moves the hand one step, and evicts at most one value that is idle and unused.
    pub(crate) fn step(&self) -> Step {
        let spared = core::cell::Cell::new(0usize);
        let evicted = self.remove_first(self.hand.fetch_add(1, Relaxed), |cell| {
            let keep = cell.used.swap(false, Relaxed) || cell.state.load(Relaxed) != 0;
            spared.set(spared.get().wrapping_add(keep.into()));
            !keep
        });
        let spared = spared.get();
        Step { spared, evicted }
    }

    /// # Safety
    ///
    /// `cell` is in this map, and the caller made its state exactly `REMOVED`.
    #[cold]
    unsafe fn destroy(&self, cell: NonNull<Cell<T>>) {
        // SAFETY: No loan is left and none can begin, so the value is the caller's.
        let (key, value) = unsafe {
            let cell = cell.as_ref();
            (cell.key, cell.value.get().read().assume_init())
        };
        let (shard, hash) = self.locate(spread(key));
        shard.lock().retain(hash, |count, other| {
            let keep = !ptr::eq(other.header(), cell.as_ptr());
            *count -= usize::from(!keep);
            keep
        });
        drop(value);
    }
}

impl<T: Send + Sync> Drop for Lender<T> {
    fn drop(&mut self) {
        for chain in 0..self.turn() {
            self.clear_chain(chain);
            sys::cond_resched();
        }
    }
}

/// A borrowed value.
///
/// # Invariants
///
/// The cell's state includes `KIND` for this loan.
pub(crate) struct Loan<'a, T: Send + Sync, const KIND: u32> {
    lender: &'a Lender<T>,
    cell: NonNull<Cell<T>>,
}

/// A loan beside which there may be others of its kind.
pub(crate) type Shared<'a, T> = Loan<'a, T, READER>;
/// The only loan of its value.
pub(crate) type Exclusive<'a, T> = Loan<'a, T, WRITER>;

impl<T: Send + Sync, const KIND: u32> Loan<'_, T, KIND> {
    fn cell(&self) -> &Cell<T> {
        // SAFETY: A cell is not destroyed while it is on loan.
        unsafe { self.cell.as_ref() }
    }

    /// Whether the value has been removed since it was borrowed.
    pub(crate) fn is_removed(&self) -> bool {
        self.cell().state.load(Relaxed) & REMOVED != 0
    }

    /// Has the hand spare the value once.
    pub(crate) fn mark_used(&self) {
        if !self.cell().used.load(Relaxed) {
            self.cell().used.store(true, Relaxed);
        }
    }
}

impl<T: Send + Sync, const KIND: u32> Deref for Loan<'_, T, KIND> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: The value is initialised, and no other loan is exclusive.
        unsafe { (*self.cell().value.get()).assume_init_ref() }
    }
}

impl<T: Send + Sync> DerefMut for Exclusive<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: The value is initialised, and there is no other loan.
        unsafe { (*self.cell().value.get()).assume_init_mut() }
    }
}

impl<T: Send + Sync, const KIND: u32> Drop for Loan<'_, T, KIND> {
    #[inline]
    fn drop(&mut self) {
        // INVARIANT: If this makes the state exactly `REMOVED`, the cell is destroyed here.
        if self.cell().state.fetch_sub(KIND, AcqRel) == KIND | REMOVED {
            // SAFETY: The state has just become exactly `REMOVED`.
            unsafe { self.lender.destroy(self.cell) };
        }
    }
}
