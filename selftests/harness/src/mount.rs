// SPDX-License-Identifier: GPL-2.0

//! Mounting, and making file systems on a guest's blank disks.

use crate::{
    fs::{make_dirs, CWD},
    process::{in_child, run, unshare},
    sys::{check, cstr, new_file},
};
use rustix::mount::{self as calls, MountFlags, MoveMountFlags, OpenTreeFlags, UnmountFlags};
use std::{fs::File, io, os::fd::AsRawFd, path::Path};

const CLONE: OpenTreeFlags = OpenTreeFlags::OPEN_TREE_CLONE.union(OpenTreeFlags::OPEN_TREE_CLOEXEC);

/// mount(2).
pub fn mount(
    source: impl AsRef<Path>,
    target: impl AsRef<Path>,
    kind: &str,
    flags: u64,
    options: &str,
) -> io::Result<()> {
    let (flags, options) = (MountFlags::from_bits_retain(flags as _), cstr(options));
    calls::mount(source.as_ref(), target.as_ref(), kind, flags, &*options).map_err(Into::into)
}

/// umount2(2).
pub fn umount(target: impl AsRef<Path>, flags: i32) -> io::Result<()> {
    let flags = UnmountFlags::from_bits_retain(flags as _);
    Ok(calls::unmount(target.as_ref(), flags)?)
}

/// Changes the flags or the propagation of the mount at `target`.
pub fn change(target: impl AsRef<Path>, flags: u64) -> io::Result<()> {
    mount("none", target, "", flags, "")
}

/// pivot_root(2).
pub fn pivot_root(new: impl AsRef<Path>, old: impl AsRef<Path>) -> io::Result<()> {
    Ok(rustix::process::pivot_root(new.as_ref(), old.as_ref())?)
}

/// Moves this process into a private copy of its mount namespace.
#[track_caller]
pub fn new_namespace() {
    unshare(libc::CLONE_NEWNS).expect("unshare the mount namespace");
    change("/", libc::MS_REC | libc::MS_PRIVATE).expect("make the mounts private");
}

/// Runs `body`, as [`in_child`] does, in a private copy of the mount namespace.
#[track_caller]
pub fn in_new_namespace<T: Copy + 'static>(body: impl FnOnce() -> T) -> T {
    in_child(|| {
        new_namespace();
        body()
    })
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

/// Runs `mkfs.KIND OPTIONS DEVICE`, and tries to mount the result at `target`.
#[track_caller]
pub fn try_format(device: &str, target: &Path, kind: &str, options: &[&str]) -> io::Result<()> {
    run(&format!("mkfs.{kind}"), &[options, &[device]].concat());
    make_dirs(target);
    mount(device, target, kind, 0, "")
}

/// The same, which must succeed.
#[track_caller]
pub fn format(device: &str, target: impl AsRef<Path>, kind: &str, options: &[&str]) {
    try_format(device, target.as_ref(), kind, options).expect(kind);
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
    Ok(calls::open_tree(rustix::fs::CWD, source.as_ref(), CLONE)?.into())
}

/// The same by open_tree_attr(2), with the idmapping of `users`, or none, in place of its own.
pub fn clone_remapped(source: impl AsRef<Path>, users: Option<&File>) -> io::Result<File> {
    const OPEN_TREE_ATTR: libc::c_long = 467;
    let attributes = match users {
        Some(users) => [libc::MOUNT_ATTR_IDMAP, 0, 0, users.as_raw_fd() as u64],
        None => [0, libc::MOUNT_ATTR_IDMAP, 0, 0],
    };
    let (source, size) = (cstr(source), size_of_val(&attributes));
    let (call, path, flags) = (OPEN_TREE_ATTR, source.as_ptr(), CLONE.bits());
    // SAFETY: `path` is a C string, `attributes` a `struct mount_attr`, and the descriptor is new.
    unsafe { new_file(libc::syscall(call, *CWD, path, flags, &attributes, size)) }
}

/// mount_setattr(2) on the mount whose root is `tree`. `MOUNT_ATTR_IDMAP` needs `users`.
pub fn set_attributes(tree: &File, set: u64, users: Option<&File>) -> io::Result<()> {
    let attributes = [set, 0, 0, users.map_or(0, File::as_raw_fd) as u64];
    let (call, size) = (libc::SYS_mount_setattr, size_of_val(&attributes));
    let (tree, path, flags) = (tree.as_raw_fd(), c"".as_ptr(), libc::AT_EMPTY_PATH);
    // SAFETY: `path` is a C string, and `attributes` is a `struct mount_attr`.
    check(unsafe { libc::syscall(call, tree, path, flags, &attributes, size) }).map(drop)
}

/// move_mount(2) of `tree` to `target`.
pub fn attach(tree: &File, target: impl AsRef<Path>) -> io::Result<()> {
    let (at, flags) = (rustix::fs::CWD, MoveMountFlags::MOVE_MOUNT_F_EMPTY_PATH);
    Ok(calls::move_mount(tree, "", at, target.as_ref(), flags)?)
}

/// As [`clone_tree`], with its owners mapped as in the user namespace `users`.
pub fn clone_idmapped(source: impl AsRef<Path>, users: &File) -> io::Result<File> {
    let tree = clone_tree(source)?;
    set_attributes(&tree, libc::MOUNT_ATTR_IDMAP, Some(users)).map(|()| tree)
}

/// Shows `source` at `target`, mapped in that way.
#[track_caller]
pub fn idmapped(source: impl AsRef<Path>, target: impl AsRef<Path>, users: &File) {
    make_dirs(&target);
    let tree = clone_idmapped(source, users).expect("map a mount");
    attach(&tree, target).expect("move_mount");
}
