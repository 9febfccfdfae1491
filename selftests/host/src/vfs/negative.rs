// SPDX-License-Identifier: GPL-2.0

//! A model of the shim, and of the unused negative dentries in the dcache.

#[path = "../../../../src/vfs/negative/types.rs"]
mod types;

pub(crate) use types::*;

use crate::sys::bindings::*;
use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
    rc::Weak,
};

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
    let has = |bit: u32| action.0 & bit != 0;
    DCACHE.with_borrow_mut(|dcache| {
        dcache.visits += 1;
        let key = hash >> SPARE_BITS;
        let Some(dentry) = dcache.dentries.get_mut(&key).filter(|found| found.counted) else {
            return NegativeState::Gone;
        };
        if dentry.extra.is_none() && has(NEGATIVE_RELEASE) {
            dentry.counted = false;
            return NegativeState::Gone;
        }
        let evict = dentry
            .extra
            .map_or(NEGATIVE_EVICT_OWN, |_| NEGATIVE_EVICT_EXTRA);
        if has(evict) || !dentry.used && has(NEGATIVE_EVICT_IDLE) {
            dcache.dentries.remove(&key);
            return NegativeState::Evicted;
        }
        let found = if dentry.used {
            NegativeState::Used
        } else {
            NegativeState::Idle
        };
        dentry.used &= !has(NEGATIVE_AGE);
        found
    })
}
