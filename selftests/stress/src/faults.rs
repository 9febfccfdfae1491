// SPDX-License-Identifier: GPL-2.0

//! Failing allocations, with the debug kernel's failslab.

use crate::pins::{mount_disk, DISK};
use differential::{compare, generate, Filesystem, World};
use harness::{
    fs::{make_file, openat, rename, statx, CWD},
    kmsg::KernelLog,
    module, mount, skip, tests, Module, Test,
};
use std::{collections::BTreeSet, fs, os::unix::fs::FileExt, path::Path};

pub const TESTS: &[Test] = tests![
    answers_survive_failing_atomic_allocations,
    each_allocation_of_a_workload_can_fail,
    each_allocation_of_loading_can_fail,
];

const FAILSLAB: &str = "/sys/kernel/debug/failslab";

/// Sets failslab up to fail `percent` of the allocations of this process and its children.
fn failslab(percent: u32, sleeping_too: bool) {
    if !Path::new(FAILSLAB).exists() {
        skip("needs the debug kernel");
    }
    let spare_sleeping = i64::from(!sleeping_too);
    let settings = [
        ("verbose", 0),
        ("task-filter", 1),
        ("times", -1),
        ("ignore-gfp-wait", spare_sleeping),
        ("probability", percent.into()),
    ];
    for (name, value) in settings {
        fs::write(format!("{FAILSLAB}/{name}"), value.to_string()).expect(name);
    }
    fs::write("/proc/self/make-it-fail", "1").expect("make-it-fail");
}

/// Runs `work` with its `nth` allocation failing, and says how many it fell short of that by.
fn failing<T>(nth: u32, work: impl FnOnce() -> T) -> (T, u32) {
    let path = "/proc/thread-self/fail-nth";
    let file = openat(CWD, path, libc::O_RDWR).expect(path);
    let mut text = [0; 16];
    file.write_at(nth.to_string().as_bytes(), 0).expect(path);
    let result = work();
    let len = file.read_at(&mut text, 0).expect(path);
    file.write_at(b"0", 0).expect(path);
    let short_by = String::from_utf8_lossy(&text[..len]).trim().parse();
    (result, short_by.expect(path))
}

/// The kernel can do without its own allocations of this kind, so no answer may change.
fn answers_survive_failing_atomic_allocations() {
    failslab(0, false);
    let world = World::new(Filesystem::Ext4);
    let mut script = generate::script(Filesystem::Ext4, 1, 3000, false);
    // io_uring interrupts its task to start a worker, which cuts a `getdents` short at random.
    script
        .steps
        .retain(|step| !step.to_string().contains(" ring_"));
    let stock = world.run(&script, None);
    let modes = [
        (30, "eager=1"),
        (100, "eager=1"),
        (30, "eager=1 shadow=1"),
        (30, ""),
    ];
    for (percent, params) in modes {
        failslab(percent, false);
        let loaded = world.run(&script, Some(params));
        failslab(0, false);
        if let Some(difference) = compare::outcomes(&script, &stock, &loaded) {
            panic!("with {percent}% failing, {}", difference.description);
        }
        let [hits, failures, fills] =
            ["hits", "miss_memory", "fills"].map(|name| loaded.counters.get(name));
        println!("{percent}% failing, '{params}': {hits} hits, {fills} fills, {failures} misses for want of memory");
        // A cache that paces itself may stand aside for nearly all of this script.
        if !params.is_empty() {
            assert!(failures > 0);
            assert_eq!(hits > 0, percent < 100);
        }
    }
}

const NAMES: [&str; 4] = ["kept", "removed", "renamed", "new"];

fn listing(directory: &str) -> std::io::Result<BTreeSet<String>> {
    let entries = fs::read_dir(directory)?;
    entries
        .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
        .collect()
}

