// SPDX-License-Identifier: GPL-2.0

//! The system calls that change a tree. `filesystems` repeats these on each admitted file system.

use crate::support::{give, lstat, stat, Answer::Failed, Cache, ALICE, BOB, FILE, OK};
use harness::{
    acl,
    fs::{chmod, make_dirs, make_file, make_link, rename},
    tests, Test, User,
};
use libc::{EACCES, ENOENT, ENOTDIR};
use std::{
    fs::{self, File},
    os::unix::fs::{chown, PermissionsExt},
};

pub const TESTS: &[Test] = tests![
    rename_each_component,
    rename_over,
    rename_exchange,
    rename_into_private_directory,
    unlink,
    rmdir,
    create,
    replace_symlink,
    chmod_each_directory,
    close_a_directory_that_all_could_search,
    fchmod,
    chown_and_chgrp,
    remove_acl,
];

fn rename_each_component() {
    let cache = Cache::get();
    make_file(FILE);
    for path in ["a", "a/b", "a/b/c", FILE] {
        cache.follows(stat(FILE), || rename(path, "away", 0).unwrap(), ENOENT);
        rename("away", path, 0).unwrap();
        cache.demand(stat(FILE), OK);
    }
}

fn rename_over() {
    make_file(FILE);
    make_file("new");
    Cache::get().follows(stat(FILE), || rename("new", FILE, 0).unwrap(), OK);
}

fn rename_exchange() {
    let cache = Cache::get();
    make_file(FILE);
    make_file("x/c/file");
    for (from, to) in [("a/b", "x"), ("x", "a/b")] {
        let exchange = || rename(from, to, libc::RENAME_EXCHANGE).unwrap();
        cache.follows(stat(FILE), exchange, OK);
    }
}

/// The directories end up under the same names, but one of them is another.
fn rename_into_private_directory() {
    make_file(FILE);
    make_dirs("private");
    give("private", BOB, 0o700);
    let swap = || {
        rename("a/b", "private/b", 0).unwrap();
        rename("private", "a", 0).unwrap();
    };
    Cache::get().follows(stat(FILE).by(ALICE), swap, EACCES);
}

fn unlink() {
    let cache = Cache::get();
    make_file(FILE);
    fs::hard_link(FILE, "a/b/c/twin").unwrap();
    cache.follows(stat(FILE), || fs::remove_file(FILE).unwrap(), ENOENT);
    cache.warm(stat("a/b/c/twin"));
}

/// The path only passes through the directory.
fn rmdir() {
    make_file(FILE);
    make_dirs("a/empty");
    let remove = || fs::remove_dir("a/empty").unwrap();
    Cache::get().follows(stat("a/empty/../b/c/file"), remove, ENOENT);
}

fn create() {
    let cache = Cache::get();
    make_dirs("a/b");
    // Not every file system keeps the negative dentry that a negative entry needs.
    assert_eq!(cache.warm_until("hits", stat(FILE)), Failed(ENOENT));
    cache.demand(stat(FILE), ENOENT);
    make_file("a/b/c");
    cache.demand(stat(FILE), ENOTDIR);
    let replace = || {
        fs::remove_file("a/b/c").unwrap();
        make_file(FILE);
    };
    cache.follows(stat(FILE), replace, OK);
}

fn replace_symlink() {
    let cache = Cache::get();
    make_file("one/file");
    make_file("two/file");
    make_link("../one", "a/link");
    make_link("../two", "a/next");
    let switch = || rename("a/next", "a/link", 0).unwrap();
    cache.follows(stat("a/link/file"), switch, OK);
    let remove = || fs::remove_file("a/link").unwrap();
    cache.warm(lstat("a/link"));
    cache.follows(stat("a/link/file"), remove, ENOENT);
    cache.demand(lstat("a/link"), ENOENT);
}

fn chmod_each_directory() {
    let cache = Cache::get();
    make_file(FILE);
    for path in [".", "a", "a/b", "a/b/c"] {
        cache.follows(stat(FILE).by(ALICE), || chmod(path, 0o744).unwrap(), EACCES);
        chmod(path, 0o711).unwrap();
    }
}

/// Linux 7.3 passes such a directory without asking its file system, or looking at its owners.
fn close_a_directory_that_all_could_search() {
    let cache = Cache::get();
    make_file(FILE);
    let lookup = stat(FILE).by(ALICE);
    let (root, group) = (User::new(0), User { uid: 0, ..ALICE });
    for (owner, mode) in [(root, 0o754), (group, 0o745), (ALICE, 0o655)] {
        give("a/b", owner, 0o755);
        cache.follows(lookup, || chmod("a/b", mode).unwrap(), EACCES);
    }
    // The mode goes on saying that all may search.
    give("a/b", root, 0o755);
    let except = || acl::set("a/b", 0o755, &[(ALICE.uid, 0)], &[]).unwrap();
    cache.follows(lookup, except, EACCES);
}

fn fchmod() {
    make_file(FILE);
    let directory = File::open("a/b").unwrap();
    let close = || {
        let mode = fs::Permissions::from_mode(0o700);
        directory.set_permissions(mode).unwrap();
    };
    Cache::get().follows(stat(FILE).by(ALICE), close, EACCES);
}

fn chown_and_chgrp() {
    let cache = Cache::get();
    make_file(FILE);
    // Root stays in the group or the owner, since overlayfs searches as root too.
    give("a/b", User { gid: 0, ..ALICE }, 0o710);
    let take = || chown("a/b", Some(BOB.uid), None).unwrap();
    cache.follows(stat(FILE).by(ALICE), take, EACCES);
    give("a/b", User { uid: 0, ..ALICE }, 0o710);
    let regroup = || chown("a/b", None, Some(BOB.gid)).unwrap();
    cache.follows(stat(FILE).by(ALICE), regroup, EACCES);
}

fn remove_acl() {
    let cache = Cache::get();
    make_file(FILE);
    let member = User {
        groups: &[50],
        ..ALICE
    };
    acl::set("a/b", 0o700, &[], &[(50, 1)]).unwrap();
    let revoke = || acl::set("a/b", 0o700, &[], &[(51, 1)]).unwrap();
    cache.follows(stat(FILE).by(member), revoke, EACCES);
    acl::set("a/b", 0o700, &[(ALICE.uid, 1)], &[]).unwrap();
    cache.follows(stat(FILE).by(ALICE), || acl::remove("a/b").unwrap(), EACCES);
}
