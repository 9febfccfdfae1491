// SPDX-License-Identifier: GPL-2.0

//! Drives the cache as the shim does.

use super::cache::{Cache, Mode, Notes};
pub use crate::vfs::lookup::walk::Path;
use crate::{
    sys,
    vfs::lookup::{
        cred::Cred,
        types::{LookupPace, LookupResult, LookupStop, LookupTrace, Start, STEP_WORDS},
        walk::{Walk, MOUNT},
    },
};
use kernel::sync::rcu;
use std::{
    cell::Cell,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

/// Where every walk starts.
pub(super) const START: Start = Start {
    dentry: 0xffff_8880_0000_2000,
    idmap: 0xffff_8880_0000_3000,
};

/// What the cache made of a walk.
#[derive(Default)]
pub(super) struct Reply {
    pub(super) answer: Option<LookupResult>,
    /// It wants the rest traced, to this goal.
    pub(super) request: Option<Box<(usize, Notes)>>,
    /// It was not asked.
    pub(super) skipped: bool,
}

/// An answer that stands at the object `dentry`, with the walk to resume at `resume`.
pub(super) fn answer(dentry: u64, resume: usize) -> LookupResult {
    LookupResult {
        dentry,
        resume: resume as u16,
        ..LookupResult::default()
    }
}

/// A running cache, on one CPU.
pub struct Rig {
    pub(super) cache: Cache,
    pub(super) pace: LookupPace,
    /// Which mounts the walker has. An answer with a route holds only where it was traced.
    pub(super) namespace: AtomicU64,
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
        Self {
            cache,
            pace: LookupPace::default(),
            namespace: AtomicU64::new(0),
        }
    }

    /// The same cache in `mode`.
    pub(super) fn in_mode(self, mode: Mode) -> Self {
        self.cache.set_mode(mode);
        self
    }

    pub(super) fn ask(&self, cred: &Cred, path: &Path, flags: u32) -> Reply {
        if let Some(left) = self.pace.skip.load(Relaxed).checked_sub(1) {
            self.pace.skip.store(left, Relaxed);
            return Reply {
                skipped: true,
                ..Reply::default()
            };
        }
        let request = Cell::new(None);
        let walk = Walk {
            start: START,
            pace: &self.pace,
            namespace: self.namespace.load(Relaxed),
            path,
            flags,
            cred,
            request: &request,
        };
        Reply {
            answer: self.cache.lookup(walk).copied(),
            request: request.take(),
            skipped: false,
        }
    }

    /// Ends a trace of `path` that got to `outcome`, or failed on the way.
    pub(super) fn finish(
        &self,
        cred: &Cred,
        (path, flags): (&Path, u32),
        (goal, notes): &(usize, Notes),
        outcome: LookupResult,
        stop: Option<LookupStop>,
    ) {
        let reached = stop.map_or(outcome, |_| LookupResult::default());
        let route = [self.namespace.load(Relaxed); STEP_WORDS];
        let trace = LookupTrace {
            start: START,
            mounts: (MOUNT, MOUNT),
            name: path.name(),
            flags,
            goal: *goal,
            stop,
            outcome,
            reached,
            route: &route[..reached.route_words()],
        };
        self.cache
            .traced(&rcu::read_lock(), &trace, notes, (cred, &self.pace));
    }

    /// Runs the hit path once, and says whether it answered for all of `path`.
    pub fn hits(&self, cred: &Cred, path: &Path) -> bool {
        let reply = self.ask(cred, path, 0);
        reply.answer.is_some_and(|answer| answer.resume == 0)
    }

    /// Looks `path` up, letting each trace succeed, until it hits whole or has been tried `times`.
    /// Says whether it hit. Each trace depends on `objects` keys, counted from 0.
    pub fn warm(&self, cred: &Cred, path: &Path, objects: u64, times: usize) -> bool {
        (0..times).any(|_| {
            let reply = self.ask(cred, path, 0);
            if let Some(mut request) = reply.request {
                (0..objects).for_each(|key| assert!(self.cache.depend(&mut request.1, key)));
                self.finish(cred, (path, 0), &request, answer(1, request.0), None);
            }
            reply.answer.is_some_and(|answer| answer.resume == 0)
        })
    }

    /// Ends a grace period.
    pub(super) fn quiesce(&mut self) {
        // SAFETY: Readers borrow the rig, and each thread has one rig at a time.
        unsafe { sys::quiesce() }
    }
}
