// SPDX-License-Identifier: GPL-2.0

//! Every interleaving of fills, changes, hits and eviction, under loom.
//!
//! The cache is the module's own code. [`Inode`] plays the shim's part for one watched object.

use super::{
    cache::{Mode, Notes},
    rig::{answer, Path, Rig},
};
use crate::{sys, vfs::lookup::cred::Cred};
use loom::{
    sync::atomic::{
        fence, AtomicBool, AtomicU64,
        Ordering::{Acquire, Relaxed, Release, SeqCst},
    },
    thread,
};
use std::{cell::Cell, sync::Arc};

const KEY: u64 = 0x1000;
const OLD: u64 = 1;
const NEW: u64 = 2;

thread_local! {
    /// A panic inside a model cannot unwind through loom's atomics, so stale hits are tallied.
    static STALE_HITS: Cell<usize> = const { Cell::new(0) };
}

/// Something that walks read without a lock, and that changes under one.
struct Inode {
    locked: AtomicBool,
    state: AtomicU64,
}

struct World {
    rig: Rig,
    inode: Inode,
    cred: Cred,
    path: Path,
}

impl World {
    fn fill(&self) {
        let mut notes = Notes::NONE;
        notes.dependencies.since = self.rig.cache.stamps.epoch();
        self.rig.cache.depend(&mut notes, KEY);
        fence(SeqCst);
        if !self.inode.locked.load(Acquire) {
            let seen = answer(self.inode.state.load(Relaxed), 0);
            self.rig
                .finish(&self.cred, (&self.path, 0), &(0, notes), seen, None);
        }
    }

    fn change(&self) {
        self.inode.locked.store(true, Relaxed);
        fence(SeqCst);
        self.rig.cache.stamps.advance(KEY);
        self.inode.state.store(NEW, Release);
        self.inode.locked.store(false, Release);
    }

    fn hit(&self) -> Option<u64> {
        let answer = self.rig.ask(&self.cred, &self.path, 0).answer;
        answer.map(|answer| answer.dentry)
    }

    /// Once the new state has been seen, no lookup may give the old.
    fn observe(&self) {
        let seen = self.inode.state.load(Acquire);
        if self.hit().is_some_and(|hit| hit < seen) {
            STALE_HITS.set(STALE_HITS.get() + 1);
        }
    }
}

/// Runs `threads` side by side, after a fill if `warm`, and observes once more at the end.
fn stale_hits(warm: bool, threads: &'static [fn(&World)]) -> usize {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(3);
    builder.max_branches = 20_000;
    builder.check(move || {
        let world = Arc::new(World {
            rig: Rig::with(511, 1 << 20, 64, 0).in_mode(Mode::EAGER),
            inode: Inode {
                locked: AtomicBool::new(false),
                state: AtomicU64::new(OLD),
            },
            cred: Cred::new(1),
            path: Path::new("/a"),
        });
        if warm {
            world.fill();
            assert_eq!(world.hit(), Some(OLD), "the fast path is in use");
        }
        let spawn = |&body: &fn(&World)| {
            let world = world.clone();
            thread::spawn(move || body(&world))
        };
        for handle in threads.iter().map(spawn).collect::<Vec<_>>() {
            handle.join().unwrap();
        }
        world.observe();
        world.fill();
        assert_eq!(
            world.hit(),
            Some(world.inode.state.load(Relaxed)),
            "it recovers"
        );
        drop(world);
        assert_eq!(sys::bytes_in_use(), 0, "leak");
        // SAFETY: All the model's threads have been joined.
        unsafe { sys::quiesce() };
    });
    STALE_HITS.take()
}

fn model(warm: bool, threads: &'static [fn(&World)]) {
    assert_eq!(stale_hits(warm, threads), 0);
}

#[test]
fn a_change_races_with_hits() {
    model(true, &[World::change, World::observe, World::observe]);
}

#[test]
fn a_change_races_with_a_fill_and_a_hit() {
    model(false, &[World::change, World::fill, World::observe]);
}

#[test]
fn a_refill_replaces_an_entry_under_a_reader() {
    fn refill(world: &World) {
        world.change();
        world.fill();
    }
    model(true, &[refill, World::observe]);
}

/// The unrelated change makes the reader check its stamps and mark the entry as good.
#[test]
fn checking_an_entry_races_with_its_change() {
    fn unrelated(world: &World) {
        world.rig.cache.stamps.advance(KEY + 64);
        world.observe();
    }
    model(true, &[World::change, unrelated]);
}

/// The one bucket has room for three stamps, so the change's own is forgotten under the reader.
#[test]
fn forgetting_a_stamp_races_with_a_check() {
    fn overflow(world: &World) {
        world.change();
        (1..=3).for_each(|other| world.rig.cache.stamps.advance(KEY + 64 * other));
    }
    model(true, &[overflow, World::observe]);
}

#[test]
fn two_fills_race_with_a_change() {
    model(false, &[World::fill, World::fill, World::change]);
}

#[test]
fn eviction_races_with_a_hit_and_a_change() {
    model(
        true,
        &[
            |world| _ = world.rig.cache.shrink(2),
            World::observe,
            World::change,
        ],
    );
}

/// This is why a policy notifier, which runs after the fact, would not do.
#[test]
fn announcing_a_change_afterwards_is_caught() {
    fn late(world: &World) {
        world.inode.state.store(NEW, Release);
        world.rig.cache.stamps.advance(KEY);
    }
    assert_ne!(stale_hits(true, &[late, World::observe]), 0);
}
