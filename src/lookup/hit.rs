// SPDX-License-Identifier: GPL-2.0

//! The hit path: finding the entry for a walk's whole path, or for its directory.
//!
//! The whole path is tried only while that has been paying. In a scan it would be a cold line for
//! nothing, where the directory is most likely that of the last walk.

use super::{
    cache::{Cache, Mode, Notes},
    entry::Entry,
    pace::{self, PROBE},
    pcc::Pcc,
    query::Query,
};
use crate::{
    counters::Counter,
    sys::atomic::Ordering::Relaxed,
    vfs::{
        lookup::types::{flags, LookupResult},
        name::Name,
    },
};

pub(super) type Walk<'a> = crate::vfs::lookup::walk::Walk<'a, Notes>;

/// An entry that a walk may use. No other has been found for that walk since.
#[derive(Clone, Copy)]
pub(super) struct Hit<'a> {
    pub(super) entry: Entry<'a>,
    /// The address of the mount that its route leads to, or 0 if it has no route.
    pub(super) mount: u64,
}

impl Hit<'_> {
    /// Whether it stands at a directory from which the rest of the walk can be traced.
    pub(super) fn leads_on(self) -> bool {
        self.entry.counter == Counter::HitPrefix
    }
}

/// A whole path that was looked for in vain: its hash, and the reason.
pub(super) type WholeMiss = Option<(u64, Counter)>;

/// One walk that is being answered.
pub(super) struct Search<'a> {
    pub(super) cache: &'a Cache,
    pub(super) walk: Walk<'a>,
    pub(super) name: Name<'a>,
    pub(super) mode: Mode,
    pcc: Option<Pcc<'a>>,
}

impl Cache {
    /// Answers `walk` as far as possible, and has it traced if that is due.
    #[inline(always)]
    pub(super) fn lookup<'a>(&'a self, walk: Walk<'a>) -> Option<&'a LookupResult> {
        match self.mode() {
            Mode::NORMAL => self.search(walk, Mode::NORMAL),
            mode => self.lookup_in(walk, mode),
        }
    }

    /// Keeps the unusual modes out of the usual hit's code.
    #[cold]
    #[inline(never)]
    fn lookup_in<'a>(&'a self, walk: Walk<'a>, mode: Mode) -> Option<&'a LookupResult> {
        if mode.has(Mode::DISABLED) {
            Counter::MissDisabled.miss(Name::default());
            None
        } else if mode.has(Mode::ASIDE) {
            Counter::MissLsm.miss(Name::default());
            walk.pace().spend(PROBE);
            None
        } else {
            self.search(walk, mode)
        }
    }

    #[inline(always)]
    fn search<'a>(&'a self, walk: Walk<'a>, mode: Mode) -> Option<&'a LookupResult> {
        let (pace, pcc) = (walk.pace(), self.pccs.of(walk.rcu(), walk.cred()));
        let tries_whole = walk.flags() & flags::PARENT == 0 && pace.tries_whole();
        let mut search = Search {
            cache: self,
            walk,
            name: Name::default(),
            mode,
            pcc,
        };
        if !tries_whole {
            if let Ok(hit) = search.guess() {
                return search.serve(hit);
            }
        }

        let (walk, hasher) = (&search.walk, &self.hasher);
        let mut partial = hasher.begin(walk.start());
        search.name = walk.scan(|index, word| hasher.absorb(&mut partial, index, word));
        let whole = Query::whole(walk.start(), search.name, walk.flags());
        let mut whole_miss = None;
        if tries_whole {
            let hash = self.hasher.finish(partial, &whole);
            match search.probe(&whole, hash) {
                Ok(hit) => {
                    pace.found_whole();
                    return search.serve(hit);
                }
                Err(reason) => whole_miss = Some((hash, reason)),
            }
        }

        // With one component there is nothing to skip, so that is not counted as a miss.
        let Some(directory) = whole.parent() else {
            return search.give_up(PROBE);
        };
        self.hasher.shorten(&mut partial, &whole, &directory);
        let hash = self.hasher.finish(partial, &directory);
        pace.guess.store(hash as u32 ^ search.salt(), Relaxed);
        match search.probe(&directory, hash) {
            Ok(hit) if whole_miss.is_none() && !hit.entry.is_partial() => {
                search.serve_after(hit, PROBE / 2)
            }
            Ok(hit) => search.below(hit, directory.goal(), whole_miss),
            Err(reason) => search.above(directory, (partial, hash), reason, whole_miss),
        }
    }
}

