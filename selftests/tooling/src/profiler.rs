// SPDX-License-Identifier: GPL-2.0

//! The kprobe profiler. Nothing else runs in the guest, so the counts are exact.

use harness::{
    fs::{drop_caches, make_file},
    kmsg::KernelLog,
    module, process, tests, Counters, Module, Test,
};
use std::fs::{self, File};

pub const TESTS: &[Test] = tests![
    armed_only_while_on,
    measures_paths,
    sees_each_entry_point,
    sorts_by_depth,
    tells_repeated_directories,
    counts_dcache_outcomes,
    comes_and_goes_under_load,
];
pub const INJECTED: &[Test] = tests![names_an_inlined_function, reports_missed_probes];

const PROBES: i64 = 7;

/// How many kprobes the kernel has.
fn kprobes() -> i64 {
    let list = fs::read_to_string("/sys/kernel/debug/kprobes/list").expect("the list of kprobes");
    list.lines().count() as i64
}

fn stat_each(module: &Module, paths: &[&str]) -> Counters {
    let stat = |path| drop(fs::metadata(path));
    module.measure(|| paths.iter().for_each(stat)).0
}

fn armed_only_while_on() {
    let module = Module::load("");
    for on in [0, 1, 1, 0, 1] {
        module.set("profile", on);
        assert_eq!(kprobes(), on * PROBES);
        assert_eq!(module.counter("probes_armed"), on * PROBES);
        assert_eq!(module.counter("probes_failed"), 0);
        assert_eq!(stat_each(&module, &["a/b"])["profile_lookups"], on);
    }
    module.unload();
    assert_eq!(kprobes(), 0);
}

fn measures_paths() {
    let module = Module::load("profile=1");
    let longest = "x/".repeat(2047) + "y";
    for (path, components) in [
        ("file", 1),
        ("/", 0),
        ("a/bb/ccc", 3),
        ("//mnt///ext4//", 2),
        ("./../.", 3),
        ("é/\n", 2),
        (&longest, 2048),
    ] {
        let moved = stat_each(&module, &[path]);
        assert_eq!(moved["profile_lookups"], 1, "{path}");
        assert_eq!(moved["profile_path_bytes"], path.len() as i64, "{path}");
        assert_eq!(moved["profile_components"], components, "{path}");
        let leading = (components - 1).max(0);
        assert_eq!(moved["profile_components_leading"], leading, "{path}");
    }
    // These fail before there is a pathname to read.
    let moved = stat_each(&module, &["", &"x".repeat(5000)]);
    assert_eq!(moved["profile_lookups"], 0);
}

fn sees_each_entry_point() {
    let module = Module::load("profile=1");
    make_file("a/b/file");
    let calls: [(i64, &dyn Fn()); 4] = [
        (1, &|| assert!(fs::metadata("a/b/file").is_ok())),
        (1, &|| drop(File::open("a/b/file").unwrap())),
        (2, &|| fs::rename("a/b/file", "a/b/moved").unwrap()),
        (1, &|| fs::remove_file("a/b/moved").unwrap()),
    ];
    for (lookups, call) in calls {
        let (moved, ()) = module.measure(call);
        assert_eq!(moved["profile_lookups"], lookups);
        assert_eq!(moved["profile_components"], 3 * lookups);
    }
}

fn sorts_by_depth() {
    let module = Module::load("profile=1");
    for depth in 1..=18 {
        let bucket = match depth {
            ..=8 => format!("profile_depth_{depth}"),
            9..=16 => "profile_depth_9_to_16".into(),
            _ => "profile_depth_17_up".into(),
        };
        let moved = stat_each(&module, &[&"d/".repeat(depth)]);
        let buckets = moved.iter().filter(|(name, _)| name.contains("_depth_"));
        let moved: Vec<_> = buckets.filter(|bucket| bucket.1 != 0).collect();
        assert_eq!(moved, [(bucket.as_str(), 1)]);
    }
}

fn tells_repeated_directories() {
    let module = Module::load("profile=1");
    for (path, repeated) in [("a/b/c/1", 0), ("a/b/c/2", 3), ("a/b/d/1", 2), ("b/c/1", 0)] {
        let moved = stat_each(&module, &[path]);
        assert_eq!(moved["profile_components_repeated"], repeated, "{path}");
    }
}

fn counts_dcache_outcomes() {
    let module = Module::load("profile=1 enabled=0");
    make_file("a/b/file");
    let outcomes = |call: &dyn Fn()| {
        let (moved, ()) = module.measure(call);
        ["hits", "negative", "misses"].map(|name| moved[&format!("profile_dcache_{name}")])
    };
    assert_eq!(outcomes(&|| drop(fs::metadata("a/b/file"))), [3, 0, 0]);
    assert_eq!(outcomes(&|| drop(fs::metadata("a/b/none"))), [2, 0, 1]);
    assert_eq!(outcomes(&|| drop(fs::metadata("a/b/none"))), [3, 1, 0]);
    assert_eq!(outcomes(&|| drop(File::open("a/b/other"))), [2, 0, 1]);
    assert_eq!(outcomes(&|| drop(fs::create_dir("a/b/new"))), [2, 0, 1]);
    drop_caches();
    drop_caches();
    assert_eq!(outcomes(&|| drop(fs::metadata("a/b/file"))), [0, 0, 3]);
}

fn comes_and_goes_under_load() {
    make_file("a/b/file");
    let _walkers = [(); 2].map(|()| {
        process::spawn(|| loop {
            fs::metadata("a/b/file").unwrap();
        })
    });
    for _ in 0..2 {
        let module = Module::load("profile=1");
        module.set("profile", 0);
        module.set("profile", 1);
        let pause = || std::thread::sleep(std::time::Duration::from_millis(10));
        module.warm("profile_lookups", pause);
        module::rmmod().expect("unload with the probes armed");
        assert_eq!(kprobes(), 0);
    }
}

fn names_an_inlined_function() {
    let mut log = KernelLog::from_now();
    let module = Module::load("probe_fault=1 profile=1");
    let log = log.take();
    assert!(log.contains("cannot probe may_lookup"), "{log}");
    assert!(log.contains("inlined"), "{log}");
    assert_eq!(module.counter("probes_failed"), 1);
    assert_eq!(module.counter("probes_armed"), PROBES);
    assert_eq!(stat_each(&module, &["a/b"])["profile_lookups"], 1);
}

fn reports_missed_probes() {
    let module = Module::load("profile=1");
    assert_eq!(stat_each(&module, &["a/b"])["probes_missed"], 0);
    let module = Module::load("probe_fault=2 profile=1");
    assert!(stat_each(&module, &["a/b"])["probes_missed"] > 0);
    let missed = module.counter("probes_missed");
    module.set("profile", 0);
    assert!(module.counter("probes_missed") >= missed);
}
