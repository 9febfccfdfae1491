// SPDX-License-Identifier: GPL-2.0

//! One test for each invalidation hook, in which no other hook or check can save the answer.
//!
//! `injected::mutants` relies on that. After an unmount or a change of a mount's flags it is the route
//! that saves it. The hooks for labels and for policy decide nothing without an
//! LSM, so their tests are in `lsm::selinux`.

use crate::support::{
    give, stat, Answer::Failed, Cache, Lookup, ALICE, BOB, FILE, OK, WRONG_ANSWER,
};
use disks::Shutdown;
use harness::{
    acl,
    fs::{chmod, make_dirs, make_file, make_link},
    mount,
    process::user_namespace,
    tests, Test,
};
use libc::{EACCES, ELOOP, ENOENT};
use rustix::mount::{fsconfig_reconfigure, fsconfig_set_flag, fspick, FsPickFlags};
use std::{
    fs::{self, File},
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
    on_failure,
];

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

/// Idmappings die with their mounts, and others take their addresses, over the same dentry.
fn on_mount_free() {
    let cache = Cache::get();
    make_file(FILE);
    give("a/b", BOB, 0o700);
    let lookup = stat("b/c/file").by(ALICE);
    let mapped = |map: &str, count: usize| {
        let users = user_namespace(map);
        let tree = |_| mount::clone_idmapped("a", &users).unwrap();
        (0..count).map(tree).collect::<Vec<File>>()
    };

    let old = mapped("0 0 1\n1001 1000 1", 16);
    for tree in &old {
        cache.warm(lookup.at(tree));
    }
    let (moved, ()) = cache.measure(|| {
        drop(old);
        // They are freed after a grace period. That takes ticks, and a busy host can stop a guest
        // for the whole of one long sleep.
        (0..50).for_each(|_| thread::sleep(Duration::from_millis(10)));
    });
    for tree in &mapped("0 0 1\n1001 1001 1", 64) {
        // Or the cache would step aside after a few.
        cache.set("enabled", 1);
        let answer = lookup.at(tree).run();
        assert_eq!(answer, Failed(EACCES), "{WRONG_ANSWER}");
    }
    assert!(moved["invalidations_mount_free"] >= 16, "{moved:?}");
}

/// Following a link asks xfs, which fails from then on.
fn on_failure() {
    mount::xfs("a");
    make_file(FILE);
    make_link("b", "a/link");
    let shut_down = || Shutdown::Log.stop("a").unwrap();
    announces("failure", stat("a/link/c/file/below"), shut_down, libc::EIO);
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
        let context = fspick(rustix::fs::CWD, "a", FsPickFlags::empty()).unwrap();
        fsconfig_set_flag(&context, "noacl").unwrap();
        fsconfig_reconfigure(&context).unwrap();
    };
    announces("remount", stat(FILE).by(ALICE), ignore_acls, EACCES);
}
