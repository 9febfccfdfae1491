// SPDX-License-Identifier: GPL-2.0

//! A prefix check cache (PCC): the ids of the entries that some creds have themselves walked.
//!
//! Creds that are equal for search permission share a PCC. Capabilities and the user namespace are
//! no part of that, because each hit repeats the searches that needed a capability.

#![forbid(unsafe_code)]

use super::{
    entry::{Id, HASH_BITS},
    ledger::Account,
};
use crate::{
    lockless::{Block, Ref},
    sys::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed},
    vfs::lookup::cred::Cred,
};
use kernel::prelude::{Result, EINVAL};

/// How many slots, from its home on, an id may take.
const PROBES: usize = 8;
/// The size of the first allocation, and of the largest. Each is twice the one before.
/// Growing copies every id under the cache's lock, which is what bounds the largest.
const MIN_BYTES: usize = 256;
const MAX_BYTES: usize = 1 << 20;

/// With the supplementary groups, all of a cred that a remembered search can depend on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Subject {
    pub(super) fsuid: u32,
    pub(super) fsgid: u32,
    pub(super) secid: u32,
}

impl Subject {
    /// The subject that `cred` is.
    pub(super) fn of(cred: &Cred) -> Self {
        Self {
            fsuid: cred.fsuid(),
            fsgid: cred.fsgid(),
            secid: cred.secid(),
        }
    }
}

/// The fixed part of a PCC. Its words are the slots, each an id or 0, and then the groups.
pub(super) struct Header {
    /// What its creds know it by.
    pub(super) cookie: u64,
    /// How many slots can be an id's home. `PROBES - 1` more follow them.
    homes: u32,
    /// How many slots are not 0. A slot is never emptied, only overwritten.
    filled: AtomicU32,
    subject: Subject,
    pub(super) account: Account,
}

/// A PCC that may be read.
pub(super) type Pcc<'a> = Ref<'a, Header, AtomicU64>;
/// A PCC that is not yet in the table of PCCs.
pub(super) type OwnedPcc = Block<Header, AtomicU64>;

/// The size of a new PCC for `cred`.
pub(super) fn first_size(cred: &Cred) -> usize {
    OwnedPcc::footprint(cred.groups().len() + 2 * PROBES).max(MIN_BYTES)
}

/// Makes an empty PCC for `cred` that occupies `bytes`, which is at least [`first_size`].
pub(super) fn new(cred: &Cred, cookie: u64, account: Account, bytes: usize) -> Result<OwnedPcc> {
    let len = OwnedPcc::words_in(bytes);
    let slots = len.checked_sub(cred.groups().len()).ok_or(EINVAL)?;
    let header = Header {
        cookie,
        homes: slots.checked_sub(PROBES - 1).ok_or(EINVAL)? as u32,
        filled: AtomicU32::new(0),
        subject: Subject::of(cred),
        account,
    };
    let groups = cred.groups().iter().copied();
    let mut words = (0..slots).map(|_| 0).chain(groups);
    Block::new(header, len, || {
        AtomicU64::new(words.next().unwrap_or(0).into())
    })
}

impl<'a> Pcc<'a> {
    /// The slots that an id with this hash may be in.
    #[inline(always)]
    fn window(self, hash: u64) -> Option<&'a [AtomicU64; PROBES]> {
        // Scaling, unlike masking, lets the slots fill an allocation of any size.
        let fraction = hash & ((1 << HASH_BITS) - 1);
        let home = ((fraction * u64::from(self.homes)) >> HASH_BITS) as usize;
        self.words().get(home..home + PROBES)?.try_into().ok()
    }

    fn slots_and_groups(self) -> (&'a [AtomicU64], &'a [AtomicU64]) {
        let words = self.words();
        words.split_at(words.len().min(self.homes as usize + PROBES - 1))
    }

    /// Whether this is the PCC for `subject` with `groups`.
    pub(super) fn is_for(self, subject: Subject, groups: &[u32]) -> bool {
        let own = self.slots_and_groups().1.iter();
        self.subject == subject
            && own
                .map(|group| group.load(Relaxed) as u32)
                .eq(groups.iter().copied())
    }

    /// The ids held here that fit `hash`. `None` is for a slot out of range, which `homes` rules out.
    #[inline(always)]
    pub(super) fn candidates(self, hash: u64) -> Option<impl Iterator<Item = Id> + 'a> {
        let ids = self.window(hash)?.iter().map(|slot| Id(slot.load(Relaxed)));
        let held = ids.take_while(|id| id.0 != 0);
        Some(held.filter(move |id| id.fits(hash)))
    }

    /// All the ids held, living or dead.
    pub(super) fn ids(self) -> impl Iterator<Item = Id> + 'a {
        let slots = self.slots_and_groups().0.iter();
        slots
            .map(|slot| Id(slot.load(Relaxed)))
            .filter(|id| id.0 != 0)
    }

    /// About how many ids are held.
    pub(super) fn filled(self) -> u32 {
        self.filled.load(Relaxed)
    }

    /// Whether `id` is held.
    pub(super) fn holds(self, id: Id) -> bool {
        self.candidates(id.0)
            .is_some_and(|mut ids| ids.any(|own| own == id))
    }

    /// Adds `id`, in an empty slot or over an id that is `spare`. Returns false if there is neither.
    /// Only the holder of the cache's lock calls this.
    pub(super) fn insert(self, id: Id, mut spare: impl FnMut(Id) -> bool) -> bool {
        let Some(window) = self.window(id.0) else {
            return false;
        };
        // Asking about an id fetches its entry, so at first only this query's earlier ones are asked about.
        let mut free = |thorough: bool| {
            window.iter().find(|slot| match Id(slot.load(Relaxed)) {
                Id(0) => true,
                old => (thorough || old.fits(id.0)) && spare(old),
            })
        };
        let Some(slot) = free(false).or_else(|| free(true)) else {
            return false;
        };
        if slot.load(Relaxed) == 0 {
            self.filled.store(self.filled().wrapping_add(1), Relaxed);
        }
        slot.store(id.0, Relaxed);
        true
    }

    /// Adds `id` over one of the others in its window, which is full.
    pub(super) fn force(self, id: Id) {
        if let Some(window) = self.window(id.0) {
            window[(id.0 >> HASH_BITS) as usize % PROBES].store(id.0, Relaxed);
        }
    }

    /// The size to grow to, if a full window means that the PCC is too small.
    pub(super) fn next_size(self) -> Option<usize> {
        let bytes = self.footprint().saturating_mul(2);
        (bytes <= MAX_BYTES && self.filled() >= self.homes / 8).then_some(bytes)
    }
}
