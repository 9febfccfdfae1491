// SPDX-License-Identifier: GPL-2.0

//! Turning a trace into an entry, and granting it to the creds that walked.

#![forbid(unsafe_code)]

use super::{
    cache::{Cache, Mode, Notes, Purpose, Writer},
    entry::{Draft, Id},
    ledger::{Account, Usage},
    pace,
    pcc::{self, Pcc},
    query::Query,
    stamps::Dependencies,
};
use crate::{
    counters::Counter,
    vfs::lookup::{
        cred::Cred,
        types::{LookupPace, LookupStop, LookupTrace},
    },
};
use kernel::{prelude::*, sync::rcu};

/// How many entries a query may have, for walkers with other mounts, roots or rights.
const VARIANTS: usize = 6;

fn reason_for(stop: LookupStop) -> Counter {
    match stop {
        LookupStop::Filesystem => Counter::MissFilesystem,
        LookupStop::Capability => Counter::MissCapability,
        LookupStop::Audit => Counter::MissAudit,
        LookupStop::Policy => Counter::MissLsm,
        LookupStop::Symlink => Counter::MissSymlink,
        LookupStop::Full => Counter::MissTooLong,
        LookupStop::Race => Counter::MissRace,
        LookupStop::Error => Counter::MissError,
        LookupStop::Cold => Counter::MissCold,
    }
}

/// What uses of an entry made from `trace` would count as, or why there should be none.
fn appraise(trace: &LookupTrace<'_>) -> Result<Counter, Counter> {
    let answer = &trace.reached;
    match trace.stop {
        None if answer.error != 0 => Ok(Counter::HitNegative),
        None if answer.resume != 0 => Ok(Counter::HitPrefix),
        None => Ok(Counter::HitWhole),
        // These stop every walker at the same point, so the way there is worth sharing.
        Some(stop @ (LookupStop::Filesystem | LookupStop::Full))
            if trace.name.components_before(answer.resume.into()) != 0 =>
        {
            Ok(reason_for(stop))
        }
        Some(stop) => Err(reason_for(stop)),
    }
}

/// Counts a traced walk, whose fill had `outcome`. If it was not answered in part, that was for `missed`.
fn count(trace: &LookupTrace<'_>, outcome: Result<(), Counter>, missed: Option<Counter>) {
    let obstacle = outcome.err().or(trace.stop.map(reason_for));
    match (obstacle.filter(|&why| why != Counter::MissCold), missed) {
        (None, None) => Counter::HitPrefix.hit(),
        (Some(why), None) => {
            Counter::PartialHit.bump();
            why.miss(trace.name);
        }
        (obstacle, Some(why)) => obstacle.unwrap_or(why).miss(trace.name),
    }
}

/// One fill, under the cache's lock.
struct Fill<'a> {
    cache: &'a Cache,
    writer: Writer<'a>,
    rcu: &'a rcu::Guard,
    cred: &'a Cred,
    account: Account,
}

impl Cache {
    /// A trace has ended.
    pub(super) fn traced(
        &self,
        rcu: &rcu::Guard,
        trace: &LookupTrace<'_>,
        notes: &Notes,
        by: (&Cred, &LookupPace),
    ) {
        let (on, (cred, pace)) = (&notes.dependencies, by);
        match notes.purpose {
            Purpose::Shadow { id, mount } => self.compare(rcu, trace, id, mount),
            Purpose::Fill { inherited, reason } => {
                let outcome = self.fill(rcu, cred, trace, on);
                if outcome == Err(Counter::MissFilesystem) {
                    pace.lose_hope();
                }
                let watched = on.as_slice().len().saturating_sub(inherited);
                self.mode().spend(pace, pace::trace(watched));
                count(trace, outcome, (inherited == 0).then_some(reason));
            }
        }
    }

    /// Remembers what `trace` found, or says why not.
    fn fill(
        &self,
        rcu: &rcu::Guard,
        cred: &Cred,
        trace: &LookupTrace<'_>,
        on: &Dependencies,
    ) -> Result<(), Counter> {
        let whole = Query::whole(trace.start, trace.name, trace.flags);
        let (query, doorkeeper) = match trace.goal {
            0 => (whole, &self.paths),
            goal => (whole.prefix(goal), &self.directories),
        };
        let hash = self.hasher.hash(&query);
        let outcome = appraise(trace).and_then(|counter| {
            let draft = Draft {
                query,
                answer: trace.reached,
                route: trace.route,
                dependencies: on,
                counter,
                signer: self.mode().has(Mode::TRUSTING).then_some(&self.hasher),
            };
            #[cfg(pathcache_test)]
            let draft = self.mutate(draft);
            self.store(rcu, cred, &draft, hash)
        });
        doorkeeper.settle(hash, cred.fsuid(), outcome);
        outcome
    }

