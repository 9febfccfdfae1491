// SPDX-License-Identifier: GPL-2.0

//! One test for each invalidation hook, in which no other hook or check can save the answer.
//!
//! `injected::mutants` relies on that. The hooks for labels and for policy decide nothing without an
//! LSM, so their tests are in `lsm::selinux`.

use crate::support::{give, stat, Answer::Failed, Cache, Lookup, ALICE, BOB, OK, WRONG_ANSWER};
use harness::{
    acl,
    fs::{chmod, make_dirs, make_file, make_link, CWD},
    mount,
    sys::{check, cstr, new_file},
    tests, Test,
};
use libc::{EACCES, ELOOP, ENOENT, ENOTDIR};
use std::{
    fs::{self, File},
    os::fd::AsRawFd,
    thread,
    time::Duration,
};

pub const TESTS: &[Test] = tests![
    on_move,
    on_drop,
    on_delete,
    on_create,
    on_kill,
    on_setattr,
    on_acl,
    on_mount_over,
    on_umount,
    on_mount_flags,
    on_mount_free,
    on_remount,
];

const FILE: &str = "a/b/c/file";

/// As [`Cache::follows`], for a `change` that `hook` must announce.
#[track_caller]
pub fn announces(hook: &str, lookup: Lookup, change: impl FnOnce(), errno: i32) {
    let cache = Cache::get();
    let mut announced = 0;
    let counter = format!("invalidations_{hook}");
    let change = || announced = cache.measure(change).0[&counter];
    cache.follows(lookup, change, errno);
    assert!(announced > 0, "{counter} did not move");
}

fn on_move() {
    make_file(FILE);
    let rename = || fs::rename("a/b", "a/moved").unwrap();
    announces("move", stat(FILE), rename, ENOENT);
}

/// A file that is open is unhashed when it is unlinked.
fn on_drop() {
    make_file(FILE);
    let _held = File::open(FILE).unwrap();
    let unlink = || fs::remove_file(FILE).unwrap();
    announces("drop", stat("a/b/c/file/below"), unlink, ENOENT);
}

/// One that is not open leaves a negative dentry.
fn on_delete() {
    make_file(FILE);
    let unlink = || fs::remove_file(FILE).unwrap();
    announces("delete", stat("a/b/c/file/below"), unlink, ENOENT);
}

fn on_create() {
    make_dirs("a/b/c");
    announces("create", stat(FILE), || make_file(FILE), OK);
}

/// A negative dentry is reclaimed, so the file gets a new one, which nothing watches.
///
/// Reclaim in a cgroup leaves the module's own entries alone, as `drop_caches` would not.
fn on_kill() {
    make_dirs("a/b/c");
    let _held = File::open("a/b/c").unwrap();
    let _cache = Cache::get();
    let group = format!("/sys/fs/cgroup/test{}", std::process::id());
    fs::write("/sys/fs/cgroup/cgroup.subtree_control", "+memory").unwrap();
    make_dirs(&group);
    fs::write(format!("{group}/cgroup.procs"), "0").unwrap();
    assert_eq!(stat(FILE).run(), Failed(ENOENT));
    fs::write("/sys/fs/cgroup/cgroup.procs", "0").unwrap();

    let reclaim_and_create = || {
        // This ends with EAGAIN, when there is no more to take.
        let _ = fs::write(format!("{group}/memory.reclaim"), "1G");
        File::create(FILE).unwrap();
    };
    announces("kill", stat(FILE), reclaim_and_create, OK);
    fs::remove_dir(group).unwrap();
}

fn on_setattr() {
    make_file(FILE);
    let close = || chmod("a/b", 0o700).unwrap();
    announces("setattr", stat(FILE).by(ALICE), close, EACCES);
}

fn on_acl() {
    make_file(FILE);
    let ban = || acl::set("a/b", 0o755, &[(ALICE.uid, 0)], &[]).unwrap();
    announces("acl", stat(FILE).by(ALICE), ban, EACCES);
}

fn on_mount_over() {
    make_file(FILE);
    announces("mount", stat(FILE), || mount::tmpfs("a/b"), ENOENT);
}

/// The mount is busy, so it outlives its place in the tree.
fn on_umount() {
    mount::tmpfs("a/mount");
    make_file("a/mount/c/file");
    let _held = File::open("a/mount").unwrap();
    let detach = || mount::umount("a/mount", libc::MNT_DETACH).unwrap();
    announces("umount", stat("a/mount/c/file"), detach, ENOENT);
}

fn on_mount_flags() {
    make_file(FILE);
    make_link("b", "a/link");
    mount::bind("a", "a");
    let flags = libc::MS_REMOUNT | libc::MS_BIND | libc::MS_NOSYMFOLLOW;
    let forbid = || mount::change("a", flags).unwrap();
    announces("mount_flags", stat("a/link/c/file"), forbid, ELOOP);
}

/// Mounts that were never attached die, and others take their addresses, over the same dentry.
fn on_mount_free() {
    let cache = Cache::get();
    make_file("a/b/file");
    mount::bind("a", "a");
    let lookup = stat("b/file/below");
    let clone = |flags: u32| {
        let (path, flags) = (c"a".as_ptr(), flags | libc::OPEN_TREE_CLONE);
        // SAFETY: `path` is a C string, and the descriptor is new.
        unsafe { new_file(libc::syscall(libc::SYS_open_tree, *CWD, path, flags)) }.unwrap()
    };
    // Only a recursive clone has this mount, which hides the file.
    mount::tmpfs("a/b");

    let old: Vec<File> = (0..16).map(|_| clone(0)).collect();
    for tree in &old {
        cache.warm_missing(lookup.at(tree), ENOTDIR);
    }
    let (moved, ()) = cache.measure(|| drop(old));
    // A mount is freed after a grace period.
    thread::sleep(Duration::from_millis(200));
    let new: Vec<File> = (0..64).map(|_| clone(libc::AT_RECURSIVE as u32)).collect();
    for tree in &new {
        let answer = lookup.at(tree).run();
        assert_eq!(answer, Failed(ENOENT), "{WRONG_ANSWER}");
    }
    assert!(moved["invalidations_mount_free"] >= 16, "{moved:?}");
}

/// btrfs can stop honouring ACLs. mount(2) would set the mount's flags too, so this uses fspick(2).
fn on_remount() {
    mount::btrfs("a");
    make_file(FILE);
    give("a/b", BOB, 0o700);
    acl::set("a/b", 0o700, &[(ALICE.uid, 5)], &[]).unwrap();
    // A remount frees the dentries that are not in use.
    let _held = File::open(FILE).unwrap();

    let ignore_acls = || {
        const SET_FLAG: i32 = 0;
        const RECONFIGURE: i32 = 7;
        let path = cstr("a");
        // SAFETY: `path` is a C string, and the descriptor is new.
        let context = unsafe { new_file(libc::syscall(libc::SYS_fspick, *CWD, path.as_ptr(), 0)) };
        let context = context.unwrap();
        for (command, key) in [
            (SET_FLAG, c"noacl".as_ptr()),
            (RECONFIGURE, std::ptr::null()),
        ] {
            let fd = context.as_raw_fd();
            // SAFETY: `key` is a C string or null, and there is no value.
            check(unsafe { libc::syscall(libc::SYS_fsconfig, fd, command, key, 0usize, 0) })
                .unwrap();
        }
    };
    announces("remount", stat(FILE).by(ALICE), ignore_acls, EACCES);
}
