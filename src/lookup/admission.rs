// SPDX-License-Identifier: GPL-2.0

//! What follows a miss: looking further up the path, and deciding which walks are traced.

#![forbid(unsafe_code)]

use super::{
    cache::{Mode, Notes, Purpose},
    doorkeeper::{History, MOST_SIGHTINGS},
    hit::{Hit, Search, WholeMiss},
    pace::PROBE,
    query::{Query, MAX_LEN},
    signature::Partial,
};
use crate::{counters::Counter, sys::atomic::Ordering::Relaxed, vfs::lookup::types::LookupResult};

/// How many directories above the last component are tried.
const LEVELS: usize = 3;
/// The sighting at which a directory gets an entry.
const DIRECTORY_SIGHTINGS: u8 = 2;
/// A whole path saves only one component more than its directory, so its trace costs as much as
/// twenty hits save. It must have been used about as often: from its last counted sighting on, it
/// gets an entry at one in this many.
const WHOLE_ODDS: u32 = 16;
/// The sighting at which it gets one, if each stands for many walks that were not sampled.
const WHOLE_SAMPLES: u8 = 3;
/// A path whose trace has failed is tried again at one sighting in this many.
const RETRY: u32 = 32;
/// The same for a path that is answered in part, and so costs nothing as it is.
const RETRY_PARTIAL: u32 = 256;

impl<'a> Search<'a> {
    fn is_eager(&self) -> bool {
        self.mode.has(Mode::EAGER)
    }

    /// Books work that the stock walk does not do.
    #[inline(always)]
    pub(super) fn spend(&self, cost: u32) {
        self.mode.spend(self.walk.pace(), cost);
    }

    fn wants_directory(&self, history: History) -> bool {
        match history {
            History::Refused(_) => self.walk.pace().once_in(RETRY),
            History::Seen(sightings) => self.is_eager() || sightings >= DIRECTORY_SIGHTINGS,
        }
    }

    /// Notes a sighting of the whole path, whose directory has hit. Says whether to trace it.
    fn wants_whole(&self, hash: u64) -> bool {
        let (cache, pace) = (self.cache, self.walk.pace());
        let history = cache.paths.sight(hash, self.walk.cred().fsuid());
        let (wanted, odds) = match pace.is_sampling() {
            true => (WHOLE_SAMPLES, 1),
            false => (MOST_SIGHTINGS, WHOLE_ODDS),
        };
        if !self.is_eager() {
            pace.missed_whole(matches!(history, History::Seen(2..)));
        }
        match history {
            History::Refused(_) => pace.once_in(RETRY),
            History::Seen(_) if self.is_eager() => true,
            History::Seen(sightings) if sightings < wanted => false,
            // When there are more hot paths than fit, their entries would only evict each other.
            History::Seen(_) if cache.crowded.load(Relaxed) => pace.once_in(RETRY),
            History::Seen(_) => pace.once_in(odds),
        }
    }

    /// Notes a whole path that was looked for, and cannot get an entry as things are.
    fn pass_over(&self, whole_miss: WholeMiss) {
        if whole_miss.is_some() && !self.is_eager() {
            self.walk.pace().missed_whole(false);
        }
    }

