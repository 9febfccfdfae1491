// SPDX-License-Identifier: GPL-2.0

//! Negative dentries: the additional ones, and the bound on them all.

pub mod floods;
pub mod in_memory;
pub mod races;
pub mod vacated;

use harness::{
    fs::{openat2, CWD},
    sys::errno,
    system::unused_negatives,
};
use std::fs;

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

fn create_and_unlink(name: &str) {
    fs::File::create(name).unwrap();
    fs::remove_file(name).unwrap();
}
