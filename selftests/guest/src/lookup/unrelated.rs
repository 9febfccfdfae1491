// SPDX-License-Identifier: GPL-2.0

//! A change ends only the entries that depend on it.

use crate::support::{absolute, give, leaves_hitting, stat, Cache, ALICE, FILE};
use harness::{
    acl,
    fs::{chmod, make_file, make_files, rename},
    mount,
    process::unshare,
    system::is_debug_kernel,
    tests, Test, User,
};
use std::{env, fs};

pub const TESTS: &[Test] = tests![
    chmod_elsewhere,
    rename_elsewhere,
    mount_elsewhere,
    churn_in_the_same_directory,
    mount_in_another_namespace,
    containers_start_and_stop,
    changes_that_a_walk_does_not_read,
    chmod_that_brings_an_acl_into_play,
    thousands_of_changes_elsewhere,
];

const OTHER: &str = "a/other/c/file";

/// Makes a `change` to [`OTHER`], which is cached too, so that the change is announced.
fn beside(change: impl Fn()) {
    make_file(FILE);
    make_file(OTHER);
    let path = absolute(FILE);
    leaves_hitting(&[stat(FILE), stat(&path).by(ALICE)], |cache| {
        cache.warm(stat(OTHER));
        change();
    });
}

fn chmod_elsewhere() {
    beside(|| {
        chmod("a/other", 0o750).unwrap();
        acl::set("a/other/c", 0o755, &[(ALICE.uid, 0)], &[]).unwrap();
    });
}

fn rename_elsewhere() {
    beside(|| {
        rename("a/other", "a/b/c/moved", 0).unwrap();
        rename("a/b/c/moved", "a/other", 0).unwrap();
    });
}

fn mount_elsewhere() {
    beside(|| {
        mount::tmpfs("a/other");
        mount::umount("a/other", 0).unwrap();
    });
}

fn churn_in_the_same_directory() {
    make_file(FILE);
    leaves_hitting(&[stat(FILE)], |cache| {
        make_file("a/b/c/new");
        cache.warm(stat("a/b/c/new"));
        rename("a/b/c/new", "a/b/c/old", 0).unwrap();
        fs::remove_file("a/b/c/old").unwrap();
    });
}

fn mount_in_another_namespace() {
    make_file(FILE);
    make_file(OTHER);
    leaves_hitting(&[stat(FILE)], |cache| {
        let cover = || mount::tmpfs("a/other");
        mount::in_new_namespace(|| cache.follows(stat(OTHER), cover, libc::ENOENT));
    });
}

/// Each container has its own overlay on one image, and does what a runtime does to enter it.
fn containers_start_and_stop() {
    make_file("image/a/b/c/file");
    mount::overlay("image", "resident.upper", "resident", "");
    let host = absolute("image/a/b/c/file");
    let lookups = [stat(&host), stat("resident/a/b/c/file").by(ALICE)];
    leaves_hitting(&lookups, |cache| {
        for _ in 0..3 {
            mount::in_new_namespace(|| {
                unshare(libc::CLONE_NEWUTS | libc::CLONE_NEWIPC).unwrap();
                mount::overlay("image", "visitor.upper", "visitor", "");
                mount::tmpfs("visitor/tmp");
                env::set_current_dir("visitor").unwrap();
                mount::pivot_root(".", ".").unwrap();
                mount::umount(".", libc::MNT_DETACH).unwrap();
                cache.warm(stat("/a/b/c/file").by(ALICE));
            });
        }
    });
}

fn changes_that_a_walk_does_not_read() {
    make_file(FILE);
    acl::set("a/b/c", 0o755, &[(ALICE.uid, 5)], &[]).unwrap();
    let (cache, lookup) = (Cache::get(), stat(FILE).by(ALICE));
    cache.warm(lookup);
    let (moved, ()) = cache.measure(|| {
        give("a", User::new(0), 0o755);
        chmod("a/b", 0o2571).unwrap();
        chmod("a/b/c", 0o775).unwrap();
    });
    assert_eq!(moved["invalidations"], 0);
    assert!(cache.hits(lookup));
}

/// An ACL is passed over while the group has no rights, so a bit for reading can end a search.
fn chmod_that_brings_an_acl_into_play() {
    make_file(FILE);
    acl::set("a/b", 0o755, &[(ALICE.uid, 0)], &[]).unwrap();
    chmod("a/b", 0o705).unwrap();
    let let_the_group_read = || chmod("a/b", 0o745).unwrap();
    Cache::get().follows(stat(FILE).by(ALICE), let_the_group_read, libc::EACCES);
}

/// In one load of a hundred, a change has the stamp of a key that many of the paths share.
fn thousands_of_changes_elsewhere() {
    assert!((0..3).any(|_| survivors_of_changes_elsewhere() >= 95));
}

/// How many of a hundred paths still hit, with a new module and a new tmpfs.
fn survivors_of_changes_elsewhere() -> usize {
    let others = if is_debug_kernel() { 100 } else { 3000 };
    let cache = Cache::load("eager=1");
    mount::tmpfs("fs");
    let hot: Vec<String> = (0..100)
        .map(|n| format!("fs/hot/a/b/{}/{n}", n / 10))
        .collect();
    make_files(&hot);
    hot.iter().for_each(|path| _ = cache.warm(stat(path)));
    let (moved, ()) = cache.measure(|| {
        for other in (0..others).map(|n| format!("fs/{n}")) {
            fs::create_dir(&other).unwrap();
            assert!(stat(&format!("{other}/.")).run().is_found());
            chmod(&other, 0o750).unwrap();
            rename(&other, format!("{other}.moved"), 0).unwrap();
        }
    });
    assert!(moved["invalidations"] >= 2 * others, "{moved:?}");
    hot.iter().filter(|path| cache.hits(stat(path))).count()
}
