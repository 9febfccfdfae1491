// SPDX-License-Identifier: GPL-2.0

//! Loading and unloading, the parameters, and the stats file.

use crate::support::{give, stat, Cache, ALICE, BOB, FILE, OK};
use harness::{
    fs::{make_file, rename},
    kmsg::KernelLog,
    module::{insmod, is_loaded, PARAMETERS, STATS},
    process::spawn,
    sys::errno,
    system::meminfo,
    tests, Module, Test,
};
use libc::{EACCES, EINVAL, ENOENT};
use std::{
    fs::{self, File},
    io::{Read, Write},
    os::unix::net::UnixStream,
};

pub const TESTS: &[Test] = tests![
    bad_values_are_refused,
    bad_values_stop_the_load,
    good_values_read_back,
    usual_spellings_are_understood,
    max_memory_is_held_to_a_share_of_ram,
    only_root_has_access,
    totals_add_up,
    enabled,
    trusting_signatures,
    unloads_with_stats_open,
    marked_creds_outlive_a_load,
];

fn bad_values_are_refused() {
    let module = Module::load("");
    let mut log = KernelLog::from_now();
    let switch = ["2", "-1", "maybe", "1x", "\n"];
    let size = [
        "0",
        "1M",
        "17G",
        "8X",
        "99999999999999999999",
        "17179869184G",
    ];
    for (name, values, range) in [
        ("enabled", &switch[..], "0 to 1,"),
        ("verify_paths", &switch, "0 to 1,"),
        ("shadow", &switch, "0 to 1,"),
        ("max_memory", &size, " to 17179869184,"),
    ] {
        let before = module.get(name);
        for value in values {
            assert_eq!(errno(module.try_set(name, value)), EINVAL, "{name}={value}");
            assert_eq!(module.get(name), before, "{name}={value}");
            let said = log.take();
            let names_it = said.contains(&format!("{name} must be from"));
            assert!(names_it && said.contains(range), "{name}={value}: {said}");
        }
    }
}

fn bad_values_stop_the_load() {
    let mut log = KernelLog::from_now();
    assert_eq!(errno(insmod("verify_paths=7")), EINVAL);
    assert!(log.take().contains("verify_paths must be from 0 to 1"));
    assert!(!is_loaded());
}

fn good_values_read_back() {
    let module = Module::load("enabled=off max_memory=8M");
    assert_eq!(module.get("enabled"), 0);
    assert_eq!(module.get("verify_paths"), 1);
    assert_eq!(module.counter("memory_limit"), 8 << 20);
    module.set("enabled", "Y\n");
    module.set("max_memory", "16384k");
    assert_eq!(module.get("enabled"), 1);
    assert_eq!(module.counter("memory_limit"), 16 << 20);
}

fn usual_spellings_are_understood() {
    let module = Module::load("shadow enabled=false");
    assert_eq!((module.get("shadow"), module.get("enabled")), (1, 0));
    for (text, value) in [("TRUE", 1), ("False", 0), ("yes\r\n", 1), (" off ", 0)] {
        module.set("enabled", text);
        assert_eq!(module.get("enabled"), value, "{text}");
    }
    let sizes = [
        ("64MB", 64 << 20),
        ("32MiB", 32 << 20),
        ("48 mb", 48 << 20),
        ("0.25G", 1 << 28),
    ];
    for (text, value) in sizes
        .into_iter()
        .chain([("12.5M", 25 << 19), ("9000000B", 9_000_000)])
    {
        module.set("max_memory", text);
        assert_eq!(module.get("max_memory"), value, "{text}");
    }
    for text in [
        "64iB",
        "1.2.3G",
        ".G",
        "64MBB",
        "-64M",
        "+64M",
        "9000000.5",
        "1,5G",
        "true",
    ] {
        assert_eq!(errno(module.try_set("max_memory", text)), EINVAL, "{text}");
    }
    module.unload();
    assert_eq!(errno(insmod("max_memory")), EINVAL);
}

