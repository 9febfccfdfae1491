// SPDX-License-Identifier: GPL-2.0

//! When the cache learns, and when it steps aside.

use crate::support::{stat, Cache, FILE};
use harness::{fs::make_file, mount, tests, Module, Test};

pub const TESTS: &[Test] = tests![
    steps_aside_where_nothing_hits,
    comes_back_for_a_hot_path,
    eager_learns_at_first_sight,
    eager_never_steps_aside,
    a_changed_entry_is_reported_as_stale,
];

const WALKS: i64 = 3000;

/// Looks up paths that never repeat, on a file system that is not cached.
fn waste(cache: &Cache) -> harness::Counters {
    mount::new("ramfs", "ram", "ramfs", "");
    let start = std::fs::File::open("ram").unwrap();
    let walk = |n| assert!(!stat(&format!("{n}/x/y")).at(&start).run().is_found());
    harness::process::pin_to(0);
    cache.measure(|| (0..WALKS).for_each(walk)).0
}

fn steps_aside_where_nothing_hits() {
    let moved = waste(&Cache::load(""));
    assert!(moved["miss_bypassed"] > WALKS * 9 / 10, "{moved:?}");
    // The walks that it steps aside for are counted beforehand.
    assert!((WALKS..WALKS + 200).contains(&moved["misses"]), "{moved:?}");
}

fn comes_back_for_a_hot_path() {
    make_file(FILE);
    let cache = Cache::load("");
    assert!(waste(&cache)["miss_bypassed"] > 0);
    // `Cache::warm` would reset the pace, by writing a parameter.
    Module::warm(&cache, "hits_whole", || stat(FILE).run());
    let (moved, ()) = cache.measure(|| (0..100).for_each(|_| assert!(stat(FILE).run().is_found())));
    assert_eq!(moved["hits_whole"], 100);
}

fn eager_learns_at_first_sight() {
    make_file(FILE);
    let cache = Cache::load("eager=1 shadow=0");
    let counts =
        ["miss_cold", "hits_prefix", "hits_whole"].map(|name| cache.count(stat(FILE))[name]);
    assert_eq!(counts, [1, 1, 1]);
}

fn eager_never_steps_aside() {
    let moved = waste(&Cache::load("eager=1"));
    assert_eq!((moved["miss_bypassed"], moved["misses"]), (0, WALKS));
}

fn a_changed_entry_is_reported_as_stale() {
    make_file("a/file");
    let cache = Cache::load("eager=1");
    cache.warm(stat("a/file"));
    harness::fs::chmod("a", 0o750).unwrap();
    let moved = cache.count(stat("a/file"));
    assert_eq!((moved["miss_stale"], moved["miss_cold"]), (1, 0));
}
