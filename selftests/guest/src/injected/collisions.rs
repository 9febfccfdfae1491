// SPDX-License-Identifier: GPL-2.0

//! With signatures cut to a few bits, different paths share them all the time.

use super::require_test_build;
use crate::support::{stat, Cache, ALICE};
use harness::{fs::make_file, tests, Test};

pub const TESTS: &[Test] = tests![
    verified_paths_are_safe,
    privileged_tasks_are_safe_unverified,
    are_real_when_unverified,
];

/// Paths of one length, which only their bytes tell apart. A quarter of them are missing.
fn paths() -> Vec<String> {
    require_test_build();
    let paths: Vec<String> = (0..32).map(|n| format!("a/{}/{}", n / 4, n % 4)).collect();
    let present = paths.iter().filter(|path| !path.ends_with('3'));
    present.for_each(make_file);
    paths
}

/// Looks each path up many times in a row, and counts the answers that are not the stock ones.
fn wrong_answers(cache: &Cache, paths: &[String]) -> usize {
    let stock: Vec<_> = cache.bypassed(|| paths.iter().map(|path| stat(path).run()).collect());
    let (moved, wrong) = cache.measure(|| {
        let pairs = paths.iter().zip(&stock).cycle().take(2 * paths.len());
        let repeated = pairs.flat_map(|pair| [pair; 30]);
        repeated
            .filter(|(path, stock)| stat(path).run() != **stock)
            .count()
    });
    assert!(moved["hits"] > 0, "nothing hit: {moved:?}");
    wrong
}

fn verified_paths_are_safe() {
    let paths = paths();
    for bits in [1, 2, 4, 8] {
        let cache = Cache::load(&format!("signature_bits={bits}"));
        assert_eq!(
            ALICE.run(|| wrong_answers(&cache, &paths)),
            0,
            "{bits} bits"
        );
        assert_eq!(wrong_answers(&cache, &paths), 0, "{bits} bits");
    }
}

fn privileged_tasks_are_safe_unverified() {
    let paths = paths();
    let cache = Cache::load("signature_bits=1 verify_paths=0");
    assert_eq!(wrong_answers(&cache, &paths), 0, "root");
    let could_be_root = ALICE.during(|| wrong_answers(&cache, &paths));
    assert_eq!(could_be_root, 0, "a user with permitted capabilities");
}

/// The control for the other two: without the comparison of bytes, these paths do get mixed up.
fn are_real_when_unverified() {
    let paths = paths();
    let cache = Cache::load("signature_bits=1 verify_paths=0");
    assert!(ALICE.run(|| wrong_answers(&cache, &paths)) > 0);
}
