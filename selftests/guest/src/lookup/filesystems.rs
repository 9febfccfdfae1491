// SPDX-License-Identifier: GPL-2.0

//! The admitted file systems: each hits, and follows every change. The other topics use ext4.

use super::changes;
use crate::support::{in_directory, run, stat, Cache};
use harness::{fs::make_file, mount, tests, Test};

pub const TESTS: &[Test] = tests![tmpfs, xfs, btrfs, overlayfs];

fn follows_every_change(root: &str) {
    for test in changes::TESTS {
        in_directory(&format!("{root}/{}", test.name), test.run);
    }
}

fn tmpfs() {
    mount::tmpfs("fs");
    follows_every_change("fs");
}

fn xfs() {
    mount::xfs("fs");
    follows_every_change("fs");
}

fn btrfs() {
    mount::btrfs("fs");
    follows_every_change("fs");

    // A subvolume is removed by an ioctl, files and all.
    run("btrfs", &["-q", "subvolume", "create", "fs/volume"]);
    make_file("fs/volume/a/file");
    let delete = || run("btrfs", &["-q", "subvolume", "delete", "fs/volume"]);
    Cache::get().follows(stat("fs/volume/a/file"), delete, libc::ENOENT);
}

fn overlayfs() {
    mount::overlay("lower", "upper", "fs", "");
    follows_every_change("fs");
}
