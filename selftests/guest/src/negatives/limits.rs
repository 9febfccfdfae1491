// SPDX-License-Identifier: GPL-2.0

//! Which limit is in force, and for which dentries.

use super::{miss, names, round, survivors, unused_negatives};
use harness::{
    fs::{drop_caches, make_dirs},
    kmsg::KernelLog,
    sys::errno,
    system::meminfo,
    tests, Module, Test,
};

pub const TESTS: &[Test] = tests![
    the_default,
    the_default_grows_for_a_working_set,
    the_default_holds_a_flood_of_long_names,
    a_default_that_is_written_is_fixed,
    a_large_limit_is_in_force,
    one_that_cannot_be_is_logged,
    a_flood_from_before_the_load,
    a_flood_while_trimming_was_off,
];

const CAPACITY: &str = "negative_capacity";

/// Loads the module into an empty dcache, and returns the default limit too.
fn load() -> (Module, usize) {
    if meminfo("MemTotal") > 512 << 20 {
        harness::skip("needs scripts/vm --memory 512 or less, to be quick");
    }
    drop_caches();
    let module = Module::load("");
    let limit = module.get("negative_limit") as usize;
    (module, limit)
}

fn the_default() {
    let module = Module::load("");
    let limit = module.get("negative_limit");
    let bytes_each = meminfo("MemTotal") as u64 / 100 / limit;
    assert!((128..=512).contains(&bytes_each), "{bytes_each}");
    assert_eq!(module.counter(CAPACITY) as u64, limit);
    for bad in ["0", "63", "-1", "many"] {
        assert_eq!(errno(module.try_set("negative_limit", bad)), libc::EINVAL);
    }
}

fn the_default_grows_for_a_working_set() {
    let (module, limit) = load();
    let set = names("n", limit * 3 / 2);
    // The third round earns the room. What a slow worker turned away comes back in the next.
    (0..2).for_each(|_| round(&set));
    assert!((0..4).any(|_| {
        round(&set);
        module.counter(CAPACITY) > set.len() as i64 && survivors(&set) >= set.len() * 199 / 200
    }));
    assert!(module.counter("memory_used") <= module.counter("memory_limit"));
}

/// Each has 512 bytes besides its dentry.
fn the_default_holds_a_flood_of_long_names() {
    let (module, limit) = load();
    let before = unused_negatives();
    for name in names(&"n".repeat(245), limit) {
        miss(&name, 2);
    }
    let bytes = (unused_negatives() - before) * (192 + 512);
    assert!(module.counter("negative_trimmed") > 0);
    assert!(bytes <= meminfo("MemTotal") / 100, "{bytes}");
}

fn a_default_that_is_written_is_fixed() {
    let (module, limit) = load();
    module.set("negative_limit", limit);
    let set = names("n", limit);
    (0..3).for_each(|_| round(&set));
    assert!(module.counter("negative_trimmed") > 0);
    assert_eq!(module.counter(CAPACITY), limit as i64);
}

fn a_large_limit_is_in_force() {
    let mut log = KernelLog::from_now();
    let limit = meminfo("MemTotal") / 2000;
    let module = Module::load(&format!("negative_limit={limit}"));
    assert_eq!(module.counter(CAPACITY), limit);
    assert!(!log.take().contains("negative_limit"));
}

fn one_that_cannot_be_is_logged() {
    let mut log = KernelLog::from_now();
    let mut assert_logged = |module: &Module, asked: u64, obstacle: &str| {
        let capacity = module.counter(CAPACITY);
        let line = format!("negative_limit is {asked}, but {obstacle} allows only {capacity}");
        assert!(log.take().contains(&line), "{line}");
        capacity
    };
    assert_logged(&Module::load("negative_limit=256M"), 256 << 20, "RAM");

    let module = Module::load("max_memory=2M negative_limit=1M");
    let capacity = assert_logged(&module, 1 << 20, "max_memory");
    round(&names("n", capacity as usize));
    assert!(module.counter("negative_trimmed") > 0);
    assert!(module.counter("memory_negatives") <= (2 << 20) / 16);
    module.set("max_memory", "4M");
    assert!(assert_logged(&module, 1 << 20, "max_memory") > capacity);
}

/// The second load finds what the first had counted.
fn a_flood_from_before_the_load() {
    make_dirs("d");
    round(&names("d/n", 5000));
    assert!(unused_negatives() >= 5000);
    for limit in [2000, 200] {
        let _module = Module::load(&format!("negative_limit={limit}"));
        assert!((limit / 2..=limit).contains(&unused_negatives()));
    }
}

fn a_flood_while_trimming_was_off() {
    let module = Module::load("negative_limit=200 trim_negatives=0");
    round(&names("n", 2000));
    assert!(unused_negatives() >= 2000);
    module.set("trim_negatives", 1);
    assert!(unused_negatives() <= 200);
}
