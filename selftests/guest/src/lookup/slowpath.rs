// SPDX-License-Identifier: GPL-2.0

//! The file systems and directories that must have their say in every walk.

use crate::support::{fuse, require, run, stat, Cache, OK, SET_POLICY};
use harness::{
    fs::{ioctl, make_dirs, make_file, make_link, rename},
    mount,
    process::spawn,
    sys::check,
    tests, Test,
};
use libc::ENOENT;
use rustix::fs::{ioctl_getflags, ioctl_setflags, IFlags};
use std::{
    fs::{self, File},
    io::{self, Read, Write},
    os::fd::AsRawFd,
    sync::atomic::Ordering::SeqCst,
};

pub const TESTS: &[Test] = tests![
    fuse_sees_every_lookup,
    fuse_with_cached_names,
    ninep,
    overlay_on_ninep,
    root_of_an_overlay_on_ninep,
    procfs,
    magic_links,
    casefolded,
    casefolded_tmpfs,
    encrypted,
    automount,
];

/// Demands that only the way to the file system of `path` is skipped.
#[track_caller]
fn is_walked(cache: &Cache, path: &str) {
    cache.refuses(stat(path), OK, "miss_filesystem");
    let moved = cache.count(stat(path));
    let counts = ["partial_hits", "miss_filesystem", "hits"].map(|name| moved[name]);
    assert_eq!(counts, [1, 1, 0], "{moved:?}");
}

fn fuse_sees_every_lookup() {
    const PATH: &str = "a/b/fuse/x/y";
    let cache = Cache::get();
    let server = fuse::Server::mount("a/b/fuse", 0);
    is_walked(&cache, PATH);
    let before = server.lookups.load(SeqCst);
    (0..10).for_each(|_| assert!(stat(PATH).run().is_found()));
    assert_eq!(server.lookups.load(SeqCst) - before, 20);
    server.empty.store(true, SeqCst);
    cache.demand(stat(PATH), ENOENT);
}

fn fuse_with_cached_names() {
    let cache = Cache::get();
    let server = fuse::Server::mount("a/b/fuse", 3600);
    is_walked(&cache, "a/b/fuse/x/y");
    assert_eq!(server.lookups.load(SeqCst), 2);
}

fn ninep() {
    let cache = Cache::get();
    mount::bind("/run/host/usr", "a/b/usr");
    is_walked(&cache, "a/b/usr/bin/env");
    // The way there is still watched.
    rename("a", "moved", 0).unwrap();
    cache.demand(stat("a/b/usr/bin/env"), ENOENT);
}

fn overlay_on_ninep() {
    let cache = Cache::get();
    mount::overlay("/run/host/usr", "upper", "a/b/merged", "");
    is_walked(&cache, "a/b/merged/bin/env");
}

/// It has `d_weak_revalidate`, so a walk that ends there must be made, but not one that passes.
fn root_of_an_overlay_on_ninep() {
    const PATH: &str = "a/b/merged/own/file";
    if !fs::read_to_string("/proc/mounts")
        .unwrap()
        .contains(" /run/host 9p ")
    {
        harness::skip("the host's files do not come by 9p");
    }
    let cache = Cache::get();
    mount::overlay("/run/host/usr", "upper", "a/b/merged", "");
    make_file(PATH);
    make_link("..", "a/b/merged/own/up");
    cache.warm(stat(PATH));
    for path in [
        "a/b/merged",
        "a/b/merged/.",
        "a/b/merged/own/..",
        "a/b/merged/own/up",
    ] {
        cache.refuses(stat(path), OK, "miss_filesystem");
    }
    rename("a/b/merged/own", "a/b/merged/moved", 0).unwrap();
    cache.demand(stat(PATH), ENOENT);
}

fn procfs() {
    let cache = Cache::get();
    mount::new("proc", "a/b/proc", "proc", "");
    let child = spawn(std::thread::park);
    let path = format!("a/b/proc/{}/status", child.pid());
    is_walked(&cache, &path);
    drop(child);
    cache.demand(stat(&path), ENOENT);
}

/// The walk comes back to ext4, but where it lands changes with no change to any dentry.
fn magic_links() {
    let cache = Cache::get();
    make_file("one/a/file");
    make_file("two/a/file");
    make_link("/proc/self/cwd", "links/cwd");
    let links = File::open("links").unwrap();
    for directory in ["one", "../two"] {
        std::env::set_current_dir(directory).unwrap();
        let lookup = stat("cwd/a/file").at(&links);
        cache.refuses(lookup, OK, "miss_filesystem");
        assert_eq!(lookup.run(), stat("a/file").run());
    }
}

fn ext4_with(feature: &str) {
    let features = format!("^has_journal,{feature}");
    let options = ["-qF", "-N1024", "-Enodiscard", "-O", &features];
    mount::format("/dev/vdb", "a/b/fs", "ext4", &options);
    make_dirs("a/b/fs/special");
}