    /// Goes on from `hit`, the entry for the directory.
    #[inline(never)]
    pub(super) fn below(self, hit: Hit<'a>, whole: WholeMiss) -> Option<&'a LookupResult> {
        match whole {
            Some((hash, reason)) if hit.leads_on() && self.name.len() <= MAX_LEN => {
                if self.wants_whole(hash) {
                    return self.learn(0, Some(hit), reason);
                }
            }
            _ => {
                self.pass_over(whole);
                // What stood in the way may have been unmounted.
                if hit.entry.is_partial() && self.walk.pace().once_in(RETRY_PARTIAL) {
                    return self.learn(hit.entry.len as usize, Some(hit), hit.entry.counter);
                }
            }
        }
        self.serve_after(hit, PROBE / 2)
    }

    /// Answers with `hit`, after spending `cost` on what was tried first.
    #[inline(always)]
    pub(super) fn serve_after(self, hit: Hit<'a>, cost: u32) -> Option<&'a LookupResult> {
        let (mode, pace) = (self.mode, self.walk.pace());
        // Earning first, so that a walk which gains never has the cache step aside.
        let answer = self.serve(hit);
        mode.spend(pace, cost);
        answer
    }

    /// Tries the ancestors of the directory `query`, which missed for `reason`.
    #[inline(never)]
    pub(super) fn above(
        self,
        mut query: Query<'a>,
        (mut partial, mut hash): (Partial, u64),
        mut reason: Counter,
        whole: WholeMiss,
    ) -> Option<&'a LookupResult> {
        let cache = self.cache;
        self.pass_over(whole);
        let mut cost = PROBE.saturating_add(self.name.len() as u32 / 2);
        if self.name.len() > MAX_LEN {
            Counter::MissTooLong.miss(self.name);
            return self.give_up(cost);
        }

        let (mut goal, mut hit) = (None, None);
        for level in 1..=LEVELS {
            cost = cost.saturating_add(PROBE);
            if goal.is_none() {
                let history = cache.directories.sight(hash, self.walk.cred().fsuid());
                if level == 1 {
                    let again = matches!(history, History::Seen(2..));
                    self.walk.pace().missed_directory(again);
                }
                if self.wants_directory(history) {
                    goal = Some(query.name.len());
                } else if let History::Refused(why) = history {
                    reason = why;
                    // Had any of the path been of use, it would have a partial entry.
                    if why == Counter::MissFilesystem {
                        break;
                    }
                }
            }
            let Some(parent) = query.parent().filter(|_| level < LEVELS) else {
                break;
            };
            cache.hasher.shorten(&mut partial, &query, &parent);
            (query, hash) = (parent, cache.hasher.finish(partial, &parent));
            match self.probe(&query, hash) {
                Ok(found) => {
                    hit = Some(found);
                    break;
                }
                Err(why) if reason == Counter::MissCold => reason = why,
                Err(_) => (),
            }
        }

        match (goal, hit) {
            // Below an ancestor that is missing or cannot be passed, there is nothing more to learn.
            (Some(goal), hit) if hit.into_iter().all(Hit::leads_on) => {
                self.spend(cost);
                self.learn(goal, hit, reason)
            }
            (_, Some(hit)) => self.serve_after(hit, cost),
            _ => {
                reason.miss(self.name);
                self.give_up(cost)
            }
        }
    }

    /// Leaves the walk to the kernel, after spending `cost` on it.
    #[inline(always)]
    pub(super) fn give_up(self, cost: u32) -> Option<&'a LookupResult> {
        self.spend(cost);
        None
    }

    /// Has the walk traced as far as the offset `goal`, from `base` if there is one. The walk is
    /// counted when the trace ends.
    #[cold]
    fn learn(
        self,
        goal: usize,
        base: Option<Hit<'a>>,
        reason: Counter,
    ) -> Option<&'a LookupResult> {
        // Shadow mode answers nothing.
        let base = base.filter(|_| !self.mode.has(Mode::SHADOW));
        let (stamps, pace) = (&self.cache.stamps, self.walk.pace());
        let epoch = stamps.epoch();
        let traced = self.walk.trace(goal, Notes::NONE, |notes| {
            let on = &mut notes.dependencies;
            match base {
                Some(Hit { entry, .. }) => {
                    on.inherit(entry.dependencies(), entry.checked().min(epoch))
                }
                None => on.since = epoch,
            }
            let inherited = on.as_slice().len();
            notes.purpose = Purpose::Fill { inherited, reason };
        });
        if !traced {
            Counter::MissMemory.miss(self.name);
            self.mode.spend(pace, PROBE);
            return None;
        }
        let entry = base?.entry;
        entry.touch();
        pace.earn(entry.earning);
        Some(&entry.header().answer)
    }
}
