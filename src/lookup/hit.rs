// SPDX-License-Identifier: GPL-2.0

//! The hit path: answering a walk, or deciding to learn from it.
//!
//! The whole path is tried first, then its directory, then that directory's nearest ancestors.

use super::{
    cache::{Cache, Mode, Notes},
    doorkeeper::{self, Verdict},
    entry::{Entry, Id},
    key::{Key, MAX_LEN},
    pcc::Pcc,
    signature::Partial,
    stamps::Dependencies,
};
use crate::{
    counters::Counter,
    vfs::{
        self,
        sys::{self, atomic::Ordering::Relaxed},
        types::{flags, Answer, Name},
    },
};

type Walk<'a> = vfs::walk::Walk<'a, Notes>;

/// How many directories above the last component are tried.
const LEVELS: usize = 3;
/// The sighting at which a directory earns an entry.
const DIRECTORY_SIGHTINGS: u8 = 2;
/// The same for a whole path, whose own entry takes about this many hits to pay for its trace.
const WHOLE_SIGHTINGS: u8 = 16;

impl Cache {
    /// Answers `walk` as far as possible, or has it traced.
    #[inline(always)]
    pub(super) fn lookup<'a>(&'a self, walk: Walk<'a>) -> Option<&'a Answer> {
        match self.mode() {
            Mode::NORMAL => self.first_chance(walk, Mode::NORMAL),
            mode => self.lookup_in(walk, mode),
        }
    }

    /// Keeps the unusual modes out of the usual hit's code.
    #[cold]
    #[inline(never)]
    fn lookup_in<'a>(&'a self, walk: Walk<'a>, mode: Mode) -> Option<&'a Answer> {
        if mode.has(Mode::DISABLED) {
            miss(Counter::MissDisabled, Name::default())
        } else if mode.has(Mode::ASIDE) {
            miss(Counter::MissLsm, Name::default())
        } else {
            self.first_chance(walk, mode)
        }
    }

    #[inline(always)]
    fn first_chance<'a>(&'a self, walk: Walk<'a>, mode: Mode) -> Option<&'a Answer> {
        let mut partial = self.hasher.begin(walk.start());
        let name = walk.scan(|index, word| self.hasher.absorb(&mut partial, index, word));
        let key = Key::whole(walk.start(), name, walk.flags());
        let hash = self.hasher.finish(partial, &key);
        let pcc = self.pccs.of(walk.rcu(), walk.cred());

        let mut reason = Counter::MissCold;
        if walk.flags() & flags::PARENT == 0 {
            match self.probe(&walk, pcc, &key, hash, mode) {
                Ok(entry) => return serve(walk, name, entry, mode),
                Err(why) => reason = why,
            }
        }
        self.second_chance(walk, pcc, key, (partial, hash), reason, mode)
    }

