// SPDX-License-Identifier: GPL-2.0

//! The steps of a coherence test: warm a lookup, prove the hit, and demand the stock answer.
//!
//! The stock answer is taken from the kernel, with `enabled=0`, and the test states its errno too.

use super::lookup::{Answer, Lookup, OK};
use harness::{
    module::{self, PARAMETERS},
    Counters, Module,
};
use std::{fs::File, ops::Deref, os::unix::fs::FileExt};

/// Marks the failures in which the cache and the kernel's own walk disagree.
pub const WRONG_ANSWER: &str = "wrong answer";

/// Enough lookups for a path to be traced and then hit, even if it was refused before.
const ROUNDS: usize = 100;

/// The loaded module, seen as a lookup cache.
pub struct Cache {
    module: Module,
    enabled: File,
    shadow: bool,
}

impl Deref for Cache {
    type Target = Module;

    fn deref(&self) -> &Module {
        &self.module
    }
}

impl Cache {
    /// The module that this test has loaded, or else a new one. That is eager, so that no wrong
    /// entry can hide behind the cache's stepping aside.
    pub fn get() -> Self {
        if module::is_loaded() {
            Self::of(Module::attach())
        } else {
            Self::load("eager=1")
        }
    }

    /// Loads the module afresh.
    pub fn load(params: &str) -> Self {
        Self::of(Module::load(params))
    }

    fn of(module: Module) -> Self {
        Self {
            enabled: File::create(format!("{PARAMETERS}/enabled")).expect("open `enabled`"),
            shadow: module.get("shadow") == 1,
            module,
        }
    }

    /// Runs `work` with the cache switched off.
    pub fn bypassed<T>(&self, work: impl FnOnce() -> T) -> T {
        self.enabled.write_at(b"0", 0).expect("disable the cache");
        let result = work();
        self.enabled.write_at(b"1", 0).expect("enable the cache");
        result
    }

    /// Repeats `lookup` until it moves `counter`. Each time it must give the stock answer.
    #[track_caller]
    pub fn warm_until(&self, counter: &str, lookup: Lookup) -> Answer {
        lookup.with_creds(|lookup| {
            let stock = self.bypassed(|| lookup.run());
            let checks = self.shadow.then(|| self.counter("shadow_checks"));
            self.module.warm(counter, || expect(lookup, stock));
            if let Some(before) = checks {
                assert!(self.counter("shadow_checks") > before, "no shadow check");
            }
            stock
        })
    }

    /// Warms a `lookup` that succeeds until one probe answers all of it.
    #[track_caller]
    pub fn warm(&self, lookup: Lookup) -> Answer {
        with_errno(lookup, self.warm_until("hits_whole", lookup), OK)
    }

    /// Warms a `lookup` that fails with `errno` until the cache gives that error.
    #[track_caller]
    pub fn warm_missing(&self, lookup: Lookup, errno: i32) -> Answer {
        with_errno(lookup, self.warm_until("hits_negative", lookup), errno)
    }

    /// Demands the stock answer, which has `errno`: at once, and while the cache learns it.
    #[track_caller]
    pub fn demand(&self, lookup: Lookup, errno: i32) -> Answer {
        let stock = lookup.with_creds(|lookup| {
            let first = lookup.run();
            let stock = self.bypassed(|| lookup.run());
            assert_eq!(first, stock, "{WRONG_ANSWER} to {lookup:?}");
            (0..ROUNDS).for_each(|_| expect(lookup, stock));
            stock
        });
        with_errno(lookup, stock, errno)
    }

    /// Warms `lookup`, makes a `change`, and demands the new answer, which has `errno`.
    #[track_caller]
    pub fn follows(&self, lookup: Lookup, change: impl FnOnce(), errno: i32) {
        let before = match self.bypassed(|| lookup.run()) {
            Answer::Found(_) => self.warm(lookup),
            Answer::Failed(errno) => self.warm_missing(lookup, errno),
        };
        change();
        assert_ne!(self.demand(lookup, errno), before, "nothing changed");
    }

    /// How the counters move for one `lookup`.
    pub fn count(&self, lookup: Lookup) -> Counters {
        lookup.with_creds(|lookup| self.measure(|| lookup.run()).0)
    }

    /// Whether one probe answers the next `lookup`.
    pub fn hits(&self, lookup: Lookup) -> bool {
        whole_answers(&self.count(lookup)) == 1
    }

    /// Demands that the cache never gives the answer to `lookup`, and counts that as `reason`.
    #[track_caller]
    pub fn refuses(&self, lookup: Lookup, errno: i32, reason: &str) -> Counters {
        let (moved, _) = self.measure(|| [(); 3].map(|()| self.demand(lookup, errno)));
        assert_eq!(whole_answers(&moved), 0, "{lookup:?} hit: {moved:?}");
        assert!(moved[reason] > 0, "no {reason} for {lookup:?}: {moved:?}");
        moved
    }
}

fn whole_answers(moved: &Counters) -> i64 {
    moved["hits_whole"] + moved["hits_negative"]
}

#[track_caller]
fn expect(lookup: Lookup, stock: Answer) {
    assert_eq!(lookup.run(), stock, "{WRONG_ANSWER} to {lookup:?}");
}

#[track_caller]
fn with_errno(lookup: Lookup, stock: Answer, errno: i32) -> Answer {
    let found = stock.errno();
    assert_eq!(found, errno, "the stock kernel's errno for {lookup:?}");
    stock
}

/// Demands that the first of each of `lookups` after `change` hits, though the cache was told of it.
#[track_caller]
pub fn leaves_hitting(lookups: &[Lookup], change: impl Fn(&Cache)) {
    let cache = Cache::load("eager=1");
    for &lookup in lookups {
        cache.warm(lookup);
    }
    let (moved, ()) = cache.measure(|| change(&cache));
    assert!(moved["invalidations"] > 0, "no change was announced");
    for &lookup in lookups {
        assert!(cache.hits(lookup), "the entry for {lookup:?} was lost");
    }
}