    /// Leaves out the route, if the test build has been told to.
    #[cfg(pathcache_test)]
    fn mutate<'a>(&self, mut draft: Draft<'a>) -> Draft<'a> {
        if self.mode().has(Mode::ROUTELESS) {
            (draft.route, draft.answer.nr_steps, draft.answer.privileged) = (&[], 0, false);
        }
        draft
    }

    fn store(
        &self,
        rcu: &rcu::Guard,
        cred: &Cred,
        draft: &Draft<'_>,
        hash: u64,
    ) -> Result<(), Counter> {
        let mut fill = Fill {
            cache: self,
            writer: self.dlht.try_lock().ok_or(Counter::MissRace)?,
            rcu,
            cred,
            account: Account::of(cred.charged_uid()),
        };
        // Under the lock, or an entry that others made after a change could pass for this walk's.
        let (epoch, on) = (self.stamps.epoch(), draft.dependencies);
        if epoch != on.since
            && !self
                .stamps
                .unchanged(on.as_slice().iter().copied(), on.since)
        {
            return Err(Counter::MissRace);
        }
        let id = fill.entry(draft, hash, epoch);
        let granted = id
            .map_err(|_| Counter::MissMemory)
            .and_then(|id| fill.grant(id, draft));
        self.note_crowding(fill.writer.state());
        granted
    }
}

impl<'a> Fill<'a> {
    fn make_room(&mut self, bytes: usize) -> Result {
        self.cache.make_room(&mut self.writer, self.rcu, bytes)
    }

    /// The id of the entry for `draft`, good in `epoch`: one that other creds have made, or a new one.
    fn entry(&mut self, draft: &Draft<'_>, hash: u64, epoch: u64) -> Result<Id> {
        let (stamps, mut same, mut others) = (&self.cache.stamps, None, 0);
        self.writer.retain(hash, |ledger, old| {
            if !old.id.fits(hash) || !old.has_query(&draft.query) {
                return true;
            }
            let is_current = old.is_current(stamps);
            if is_current && draft.repeats(old) {
                same = Some(old.id);
                return true;
            }
            // The newest come first. A partial entry would hide a better one.
            let keep =
                is_current && others < VARIANTS - 1 && (draft.is_partial() || !old.is_partial());
            others += usize::from(keep);
            if !keep {
                ledger.refund(old.account, Usage::entry(old.footprint()));
            }
            keep
        });
        if let Some(id) = same {
            return Ok(id);
        }

        let bytes = draft.footprint();
        self.make_room(bytes)?;
        let ledger = self.writer.state();
        let id = Id::new(ledger.serial + 1, hash).ok_or(ENOSPC)?;
        let entry = draft.build(id, self.account, epoch)?;
        ledger.serial += 1;
        ledger.charge(self.account, Usage::entry(bytes));
        self.writer.push(hash, entry);
        Counter::Fill.bump();
        Ok(id)
    }

    /// Adds `id`, the entry for `draft`, to the walker's PCC.
    fn grant(&mut self, id: Id, draft: &Draft<'_>) -> Result<(), Counter> {
        let pcc = self.cache.pccs.of(self.rcu, self.cred);
        if !pcc.is_some_and(|pcc| pcc.holds(id)) {
            return self.add(id, pcc).map_err(|_| Counter::MissMemory);
        }
        // The walker has this very entry, and missed. So its route fails, even where it was traced.
        match draft.answer.nr_steps != 0 && !draft.is_partial() {
            true => Err(Counter::MissGuard),
            false => Ok(()),
        }
    }

    /// Adds `id` to `pcc`, the walker's, which is made or grown if need be.
    fn add(&mut self, id: Id, pcc: Option<Pcc<'a>>) -> Result {
        let (cache, rcu, cred) = (self.cache, self.rcu, self.cred);
        let pcc = match pcc {
            Some(pcc) => pcc,
            None => {
                let cookie = cache.pccs.new_cookie(rcu, cred, self.account);
                self.install(cookie.ok_or(ENOSPC)?, pcc::first_size(cred), None)?
            }
        };
        if !pcc.insert(id, |old| cache.current(rcu, old).is_none()) {
            let grown = pcc
                .next_size()
                .and_then(|bytes| self.install(pcc.cookie, bytes, Some(pcc)).ok())
                .unwrap_or(pcc);
            if !grown.insert(id, |_| false) {
                grown.force(id);
            }
        }
        Counter::Grant.bump();
        Ok(())
    }

    /// Puts a PCC of `bytes` for the walker, with the ids of `old`, in the slot of `cookie`.
    fn install(&mut self, cookie: u64, bytes: usize, old: Option<Pcc<'_>>) -> Result<Pcc<'a>> {
        // One large PCC must not shrink every other account's fair share.
        if bytes > self.writer.state().limit / 8 {
            return Err(ENOSPC);
        }
        self.make_room(bytes.saturating_sub(old.map_or(0, Pcc::footprint)))?;
        let pccs = &self.cache.pccs;
        let ledger = self.writer.state();
        // Making room may have evicted `old` itself.
        let displaced = pccs.at(self.rcu, cookie).map_or(0, Pcc::footprint);
        if !ledger.has_room(bytes.saturating_sub(displaced)) {
            return Err(ENOSPC);
        }

        let new = pcc::new(self.cred, cookie, self.account, bytes)?;
        for id in old.into_iter().flat_map(Pcc::ids) {
            new.get().insert(id, |_| false);
        }
        ledger.charge(self.account, Usage::pcc(new.get().footprint()));
        self.cache.replace_pcc(ledger, cookie, Some(new));
        pccs.at(self.rcu, cookie).ok_or(ENOENT)
    }
}