    /// Tries the directories above `whole`, which missed for `reason`.
    #[inline(always)]
    fn second_chance<'a>(
        &'a self,
        walk: Walk<'a>,
        pcc: Option<Pcc<'a>>,
        whole: Key<'a>,
        (mut partial, whole_hash): (Partial, u64),
        mut reason: Counter,
        mode: Mode,
    ) -> Option<&'a Answer> {
        // With one component there is nothing to skip, so that is not a miss.
        let mut key = whole.parent()?;
        self.hasher.shorten(&mut partial, &whole, &key);
        if whole.name.len > MAX_LEN {
            return miss(Counter::MissTooLong, whole.name);
        }
        for level in 0..LEVELS {
            let hash = self.hasher.finish(partial, &key);
            let verdict = match self.probe(&walk, pcc, &key, hash, mode) {
                Ok(entry) if level == 0 && self.is_hot(&walk, entry, whole_hash, reason) => {
                    return learn(walk, &whole);
                }
                Ok(entry) => {
                    if level != 0 {
                        sys::end_streak();
                    }
                    return serve(walk, whole.name, entry, mode);
                }
                // The entry is good, but not for this walk. Another root may deserve it more.
                Err(Counter::MissGuard) if doorkeeper::may_retry() => Verdict::Admit,
                Err(Counter::MissGuard) => Verdict::Refused(Counter::MissGuard),
                Err(why) => {
                    if reason == Counter::MissCold {
                        reason = why;
                    }
                    self.doorkeeper
                        .knock(hash, walk.cred().fsuid(), DIRECTORY_SIGHTINGS)
                }
            };
            match verdict {
                Verdict::Admit => return learn(walk, &key),
                // Had any of the path been of use, it would have a partial entry.
                Verdict::Refused(why @ Counter::MissFilesystem) => return miss(why, whole.name),
                Verdict::Refused(why) => reason = why,
                Verdict::Wait => (),
            }
            if level == LEVELS - 1 || level == 0 && !ancestors_may_pay() {
                break;
            }
            let Some(parent) = key.parent() else { break };
            self.hasher.shorten(&mut partial, &key, &parent);
            key = parent;
        }
        miss(reason, whole.name)
    }

    /// Whether a whole path, which missed for `reason` but whose `directory` hit, is due an entry.
    #[inline(always)]
    fn is_hot(&self, walk: &Walk<'_>, directory: Entry<'_>, hash: u64, reason: Counter) -> bool {
        if walk.flags() & flags::PARENT != 0 || directory.is_partial() {
            return false;
        }
        let user = walk.cred().fsuid();
        // When there are more hot paths than fit, their entries would only evict each other.
        let doubtful = || reason == Counter::MissGuard || self.crowded.load(Relaxed);
        matches!(
            self.doorkeeper.knock(hash, user, WHOLE_SIGHTINGS),
            Verdict::Admit
        ) && (!doubtful() || doorkeeper::may_retry())
    }

    /// Finds the entry for `key`, if this walk may use it.
    ///
    /// The PCC comes first, so the time taken says nothing of what only others have looked up.
    #[inline(always)]
    fn probe<'a>(
        &'a self,
        walk: &Walk<'a>,
        pcc: Option<Pcc<'a>>,
        key: &Key<'_>,
        hash: u64,
        mode: Mode,
    ) -> Result<Entry<'a>, Counter> {
        let found = pcc.and_then(|pcc| {
            pcc.find(hash, |id| {
                self.entry(walk.rcu(), id).filter(|&entry| {
                    if mode.has(Mode::TRUSTING) && !walk.cred().is_privileged() {
                        self.has_signature(entry, key)
                    } else {
                        entry.has_key(key)
                    }
                })
            })
        });
        let entry = found.ok_or(Counter::MissCold)?;
        if !entry.is_current(&self.stamps) {
            return Err(Counter::MissStale);
        }
        if entry.answer.guarded {
            let guards = entry.guards().ok_or(Counter::MissGuard)?;
            // SAFETY: Both were copied from one trace, and its stamps were just found unmoved.
            if !unsafe { walk.accepts(&entry.answer, guards) } {
                return Err(Counter::MissGuard);
            }
        }
        Ok(entry)
    }

    /// Even after a collision, the walk must not be told to resume beyond the end of its name.
    #[inline(never)]
    fn has_signature(&self, entry: Entry<'_>, key: &Key<'_>) -> bool {
        entry.has_shape(key) && entry.signature == self.hasher.signature(key)
    }
}

/// Whether to look above a directory that missed. After a long run of looking in vain on this CPU,
/// only a sample does, until one hits.
#[inline(always)]
fn ancestors_may_pay() -> bool {
    const PATIENCE: u32 = 64;
    const SAMPLE: u32 = 13;
    let streak = sys::extend_streak();
    streak <= PATIENCE || streak % SAMPLE == 0
}

#[inline(always)]
fn miss<'a>(reason: Counter, path: Name<'_>) -> Option<&'a Answer> {
    reason.miss(path);
    None
}

#[inline(always)]
fn serve<'a>(walk: Walk<'a>, name: Name<'_>, entry: Entry<'a>, mode: Mode) -> Option<&'a Answer> {
    entry.touch();
    if entry.is_partial() {
        Counter::PartialHit.bump();
        entry.counter.miss(name);
    } else {
        entry.counter.hit();
    }
    if mode.has(Mode::SHADOW) {
        trace(walk, entry.answer.resume.into(), Some(entry.id));
        return None;
    }
    Some(&entry.header().answer)
}

/// Has the walk traced, to make an entry for `key`. The miss is counted when the trace ends.
#[inline(always)]
fn learn<'a>(walk: Walk<'a>, key: &Key<'_>) -> Option<&'a Answer> {
    if !trace(walk, key.goal(), None) {
        Counter::MissMemory.miss(key.name);
    }
    None
}

#[cold]
#[inline(never)]
fn trace(walk: Walk<'_>, goal: usize, shadowed: Option<Id>) -> bool {
    walk.trace(goal, || Notes {
        dependencies: Dependencies::NONE,
        shadowed,
    })
}