/// Makes each cache allocate. Any call may fail.
fn workload(directory: &str) {
    let path = |name| format!("{directory}/{name}");
    (0..2).for_each(|_| drop(listing(directory)));
    (0..12).for_each(|_| drop(statx(CWD, path("renamed"), 0)));
    let _ = fs::remove_file(path("removed"));
    let _ = rename(path("renamed"), path("new"), 0);
    let _ = listing(directory);
}

fn each_allocation_of_a_workload_can_fail() {
    failslab(0, true);
    mount_disk();
    let module = Module::load("eager=1");
    let mut errors = 0;
    for nth in 1.. {
        // ext4 takes some failures for an error, after which nothing on that mount is cached.
        if module.counter("invalidations_failure") > errors {
            errors = module.counter("invalidations_failure");
            mount::umount("disk", 0).unwrap();
            mount::new(DISK, "disk", "ext4", "");
            println!("ext4 reported an error at allocation {}", nth - 1);
        }
        let directory = format!("disk/{nth}");
        // Made while the module is off, so that the workload is what fills the caches.
        module.set("enabled", 0);
        NAMES[..3]
            .iter()
            .for_each(|name| make_file(format!("{directory}/{name}")));
        module.set("enabled", 1);
        let ((), short_by) = failing(nth, || workload(&directory));

        let exists = |name: &&str| statx(CWD, format!("{directory}/{name}"), 0).is_ok();
        let found: BTreeSet<_> = NAMES.into_iter().filter(exists).map(String::from).collect();
        let listed = listing(&directory).unwrap();
        module.set("enabled", 0);
        let truth = listing(&directory).unwrap();
        assert_eq!(
            (&found, &listed),
            (&truth, &truth),
            "after allocation {nth} failed"
        );
        if short_by > 0 {
            println!("{} allocations failed in turn", nth - 1);
            break;
        }
    }
    let end = module.counters();
    assert!(end["miss_memory"] > 0 && end["hits"] > 0, "{end:?}");
}

/// The module's own allocations are among the last of a load, so this works back from the end. It
/// stops at the loader's, some of which warn when they fail.
fn each_allocation_of_loading_can_fail() {
    const PLENTY: u32 = 1 << 20;
    failslab(0, true);
    // That is how a failure of the module's is told from one of the loader's.
    if !fs::read_to_string("/proc/cmdline")
        .unwrap()
        .contains("initcall_debug")
    {
        skip("needs scripts/vm --append initcall_debug");
    }
    make_file("a/b/file");
    Module::load("").unload();
    let (loaded, short_by) = failing(PLENTY, || module::insmod(""));
    loaded.unwrap();
    module::rmmod().unwrap();

    let (mut log, mut refused, mut survived, mut in_loader) = (KernelLog::from_now(), 0, 0, 0);
    // Most are those of the 128 owners of negative dentries, and of kmemleak's records.
    let is_soak = std::env::var_os("PATHCACHE_SOAK").is_some();
    for nth in (1..=PLENTY - short_by)
        .rev()
        .step_by(if is_soak { 1 } else { 7 })
    {
        let (loaded, _) = failing(nth, || module::insmod(""));
        let init_ran = log.take().contains("initcall ");
        match loaded {
            Ok(()) => {
                survived += 1;
                let module = Module::attach();
                module.warm("hits", || statx(CWD, "a/b/file", 0).unwrap());
                module.unload();
            }
            Err(error) if init_ran => {
                refused += 1;
                assert_eq!(error.raw_os_error(), Some(libc::ENOMEM));
                assert!(!Path::new(module::STATS).exists());
            }
            Err(_) => in_loader += 1,
        }
        // The count of allocations varies a little from load to load.
        if in_loader == if is_soak { 3 } else { 1 } {
            break;
        }
    }
    println!("{refused} loads were refused by the module, and {survived} did without");
    assert!(refused >= 5);
    Module::load("").warm("hits", || statx(CWD, "a/b/file", 0).unwrap());
}
