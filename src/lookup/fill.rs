// SPDX-License-Identifier: GPL-2.0

//! Turning a trace into an entry, and granting it to the creds that walked.

#![forbid(unsafe_code)]

use super::{
    cache::{Cache, Writer},
    entry::{Draft, Id},
    key::Key,
    ledger::{Account, Ledger, Usage},
    pcc::{self, Pcc},
    stamps::Dependencies,
};
use crate::{
    counters::Counter,
    vfs::{
        cred::Cred,
        sys::{atomic::Ordering::Relaxed, Rcu},
        types::{Stop, Trace},
    },
};

const ENOENT: i32 = -2;

fn reason_for(stop: Stop) -> Counter {
    match stop {
        Stop::Filesystem => Counter::MissFilesystem,
        Stop::Capability => Counter::MissCapability,
        Stop::Audit => Counter::MissAudit,
        Stop::Policy => Counter::MissLsm,
        Stop::Symlink => Counter::MissSymlink,
        Stop::Full => Counter::MissTooLong,
        Stop::Race => Counter::MissRace,
        Stop::Error => Counter::MissError,
    }
}

/// What uses of an entry made from `trace` would count as, or why there should be none.
fn appraise(trace: &Trace<'_>) -> Result<Counter, Counter> {
    let answer = &trace.reached;
    match trace.stop {
        // The walk had to ask the file system, so its negative dentry may not be kept.
        None if answer.error == ENOENT && trace.left_rcu && answer.links == 0 => {
            Err(Counter::MissCold)
        }
        None if answer.error != 0 => Ok(Counter::HitNegative),
        None if answer.resume != 0 => Ok(Counter::HitPrefix),
        None => Ok(Counter::HitWhole),
        // These stop every walker at the same point, so the way there is worth sharing.
        Some(stop @ (Stop::Filesystem | Stop::Full))
            if trace.name.has_component_before(answer.resume.into()) =>
        {
            Ok(reason_for(stop))
        }
        Some(stop) => Err(reason_for(stop)),
    }
}

/// One fill, under the cache's lock.
struct Fill<'a> {
    cache: &'a Cache,
    writer: Writer<'a>,
    rcu: &'a Rcu,
    cred: &'a Cred,
    account: Account,
}

impl Cache {
    /// Remembers what `trace` found, if it can be replayed, and counts its walk as a miss.
    pub(super) fn fill(&self, rcu: &Rcu, cred: &Cred, trace: &Trace<'_>, on: &Dependencies) {
        let whole = Key::whole(&trace.start, trace.name, trace.flags);
        let key = match trace.goal {
            0 => whole,
            goal => whole.prefix(goal),
        };
        let hash = self.hasher.hash(&key);
        let outcome = appraise(trace).and_then(|counter| {
            let draft = Draft {
                key,
                answer: trace.reached,
                guards: trace.guards,
                dependencies: on,
                counter,
            };
            self.store(rcu, cred, &draft, hash)
        });
        self.doorkeeper.settle(hash, cred.fsuid(), outcome);
        let reason = outcome.err().or(trace.stop.map(reason_for));
        reason.unwrap_or(Counter::MissCold).miss(trace.name);
    }

    fn store(&self, rcu: &Rcu, cred: &Cred, draft: &Draft<'_>, hash: u64) -> Result<(), Counter> {
        // This only saves work: a new entry's stamps are checked again before its first use.
        if self.stamps.sum(draft.dependencies.packed()) != draft.dependencies.sum {
            return Err(Counter::MissRace);
        }
        let mut fill = Fill {
            cache: self,
            writer: self.dlht.try_lock().ok_or(Counter::MissRace)?,
            rcu,
            cred,
            account: Account::of(cred.owner()),
        };
        let granted = fill.entry(draft, hash).and_then(|id| fill.grant(id));
        self.note_crowding(fill.writer.state());
        granted.ok_or(Counter::MissMemory)
    }

    /// Tells the hit path whether the cache is nearly full, without dirtying its line for nothing.
    pub(super) fn note_crowding(&self, ledger: &Ledger) {
        let crowded = !ledger.has_room(ledger.limit / 8);
        if self.crowded.load(Relaxed) != crowded {
            self.crowded.store(crowded, Relaxed);
        }
    }
}

impl<'a> Fill<'a> {
    fn make_room(&mut self, bytes: usize) -> Option<()> {
        self.cache
            .make_room(&mut self.writer, self.rcu, bytes)
            .then_some(())
    }

    /// The id of the entry for `draft`: one that other creds have made, or a new one.
    fn entry(&mut self, draft: &Draft<'_>, hash: u64) -> Option<Id> {
        let dlht = &self.cache.dlht;
        if let Some(old) = dlht.find(self.rcu, hash, |entry| entry.has_key(&draft.key)) {
            if draft.repeats(old) {
                return Some(old.id);
            }
            self.writer.retain(hash, |_, entry| entry.id != old.id);
            let usage = Usage::entry(old.footprint());
            self.writer.state().refund(old.account, usage);
        }

        let bytes = draft.footprint();
        self.make_room(bytes)?;
        let ledger = self.writer.state();
        let id = Id::new(ledger.serial + 1, hash)?;
        let entry = draft.build(id, self.cache.hasher.signature(&draft.key), self.account)?;
        ledger.serial += 1;
        ledger.charge(self.account, Usage::entry(bytes));
        self.writer.push(hash, entry);
        Counter::Fill.bump();
        Some(id)
    }

    /// Adds `id` to the walker's PCC, which is made or grown if need be.
    fn grant(&mut self, id: Id) -> Option<()> {
        let (cache, rcu, cred) = (self.cache, self.rcu, self.cred);
        let pcc = match cache.pccs.of(rcu, cred) {
            Some(pcc) => pcc,
            None => {
                let cookie = cache.pccs.new_cookie(rcu, cred, self.account)?;
                self.install(cookie, pcc::first_size(cred), None)?
            }
        };
        if !pcc.insert(id, |old| cache.current(rcu, old).is_none()) {
            let grown = pcc
                .next_size()
                .and_then(|bytes| self.install(pcc.cookie, bytes, Some(pcc)))
                .unwrap_or(pcc);
            if !grown.insert(id, |_| false) {
                grown.force(id);
            }
        }
        Counter::Grant.bump();
        Some(())
    }

    /// Puts a PCC of `bytes` for the walker, with the ids of `old`, in the place of `cookie`.
    fn install(&mut self, cookie: u64, bytes: usize, old: Option<Pcc<'_>>) -> Option<Pcc<'a>> {
        // One large PCC must not shrink every other account's fair share.
        if bytes > self.writer.state().limit / 8 {
            return None;
        }
        self.make_room(bytes.saturating_sub(old.map_or(0, Pcc::footprint)))?;
        let pccs = &self.cache.pccs;
        let ledger = self.writer.state();
        // Making room may have evicted `old` itself.
        let displaced = pccs.at(self.rcu, cookie).map_or(0, Pcc::footprint);
        if !ledger.has_room(bytes.saturating_sub(displaced)) {
            return None;
        }

        let new = pcc::new(self.cred, cookie, self.account, bytes)?;
        for id in old.into_iter().flat_map(Pcc::ids) {
            new.get().insert(id, |_| false);
        }
        ledger.charge(self.account, Usage::pcc(new.get().footprint()));
        self.cache.replace_pcc(ledger, cookie, Some(new));
        pccs.at(self.rcu, cookie)
    }
}
