// SPDX-License-Identifier: GPL-2.0

//! The memory cap, fairness and reclaim.

use crate::{
    lookup::{
        cache::Mode,
        rig::{Path, Rig},
    },
    sys,
    vfs::lookup::cred::Cred,
};

const LIMIT: usize = 1 << 20;

/// A cache that learns all that it sees.
fn eager(bytes: usize, seed: u64) -> Rig {
    Rig::new(bytes, seed).in_mode(Mode::EAGER)
}

fn paths(directory: &str, count: usize) -> Vec<Path> {
    let path = |number| Path::new(format!("{directory}/{number}/file"));
    (0..count).map(path).collect()
}

/// The ledger must match what the allocator has handed out, and keep within `limit`.
fn audit(rig: &mut Rig, limit: usize) {
    assert_eq!(rig.cache.usage().bytes(), sys::bytes_in_use());
    assert!(sys::bytes_in_use() + rig.cache.fixed_bytes() <= limit);
    rig.quiesce();
}

fn warm_all(rig: &Rig, cred: &Cred, paths: &[Path]) {
    assert!(paths.iter().all(|path| rig.warm(cred, path, 10, 2000)));
}

fn hitting(rig: &Rig, cred: &Cred, paths: &[Path]) -> usize {
    paths.iter().filter(|path| rig.hits(cred, path)).count()
}

#[test]
fn a_flood_of_paths_keeps_to_the_cap_and_spares_an_idle_user() {
    let mut rig = eager(LIMIT, 1);
    let (victim, flooder, hot) = (Cred::new(1), Cred::new(2), paths("hot", 300));
    warm_all(&rig, &victim, &hot);
    for path in paths("flood", 50_000) {
        rig.warm(&flooder, &path, 10, 20);
        audit(&mut rig, LIMIT);
    }
    assert!(
        sys::bytes_in_use() > LIMIT / 2,
        "the flood filled the cache"
    );
    assert_eq!(hitting(&rig, &victim, &hot), hot.len());

    let (newcomer, new) = (Cred::new(3), paths("new", 200));
    warm_all(&rig, &newcomer, &new);
    assert_eq!(hitting(&rig, &newcomer, &new), new.len());
}

#[test]
fn a_flood_of_creds_keeps_to_the_cap_and_spares_an_idle_user() {
    let mut rig = eager(LIMIT, 2);
    let (victim, hot) = (Cred::new(1), paths("hot", 300));
    warm_all(&rig, &victim, &hot);
    for group in 0..20_000 {
        let mut flooder = Cred::new(2);
        flooder.groups = vec![group; group as usize % 100 + 1];
        rig.warm(&flooder, &hot[0], 10, 20);
        audit(&mut rig, LIMIT);
    }
    assert!(rig.cache.usage().pccs > 200, "the flood made PCCs");
    assert_eq!(hitting(&rig, &victim, &hot), hot.len());
}

#[test]
fn a_pcc_grows_with_its_working_set() {
    let (rig, cred) = (eager(64 << 20, 3), Cred::new(1));
    let all = paths("grow", 20_000);
    warm_all(&rig, &cred, &all[..2]);
    assert_eq!(rig.cache.usage().pcc_bytes, 256);
    warm_all(&rig, &cred, &all);
    assert!(hitting(&rig, &cred, &all) > all.len() * 995 / 1000);
}

#[test]
fn dead_ids_do_not_make_a_pcc_grow() {
    let (rig, cred, path) = (eager(LIMIT, 4), Cred::new(1), Path::new("a/b/c"));
    for _ in 0..1000 {
        assert!(rig.warm(&cred, &path, 3, 30));
        rig.cache.stamps.advance(0);
        assert!(!rig.hits(&cred, &path));
    }
    let usage = rig.cache.usage();
    assert_eq!((usage.entries, usage.pcc_bytes), (2, 256));
}

#[test]
fn lowering_the_limit_and_shrinking_give_memory_back() {
    let mut rig = eager(8 * LIMIT, 5);
    warm_all(&rig, &Cred::new(1), &paths("many", 8000));
    assert!(sys::bytes_in_use() > 2 * LIMIT);

    rig.cache.set_limit(3 * LIMIT);
    audit(&mut rig, 3 * LIMIT);
    assert_ne!(sys::bytes_in_use(), 0);

    let freed: usize = (0..3).map(|_| rig.cache.shrink(usize::MAX)).sum();
    assert!(freed > 0 && sys::bytes_in_use() == 0);
    audit(&mut rig, 2 * LIMIT);
}