impl<'a> Search<'a> {
    /// Keeps one user's guess from telling another, by its speed, where the first has just been.
    #[inline(always)]
    fn salt(&self) -> u32 {
        self.pcc.map_or(0, |pcc| pcc.cookie as u32)
    }

    /// Tries the directory of the last walk on this CPU, which takes a comparison and no hash.
    #[inline(always)]
    fn guess(&self) -> Result<Hit<'a>, Counter> {
        let walk = &self.walk;
        let hash = walk.pace().guess.load(Relaxed) ^ self.salt();
        self.find(hash.into(), |entry| {
            let directory = entry.directory(walk.start(), walk.flags());
            directory.is_some_and(|directory| walk.is_in(directory))
        })
    }

    /// Finds an entry for `query` that this walk may use.
    #[inline(always)]
    pub(super) fn probe(&self, query: &Query<'_>, hash: u64) -> Result<Hit<'a>, Counter> {
        self.find(hash, |entry| self.matches(entry, query))
    }

    /// Finds an entry with `hash` that `fits`, and that this walk may use.
    ///
    /// The PCC decides first, so the time taken says nothing of what only others have looked up.
    #[inline(always)]
    fn find(&self, hash: u64, fits: impl Fn(Entry<'a>) -> bool) -> Result<Hit<'a>, Counter> {
        let (cache, walk) = (self.cache, &self.walk);
        let mut reason = Counter::MissCold;
        for id in self.pcc.ok_or(reason)?.candidates(hash) {
            // By the hash, not the id, so that the CPU can fetch this beside the PCC's slot.
            let entry = cache.dlht.find(walk.rcu(), hash, |entry| entry.id == id);
            let Some(entry) = entry.filter(|&entry| fits(entry)) else {
                continue;
            };
            if !entry.is_current(&cache.stamps) {
                reason = Counter::MissStale;
                continue;
            }
            if entry.answer.nr_steps == 0 {
                return Ok(Hit { entry, mount: 0 });
            }
            // SAFETY: Both were copied from one trace, and its keys were just found unchanged.
            let follow = |route| unsafe { walk.follow(&entry.answer, route) };
            if let Some(mount) = entry.route().and_then(follow) {
                return Ok(Hit { entry, mount });
            }
            reason = Counter::MissGuard;
            self.spend(pace::route(entry.answer.nr_steps));
        }
        Err(reason)
    }

    #[inline(always)]
    fn matches(&self, entry: Entry<'_>, query: &Query<'_>) -> bool {
        if self.mode.has(Mode::TRUSTING) && !self.walk.cred().is_privileged() {
            if let Some(signature) = entry.signature() {
                // Even after a collision, the walk must not be told to resume beyond its name.
                return entry.has_shape(query) && *signature == self.cache.hasher.signature(query);
            }
        }
        entry.has_query(query)
    }

    /// Answers with `hit`.
    #[inline(always)]
    pub(super) fn serve(self, hit: Hit<'a>) -> Option<&'a LookupResult> {
        let entry = hit.entry;
        if entry.is_partial() {
            Counter::PartialHit.bump();
            entry.counter.miss(self.name);
        } else {
            entry.counter.hit();
        }
        entry.touch();
        self.walk.pace().earn(entry.earning);
        if self.mode.has(Mode::SHADOW) {
            self.shadow(hit);
            return None;
        }
        Some(&entry.header().answer)
    }
}
