// SPDX-License-Identifier: GPL-2.0

//! A change ends only the entries that depend on it.

use crate::support::{absolute, leaves_hitting, stat, ALICE};
use harness::{
    acl,
    fs::{chmod, make_file, rename},
    mount,
    process::{in_mount_namespace, unshare},
    tests, Test,
};
use std::{env, fs};

pub const TESTS: &[Test] = tests![
    chmod_elsewhere,
    rename_elsewhere,
    mount_elsewhere,
    churn_in_the_same_directory,
    mount_in_another_namespace,
    containers_start_and_stop,
];

const FILE: &str = "a/b/c/file";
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
        chmod("a/other", 0o711).unwrap();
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
    leaves_hitting(&[stat(FILE)], |cache| {
        in_mount_namespace(|| cache.follows(stat(FILE), || mount::tmpfs("a/b"), libc::ENOENT));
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
            in_mount_namespace(|| {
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
