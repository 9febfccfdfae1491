// SPDX-License-Identifier: GPL-2.0

//! `ENOENT` and `ENOTDIR` for a whole path.

use crate::support::{give, lstat, open, stat, Cache, ALICE, BOB, OK};
use harness::{
    fs::{chmod, make_dirs, make_file, make_link, rename},
    mount, tests, Test,
};
use libc::{EACCES, ENOENT, ENOTDIR};
use std::{fs, os::unix::net::UnixListener};

pub const TESTS: &[Test] = tests![
    missing_at_each_depth,
    ended_by_each_kind_of_creation,
    ended_by_rename,
    ended_by_mount,
    enotdir_ends_with_the_file,
    create_is_not_refused,
    hidden_from_those_who_cannot_search,
];

const DEEP: &str = "1/2/3/4/5/6/7/8/9/file";

fn missing_at_each_depth() {
    let cache = Cache::get();
    for depth in 1..=9 {
        cache.warm_missing(stat(DEEP), ENOENT);
        fs::create_dir(&DEEP[..2 * depth]).unwrap();
        cache.demand(stat(&DEEP[..2 * depth]), OK);
    }
    cache.follows(stat(DEEP), || make_file(DEEP), OK);
}

fn ended_by_each_kind_of_creation() {
    const NAME: &str = "a/b/name";
    let cache = Cache::get();
    make_file("a/b/file");
    let creations: [fn(); 5] = [
        || make_file(NAME),
        || make_link("nowhere", NAME),
        || fs::hard_link("a/b/file", NAME).unwrap(),
        || drop(UnixListener::bind(NAME).unwrap()),
        || make_dirs(NAME),
    ];
    for (index, create) in creations.into_iter().enumerate() {
        cache.follows(lstat(NAME), create, OK);
        rename(NAME, format!("made{index}"), 0).unwrap();
    }
}

fn ended_by_rename() {
    let cache = Cache::get();
    make_dirs("1/2/3");
    make_file("staged/5/6/7/8/9/file");
    cache.follows(stat(DEEP), || rename("staged", "1/2/3/4", 0).unwrap(), OK);

    // The missing name's own dentry is untouched: a directory above it is replaced.
    make_dirs("a/b");
    make_file("full/b/file");
    let exchange = || rename("full", "a", libc::RENAME_EXCHANGE).unwrap();
    cache.follows(stat("a/b/file"), exchange, OK);
}

fn ended_by_mount() {
    make_dirs("a/b");
    make_file("full/b/file");
    Cache::get().follows(stat("a/b/file"), || mount::bind("full", "a"), OK);
}

fn enotdir_ends_with_the_file() {
    let cache = Cache::get();
    make_file("a/b");
    make_file("directory/c/file");
    cache.warm_missing(stat("a/b/c/file"), ENOTDIR);
    let exchange = || rename("directory", "a/b", libc::RENAME_EXCHANGE).unwrap();
    cache.follows(stat("a/b/c/file"), exchange, OK);
}

fn create_is_not_refused() {
    let cache = Cache::get();
    make_dirs("a/b");
    cache.warm_missing(open("a/b/file", libc::O_WRONLY), ENOENT);
    cache.demand(open("a/b/file", libc::O_WRONLY | libc::O_CREAT), OK);
    cache.demand(open("a/b/file", libc::O_WRONLY), OK);
}

fn hidden_from_those_who_cannot_search() {
    let cache = Cache::get();
    make_file("a/b/file");
    for (path, errno) in [("a/b/missing/x", ENOENT), ("a/b/file/x", ENOTDIR)] {
        give("a/b", ALICE, 0o700);
        cache.warm_missing(stat(path).by(ALICE), errno);
        cache.demand(stat(path).by(BOB), EACCES);
        cache.follows(stat(path).by(ALICE), || chmod("a/b", 0).unwrap(), EACCES);
    }
}
