// SPDX-License-Identifier: GPL-2.0

//! The bound on negative dentries, and which of them outlast a flood.

use super::{create_and_unlink, eventually, miss, names, round, survivors, unused_negatives};
use harness::{
    fs::{drop_caches, make_dirs, make_file},
    mount, process, tests, Module, Test,
};
use std::fs;

pub const TESTS: &[Test] = tests![
    unbounded_when_switched_off,
    names_used_once = Flood::start("").spares_hot_names(|name| miss(name, 1)),
    names_used_twice = Flood::start("").spares_hot_names(|name| miss(name, 2)),
    names_used_many_times,
    in_many_tmpfs_directories,
    created_and_unlinked = Flood::start("").spares_hot_names(create_and_unlink),
    renamed,
    from_several_cpus,
    a_name_that_turns_hot_is_kept,
    a_cooled_name_gives_way,
    our_own_stay_bounded_without_trimming,
    lowering_the_limit_trims,
];

const LIMIT: usize = 256;
const HOT: usize = 20;

/// A loaded module, and a count of the negative dentries made since.
struct Flood {
    module: Module,
    before: i64,
}

impl Flood {
    fn start(params: &str) -> Self {
        make_dirs("d");
        drop_caches();
        let module = Module::load(&format!("negative_limit={LIMIT} {params}"));
        let before = unused_negatives();
        Self { module, before }
    }

    fn growth(&self) -> i64 {
        unused_negatives() - self.before
    }

    #[track_caller]
    fn assert_bounded(&self) {
        let growth = self.growth();
        assert!(growth <= LIMIT as i64, "{growth} negative dentries");
    }

    /// Waits for the worker to catch up, so that no new dentry is turned away.
    fn settle(&self) {
        eventually(|| self.module.counter("negative_tracked") < (LIMIT - LIMIT / 16) as i64);
    }

    /// Does `work` for ten times as many names as the limit, and checks the bound on the way.
    fn run(&self, prefix: &str, work: impl Fn(&str)) {
        let trimmed = self.module.counter("negative_trimmed");
        for batch in names(prefix, 10 * LIMIT).chunks(LIMIT / 8) {
            batch.iter().for_each(|name| work(name));
            self.assert_bounded();
        }
        assert!(self.module.counter("negative_trimmed") - trimmed > LIMIT as i64);
    }

    /// Hot names of both kinds: found in the dcache, and answered by the lookup cache.
    fn hot_names(&self) -> Vec<String> {
        let (walked, cached) = (names("hot", HOT), names("d/hot", HOT));
        for name in &walked {
            eventually(|| {
                self.settle();
                let refused = self.module.counter("negative_refused");
                miss(name, 3);
                self.module.counter("negative_refused") == refused
            });
        }
        for name in &cached {
            self.settle();
            self.module.warm("hits_negative", || miss(name, 1));
        }
        [walked, cached].concat()
    }

    /// Runs the flood, during which the hot names are not even used.
    fn spares_hot_names(&self, work: impl Fn(&str)) {
        // A name left in another CPU's batch would get its ticket after the flood had begun.
        process::pin_to(0);
        let hot = self.hot_names();
        self.run("d/flood", work);
        assert_eq!(survivors(&hot), hot.len());
    }
}

fn unbounded_when_switched_off() {
    for params in ["trim_negatives=0", "enabled=0"] {
        let flood = Flood::start(params);
        round(&names("d/n", 3 * LIMIT));
        assert!(flood.growth() >= 3 * LIMIT as i64, "{params}");
        assert_eq!(flood.module.counter("negative_trimmed"), 0);
    }
}

/// Often enough for each to get an entry in the lookup cache.
fn names_used_many_times() {
    let flood = Flood::start("eager=1");
    flood.spares_hot_names(|name| miss(name, 24));
    assert!(flood.module.counter("hits_negative") > LIMIT as i64);
}

/// Each has too few names to be a crowd.
fn in_many_tmpfs_directories() {
    mount::tmpfs("t");
    process::pin_to(0);
    let flood = Flood::start("trim_negatives=0");
    for directory in names("t/d", 3 * LIMIT) {
        make_dirs(&directory);
        miss(&format!("{directory}/name"), 2);
    }
    assert!(flood.module.counter("negative_kept_in_memory") > 2 * LIMIT as i64);
    assert!(flood.module.counter("negative_trimmed") > 0);
    flood.assert_bounded();
}

/// Renames `d/file` to `name` and back, twice, so that the name has come back.
fn rename_through(name: &str) {
    for (from, to) in [("d/file", name), (name, "d/file")].repeat(2) {
        fs::rename(from, to).unwrap();
    }
}

fn renamed() {
    let flood = Flood::start("");
    make_file("d/file");
    flood.spares_hot_names(rename_through);
}

/// Two hands at once can protect too many names, and then the hot ones age. That is rare.
fn from_several_cpus() {
    assert!((0..3).any(|_| flood_from_several_cpus() * 100 >= 2 * HOT * 95));
}

/// Checks the bound, and returns how many of the hot names are left.
fn flood_from_several_cpus() -> usize {
    let flood = Flood::start("");
    let hot = flood.hot_names();
    let flooders = [1, 2, 3, 4].map(|id| {
        let (flood, hot) = (&flood, &hot);
        process::spawn(move || {
            for batch in names(&format!("d/{id}-"), 4 * LIMIT).chunks(LIMIT / 8) {
                batch.iter().for_each(|name| miss(name, id));
                round(hot);
                // The per-CPU counts behind this figure are not read in one instant.
                assert!(flood.growth() <= (LIMIT + LIMIT / 10) as i64);
            }
        })
    });
    flooders.into_iter().for_each(process::Child::join);
    flood.assert_bounded();
    assert!(flood.module.counter("negative_trimmed") > 0);
    survivors(&hot)
}

/// A flood has already filled every rank.
fn a_name_that_turns_hot_is_kept() {
    process::pin_to(0);
    let flood = Flood::start("");
    flood.run("d/early", |name| miss(name, 2));
    let hot = flood.hot_names();
    for batch in names("d/late", 5 * LIMIT).chunks(LIMIT / 16) {
        batch.iter().for_each(|name| miss(name, 2));
        assert!(survivors(&hot) * 100 >= hot.len() * 95);
        round(&hot);
        flood.settle();
    }
}

/// Neither rank nor an entry in the lookup cache is for ever.
fn a_cooled_name_gives_way() {
    // A name left in another CPU's batch would be out of the hand's reach.
    process::pin_to(0);
    let flood = Flood::start("");
    let cooled = flood.hot_names();
    let rivals = names("d/rival", LIMIT / 2);
    for batch in names("d/flood", 5 * LIMIT).chunks(LIMIT / 8) {
        for name in batch.iter().chain(&rivals) {
            // Otherwise the flood can take all the room that a trim made, and no rival gets in.
            flood.settle();
            miss(name, 2);
        }
    }
    assert_eq!(survivors(&cooled), 0);
}

fn our_own_stay_bounded_without_trimming() {
    let flood = Flood::start("trim_negatives=0");
    make_file("d/file");
    flood.run("d/flood", rename_through);
}

fn lowering_the_limit_trims() {
    let flood = Flood::start("");
    flood.module.set("negative_limit", 8 * LIMIT);
    let hot = flood.hot_names();
    round(&names("d/n", 4 * LIMIT));
    assert!(flood.growth() >= 4 * LIMIT as i64);
    flood.module.set("negative_limit", LIMIT);
    flood.assert_bounded();
    assert_eq!(survivors(&hot), hot.len());
}
