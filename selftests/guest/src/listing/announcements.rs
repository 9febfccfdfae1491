// SPDX-License-Identifier: GPL-2.0

//! One test for each hook that announces a change. It gets a wrong answer without that hook.

use super::{
    disk::{EXT4, XFS},
    reader::list,
    rig::{drop_dentries, populate},
    updates,
};
use crate::support::WRONG_ANSWER;
use harness::{fs::make_dirs, sys::errno, tests, Test};
use std::{fs, os::unix::fs::symlink};

pub const TESTS: &[Test] = tests![
    on_added,
    on_removed,
    on_moved = EXT4.with(updates::moving_a_directory),
    on_failed,
    on_gone,
];

fn on_added() {
    EXT4.with(|rig| {
        rig.stock(|| populate("dir", 3));
        rig.follows("dir", true, || make_dirs("dir/new"));
    });
}

fn on_removed() {
    EXT4.with(|rig| {
        populate("dir", 3);
        rig.follows("dir", true, || fs::remove_file("dir/file0001").unwrap());
    });
}

/// Only a damaged file system leaves a change half made, so this checks that the listing is dropped.
fn on_failed() {
    XFS.with(|rig| {
        populate("dir", 3);
        rig.learn("dir");
        rig.served(|| list("dir"));
        let refused_by_xfs = symlink("x".repeat(2000), "dir/link");
        assert_eq!(errno(refused_by_xfs), libc::ENAMETOOLONG);
        let (moved, _) = rig.module.measure(|| list("dir"));
        assert_eq!(moved["listing_hits"], 0, "{WRONG_ANSWER}");
    });
}

fn on_gone() {
    EXT4.with(|rig| {
        // The second directory gets the first one's dentry, and another inode.
        make_dirs("dir");
        rig.learn("dir");
        rig.served(|| list("dir"));
        fs::remove_dir("dir").unwrap();
        make_dirs("takes-the-inode");
        make_dirs("dir");
        list("dir");
        let entries = rig.served(|| list("dir"));
        rig.assert_stock("dir", &entries);

        rig.learn("dir");
        drop_dentries();
        assert_eq!(rig.module.counter("listing_directories"), 0);
    });
}
