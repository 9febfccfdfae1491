// SPDX-License-Identifier: GPL-2.0

//! A loaded policy, and the programs that miss names under it.
//!
//! Each test has a dcache of its own, and plays all its CPUs and workers on one thread.

use super::{
    policy::{Policy, Settings},
    sizing::Request,
};
use crate::{
    sys::{JIFFIES, MAY_LOG},
    vfs::negative::{self, Dentry, NegativeHooks, NegativeOrigin, Offer, DCACHE, SPARE_BITS},
};
use std::{cell::Cell, ops::Range, rc::Rc};

/// The default limit, which is 1% of RAM.
pub(super) const BASE: u32 = 4000;

pub(super) fn settings(limit: Option<u32>) -> Settings {
    let request = Request {
        limit: limit.unwrap_or(BASE) as usize,
        is_fixed: limit.is_some(),
        room: None,
        ram: 100 * BASE as usize,
    };
    Settings {
        keeping: true,
        trimming: true,
        shadow: false,
        size: request.size(),
    }
}

/// How many dentries there are that `which` picks.
pub(super) fn dentries(which: impl Fn(&Dentry) -> bool) -> usize {
    DCACHE.with_borrow(|dcache| dcache.dentries.values().filter(|&one| which(one)).count())
}

pub(super) fn total() -> u32 {
    DCACHE.with_borrow(|dcache| dcache.dentries.len() as u32)
}

pub(super) struct Rig {
    pub(super) policy: Rc<Policy>,
    seed: u32,
    /// The length of each name.
    pub(super) len: Cell<u32>,
    pub(super) cpu: Cell<u32>,
    /// Whether the workers run as soon as they are asked to.
    pub(super) prompt: Cell<bool>,
    /// The most dentries that there have been.
    pub(super) peak: Cell<u32>,
    lookups: Cell<usize>,
}

impl Rig {
    /// Starts with an empty dcache.
    pub(super) fn new(seed: u32, limit: Option<u32>) -> Self {
        DCACHE.take();
        Self::load(seed, settings(limit))
    }

    pub(super) fn load(seed: u32, settings: Settings) -> Self {
        MAY_LOG.set(false);
        let policy = Rc::new(Policy::new().unwrap());
        let hooks = Rc::downgrade(&policy);
        DCACHE.with_borrow_mut(|dcache| dcache.hooks = Some(hooks));
        policy.configure(settings);
        Self {
            policy,
            seed,
            len: Cell::new(10),
            cpu: Cell::new(0),
            prompt: Cell::new(true),
            peak: Cell::new(0),
            lookups: Cell::new(0),
        }
    }

    /// No two of an owner's first million names, or of the first 256 owners, share a hash.
    pub(super) fn offer(&self, owner: u32, name: u32) -> Offer {
        let mut key = (owner << 20 | name).wrapping_add(self.seed.wrapping_mul(0x0123_4567));
        for odd in [0x7feb_352d, 0x846c_a68b, 0x9e37_79b1u32] {
            key = key.wrapping_mul(odd) << SPARE_BITS >> SPARE_BITS;
            key ^= key >> 14;
        }
        Offer {
            hash: key << SPARE_BITS | name & 15,
            len: self.len.get(),
            owner: u64::from(owner % 2) << 32 | u64::from(owner / 2),
            cpu: self.cpu.get(),
        }
    }

    /// Marks the dentry as used, if there is one.
    fn hits(&self, offer: Offer) -> bool {
        self.lookups.set(self.lookups.get() + 1);
        JIFFIES.set(
            JIFFIES
                .get()
                .wrapping_add((self.lookups.get() & 1023 == 0).into()),
        );
        let key = offer.hash >> SPARE_BITS;
        let used = |dentry: &mut Dentry| dentry.used = true;
        DCACHE.with_borrow_mut(|dcache| dcache.dentries.get_mut(&key).map(used).is_some())
    }

    fn retain(&self, offer: Offer, retained: bool, counted: bool, extra: Option<u64>) {
        if retained {
            let dentry = Dentry {
                offer,
                counted,
                used: false,
                extra,
            };
            let key = offer.hash >> SPARE_BITS;
            DCACHE.with_borrow_mut(|dcache| dcache.dentries.insert(key, dentry));
        }
        self.peak.set(self.peak.get().max(total()));
        if self.prompt.get() {
            negative::flush_trims();
        }
    }

    /// Looks up a missing name on a disk, and says whether the file system was asked.
    pub(super) fn miss(&self, owner: u32, name: u32) -> bool {
        let offer = self.offer(owner, name);
        if self.hits(offer) {
            return false;
        }
        let counting = DCACHE.with_borrow(|dcache| dcache.counting);
        self.retain(offer, !counting || self.policy.count(offer), counting, None);
        true
    }

    /// Looks up a missing name in an in-memory directory.
    pub(super) fn miss_in_memory(&self, directory: u32, name: u32) {
        let (offer, key) = (self.offer(directory, name), u64::from(directory) * 192);
        if !self.hits(offer) && !self.policy.absent(offer.hash, key) {
            let kept = self.policy.keep(offer, key, NegativeOrigin::InMemory);
            self.retain(offer, kept, true, Some(key));
        }
    }

    /// Creates a name and renames it away.
    pub(super) fn vacate(&self, owner: u32, name: u32) {
        let offer = self.offer(owner, name);
        self.reclaim(owner, name);
        let kept =
            self.policy.wants(offer.hash) && self.policy.keep(offer, 0, NegativeOrigin::Renamed);
        self.retain(offer, kept, true, Some(0));
    }

    /// Frees a dentry without a word to the policy.
    pub(super) fn reclaim(&self, owner: u32, name: u32) {
        let key = self.offer(owner, name).hash >> SPARE_BITS;
        DCACHE.with_borrow_mut(|dcache| dcache.dentries.remove(&key));
    }

    /// Looks up each of `names`, and says for how many the file system was asked.
    pub(super) fn round(&self, owner: u32, names: Range<u32>) -> u32 {
        names.filter(|&name| self.miss(owner, name)).count() as u32
    }

    /// Looks up each of `names` `uses` times, `lag` names apart.
    pub(super) fn flood(&self, owner: u32, names: Range<u32>, uses: u32, lag: u32) {
        for name in names.clone() {
            let earlier = (0..uses).filter_map(|back| name.checked_sub(back * lag));
            for name in earlier.filter(|name| names.contains(name)) {
                self.miss(owner, name);
            }
        }
    }
}
