// SPDX-License-Identifier: GPL-2.0

//! Shadow mode checks each hit, and catches one that is wrong.

use super::require_test_build;
use crate::support::{stat, Cache, Lookup, ALICE, FILE, OK};
use harness::{
    fs::{chmod, make_dirs, make_file, rename},
    kmsg::KernelLog,
    tests, Test,
};

pub const TESTS: &[Test] = tests![
    checks_each_hit,
    announced_change_is_no_mismatch,
    catches_a_wrong_file,
    catches_a_lost_denial,
    catches_a_stale_negative,
];

fn checks_each_hit() {
    let cache = Cache::load("");
    make_file(FILE);
    let lookups = [stat(FILE), stat("a/b/missing/file")];
    cache.warm(lookups[0]);
    cache.warm_missing(lookups[1], libc::ENOENT);
    for (shadow, checks) in [(1, 3), (0, 0)] {
        cache.set("shadow", shadow);
        let prefix = stat("a/b/c/other");
        let (moved, _) = cache.measure(|| [lookups[0], lookups[1], prefix].map(Lookup::run));
        let counts = ["hits", "shadow_checks", "shadow_mismatches"].map(|name| moved[name]);
        assert_eq!(counts, [3, checks, 0], "{moved:?}");
    }
}

fn announced_change_is_no_mismatch() {
    let cache = Cache::load("shadow=1");
    make_file(FILE);
    cache.follows(stat(FILE), || rename("a/b", "x", 0).unwrap(), libc::ENOENT);
    assert_eq!(cache.counter("shadow_mismatches"), 0);
}

/// Hides `change` from the cache. Shadow mode must count and log the hit, and not return it.
fn catches(lookup: Lookup, change: impl FnOnce(), errno: i32) {
    require_test_build();
    let cache = Cache::load("shadow=1");
    let mut log = KernelLog::from_now();
    let hidden = || {
        cache.set("ignore_changes", u32::MAX);
        change();
        cache.set("ignore_changes", 0);
        assert_eq!(cache.counter("shadow_mismatches"), 0);
    };
    cache.follows(lookup, hidden, errno);
    assert!(cache.counter("shadow_mismatches") > 0);
    let said = log.take();
    let report = format!("shadow mismatch on \"{FILE}\"");
    assert!(said.contains(&report), "{said}");
}

fn catches_a_wrong_file() {
    make_file(FILE);
    make_file("x/c/file");
    let exchange = || rename("x", "a/b", libc::RENAME_EXCHANGE).unwrap();
    catches(stat(FILE), exchange, OK);
}

fn catches_a_lost_denial() {
    make_file(FILE);
    let close = || chmod("a/b", 0o700).unwrap();
    catches(stat(FILE).by(ALICE), close, libc::EACCES);
}

fn catches_a_stale_negative() {
    make_dirs("a/b/c");
    catches(stat(FILE), || make_file(FILE), OK);
}
