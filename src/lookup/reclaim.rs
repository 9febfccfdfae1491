// SPDX-License-Identifier: GPL-2.0

//! Eviction: a hand that goes round the DLHT and the PCCs.
//!
//! Dead entries always go. A live one goes if it has not been used for a whole turn, and, when the
//! room is for a fill, only if its account holds more than its fair share. So a flood evicts the
//! flooder's own entries.

#![forbid(unsafe_code)]

use super::{
    cache::{Cache, Writer},
    ledger::{Ledger, Usage},
    pcc::OwnedPcc,
};
use crate::{counters::Counter, sys};
use kernel::{prelude::*, sync::rcu};

/// How many chains the hand passes in one hold of the lock, or to make room for one entry.
const BATCH: usize = 256;
/// How many chains the hand passes for each PCC that it looks at.
const CHAINS_PER_PCC: u64 = 4;
/// A PCC is dropped if this many of its ids, or all, name no entry.
const SAMPLE: usize = 64;

impl Cache {
    /// Puts `new` in a slot among the PCCs, and refunds what was there.
    pub(super) fn replace_pcc(&self, ledger: &mut Ledger, slot: u64, new: Option<OwnedPcc>) {
        if let Some(old) = self.pccs.replace(slot, new) {
            ledger.refund(old.get().account, Usage::pcc(old.get().footprint()));
        }
    }

    /// Moves the hand one step. An account that holds no more than `share` loses nothing live.
    /// Returns how many objects it passed.
    fn step(&self, writer: &mut Writer<'_>, rcu: &rcu::Guard, share: usize) -> usize {
        let hand = writer.state().hand;
        writer.state().hand = hand.wrapping_add(1);

        let mut passed = 0;
        writer.retain(hand, |ledger, entry| {
            passed += 1;
            let keep = entry.is_current(&self.stamps)
                && (ledger.held(entry.account).bytes() <= share
                    // Use is no excuse when the limit has just been lowered.
                    || entry.take_referenced() && ledger.has_room(0));
            if !keep {
                ledger.refund(entry.account, Usage::entry(entry.footprint()));
                Counter::Eviction.bump();
            }
            keep
        });

        let slot = hand / CHAINS_PER_PCC;
        if let (0, Some(pcc)) = (hand % CHAINS_PER_PCC, self.pccs.at(rcu, slot)) {
            passed += 1;
            // An id is far smaller than its entry, so only a flood of creds has this much in PCCs.
            let ledger = writer.state();
            let held = ledger.held(pcc.account);
            let hoards = held.bytes() > share && held.pcc_bytes > held.entry_bytes;
            if hoards
                || pcc
                    .ids()
                    .take(SAMPLE)
                    .all(|id| self.entry(rcu, id).is_none())
            {
                self.replace_pcc(ledger, slot, None);
            }
        }
        passed
    }

    /// Evicts until `bytes` more fit, or fails with `ENOSPC` after a bounded effort.
    pub(super) fn make_room(
        &self,
        writer: &mut Writer<'_>,
        rcu: &rcu::Guard,
        bytes: usize,
    ) -> Result {
        for _ in 0..(bytes / 64).clamp(BATCH, 4 * BATCH) {
            let ledger = writer.state();
            if ledger.has_room(bytes) {
                break;
            }
            let share = ledger.fair_share(bytes);
            self.step(writer, rcu, share);
        }
        writer.state().has_room(bytes).then_some(()).ok_or(ENOSPC)
    }

    /// Moves the hand, sparing no account, until `done` or for `turns`. `done` is told how many
    /// objects have been passed. Returns how many were freed. May sleep.
    fn sweep(&self, turns: usize, done: impl Fn(&Ledger, usize) -> bool) -> usize {
        let turn = self
            .dlht
            .len()
            .max(self.pccs.len() * CHAINS_PER_PCC as usize);
        let objects = |ledger: &Ledger| ledger.total.entries + ledger.total.pccs;
        let (mut passed, mut freed) = (0, 0);
        for _ in 0..turn.div_ceil(BATCH).saturating_mul(turns) {
            let mut writer = self.dlht.lock();
            let before = objects(writer.state());
            let rcu = rcu::read_lock();
            for _ in 0..BATCH {
                if !done(writer.state(), passed) {
                    passed += self.step(&mut writer, &rcu, 0);
                }
            }
            drop(rcu);
            let ledger = writer.state();
            freed += before.saturating_sub(objects(ledger));
            self.note_crowding(ledger);
            if done(ledger, passed) {
                break;
            }
            drop(writer);
            sys::cond_resched();
        }
        freed
    }

    /// Looks at about `objects` entries and PCCs, and says how many it freed. May sleep.
    pub(super) fn shrink(&self, objects: usize) -> usize {
        self.sweep(1, |ledger, passed| {
            passed >= objects || ledger.total.bytes() == 0
        })
    }

    /// Holds the cache, fixed tables included, to `bytes` from now on. May sleep.
    pub(super) fn set_limit(&self, bytes: usize) {
        self.dlht.lock().state().limit = bytes.saturating_sub(self.fixed_bytes());
        // One turn can take every entry, and the next every PCC.
        self.sweep(2, |ledger, _| ledger.has_room(0));
    }
}
