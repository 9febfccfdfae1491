// SPDX-License-Identifier: GPL-2.0

//! Who holds how much of the cache's memory.

#![forbid(unsafe_code)]

use crate::sys::{self, Array};
use kernel::prelude::*;

/// A prime, so that ranges of uids with any round stride spread out.
const ACCOUNTS: u32 = 251;

/// What a user's entries and PCCs are charged to. Users whose uids differ by 251 share one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Account(u8);

impl Account {
    /// The account of a user.
    pub(super) fn of(uid: u32) -> Self {
        Self((uid % ACCOUNTS) as u8)
    }
}

/// An amount of entries and PCCs.
#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    pub(super) entries: usize,
    pub(super) entry_bytes: usize,
    pub(super) pccs: usize,
    pub(super) pcc_bytes: usize,
}

impl Usage {
    /// One entry.
    pub(super) fn entry(entry_bytes: usize) -> Self {
        Self {
            entries: 1,
            entry_bytes,
            ..Self::default()
        }
    }

    /// One PCC.
    pub(super) fn pcc(pcc_bytes: usize) -> Self {
        Self {
            pccs: 1,
            pcc_bytes,
            ..Self::default()
        }
    }

    /// The memory of both kinds.
    pub(super) fn bytes(&self) -> usize {
        self.entry_bytes.saturating_add(self.pcc_bytes)
    }

    fn combine(&mut self, other: Self, operation: impl Fn(usize, usize) -> usize) {
        self.entries = operation(self.entries, other.entries);
        self.entry_bytes = operation(self.entry_bytes, other.entry_bytes);
        self.pccs = operation(self.pccs, other.pccs);
        self.pcc_bytes = operation(self.pcc_bytes, other.pcc_bytes);
    }
}

/// The state under the cache's lock.
pub(super) struct Ledger {
    /// The most that `total` may come to, in bytes.
    pub(super) limit: usize,
    pub(super) total: Usage,
    accounts: Array<Usage>,
    /// How many accounts hold anything.
    active: usize,
    /// The serial number of the newest entry.
    pub(super) serial: u64,
    /// Where eviction goes on from.
    pub(super) hand: u64,
}

impl Ledger {
    /// The memory that a ledger occupies.
    pub(super) const BYTES: usize =
        (ACCOUNTS as usize * core::mem::size_of::<Usage>()).next_power_of_two();

    /// An empty ledger that allows nothing. May sleep.
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            limit: 0,
            total: Usage::default(),
            accounts: sys::array(ACCOUNTS as usize, Usage::default)?,
            active: 0,
            serial: 0,
            hand: 0,
        })
    }

    fn book(&mut self, account: Account, usage: Usage, operation: fn(usize, usize) -> usize) {
        if let Some(held) = self.accounts.get_mut(usize::from(account.0)) {
            self.active = self.active.saturating_sub((held.bytes() != 0).into());
            held.combine(usage, operation);
            self.active += usize::from(held.bytes() != 0);
            self.total.combine(usage, operation);
        }
    }

    /// Books something that was added to the cache.
    pub(super) fn charge(&mut self, account: Account, usage: Usage) {
        self.book(account, usage, usize::saturating_add);
    }

    /// Books something that was removed.
    pub(super) fn refund(&mut self, account: Account, usage: Usage) {
        self.book(account, usage, usize::saturating_sub);
    }

    /// What an account holds.
    pub(super) fn held(&self, account: Account) -> Usage {
        let held = self.accounts.get(usize::from(account.0));
        held.copied().unwrap_or_default()
    }

    /// Whether `bytes` more are within the limit.
    pub(super) fn has_room(&self, bytes: usize) -> bool {
        self.total.bytes().saturating_add(bytes) <= self.limit
    }

    /// What each account may keep, whatever the others do, if `bytes` are to be left free.
    pub(super) fn fair_share(&self, bytes: usize) -> usize {
        self.limit.saturating_sub(bytes) / self.active.max(1)
    }
}
