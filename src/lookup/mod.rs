// SPDX-License-Identifier: GPL-2.0

//! The lookup cache: remembers where path walks end, and who may take them.
//!
//! # Protocol
//!
//! `docs/coherence.md` has the argument in full.
//!
//! - **Fill.** A path that comes back ([`doorkeeper`]) has one real walk traced, if hits have paid
//!   for that ([`pace`], [`admission`]). The outcome, the keys of the objects that it relied on, and
//!   an epoch from before it did become an [`entry`] in the DLHT. Its id goes into the walker's [`pcc`].
//! - **Change.** Before an object changes, its key is stamped with a new epoch ([`stamps`]).
//! - **Hit.** The walker's PCC must hold an id for the path, the DLHT must hold that entry, none of
//!   its keys may have been stamped since it was last checked, and its route must still go ([`hit`]).
//!
//! Readers hold only the RCU read lock. A fill that finds the DLHT's lock taken gives up.

mod admission;
mod cache;
mod doorkeeper;
mod entry;
mod fill;
mod hit;
mod ledger;
mod pace;
mod pcc;
mod pccs;
mod query;
mod reclaim;
mod shadow;
mod signature;
mod stamps;

use crate::{
    counters::Counter,
    memory, params,
    sys::{
        procfs::Report,
        shrinker::{Shrink, Shrinker},
    },
    vfs::{
        lookup::{
            self,
            cred::Cred,
            lsm,
            types::{LookupPace, LookupResult, LookupTrace},
            walk::Walk,
            LookupHooks,
        },
        registration::Registration,
    },
};
use cache::{Cache, Mode, Notes};
use kernel::{
    prelude::*,
    sync::{rcu, Arc},
};

/// The LSMs that take part in walks and announce every change to their decisions.
const ANNOUNCING_LSMS: [&str; 2] = ["selinux", "bpf"];

// SAFETY: An answer is copied from a trace by `Cache::fill`, with the keys that `depend` was told of
// and those of the answer that the trace went on from. `changing` stamps a key, and `Cache::lookup`
// returns only the last answer that it probed for: after finding none of its keys stamped, its path
// equal (or of equal signature, where the administrator allows that), and its route accepted.
unsafe impl LookupHooks for Cache {
    type Notes = Notes;

    #[inline(always)]
    fn lookup<'a>(&'a self, walk: Walk<'a, Notes>) -> Option<&'a LookupResult> {
        self.lookup(walk)
    }

    fn depend(&self, notes: &mut Notes, key: u64) -> bool {
        self.depend(notes, key)
    }

    fn traced(
        &self,
        rcu: &rcu::Guard,
        trace: &LookupTrace<'_>,
        notes: &Notes,
        by: (&Cred, &LookupPace),
    ) {
        self.traced(rcu, trace, notes, by);
    }

    fn changing(&self, change: usize, key: u64) {
        #[cfg(pathcache_test)]
        if params::IGNORE_CHANGES.get() >> change & 1 != 0 {
            return;
        }
        self.stamps.advance(key);
        if let Some(counter) = Counter::from_index(Counter::ChangeMove as usize + change) {
            counter.change(key);
        }
    }
}

impl Shrink for Registration<Cache> {
    fn objects(&self) -> usize {
        let usage = self.usage();
        usage.entries + usage.pccs
    }

    fn shrink(&self, objects: usize) -> usize {
        Cache::shrink(self, objects)
    }
}

/// The lookup cache, hooked into the kernel.
pub(crate) struct Lookup {
    _shrinker: Shrinker<Registration<Cache>>,
    cache: Arc<Registration<Cache>>,
    /// An active LSM makes search decisions that cannot be remembered.
    lsm_in_the_way: bool,
}

impl Lookup {
    /// Starts the cache, which answers nothing until it is configured.
    pub(crate) fn start() -> Result<Self> {
        let cache = Cache::new(memory::LOOKUP.bytes())?;
        #[cfg(pathcache_test)]
        let cache = cache.with_signature_bits(params::SIGNATURE_BITS.get() as u32);
        memory::LOOKUP.reserve(2 * cache.fixed_bytes());
        let cache = Arc::pin_init(lookup::register(cache), GFP_KERNEL)?;

        let foreign = lsm::walk_lsms().find(|name| !ANNOUNCING_LSMS.contains(name));
        if let Some(name) = foreign {
            pr_warn!("the {name} LSM does not announce policy changes: lookups are not cached\n");
        }
        Ok(Self {
            _shrinker: Shrinker::register(c"lookup", cache.clone())?,
            cache,
            lsm_in_the_way: foreign.is_some(),
        })
    }

    /// Applies the parameters.
    pub(crate) fn configure(&self) {
        self.cache.set_limit(memory::LOOKUP.bytes());
        let mode = Mode::NORMAL
            .with(Mode::DISABLED, !params::ENABLED.is_on())
            .with(Mode::ASIDE, self.lsm_in_the_way)
            .with(Mode::SHADOW, params::SHADOW.is_on())
            .with(Mode::TRUSTING, !params::VERIFY_PATHS.is_on())
            .with(Mode::EAGER, params::EAGER.is_on());
        #[cfg(pathcache_test)]
        let mode = mode.with(
            Mode::ROUTELESS,
            params::IGNORE_CHANGES.get() >> lookup::CHANGES & 1 != 0,
        );
        self.cache.set_mode(mode);
        lookup::reset_pace();
    }

    /// Reports the cache's size and state, and returns the memory that it uses.
    pub(crate) fn show(&self, report: &mut Report<'_>) -> usize {
        let usage = self.cache.usage();
        report.line("lsm_unsupported", self.lsm_in_the_way.into());
        report.line("lsm_unsettled", lsm::policy_unsettled().into());
        report.line("entries", usage.entries as u64);
        report.line("pccs", usage.pccs as u64);
        report.line("memory_entries", usage.entry_bytes as u64);
        report.line("memory_pccs", usage.pcc_bytes as u64);
        report.line("memory_tables", self.cache.fixed_bytes() as u64);
        usage.bytes() + self.cache.fixed_bytes()
    }
}
