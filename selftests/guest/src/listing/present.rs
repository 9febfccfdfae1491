// SPDX-License-Identifier: GPL-2.0

//! The lookup of a listed name is counted, and left to the file system.

use super::{
    disk::{Disk, BTRFS, EXT4, XFS},
    reader::{list, names, Reader},
    rig::{drop_dentries, populate, Rig},
};
use crate::support::WRONG_ANSWER;
use harness::{
    fs::{make_dirs, make_file, make_link, rename},
    sys::errno,
    tests, Test,
};
use std::{fs, os::unix::fs::MetadataExt};

pub const TESTS: &[Test] = tests![
    follows_each_change,
    follows_each_change_inline,
    on_each_disk_and_at_any_size,
    a_damaged_inode_fails_as_before,
    a_damaged_index_hides_names_as_before,
];

/// Looks up each of `paths` afresh, and demands the stock answers. Returns `listing_present`.
#[track_caller]
fn listed(rig: &Rig, paths: &[impl AsRef<str>]) -> i64 {
    let identify = |path: &str| match fs::symlink_metadata(path) {
        Ok(status) => Ok((status.ino(), status.mode())),
        Err(error) => Err(error.raw_os_error()),
    };
    let look = || -> Vec<_> {
        drop_dentries();
        paths.iter().map(|path| identify(path.as_ref())).collect()
    };
    let (moved, answers) = rig.module.measure(look);
    assert_eq!(answers, rig.stock(look), "{WRONG_ANSWER}");
    moved["listing_present"]
}

fn changes(rig: &Rig) {
    const PATHS: [&str; 4] = ["dir/a", "dir/b", "dir/c", "dir/d"];
    rig.stock(|| {
        make_file("dir/a");
        make_dirs("dir/b");
        make_link("a", "dir/c");
    });
    let _pin = Reader::open("dir");
    let after = |present: i64, change: &dyn Fn()| {
        rig.learn("dir");
        change();
        assert_eq!(listed(rig, &PATHS), present);
    };
    let moving = |from, to, flags| move || rename(PATHS[from], PATHS[to], flags).unwrap();
    after(3, &|| ());
    after(3, &moving(0, 1, libc::RENAME_EXCHANGE));
    after(4, &|| fs::hard_link("dir/b", "dir/d").unwrap());
    after(3, &moving(2, 3, 0));
    after(4, &moving(1, 2, libc::RENAME_WHITEOUT));
    after(3, &|| fs::remove_dir("dir/a").unwrap());
}

fn follows_each_change() {
    EXT4.with(changes);
    EXT4.fsck();
}

fn follows_each_change_inline() {
    Disk::new("ext4", &["-b1024", "-Oinline_data,^filetype"]).with(changes);
}

fn on_each_disk_and_at_any_size() {
    for (disk, count) in [(EXT4, 3), (EXT4, 300), (XFS, 3), (BTRFS, 3)] {
        disk.with(|rig| {
            let dir = format!("dir{count}");
            rig.stock(|| populate(&dir, count));
            let _pin = Reader::open(&dir);
            rig.learn(&dir);
            assert_eq!(listed(rig, &[dir + "/file0001"]), 1, "{}", disk.kind);
        });
    }
}

fn a_damaged_inode_fails_as_before() {
    let disk = Disk::new("ext4", &["-b4096", "-O^metadata_csum", "-Linode"]);
    disk.with(|_| make_file("../damaged/file"));
    let unlinked = "set_inode_field damaged/file links_count 0";
    disk.run("debugfs", &["-w", "-R", unlinked]);
    disk.with(|rig| {
        let _pin = Reader::open("../damaged");
        rig.learn("../damaged");
        let (moved, status) = rig.module.measure(|| fs::metadata("../damaged/file"));
        assert_eq!(
            (errno(status), moved["listing_present"]),
            (libc::EUCLEAN, 1)
        );
    });
}

/// With another seed, ext4 still lists names that it looks for in the wrong block.
fn a_damaged_index_hides_names_as_before() {
    let disk = Disk::new("ext4", &["-b1024", "-O^metadata_csum", "-Lindex"]);
    disk.with(|_| drop(populate("../damaged", 300)));
    disk.run("debugfs", &["-w", "-R", "set_super_value hash_seed random"]);
    disk.with(|rig| {
        let _pin = Reader::open("../damaged");
        let entries = list("../damaged");
        let in_damaged = |name| format!("../damaged/{name}");
        let paths: Vec<_> = names(&entries).into_iter().map(in_damaged).collect();
        assert_eq!(listed(rig, &paths), 0);
        assert!(paths.iter().any(|path| fs::metadata(path).is_err()));
    });
}