fn casefolded() {
    const CASEFOLD: IFlags = IFlags::from_bits_retain(0x4000_0000);
    let cache = Cache::get();
    ext4_with("casefold");
    let special = File::open("a/b/fs/special").unwrap();
    ioctl_setflags(&special, ioctl_getflags(&special).unwrap() | CASEFOLD).unwrap();
    drop(special);

    make_file("a/b/fs/special/Dir/File");
    is_walked(&cache, "a/b/fs/special/DIR/file");
    fs::remove_file("a/b/fs/special/dir/FILE").unwrap();
    cache.demand(stat("a/b/fs/special/DIR/file"), ENOENT);
}

/// A name that has been missed again and again is then made in another case.
fn casefolded_tmpfs() {
    const PATH: &str = "a/b/fs/special/DIR/file";
    let cache = Cache::get();
    make_dirs("a/b/fs");
    let mounted = mount::mount("tmpfs", "a/b/fs", "tmpfs", 0, "casefold");
    require("casefolding on tmpfs", libc::EINVAL, mounted);
    make_dirs("a/b/fs/special");
    let (moved, ()) = cache.measure(|| {
        cache.demand(stat(PATH), ENOENT);
        run("chattr", &["+F", "a/b/fs/special"]);
        cache.demand(stat(PATH), ENOENT);
    });
    assert!(moved["partial_hits"] > 0, "{moved:?}");

    make_file("a/b/fs/special/Dir/File");
    is_walked(&cache, PATH);
    fs::remove_file("a/b/fs/special/dir/FILE").unwrap();
    let moved = cache.refuses(stat(PATH), ENOENT, "miss_filesystem");
    let negatives = ["negative_answered", "negative_kept_in_memory"];
    assert_eq!(negatives.map(|name| moved[name]), [0, 0]);
    make_file("a/b/fs/special/dir/FILE");
    is_walked(&cache, PATH);
}

fn encrypted() {
    const ADD_KEY: u64 = 0xc050_6617;
    const REMOVE_KEY: u64 = 0xc040_6618;
    const PATH: &str = "a/b/fs/special/dir/file";
    let cache = Cache::get();
    ext4_with("encrypt");

    // A key specifier of 40 bytes, whose identifier the kernel fills in; the key's size; the key.
    let mut key = [0u8; 80 + 64];
    (key[0], key[40]) = (2, 64);
    key[80..].fill(7);
    // SAFETY: `key` is a `struct fscrypt_add_key_arg`.
    unsafe { ioctl("a/b/fs", ADD_KEY, &mut key) }.unwrap();
    // Version 2, AES-256-XTS for contents and AES-256-CTS for names.
    let mut policy = [0u8; 24];
    policy[..3].copy_from_slice(&[2, 1, 4]);
    policy[8..].copy_from_slice(&key[8..24]);
    // SAFETY: `policy` is a `struct fscrypt_policy_v2`.
    unsafe { ioctl("a/b/fs/special", SET_POLICY, &mut policy) }.unwrap();

    make_file(PATH);
    is_walked(&cache, PATH);
    let mut removal = [0u8; 64];
    removal[..40].copy_from_slice(&key[..40]);
    // SAFETY: `removal` is a `struct fscrypt_remove_key_arg`.
    unsafe { ioctl("a/b/fs", REMOVE_KEY, &mut removal) }.unwrap();
    cache.demand(stat(PATH), ENOENT);
}

/// Mounts autofs at `target`, says so on `ready`, and binds `source` there on each request.
fn automount_daemon(source: &str, target: &str, mut ready: impl Write) {
    const READY: u64 = 0x9360;
    // autofs knows its daemon by the process group.
    rustix::process::setpgid(None, None).unwrap();
    let (mut requests, kernel_end) = io::pipe().unwrap();
    let options = format!("fd={},minproto=5,maxproto=5,direct", kernel_end.as_raw_fd());
    mount::new("test", target, "autofs", &options);
    let control = File::open(target).unwrap();
    ready.write_all(b"!").unwrap();

    let mut packet = [0; 512];
    while requests.read(&mut packet).is_ok() {
        let token = u32::from_ne_bytes(packet[8..12].try_into().unwrap());
        mount::bind(source, target);
        // SAFETY: The request takes the token by value.
        check(unsafe { libc::ioctl(control.as_raw_fd(), READY, u64::from(token)) }).unwrap();
    }
}

/// What is mounted is ext4, but each walk has to pass the trigger, or it would expire while in use.
fn automount() {
    const PATH: &str = "a/b/auto/c/file";
    let cache = Cache::get();
    make_file("source/c/file");
    let (mut started, ready) = io::pipe().unwrap();
    let _daemon = spawn(move || automount_daemon("source", "a/b/auto", ready));
    started.read_exact(&mut [0]).unwrap();

    is_walked(&cache, PATH);
    mount::umount("a/b/auto", 0).unwrap();
    cache.demand(stat(PATH), OK);
}
