// SPDX-License-Identifier: GPL-2.0

//! The cap, reclaim, and the switches.

use super::{
    disk::EXT4,
    reader::{list, names, Reader},
    rig::{populate, unseen, Rig},
};
use harness::{
    fs::{drop_caches, make_dirs, make_file},
    system::inodes,
    tests, Module, Test,
};
use std::fs;

pub const TESTS: &[Test] = tests![
    switches_turn_it_off,
    listing_loads_no_inodes,
    reclaim_ends_completeness,
    keeps_to_its_share,
];

/// The least `max_memory`, and the listings' share of it.
const SMALL: (&str, i64) = ("max_memory=2M", (2 << 20) / 16 * 5);

fn switches_turn_it_off() {
    EXT4.with(|rig| {
        assert_eq!(rig.module.get("listing"), 1);
        populate("dir", 3);
        for switch in ["listing", "enabled"] {
            rig.learn("dir");
            rig.module.set(switch, 0);
            assert_eq!(rig.module.counter("listing_directories"), 0);
            rig.unanswered(|| {
                make_file(format!("dir/{switch}"));
                fs::metadata(unseen("dir")).unwrap_err();
                [list("dir"), list("dir")]
            });
            rig.module.set(switch, 1);
        }
        assert_eq!(names(&rig.learn("dir")).len(), 5);
    });
}

fn listing_loads_no_inodes() {
    EXT4.with(|rig| {
        // One name in eight has an inode of its own.
        populate("dir", 400);
        drop_caches();
        let before = inodes();
        rig.learn("dir");
        rig.served(|| list("dir"));
        rig.assert_complete("dir");
        let loaded = inodes() - before;
        assert!(loaded < 10, "{loaded} inodes were loaded");
    });
}

fn reclaim_ends_completeness() {
    EXT4.with(|rig| {
        let empty = rig.stock(|| rig.module.counter("memory_listings"));
        populate("dir", 100);
        let _pin = Reader::open("dir");
        rig.learn("dir");
        assert!(rig.module.counter("memory_listings") > empty);
        let (moved, ()) = rig.module.measure(drop_caches);
        assert!(moved["listing_evictions"] > 0, "{moved:?}");
        assert_eq!(rig.module.counter("memory_listings"), empty);

        rig.unanswered(|| make_file("dir/new"));
        assert_eq!(names(&rig.learn("dir")).len(), 101);
    });
}

/// Makes `dir` with `count` names of 250 bytes.
fn populate_long(dir: &str, count: usize) {
    make_dirs(dir);
    let path = |number| format!("{dir}/{number:0250}");
    make_file(path(0));
    (1..count).for_each(|number| fs::hard_link(path(0), path(number)).unwrap());
}

fn keeps_to_its_share() {
    EXT4.with(|rig| {
        let module = Module::load(SMALL.0);
        let rig = Rig { module, ..*rig };
        let within_share = || assert!(rig.module.counter("memory_listings") <= SMALL.1);

        populate_long("huge", 1100);
        within_share();
        let (moved, _) = rig.module.measure(|| {
            for _ in 0..3 {
                assert_eq!(rig.unanswered(|| list("huge")).len(), 1102);
                within_share();
            }
        });
        assert_eq!(moved["listing_too_large"], 1, "{moved:?}");

        // Directories that are never read push out each other, and not the one that is in use.
        populate("hot", 10);
        rig.learn("hot");
        let (moved, ()) = rig.module.measure(|| {
            for number in 0..30 {
                let dir = format!("cold{number}");
                rig.served(|| list("hot"));
                populate_long(&dir, 64);
                within_share();
            }
        });
        assert!(moved["listing_evictions"] > 0, "{moved:?}");
    });
}
