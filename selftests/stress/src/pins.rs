// SPDX-License-Identifier: GPL-2.0

//! The module keeps no mount, dentry, inode or block alive.

use harness::{
    fs::{drop_caches, make_dirs, make_file, make_link, openat, statx, CWD},
    module, mount,
    sys::errno,
    system, tests, Module, Test,
};
use libc::ENOENT;
use std::fs;

pub const TESTS: &[Test] = tests![
    umount_succeeds_at_once,
    drop_caches_frees_as_much,
    deleted_files_blocks_come_back,
];

pub const DISK: &str = "/dev/vdb";

/// Mounts a new ext4 on [`DISK`] at `disk`.
pub fn mount_disk() {
    let options = ["-qF", "-N", "4096", "-J", "size=4", "-E", "nodiscard"];
    mount::format(DISK, "disk", "ext4", &options);
}

/// Has each cache remember something about `directory`, which holds `file`.
fn cache(module: &Module, directory: &str) {
    let look = |name| errno(statx(CWD, format!("{directory}/{name}"), 0));
    assert_eq!(module.warm("hits_whole", || look("file")), 0);
    assert_eq!(module.warm("hits_negative", || look("missing")), ENOENT);
    let list = || fs::read_dir(directory).unwrap().count();
    assert_eq!(module.warm("listing_hits", list), 1);
}

fn umount_succeeds_at_once() {
    let module = Module::load("");
    mount_disk();
    make_file("disk/a/b/file");
    make_link("a", "disk/link");
    cache(&module, "disk/link/b");
    // The disk cannot be opened exclusively for as long as its superblock lives.
    let is_free = || openat(CWD, DISK, libc::O_EXCL).is_ok();
    assert!(!is_free());
    mount::umount("disk", 0).unwrap();
    assert!(is_free());
}

/// How many dentries and inodes there are.
fn population() -> [i64; 2] {
    [system::dentries(), system::inodes()]
}

fn drop_caches_frees_as_much() {
    const DIRECTORIES: usize = 500;
    /// For what the rest of the system does meanwhile.
    const SLACK: i64 = 10;
    (0..DIRECTORIES).for_each(|index| make_file(format!("{index}/a/file")));
    let settle = || {
        (0..3).for_each(|_| drop_caches());
        population()
    };
    // Returns how many were freed, and how many more are left than there were.
    let cycle = || {
        let before = settle();
        for index in 0..DIRECTORIES {
            for (name, exists) in [("file", true), ("missing", false)] {
                let path = format!("{index}/a/{name}");
                (0..12).for_each(|_| assert_eq!(statx(CWD, &path, 0).is_ok(), exists));
            }
            (0..2).for_each(|_| assert_eq!(fs::read_dir(format!("{index}/a")).unwrap().count(), 1));
        }
        let (full, after) = (population(), settle());
        [0, 1].map(|kind| (full[kind] - after[kind], after[kind] - before[kind]))
    };

    module::unload_if_loaded().unwrap();
    let stock = cycle();
    let module = Module::load("eager=1");
    let loaded = cycle();
    println!("dentries and inodes (freed, left): {stock:?} without the module, {loaded:?} with it");
    assert!(module.counter("hits") >= 10 * DIRECTORIES as i64);
    for ((stock_freed, stock_left), (freed, left)) in stock.into_iter().zip(loaded) {
        assert!(stock_freed >= 3 * DIRECTORIES as i64 - SLACK);
        assert!(freed >= stock_freed - SLACK && left <= stock_left.max(0) + SLACK);
    }
}

fn deleted_files_blocks_come_back() {
    const BYTES: usize = 4 << 20;
    let module = Module::load("");
    mount_disk();
    make_dirs("disk/a/b");
    let free_bytes = || {
        rustix::fs::sync();
        let status = rustix::fs::statfs("disk").unwrap();
        status.f_bfree as usize * status.f_bsize as usize
    };
    let before = free_bytes();
    fs::write("disk/a/b/file", vec![1; BYTES]).unwrap();
    cache(&module, "disk/a/b");
    assert!(free_bytes() <= before - BYTES);
    fs::remove_file("disk/a/b/file").unwrap();
    assert_eq!(free_bytes(), before);
}
