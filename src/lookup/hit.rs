// SPDX-License-Identifier: GPL-2.0

//! The hit path: finding the entry for a walk's whole path, or for its directory.
//!
//! The whole path is tried only while that has been paying. In a scan it would be a cold line for
//! nothing, where the directory is most likely that of the last walk.

use super::{
    cache::{Cache, Mode, Notes},
    entry::{Entry, Id},
    pace::{self, PROBE},
    pcc::Pcc,
    query::Query,
    signature::Partial,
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
    ///
    /// Each way to begin is a function of its own, so that neither spills registers for the other.
    #[inline(always)]
    pub(super) fn lookup<'a>(&'a self, walk: Walk<'a>) -> Option<&'a LookupResult> {
        match self.mode() {
            Mode::NORMAL if tries_whole(&walk) => self.whole_first(walk),
            Mode::NORMAL => self.guess_first(walk),
            mode => self.lookup_in(walk, mode),
        }
    }

    #[inline(never)]
    fn whole_first<'a>(&'a self, walk: Walk<'a>) -> Option<&'a LookupResult> {
        match self.search(walk, Mode::NORMAL) {
            // Creds that have learnt nothing say nothing of whether whole paths pay.
            Search {
                pcc: None, walk, ..
            } => self.guess_first(walk),
            search => search.whole_first(),
        }
    }

    #[inline(never)]
    fn guess_first<'a>(&'a self, walk: Walk<'a>) -> Option<&'a LookupResult> {
        self.search(walk, Mode::NORMAL).guess_first()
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
        } else if tries_whole(&walk) {
            self.search(walk, mode).whole_first()
        } else {
            self.search(walk, mode).guess_first()
        }
    }

    #[inline(always)]
    fn search<'a>(&'a self, walk: Walk<'a>, mode: Mode) -> Search<'a> {
        Search {
            cache: self,
            pcc: self.pccs.of(walk.rcu(), walk.cred()),
            walk,
            name: Name::default(),
            mode,
        }
    }
}

#[inline(always)]
fn tries_whole(walk: &Walk<'_>) -> bool {
    walk.flags() & flags::PARENT == 0 && walk.pace().tries_whole()
}

impl<'a> Search<'a> {
    /// Reads the name, and hashes its full words.
    #[inline(always)]
    fn scan(&mut self) -> Partial {
        let (walk, hasher) = (&self.walk, &self.cache.hasher);
        let mut partial = hasher.begin(walk.start());
        self.name = walk.scan(|index, word| hasher.absorb(&mut partial, index, word));
        partial
    }

