// SPDX-License-Identifier: GPL-2.0

//! Finding the PCC for a cred.
//!
//! A cred holds a cookie, not a pointer: its PCC's slot here, below a serial number that is never
//! reused. So a PCC can be evicted, or the module unloaded, without any cred being told.

#![forbid(unsafe_code)]

use super::{
    ledger::Account,
    pcc::{Header, OwnedPcc, Pcc, Subject},
};
use crate::{
    lockless::{Slot, Table},
    sys::{
        self,
        atomic::{
            AtomicU64,
            Ordering::{Acquire, Relaxed, Release},
        },
    },
    vfs::lookup::cred::Cred,
};
use kernel::{prelude::*, sync::rcu};

const SLOT_BITS: u32 = 12;
/// How many slots a PCC may take.
const WAYS: u64 = 8;

/// All the PCCs.
pub(super) struct Pccs {
    slots: Table<Slot<Header, AtomicU64>>,
    /// The cookie of creds that have searched in vain since the last PCC was put here.
    absent: AtomicU64,
    secret: u64,
}

impl Pccs {
    /// Makes room for at most `len` PCCs. May sleep.
    pub(super) fn new(len: usize) -> Result<Self> {
        Ok(Self {
            slots: Table::new(len.clamp(1, 1 << SLOT_BITS), Slot::empty)?,
            absent: AtomicU64::new(Cred::draw_serial() << SLOT_BITS),
            secret: sys::random() | 1,
        })
    }

    /// How many slots there are.
    pub(super) fn len(&self) -> usize {
        self.slots.cells().len()
    }

    /// The memory that the table occupies, without its PCCs.
    pub(super) fn bytes(&self) -> usize {
        self.slots.bytes()
    }

    /// The PCC for `cred`, if there is one.
    #[inline(always)]
    pub(super) fn of<'a>(&self, rcu: &'a rcu::Guard, cred: &Cred) -> Option<Pcc<'a>> {
        let cookie = cred.cookie();
        match self.at(rcu, cookie) {
            Some(pcc) if pcc.cookie == cookie => Some(pcc),
            _ if cookie == self.absent.load(Relaxed) => None,
            _ => self.search(rcu, cred),
        }
    }

    /// Finds the PCC that equal creds have made, and marks `cred` with it.
    #[cold]
    fn search<'a>(&self, rcu: &'a rcu::Guard, cred: &Cred) -> Option<Pcc<'a>> {
        // Acquire: a PCC that this search misses is followed by a new value.
        let absent = self.absent.load(Acquire);
        let subject = Subject::of(cred);
        let pcc = self
            .ways(subject, cred.groups())
            .filter_map(|slot| self.at(rcu, slot))
            .find(|pcc| pcc.is_for(subject, cred.groups()));
        cred.set_cookie(pcc.map_or(absent, |pcc| pcc.cookie));
        pcc
    }

    fn ways(&self, subject: Subject, groups: &[u32]) -> impl Iterator<Item = u64> {
        let mix = |hash: u64, &id: &u32| {
            let mixed = (hash ^ u64::from(id)).wrapping_mul(self.secret);
            mixed ^ mixed >> 32
        };
        let ids = [subject.fsuid, subject.fsgid, subject.secid];
        let hash = groups.iter().fold(ids.iter().fold(self.secret, mix), mix);
        (0..WAYS).map(move |way| (hash >> (64 - SLOT_BITS)) ^ way)
    }

    /// The cookie for a new PCC for `cred`. It names an empty slot if possible; failing that, one
    /// that the same account holds, so that a flood of creds evicts itself; and then the least used.
    pub(super) fn new_cookie(
        &self,
        rcu: &rcu::Guard,
        cred: &Cred,
        account: Account,
    ) -> Option<u64> {
        let worth = |&slot: &u64| {
            self.at(rcu, slot)
                .map(|pcc| (pcc.account != account, pcc.filled()))
        };
        let slot = self
            .ways(Subject::of(cred), cred.groups())
            .min_by_key(worth)?;
        Some(Cred::draw_serial().checked_mul(1 << SLOT_BITS)? | slot)
    }

    /// The PCC in the slot that the low bits of `slot` name.
    #[inline(always)]
    pub(super) fn at<'a>(&self, rcu: &'a rcu::Guard, slot: u64) -> Option<Pcc<'a>> {
        self.slots.at(slot).get(rcu)
    }

    /// Puts `new` in a slot, and returns what was there.
    pub(super) fn replace(&self, slot: u64, new: Option<OwnedPcc>) -> Option<OwnedPcc> {
        let adds = new.is_some();
        let old = self.slots.at(slot).replace(new);
        if adds {
            self.absent.store(Cred::draw_serial() << SLOT_BITS, Release);
        }
        old
    }
}
