// SPDX-License-Identifier: GPL-2.0

//! The tables of the lookup cache, and its settings.

#![forbid(unsafe_code)]

use super::{
    doorkeeper::Doorkeeper,
    entry::{self, Entry, Id},
    ledger::{Ledger, Usage},
    pccs::Pccs,
    signature::Hasher,
    stamps::{Dependencies, Stamps},
};
use crate::{
    counters::Counter,
    lockless::{self, Chains},
    sys::{
        self,
        atomic::{AtomicBool, AtomicU8, Ordering::Relaxed},
    },
    vfs::lookup::types::LookupPace,
};
use kernel::{prelude::*, sync::rcu};

/// The ways in which the cache may depart from plain answering.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Mode(u8);

impl Mode {
    pub(super) const NORMAL: Self = Self(0);
    /// Switched off. Changes are still followed, so entries are good when it is switched on again.
    pub(super) const DISABLED: Self = Self(1);
    /// Standing aside for an LSM.
    pub(super) const ASIDE: Self = Self(2);
    /// Checking hits instead of using them.
    pub(super) const SHADOW: Self = Self(4);
    /// Comparing signatures instead of bytes, for unprivileged tasks.
    pub(super) const TRUSTING: Self = Self(8);
    /// Learning at the first sighting, whatever that costs.
    pub(super) const EAGER: Self = Self(16);
    /// Making entries without their routes, for tests to catch.
    #[cfg(pathcache_test)]
    pub(super) const ROUTELESS: Self = Self(32);

    /// This mode, and `other` if `wanted`.
    pub(super) fn with(self, other: Self, wanted: bool) -> Self {
        Self(if wanted { self.0 | other.0 } else { self.0 })
    }

    /// Whether this mode includes `other`.
    #[inline(always)]
    pub(super) fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Books work that the stock walk does not do, unless no cost is too high in this mode.
    #[inline(always)]
    pub(super) fn spend(self, pace: &LookupPace, cost: u32) {
        if !self.has(Self::EAGER) {
            pace.spend(cost);
        }
    }
}

/// Why a walk is traced.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    /// To make an entry, for want of which the walk missed for `reason`. The trace goes on from
    /// another entry, if it has `inherited` any keys.
    Fill { inherited: usize, reason: Counter },
    /// To compare it with the entry `id`, whose route led to `mount`, unless that is 0.
    Shadow { id: Id, mount: u64 },
}

/// What is noted down while a walk is traced.
#[derive(Clone, Copy)]
pub(crate) struct Notes {
    pub(super) dependencies: Dependencies,
    pub(super) purpose: Purpose,
}

impl Notes {
    /// For a first fill that has relied on nothing yet.
    pub(super) const NONE: Self = Self {
        dependencies: Dependencies::NONE,
        purpose: Purpose::Fill {
            inherited: 0,
            reason: Counter::MissCold,
        },
    };
}

/// How many of the whole paths that missed are remembered. One that takes longer to come back would
/// find its entry gone from the CPU's cache, and gain nothing over its directory's.
const RECENT_PATHS: usize = 4096;

/// The holder of the lock that covers the DLHT, the PCCs and the ledger.
pub(super) type Writer<'a> = lockless::Writer<'a, entry::Header, u64, Ledger>;

/// The lookup cache.
pub(crate) struct Cache {
    pub(super) stamps: Stamps,
    mode: AtomicU8,
    /// Nearly all the memory is taken.
    pub(super) crowded: AtomicBool,
    pub(super) dlht: Chains<entry::Header, u64, Ledger>,
    pub(super) pccs: Pccs,
    /// Sightings of directories, and of whole paths.
    pub(super) directories: Doorkeeper,
    pub(super) paths: Doorkeeper,
    pub(super) hasher: Hasher,
}

impl Cache {
    /// Makes a disabled cache with tables sized for `bytes` in all. May sleep.
    pub(super) fn new(bytes: usize) -> Result<Self> {
        // An entry takes about 256 bytes.
        let entries = (bytes / 256).clamp(1, 1 << entry::HASH_BITS);
        Ok(Self {
            stamps: Stamps::new(bytes / 64)?,
            mode: AtomicU8::new(Mode::DISABLED.0),
            crowded: AtomicBool::new(false),
            dlht: Chains::new(entries, Ledger::new()?)?,
            pccs: Pccs::new(entries)?,
            directories: Doorkeeper::new(2 * entries)?,
            paths: Doorkeeper::new(RECENT_PATHS.min(2 * entries))?,
            hasher: Hasher::new()?,
        })
    }

    /// Cuts hashes and signatures to `bits`, if that is under 64, to force collisions.
    #[cfg(pathcache_test)]
    pub(super) fn with_signature_bits(mut self, bits: u32) -> Self {
        self.hasher.kept = !u64::MAX.checked_shl(bits).unwrap_or(0);
        self
    }

    /// The memory that the cache occupies when it is empty.
    pub(super) fn fixed_bytes(&self) -> usize {
        sys::footprint(core::mem::size_of::<Self>())
            + Ledger::BYTES
            + self.stamps.bytes()
            + self.dlht.bytes()
            + self.pccs.bytes()
            + self.directories.bytes()
            + self.paths.bytes()
            + self.hasher.bytes()
    }

    /// What the cache holds.
    pub(super) fn usage(&self) -> Usage {
        self.dlht.lock().state().total
    }

    /// The current mode.
    #[inline(always)]
    pub(super) fn mode(&self) -> Mode {
        Mode(self.mode.load(Relaxed))
    }

    /// Changes the mode, for the walks that begin from now on.
    pub(super) fn set_mode(&self, mode: Mode) {
        self.mode.store(mode.0, Relaxed);
    }

    /// The entry called `id`, current or not.
    #[inline(always)]
    pub(super) fn entry<'a>(&'a self, rcu: &'a rcu::Guard, id: Id) -> Option<Entry<'a>> {
        self.dlht.find(rcu, id.0, |entry| entry.id == id)
    }

    /// The entry called `id`, if it can still be used.
    pub(super) fn current<'a>(&'a self, rcu: &'a rcu::Guard, id: Id) -> Option<Entry<'a>> {
        self.entry(rcu, id)
            .filter(|entry| entry.is_current(&self.stamps))
    }

    /// A traced walk is about to rely on `key`. Returns false if the notes are full.
    pub(super) fn depend(&self, notes: &mut Notes, key: u64) -> bool {
        self.stamps.depend(&mut notes.dependencies, key)
    }

    /// Tells the hit path whether the cache is nearly full, without dirtying its line for nothing.
    pub(super) fn note_crowding(&self, ledger: &Ledger) {
        let crowded = !ledger.has_room(ledger.limit / 8);
        if self.crowded.load(Relaxed) != crowded {
            self.crowded.store(crowded, Relaxed);
        }
    }
}