    #[inline(always)]
    fn whole(&self) -> Query<'a> {
        Query::whole(self.walk.start(), self.name, self.walk.flags())
    }

    /// Tries the PCC's first id for the whole path. There is seldom a second.
    #[inline(always)]
    fn whole_first(mut self) -> Option<&'a LookupResult> {
        let partial = self.scan();
        let whole = self.whole();
        let hash = self.cache.hasher.finish(partial, &whole);
        let Some(id) = self.candidates(hash).and_then(|mut ids| ids.next()) else {
            return self.after_whole(partial, hash, None);
        };
        match self.probe_among([id], &whole, hash) {
            Ok(hit) => self.serve_whole(hit),
            Err(reason) => self.after_whole(partial, hash, Some(reason)),
        }
    }

    /// Goes on after the first id for the whole path has failed for a reason, if there was one.
    #[inline(never)]
    fn after_whole(
        self,
        partial: Partial,
        hash: u64,
        first: Option<Counter>,
    ) -> Option<&'a LookupResult> {
        let mut reason = first.unwrap_or(Counter::MissCold);
        if let Some(ids) = first.and_then(|_| self.candidates(hash)) {
            // The PCC may have changed since, which costs at most a miss or a second try.
            match self.probe_among(ids.skip(1), &self.whole(), hash) {
                Ok(hit) => return self.serve_whole(hit),
                Err(Counter::MissCold) => (),
                Err(why) => reason = why,
            }
        }
        self.directory(partial, Some((hash, reason)))
    }

    #[inline(always)]
    fn serve_whole(self, hit: Hit<'a>) -> Option<&'a LookupResult> {
        self.walk.pace().found_whole();
        self.serve(hit)
    }

    #[inline(always)]
    fn guess_first(mut self) -> Option<&'a LookupResult> {
        if let Some(hit) = self.guess() {
            return self.serve(hit);
        }
        let partial = self.scan();
        self.directory(partial, None)
    }

    /// Tries the directory of the last component. `partial` is that of the whole path.
    #[inline(always)]
    fn directory(self, mut partial: Partial, whole_miss: WholeMiss) -> Option<&'a LookupResult> {
        let (whole, hasher) = (self.whole(), &self.cache.hasher);
        // With one component there is nothing to skip, so that is not counted as a miss.
        let Some(directory) = whole.parent() else {
            return self.give_up(PROBE);
        };
        hasher.shorten(&mut partial, &whole, &directory);
        let hash = hasher.finish(partial, &directory);
        let guess = &self.walk.pace().guess;
        guess.store(hash as u32 ^ self.salt(), Relaxed);
        match self.probe(&directory, hash) {
            Ok(hit) if whole_miss.is_none() && !hit.entry.is_partial() => {
                self.serve_after(hit, PROBE / 2)
            }
            Ok(hit) => self.below(hit, whole_miss),
            Err(reason) => self.above(directory, (partial, hash), reason, whole_miss),
        }
    }

    /// Keeps one user's guess from telling another, by its speed, where the first has just been.
    #[inline(always)]
    fn salt(&self) -> u32 {
        self.pcc.map_or(0, |pcc| pcc.cookie as u32)
    }

    /// Tries the directory of the last walk on this CPU, which takes a comparison and no hash.
    #[inline(always)]
    fn guess(&self) -> Option<Hit<'a>> {
        let walk = &self.walk;
        let hash = (walk.pace().guess.load(Relaxed) ^ self.salt()).into();
        let found = self.find(
            self.candidates(hash)?,
            hash,
            #[inline(always)]
            |entry| {
                let directory = entry.directory(walk.start(), walk.flags());
                directory.is_some_and(|directory| walk.is_in(directory, entry.len as usize))
            },
        );
        found.ok()
    }

    /// The ids in this walker's PCC that fit `hash`.
    ///
    /// The PCC decides first, so the time taken says nothing of what only others have looked up.
    #[inline(always)]
    fn candidates(&self, hash: u64) -> Option<impl Iterator<Item = Id> + 'a> {
        self.pcc?.candidates(hash)
    }

    /// Finds an entry for `query` that this walk may use.
    #[inline(always)]
    pub(super) fn probe(&self, query: &Query<'_>, hash: u64) -> Result<Hit<'a>, Counter> {
        self.probe_among(self.candidates(hash).ok_or(Counter::MissCold)?, query, hash)
    }

    /// The same, among some `ids` from [`Self::candidates`].
    #[inline(always)]
    fn probe_among(
        &self,
        ids: impl IntoIterator<Item = Id>,
        query: &Query<'_>,
        hash: u64,
    ) -> Result<Hit<'a>, Counter> {
        self.find(
            ids,
            hash,
            #[inline(always)]
            |entry| self.matches(entry, query),
        )
    }

    /// Finds an entry that `fits` and that this walk may use.
    ///
    /// `ids` must come from [`Self::candidates`] for `hash`: that is the permission check.
    #[inline(always)]
    fn find(
        &self,
        ids: impl IntoIterator<Item = Id>,
        hash: u64,
        fits: impl Fn(Entry<'a>) -> bool,
    ) -> Result<Hit<'a>, Counter> {
        let mut reason = Counter::MissCold;
        for id in ids {
            // By the hash, not the id, so that the CPU can fetch this beside the PCC's slot.
            match (self.cache.dlht).find(self.walk.rcu(), hash, |entry| entry.id == id) {
                Some(entry) if fits(entry) => match self.accept(entry) {
                    Ok(hit) => return Ok(hit),
                    Err(why) => reason = why,
                },
                _ => (),
            }
        }
        Err(reason)
    }

    /// Checks that `entry` is current, and that its route still goes.
    #[inline(always)]
    fn accept(&self, entry: Entry<'a>) -> Result<Hit<'a>, Counter> {
        if !entry.is_current(&self.cache.stamps) {
            return Err(Counter::MissStale);
        }
        if entry.answer.nr_steps == 0 {
            return Ok(Hit { entry, mount: 0 });
        }
        // SAFETY: Both were copied from one trace, and its keys were just found unchanged.
        let follow = |route| unsafe { self.walk.follow(&entry.answer, route) };
        let Some(mount) = entry.route().and_then(follow) else {
            self.spend(pace::route(entry.answer.nr_steps));
            return Err(Counter::MissGuard);
        };
        Ok(Hit { entry, mount })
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
