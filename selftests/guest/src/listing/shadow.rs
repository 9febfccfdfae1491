// SPDX-License-Identifier: GPL-2.0

//! Shadow mode catches a listing that is wrong, and returns the file system's answer.

use super::{
    disk::EXT4,
    reader::{list, names, Reader},
    rig::{drop_dentries, populate},
};
use crate::injected::require_test_build;
use harness::{kmsg::KernelLog, tests, Test};
use std::{fs, os::unix::fs::MetadataExt};

pub const TESTS: &[Test] = tests![
    catches_a_missing_entry,
    catches_a_false_absence,
    catches_a_wrong_inode
];

/// Writes `path` anew behind the cache's back. `look` must find it, and cause one mismatch.
fn catches(path: &str, look: fn()) {
    require_test_build();
    EXT4.with(|rig| {
        populate("dir", 3);
        let (_pin, mut log) = (Reader::open("dir"), KernelLog::from_now());
        rig.learn("dir");
        rig.module.set("shadow", 1);
        rig.module.set("ignore_changes", 3 << 16);
        fs::write("new", "new").unwrap();
        fs::rename("new", path).unwrap();
        drop_dentries();
        assert_eq!(rig.module.counter("shadow_mismatches"), 0);
        look();
        assert_eq!(rig.module.counter("shadow_mismatches"), 1);
        assert!(log.take().contains("shadow mismatch"));
    });
}

fn catches_a_missing_entry() {
    catches("dir/hidden", || {
        assert!(names(&list("dir")).contains(&"hidden"))
    });
}

fn catches_a_false_absence() {
    catches("dir/hidden", || assert!(fs::metadata("dir/hidden").is_ok()));
}

fn catches_a_wrong_inode() {
    catches("dir/file0001", || {
        let ino = fs::metadata("dir/file0001").unwrap().ino();
        assert!(list("dir").iter().any(|entry| entry.ino == ino));
    });
}
