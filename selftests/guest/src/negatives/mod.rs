// SPDX-License-Identifier: GPL-2.0

//! Negative dentries: the additional ones, and the bound on them all.

pub mod bystanders;
pub mod floods;
pub mod in_memory;
pub mod limits;
pub mod locks;
pub mod races;
pub mod trouble;
pub mod vacated;

use harness::{
    fs::{openat2, CWD},
    sys::errno,
    system::unused_negatives,
};
use std::{
    fs, thread,
    time::{Duration, Instant},
};

/// Looks up `path`, which must not exist, `times` times.
#[track_caller]
fn miss(path: &str, times: usize) {
    for _ in 0..times {
        assert_eq!(errno(fs::symlink_metadata(path)), libc::ENOENT, "{path}");
    }
}

/// Whether the kernel can tell that `path` is missing without asking the file system.
#[track_caller]
fn known_missing(path: &str) -> bool {
    match errno(openat2(CWD, path, libc::O_PATH, libc::RESOLVE_CACHED)) {
        libc::ENOENT => true,
        libc::EAGAIN | 0 => false,
        other => panic!("{path}: error {other}"),
    }
}

/// `count` names that begin with `prefix`.
fn names(prefix: &str, count: usize) -> Vec<String> {
    (0..count).map(|n| format!("{prefix}{n}")).collect()
}

/// Looks up each of `names` once.
#[track_caller]
fn round(names: &[String]) {
    names.iter().for_each(|name| miss(name, 1));
}

/// How many of `names` have a dentry.
fn survivors(names: &[String]) -> usize {
    names.iter().filter(|name| known_missing(name)).count()
}

/// Waits for something that a worker does.
#[track_caller]
fn eventually(mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed().as_secs() < 60, "it never happened");
        thread::sleep(Duration::from_millis(5));
    }
}

fn create_and_unlink(name: &str) {
    fs::File::create(name).unwrap();
    fs::remove_file(name).unwrap();
}
