// SPDX-License-Identifier: GPL-2.0

//! The hit path: finding the entry for a walk's whole path, or for its directory.
//!
//! The whole path is tried only while that has been paying. In a scan it would be a cold line for
//! nothing, where the directory's entry is still in the CPU's cache from the last walk.

use super::{
    cache::{Cache, Mode, Notes},
    entry::Entry,
    key::Key,
    pace::{self, PROBE},
    pcc::Pcc,
};
use crate::{
    counters::Counter,
    vfs::types::{flags, Answer, Name},
};

pub(super) type Walk<'a> = crate::vfs::walk::Walk<'a, Notes>;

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
    pub(super) fn lookup<'a>(&'a self, walk: Walk<'a>) -> Option<&'a Answer> {
        match self.mode() {
            Mode::NORMAL => self.search(walk, Mode::NORMAL),
            mode => self.lookup_in(walk, mode),
        }
    }

    /// Keeps the unusual modes out of the usual hit's code.
    #[cold]
    #[inline(never)]
    fn lookup_in<'a>(&'a self, walk: Walk<'a>, mode: Mode) -> Option<&'a Answer> {
        if mode.has(Mode::DISABLED) {
            Counter::MissDisabled.miss(Name::default());
            None
        } else if mode.has(Mode::ASIDE) {
            Counter::MissLsm.miss(Name::default());
            walk.pace().lose(PROBE);
            None
        } else {
            self.search(walk, mode)
        }
    }

    #[inline(always)]
    fn search<'a>(&'a self, walk: Walk<'a>, mode: Mode) -> Option<&'a Answer> {
        let mut partial = self.hasher.begin(walk.start());
        let name = walk.scan(|index, word| self.hasher.absorb(&mut partial, index, word));
        let whole = Key::whole(walk.start(), name, walk.flags());
        let (pace, pcc) = (walk.pace(), self.pccs.of(walk.rcu(), walk.cred()));
        let search = Search {
            cache: self,
            walk,
            name,
            mode,
            pcc,
        };

        let mut whole_miss = None;
        if search.walk.flags() & flags::PARENT == 0 && pace.tries_whole() {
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
        match search.probe(&directory, hash) {
            Ok(hit) if whole_miss.is_none() && !hit.entry.is_partial() => search.serve(hit),
            Ok(hit) => search.below(hit, directory.goal(), whole_miss),
            Err(reason) => search.above(directory, (partial, hash), reason, whole_miss),
        }
    }
}

impl<'a> Search<'a> {
    /// Finds an entry for `key` that this walk may use.
    ///
    /// The PCC decides first, so the time taken says nothing of what only others have looked up.
    #[inline(always)]
    pub(super) fn probe(&self, key: &Key<'_>, hash: u64) -> Result<Hit<'a>, Counter> {
        let (cache, walk) = (self.cache, &self.walk);
        let mut reason = Counter::MissCold;
        let hit = self.pcc.ok_or(reason)?.find(hash, |id| {
            // By the hash, not the id, so that the CPU can fetch this beside the PCC's slot.
            let entry = cache.dlht.find(walk.rcu(), hash, |entry| entry.id == id)?;
            if !self.matches(entry, key) {
                return None;
            }
            if !entry.is_current(&cache.stamps) {
                reason = Counter::MissStale;
                return None;
            }
            if entry.answer.steps == 0 {
                return Some(Hit { entry, mount: 0 });
            }
            // SAFETY: Both were copied from one trace, and its keys were just found unchanged.
            let mount = unsafe { walk.follow(&entry.answer, entry.route()?) };
            if mount.is_none() {
                reason = Counter::MissGuard;
                walk.pace().spend(pace::route(entry.answer.steps));
            }
            mount.map(|mount| Hit { entry, mount })
        });
        hit.ok_or(reason)
    }

    #[inline(always)]
    fn matches(&self, entry: Entry<'_>, key: &Key<'_>) -> bool {
        if self.mode.has(Mode::TRUSTING) && !self.walk.cred().is_privileged() {
            if let Some(signature) = entry.signature() {
                // Even after a collision, the walk must not be told to resume beyond its name.
                return entry.has_shape(key) && *signature == self.cache.hasher.signature(key);
            }
        }
        entry.has_key(key)
    }

    /// Answers with `hit`.
    #[inline(always)]
    pub(super) fn serve(self, hit: Hit<'a>) -> Option<&'a Answer> {
        let entry = hit.entry;
        if entry.is_partial() {
            Counter::PartialHit.bump();
            entry.counter.miss(self.name);
        } else {
            entry.counter.hit();
        }
        entry.touch();
        self.walk.pace().earn(entry.earning.into());
        if self.mode.has(Mode::SHADOW) {
            self.shadow(hit);
            return None;
        }
        Some(&entry.header().answer)
    }
}
