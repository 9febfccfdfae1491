// SPDX-License-Identifier: GPL-2.0

//! The cap on memory, and who gets what is under it.

use harness::{
    fs::{drop_caches, make_file, statx, CWD},
    mount,
    system::{is_debug_kernel, meminfo, sized},
    tests, Module, Test, User,
};
use rustix::thread::{set_thread_res_uid, Uid};
use std::{env, ops::Range, thread, time::Duration};

pub const TESTS: &[Test] = tests![
    default_cap_is_half_a_percent,
    distinct_paths_stay_under_the_cap,
    distinct_creds_stay_under_the_cap,
    lowering_the_cap_frees_memory,
    shrinker_frees_live_entries,
    flood_spares_another_users_paths,
];

const MIB: i64 = 1 << 20;
const DIRECTORIES: usize = 1000;
/// No entry is smaller.
const ENTRY_BYTES: i64 = 256;

/// Only an eager cache can be made to fill itself with paths that never come back.
fn load(params: &str) -> Module {
    Module::load(&format!("eager=1 {params}"))
}

/// Enters a tree in which `path` gives a million paths. On tmpfs, reclaim leaves its dentries alone.
fn enter_tree() {
    mount::tmpfs("tree");
    env::set_current_dir("tree").unwrap();
    (0..DIRECTORIES).for_each(|index| make_file(format!("{index}/file")));
}

/// No two of these share a directory part, so each takes an entry.
fn path(index: usize) -> String {
    format!("{}/../{}/file", index / DIRECTORIES, index % DIRECTORIES)
}

fn look(index: usize, times: usize) {
    let path = path(index);
    (0..times).for_each(|_| assert!(statx(CWD, &path, 0).is_ok(), "{path}"));
}

#[track_caller]
fn assert_under_cap(module: &Module) -> i64 {
    let now = module.counters();
    assert!(now["memory_used"] <= now["memory_limit"], "{now:?}");
    now["memory_used"]
}

/// Looks up each path, and returns the most memory that was seen in use.
fn flood(module: &Module, paths: Range<usize>) -> i64 {
    let mut peak = 0;
    for index in paths {
        look(index, 1);
        if index % 250 == 0 {
            peak = peak.max(assert_under_cap(module));
        }
    }
    peak
}

/// Checks the module's own accounts against the slab allocator's, which lag by an RCU batch.
fn assert_slab_within(before: i64, bytes: i64) {
    // KASAN's red zones and quarantine, and kmemleak's records, count as slab too.
    if is_debug_kernel() {
        return;
    }
    let growth = || meminfo("SUnreclaim") - before;
    let settled = (0..300).any(|_| {
        thread::sleep(Duration::from_millis(100));
        growth() <= bytes + MIB
    });
    println!("unreclaimable slab grew by {} KiB", growth() / 1024);
    assert!(settled, "the kernel holds more than the module admits to");
}

fn default_cap_is_half_a_percent() {
    let share = Module::load("").counter("memory_limit") as f64 / meminfo("MemTotal") as f64;
    assert!((0.0045..0.0055).contains(&share), "{share}");
}

fn distinct_paths_stay_under_the_cap() {
    enter_tree();
    let slab = meminfo("SUnreclaim");
    let (paths, params) = sized(
        (9_000, "max_memory=2M"),
        (50_000, "max_memory=2M"),
        (1_000_000, ""),
    );
    let module = load(params);
    let peak = flood(&module, 0..paths);
    let end = module.counters();
    let (cap, fills) = (end["memory_limit"], end["fills"]);
    println!("{paths} paths, {fills} fills, at most {peak} of {cap} bytes");
    assert!(
        fills >= paths as i64 / 2 && fills * ENTRY_BYTES > cap && end["evictions"] > 0,
        "{end:?}"
    );
    assert!(peak > cap / 2, "the cap was never near");
    assert_slab_within(slab, cap);
}

fn distinct_creds_stay_under_the_cap() {
    const PATHS: usize = 4;
    enter_tree();
    let slab = meminfo("SUnreclaim");
    let module = load("max_memory=2M");
    let (creds, mut peak) = (sized(300, 10_000, 100_000), 0);
    let take_on = |id| set_thread_res_uid(Uid::from_raw(id), Uid::from_raw(id), Uid::ROOT).unwrap();
    for cred in 0..creds {
        take_on(10_000 + cred as u32);
        // Each has one path of its own, and shares the rest.
        (0..PATHS - 1)
            .chain([PATHS + cred])
            .for_each(|index| look(index, 3));
        take_on(0);
        if cred % 50 == 0 {
            peak = peak.max(assert_under_cap(&module));
        }
    }
    let end = module.counters();
    println!(
        "{creds} creds, {} grants, {} PCCs left, at most {peak} bytes",
        end["grants"], end["pccs"]
    );
    assert!(
        end["hits"] >= creds as i64,
        "new creds were shut out: {end:?}"
    );
    assert!(
        end["pccs"] < creds as i64 || creds < 10_000,
        "no PCC was evicted: {end:?}"
    );
    assert_slab_within(slab, end["memory_limit"]);
}

fn lowering_the_cap_frees_memory() {
    enter_tree();
    let module = load("max_memory=8M");
    flood(&module, 0..16_000);
    assert!(assert_under_cap(&module) > 3 * MIB);

    module.set("max_memory", "3M");
    assert_eq!(module.counter("memory_limit"), 3 * MIB);
    assert_under_cap(&module);
    flood(&module, 16_000..20_000);
    module.warm("hits_whole", || look(0, 1));
}

fn shrinker_frees_live_entries() {
    enter_tree();
    let module = load("max_memory=8M");
    flood(&module, 0..5000);
    let before = module.counters();
    assert!(before["entries"] >= 4000, "{before:?}");

    // An entry that has been used is spared once.
    (0..3).for_each(|_| drop_caches());
    let after = module.counters();
    println!("{} entries fell to {}", before["entries"], after["entries"]);
    assert!(after["entries"] < before["entries"] / 10, "{after:?}");
    assert!(
        before["memory_used"] - after["memory_used"] > 3600 * ENTRY_BYTES,
        "{after:?}"
    );
    module.warm("hits_whole", || look(0, 1));
}

fn flood_spares_another_users_paths() {
    const HOT: usize = 200;
    enter_tree();
    let module = load("max_memory=2M");
    let (victim, flooder) = (User::new(1000), User::new(1001));
    let pass = || (0..HOT).for_each(|index| look(index, 1));
    let hits = || victim.run(|| module.measure(pass).0["hits"]);
    victim.run(|| (0..HOT).for_each(|index| look(index, 24)));
    let before = hits();
    assert!(
        before >= HOT as i64 * 95 / 100,
        "only {before} paths hit to begin with"
    );

    // The victim does nothing meanwhile, so recent use cannot be what saves its entries.
    let paths = sized(10_000, 30_000, 500_000);
    let (moved, _) = module.measure(|| flooder.run(|| flood(&module, HOT..HOT + paths)));
    assert!(moved["evictions"] > paths as i64 / 4, "{moved:?}");
    let after = hits();
    println!(
        "of {HOT} paths, {before} hit before {} evictions and {after} after",
        moved["evictions"]
    );
    assert!(after >= before);
}
