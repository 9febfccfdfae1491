// SPDX-License-Identifier: GPL-2.0

//! Drives the cache as the shim does.

use super::cache::{Cache, Mode, Notes};
pub use crate::vfs::walk::Path;
use crate::vfs::{
    cred::Cred,
    sys::{self, Rcu},
    types::{Answer, Place, Stop, Trace},
    walk::Walk,
};
use std::cell::Cell;

/// Where every walk starts.
pub(super) const START: Place = Place {
    mount: 0xffff_8880_0000_1000,
    dentry: 0xffff_8880_0000_2000,
};

/// What the cache made of a walk.
pub(super) enum Reply {
    Hit(Answer),
    /// It wants a trace, to this goal.
    Trace(Box<(usize, Notes)>),
    Miss,
}

/// An answer that stands at the object `dentry`, with the walk to resume at `resume`.
pub(super) fn answer(dentry: u64, resume: usize) -> Answer {
    Answer {
        place: Place { dentry, ..START },
        resume: resume as u16,
        ..Answer::default()
    }
}

/// A running cache.
pub struct Rig {
    pub(super) cache: Cache,
}

impl Rig {
    /// A cache that may use `bytes`, with secrets drawn from `seed`.
    pub fn new(bytes: usize, seed: u64) -> Self {
        Self::with(bytes, bytes, 64, seed)
    }

    /// A cache with tables sized for `size`, and signatures cut to `bits`.
    pub(super) fn with(size: usize, limit: usize, bits: u32, seed: u64) -> Self {
        sys::reseed(seed);
        let cache = Cache::new(size).expect("memory").with_signature_bits(bits);
        cache.set_limit(limit);
        cache.set_mode(Mode::NORMAL);
        Self { cache }
    }

    #[inline(always)]
    pub(super) fn ask(&self, cred: &Cred, path: &Path, flags: u32) -> Reply {
        let request = Cell::new(None);
        let walk = Walk {
            start: &START,
            path,
            flags,
            cred,
            request: &request,
        };
        match self.cache.lookup(walk) {
            Some(&answer) => Reply::Hit(answer),
            None => request.take().map_or(Reply::Miss, Reply::Trace),
        }
    }

    /// Ends a trace of `path` that got to `outcome`, or failed on the way.
    pub(super) fn finish(
        &self,
        cred: &Cred,
        (path, flags): (&Path, u32),
        (goal, notes): &(usize, Notes),
        outcome: Answer,
        stop: Option<Stop>,
    ) {
        let trace = Trace {
            start: START,
            name: path.name(),
            flags,
            goal: *goal,
            stop,
            left_rcu: false,
            outcome,
            reached: stop.map_or(outcome, |_| Answer::default()),
            guards: &[],
        };
        self.cache.traced(&Rcu, cred, &trace, notes);
    }

    /// Runs the hit path once, and says whether it answered for all of `path`.
    #[inline(never)]
    pub fn hits(&self, cred: &Cred, path: &Path) -> bool {
        matches!(self.ask(cred, path, 0), Reply::Hit(answer) if answer.resume == 0)
    }

    /// Looks `path` up, letting each trace succeed, until it hits whole or has been tried `times`.
    /// Says whether it hit. Each trace depends on `objects` keys, counted from 0.
    pub fn warm(&self, cred: &Cred, path: &Path, objects: u64, times: usize) -> bool {
        (0..times).any(|_| match self.ask(cred, path, 0) {
            Reply::Hit(answer) => answer.resume == 0,
            Reply::Miss => false,
            Reply::Trace(mut request) => {
                (0..objects).for_each(|key| assert!(self.cache.depend(&mut request.1, key)));
                self.finish(cred, (path, 0), &request, answer(1, request.0), None);
                false
            }
        })
    }

    /// Ends a grace period.
    pub(super) fn quiesce(&mut self) {
        // SAFETY: Readers borrow the rig, and each thread has one rig at a time.
        unsafe { sys::quiesce() }
    }
}
