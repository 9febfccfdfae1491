// SPDX-License-Identifier: GPL-2.0

//! Mounting, and making file systems on a guest's blank disks.

use crate::{
    fs::{make_dirs, CWD},
    process::unshare,
    sys::{check, cstr, new_file},
};
use std::{fs::File, io, os::fd::AsRawFd, path::Path, process::Command};

/// mount(2).
pub fn mount(
    source: impl AsRef<Path>,
    target: impl AsRef<Path>,
    kind: &str,
    flags: u64,
    options: &str,
) -> io::Result<()> {
    let strings = [cstr(source), cstr(target), cstr(kind), cstr(options)];
    let [source, target, kind, options] = strings.each_ref().map(|string| string.as_ptr());
    // SAFETY: All four are C strings.
    check(unsafe { libc::mount(source, target, kind, flags, options.cast()) }).map(drop)
}

/// umount2(2).
pub fn umount(target: impl AsRef<Path>, flags: i32) -> io::Result<()> {
    // SAFETY: The path is a C string.
    check(unsafe { libc::umount2(cstr(target).as_ptr(), flags) }).map(drop)
}

/// Changes the flags or the propagation of the mount at `target`.
pub fn change(target: impl AsRef<Path>, flags: u64) -> io::Result<()> {
    mount("none", target, "", flags, "")
}

/// pivot_root(2).
pub fn pivot_root(new: impl AsRef<Path>, old: impl AsRef<Path>) -> io::Result<()> {
    let (new, old) = (cstr(new), cstr(old));
    // SAFETY: Both paths are C strings.
    check(unsafe { libc::syscall(libc::SYS_pivot_root, new.as_ptr(), old.as_ptr()) }).map(drop)
}

/// Moves this process into a private copy of its mount namespace.
#[track_caller]
pub fn new_namespace() {
    unshare(libc::CLONE_NEWNS).expect("unshare the mount namespace");
    change("/", libc::MS_REC | libc::MS_PRIVATE).expect("make the mounts private");
}

/// Mounts a file system at `target`, which is made if need be.
#[track_caller]
pub fn new(source: &str, target: impl AsRef<Path>, kind: &str, options: &str) {
    make_dirs(&target);
    mount(source, target, kind, 0, options).expect(kind);
}

/// Mounts a tmpfs, of mode 755, at `target`, which is made if need be.
#[track_caller]
pub fn tmpfs(target: impl AsRef<Path>) {
    new("tmpfs", target, "tmpfs", "mode=755");
}

/// Shows the directory `source` at `target`, which is made if need be.
#[track_caller]
pub fn bind(source: impl AsRef<Path>, target: impl AsRef<Path>) {
    make_dirs(&target);
    mount(source, target, "", libc::MS_BIND, "").expect("bind mount");
}

/// Mounts `upper` over `lower` at `target`. Directories are made if need be.
#[track_caller]
pub fn overlay(lower: &str, upper: &str, target: impl AsRef<Path>, options: &str) {
    let work = format!("{upper}.work");
    [lower, upper, &work].into_iter().for_each(make_dirs);
    let options = format!("lowerdir={lower},upperdir={upper},workdir={work},{options}");
    new("overlay", target, "overlay", &options);
}

/// Runs `mkfs.KIND OPTIONS DEVICE`, and mounts the result at `target`.
#[track_caller]
pub fn format(device: &str, target: impl AsRef<Path>, kind: &str, options: &[&str]) {
    let mut mkfs = Command::new(format!("mkfs.{kind}"));
    let output = mkfs.args(options).arg(device).output().expect("run mkfs");
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "mkfs.{kind}: {complaint}");
    new(device, target, kind, "");
}

/// Mounts a new xfs, on /dev/vdb, at `target`.
#[track_caller]
pub fn xfs(target: impl AsRef<Path>) {
    format("/dev/vdb", target, "xfs", &["-fqK"]);
}

/// Mounts a new btrfs, on /dev/vdc, at `target`.
#[track_caller]
pub fn btrfs(target: impl AsRef<Path>) {
    format("/dev/vdc", target, "btrfs", &["-fqK"]);
}

/// A bind mount of `source` that is attached nowhere.
pub fn clone_tree(source: impl AsRef<Path>) -> io::Result<File> {
    let source = cstr(source);
    let flags = libc::OPEN_TREE_CLONE | libc::OPEN_TREE_CLOEXEC;
    // SAFETY: `source` is a C string, and the descriptor is new.
    unsafe {
        new_file(libc::syscall(
            libc::SYS_open_tree,
            *CWD,
            source.as_ptr(),
            flags,
        ))
    }
}

/// The same by open_tree_attr(2), with the idmapping of `users`, or none, in place of its own.
pub fn clone_remapped(source: impl AsRef<Path>, users: Option<&File>) -> io::Result<File> {
    const OPEN_TREE_ATTR: libc::c_long = 467;
    let attributes = match users {
        Some(users) => [libc::MOUNT_ATTR_IDMAP, 0, 0, users.as_raw_fd() as u64],
        None => [0, libc::MOUNT_ATTR_IDMAP, 0, 0],
    };
    let (source, size) = (cstr(source), size_of_val(&attributes));
    let flags = libc::OPEN_TREE_CLONE | libc::OPEN_TREE_CLOEXEC;
    // SAFETY: `source` is a C string, `attributes` a `struct mount_attr`, and the descriptor is new.
    unsafe {
        new_file(libc::syscall(
            OPEN_TREE_ATTR,
            *CWD,
            source.as_ptr(),
            flags,
            &attributes,
            size,
        ))
    }
}

/// mount_setattr(2) on the mount whose root is `tree`. `MOUNT_ATTR_IDMAP` needs `users`.
pub fn set_attributes(tree: &File, set: u64, clear: u64, users: Option<&File>) -> io::Result<()> {
    let attributes = [set, clear, 0, users.map_or(0, File::as_raw_fd) as u64];
    let (call, size) = (libc::SYS_mount_setattr, size_of_val(&attributes));
    let (tree, path, flags) = (tree.as_raw_fd(), c"".as_ptr(), libc::AT_EMPTY_PATH);
    // SAFETY: `path` is a C string, and `attributes` is a `struct mount_attr`.
    check(unsafe { libc::syscall(call, tree, path, flags, &attributes, size) }).map(drop)
}

/// move_mount(2) of `tree` to `target`.
pub fn attach(tree: &File, target: impl AsRef<Path>) -> io::Result<()> {
    let (call, flags) = (libc::SYS_move_mount, libc::MOVE_MOUNT_F_EMPTY_PATH);
    let (tree, target) = (tree.as_raw_fd(), cstr(target));
    // SAFETY: Both paths are C strings.
    check(unsafe { libc::syscall(call, tree, c"".as_ptr(), *CWD, target.as_ptr(), flags) })
        .map(drop)
}

/// Shows `source` at `target`, with its owners mapped as in the user namespace `users`.
#[track_caller]
pub fn idmapped(source: impl AsRef<Path>, target: impl AsRef<Path>, users: &File) {
    make_dirs(&target);
    let tree = clone_tree(source).expect("open_tree");
    set_attributes(&tree, libc::MOUNT_ATTR_IDMAP, 0, Some(users)).expect("mount_setattr");
    attach(&tree, target).expect("move_mount");
}
