// SPDX-License-Identifier: GPL-2.0

//! A model of the shim, and of the unused negative dentries in the dcache.

use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
    rc::Weak,
};

pub(crate) const SPARE_BITS: u32 = 4;
pub(crate) const INLINE_NAME: u32 = 39;

pub(crate) type Cpu = u32;

#[derive(Clone, Copy)]
pub(crate) struct Offer {
    pub(crate) hash: u32,
    pub(crate) len: u32,
    pub(crate) owner: u64,
    pub(crate) cpu: Cpu,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NegativeOrigin {
    Renamed,
    Unlinked,
    InMemory,
}

#[derive(Clone, Copy)]
pub(crate) struct NegativeAction(u32);

impl NegativeAction {
    pub(crate) const LOOK: Self = Self(0);
    pub(crate) const AGE: Self = Self(1);
    pub(crate) const EVICT_IDLE: Self = Self(2);
    pub(crate) const RELEASE: Self = Self(4);
    const EVICT_OWN: Self = Self(8);
    pub(crate) const EVICT_EXTRA: Self = Self(16);
    pub(crate) const EVICT: Self = Self::EVICT_OWN.and(Self::EVICT_EXTRA);

    pub(crate) const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NegativeState {
    Gone,
    Idle,
    Used,
    Evicted,
}

pub(crate) trait NegativeHooks {
    fn count(&self, offer: Offer) -> bool;
    fn keep(&self, offer: Offer, directory: u64, origin: NegativeOrigin) -> bool;
    fn wants(&self, hash: u32) -> bool;
    fn absent(&self, hash: u32, directory: u64) -> bool;
    fn verified(&self, filesystem: &str, absent: bool);
    fn trim(&self, cpu: Cpu);
}

pub(crate) struct Dentry {
    pub(crate) offer: Offer,
    pub(crate) counted: bool,
    pub(crate) used: bool,
    /// The directory, if it is extra.
    pub(crate) extra: Option<u64>,
}

#[derive(Default)]
pub(crate) struct Dcache {
    /// By the part of the hash that a visit looks at.
    pub(crate) dentries: HashMap<u32, Dentry>,
    pub(crate) counting: bool,
    pub(crate) visits: usize,
    pub(crate) requests: BTreeSet<Cpu>,
    pub(crate) hooks: Option<Weak<dyn NegativeHooks>>,
}

thread_local! {
    pub(crate) static DCACHE: RefCell<Dcache> = RefCell::default();
}

fn hooks() -> std::rc::Rc<dyn NegativeHooks> {
    DCACHE.with_borrow(|dcache| dcache.hooks.as_ref().unwrap().upgrade().unwrap())
}

pub(crate) fn request_trim(cpu: Cpu) {
    DCACHE.with_borrow_mut(|dcache| dcache.requests.insert(cpu));
}

pub(crate) fn flush_trims() {
    while let Some(cpu) = DCACHE.with_borrow_mut(|dcache| dcache.requests.pop_first()) {
        hooks().trim(cpu);
    }
}

pub(crate) fn set_counting(counting: bool) {
    DCACHE.with_borrow_mut(|dcache| dcache.counting = counting);
}

pub(crate) fn set_verify(_: bool) {}

pub(crate) fn adopt(pause: impl Fn()) {
    let mut offers: Vec<_> = DCACHE.with_borrow(|dcache| {
        let uncounted = dcache.dentries.values().filter(|dentry| !dentry.counted);
        uncounted.map(|dentry| dentry.offer).collect()
    });
    offers.sort_by_key(|offer| offer.hash);
    for offer in offers {
        let (key, counted) = (offer.hash >> SPARE_BITS, hooks().count(offer));
        DCACHE.with_borrow_mut(|dcache| match counted {
            true => dcache.dentries.get_mut(&key).unwrap().counted = true,
            false => drop(dcache.dentries.remove(&key)),
        });
        pause();
        flush_trims();
    }
}

pub(crate) fn visit(hash: u32, action: NegativeAction) -> NegativeState {
    DCACHE.with_borrow_mut(|dcache| {
        dcache.visits += 1;
        let key = hash >> SPARE_BITS;
        let Some(dentry) = dcache.dentries.get_mut(&key).filter(|found| found.counted) else {
            return NegativeState::Gone;
        };
        if dentry.extra.is_none() && action.has(NegativeAction::RELEASE) {
            dentry.counted = false;
            return NegativeState::Gone;
        }
        let evict = dentry
            .extra
            .map_or(NegativeAction::EVICT_OWN, |_| NegativeAction::EVICT_EXTRA);
        if action.has(evict) || !dentry.used && action.has(NegativeAction::EVICT_IDLE) {
            dcache.dentries.remove(&key);
            return NegativeState::Evicted;
        }
        let found = if dentry.used {
            NegativeState::Used
        } else {
            NegativeState::Idle
        };
        dentry.used &= !action.has(NegativeAction::AGE);
        found
    })
}