fn max_memory_is_held_to_a_share_of_ram() {
    let mut log = KernelLog::from_now();
    let module = Module::load("max_memory=16G");
    let (limit, ram) = (module.counter("memory_limit"), meminfo("MemTotal"));
    assert!((ram / 5..=ram / 4).contains(&limit), "{limit} of {ram}");
    assert_eq!(module.get("max_memory"), 16 << 30);
    assert!(log
        .take()
        .contains(&format!("max_memory is held to {limit}")));
}

fn only_root_has_access() {
    Module::load("");
    ALICE.run(|| {
        assert_eq!(errno(File::open(STATS)), EACCES);
        let enabled = format!("{PARAMETERS}/enabled");
        assert_eq!(errno(fs::write(enabled, "0")), EACCES);
    });
}

/// Each lookup of more than one name is one hit or one miss, counted at once unless it is bypassed.
fn totals_add_up() {
    let cache = Cache::load("eager=1");
    make_file(FILE);
    let (moved, ()) = cache.measure(|| {
        for path in [FILE, "a/b/missing/file", "/proc/self/status"].repeat(50) {
            stat(path).run();
        }
    });
    assert_eq!(moved["hits"] + moved["misses"], 150, "{moved:?}");
    for (total, prefix) in [("hits", "hits_"), ("misses", "miss_")] {
        let parts = moved.iter().filter(|(name, _)| name.starts_with(prefix));
        assert_eq!(moved[total], parts.map(|(_, value)| value).sum());
        assert!(moved[total] > 0, "{moved:?}");
    }
}

fn enabled() {
    let cache = Cache::get();
    make_file(FILE);
    cache.warm(stat(FILE));
    let moved = cache.bypassed(|| cache.count(stat(FILE)));
    assert_eq!([moved["hits"], moved["miss_disabled"]], [0, 1]);
    let rename_unseen = || cache.bypassed(|| rename("a/b", "moved", 0).unwrap());
    cache.follows(stat(FILE), rename_unseen, ENOENT);
}

fn trusting_signatures() {
    let cache = Cache::load("verify_paths=0");
    make_file(FILE);
    make_file("a/b/c/fill");
    give("a", ALICE, 0o755);
    ALICE.run(|| {
        assert_ne!(cache.warm(stat(FILE)), cache.warm(stat("a/b/c/fill")));
        cache.follows(stat(FILE), || rename("a/b", "a/x", 0).unwrap(), ENOENT);
    });
    cache.warm(stat("a/x/c/file"));
}

fn unloads_with_stats_open() {
    let module = Module::load("");
    let mut stats = File::open(STATS).unwrap();
    assert_eq!(errno(insmod("")), libc::EEXIST);
    module.unload();
    assert_eq!(errno(stats.read(&mut [0; 64])), libc::EIO);
    assert_eq!(errno(File::open(STATS)), ENOENT);
}

/// Alice's process keeps one cred throughout. After each load, Bob's is the first PCC, as hers was.
fn marked_creds_outlive_a_load() {
    make_file(FILE);
    let (mut ours, mut theirs) = UnixStream::pair().unwrap();
    let _alice = spawn(move || {
        ALICE.assume();
        while theirs.read_exact(&mut [0]).is_ok() {
            let errno = stat(FILE).run().errno();
            theirs.write_all(&[errno as u8]).unwrap();
        }
    });
    let mut ask_alice = || {
        let mut errno = [0];
        ours.write_all(b"?").unwrap();
        ours.read_exact(&mut errno).unwrap();
        i32::from(errno[0])
    };

    for _ in 0..2 {
        give("a", ALICE, 0o700);
        let module = Module::load("");
        assert_eq!(module.warm("hits_whole", &mut ask_alice), OK);
        module.unload();
        assert_eq!(ask_alice(), OK);

        give("a", BOB, 0o700);
        let cache = Cache::load("");
        cache.warm(stat(FILE).by(BOB));
        (0..20).for_each(|_| assert_eq!(ask_alice(), EACCES));
    }
}
