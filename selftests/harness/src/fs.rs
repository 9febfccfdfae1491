// SPDX-License-Identifier: GPL-2.0

//! File system calls that `std` lacks, and short ways to build a tree.

use crate::sys::{check, cstr, new_file};
use std::{
    fs::{self, File, Permissions},
    io,
    os::{
        fd::{AsRawFd, RawFd},
        unix::fs::PermissionsExt,
    },
    path::Path,
};

/// The working directory, for calls that take a directory's descriptor.
pub const CWD: &RawFd = &libc::AT_FDCWD;

/// Makes a directory and those above it.
#[track_caller]
pub fn make_dirs(path: impl AsRef<Path>) {
    fs::create_dir_all(path).expect("make directories");
}

/// Makes an empty file and the directories above it.
#[track_caller]
pub fn make_file(path: impl AsRef<Path>) {
    make_dirs(path.as_ref().parent().expect("a file name"));
    File::create(path).expect("make a file");
}

/// Makes the symlink `path` and the directories above it.
#[track_caller]
pub fn make_link(target: impl AsRef<Path>, path: impl AsRef<Path>) {
    make_dirs(path.as_ref().parent().expect("a link name"));
    std::os::unix::fs::symlink(target, path).expect("make a symlink");
}

/// chmod(2).
pub fn chmod(path: impl AsRef<Path>, mode: u32) -> io::Result<()> {
    fs::set_permissions(path, Permissions::from_mode(mode))
}

/// openat(2). A new file gets mode 644.
pub fn openat(at: &impl AsRawFd, path: impl AsRef<Path>, flags: i32) -> io::Result<File> {
    let (path, flags) = (cstr(path), flags | libc::O_CLOEXEC);
    // SAFETY: `path` is a C string, and the descriptor is new.
    unsafe { new_file(libc::openat(at.as_raw_fd(), path.as_ptr(), flags, 0o644)) }
}

/// openat2(2), with the `RESOLVE_*` flags in `resolve`. A new file gets mode 644.
pub fn openat2(
    at: &impl AsRawFd,
    path: impl AsRef<Path>,
    flags: i32,
    resolve: u64,
) -> io::Result<File> {
    let (at, path) = (at.as_raw_fd(), cstr(path));
    let mode = if flags & libc::O_CREAT == 0 { 0 } else { 0o644 };
    let how = [(flags | libc::O_CLOEXEC) as u64, mode, resolve];
    let size = size_of_val(&how);
    // SAFETY: `path` is a C string, `how` is a `struct open_how`, and the descriptor is new.
    unsafe {
        new_file(libc::syscall(
            libc::SYS_openat2,
            at,
            path.as_ptr(),
            &how,
            size,
        ))
    }
}

/// statx(2), for the basic fields and the mount id.
pub fn statx(at: &impl AsRawFd, path: impl AsRef<Path>, flags: i32) -> io::Result<libc::statx> {
    let (path, mask) = (cstr(path), libc::STATX_BASIC_STATS | libc::STATX_MNT_ID);
    // SAFETY: The structure holds only integers.
    let mut status = unsafe { std::mem::zeroed() };
    // SAFETY: `path` is a C string, and `status` is writable.
    check(unsafe { libc::statx(at.as_raw_fd(), path.as_ptr(), flags, mask, &mut status) })?;
    Ok(status)
}

/// faccessat(2), relative to the working directory.
pub fn access(path: impl AsRef<Path>, mode: i32, flags: i32) -> io::Result<()> {
    // SAFETY: The path is a C string.
    check(unsafe { libc::faccessat(*CWD, cstr(path).as_ptr(), mode, flags) }).map(drop)
}

/// renameat2(2), relative to the working directory.
pub fn rename(from: impl AsRef<Path>, to: impl AsRef<Path>, flags: u32) -> io::Result<()> {
    let (from, to) = (cstr(from), cstr(to));
    // SAFETY: Both paths are C strings.
    check(unsafe { libc::renameat2(*CWD, from.as_ptr(), *CWD, to.as_ptr(), flags) }).map(drop)
}

/// lsetxattr(2).
pub fn set_xattr(path: impl AsRef<Path>, name: &str, value: &[u8]) -> io::Result<()> {
    let (path, name, bytes) = (cstr(path), cstr(name), value.as_ptr().cast());
    // SAFETY: The path and name are C strings, and the pointer and length are a slice's.
    check(unsafe { libc::lsetxattr(path.as_ptr(), name.as_ptr(), bytes, value.len(), 0) }).map(drop)
}

/// lgetxattr(2), for a value of up to 4 KiB.
pub fn get_xattr(path: impl AsRef<Path>, name: &str) -> io::Result<Vec<u8>> {
    let (path, name, mut value) = (cstr(path), cstr(name), vec![0; 4096]);
    let (bytes, room) = (value.as_mut_ptr().cast(), value.len());
    // SAFETY: The path and name are C strings, and `room` bytes are writable.
    let length = unsafe { libc::lgetxattr(path.as_ptr(), name.as_ptr(), bytes, room) };
    value.truncate(check(length as i64)? as usize);
    Ok(value)
}

/// lremovexattr(2).
pub fn remove_xattr(path: impl AsRef<Path>, name: &str) -> io::Result<()> {
    // SAFETY: The path and name are C strings.
    check(unsafe { libc::lremovexattr(cstr(path).as_ptr(), cstr(name).as_ptr()) }).map(drop)
}

/// Frees the dentries and inodes that nothing uses. This runs the module's shrinkers too.
#[track_caller]
pub fn drop_caches() {
    // SAFETY: Takes no argument.
    unsafe { libc::sync() };
    fs::write("/proc/sys/vm/drop_caches", "2").expect("drop_caches");
}

/// ioctl(2) on `path`, which must succeed.
///
/// # Safety
///
/// `argument` is what `request` takes.
#[track_caller]
pub unsafe fn ioctl<T>(path: &str, request: u64, argument: &mut T) {
    let file = File::open(path).expect(path);
    // SAFETY: The caller vouches for the argument.
    check(unsafe { libc::ioctl(file.as_raw_fd(), request, argument) }).expect("ioctl");
}
