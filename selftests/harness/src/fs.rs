// SPDX-License-Identifier: GPL-2.0

//! File system calls that `std` lacks, and short ways to build a tree.
//!
//! The calls that start at a descriptor are raw: tests give them bad ones, which rustix rules out.

use crate::sys::{check, cstr, new_file};
use rustix::fs::{self as calls, Access, AtFlags, RenameFlags, XattrFlags};
use std::{
    ffi::CStr,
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

/// The same for each of `paths`.
pub fn make_files(paths: impl IntoIterator<Item = impl AsRef<Path>>) {
    paths.into_iter().for_each(make_file);
}

/// Makes the symlink `path` and the directories above it.
#[track_caller]
pub fn make_link(target: impl AsRef<Path>, path: impl AsRef<Path>) {
    make_dirs(path.as_ref().parent().expect("a link name"));
    std::os::unix::fs::symlink(target, path).expect("make a symlink");
}

/// Makes and enters a directory whose name is `prefix` and a number, and returns that name.
pub fn enter_new(prefix: &str) -> String {
    let mut paths = (std::process::id()..).map(|number| format!("{prefix}{number}"));
    let directory = paths.find(|path| fs::symlink_metadata(path).is_err());
    let directory = directory.expect("an unused name");
    fs::create_dir(&directory).expect(&directory);
    std::env::set_current_dir(&directory).expect(&directory);
    directory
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
    let (call, size) = (libc::SYS_openat2, size_of_val(&how));
    // SAFETY: `path` is a C string, `how` is a `struct open_how`, and the descriptor is new.
    unsafe { new_file(libc::syscall(call, at, path.as_ptr(), &how, size)) }
}

/// The basic fields, and the unique mount id. Unlike the short one, that is never reused.
pub const STATX_MASK: u32 = libc::STATX_BASIC_STATS | 0x4000;

/// Room for what statx(2) writes.
pub fn blank_status() -> libc::statx {
    // SAFETY: The structure holds only integers.
    unsafe { std::mem::zeroed() }
}

/// statx(2), for [`STATX_MASK`]. rustix's may make a second call after a failure.
pub fn statx(at: &impl AsRawFd, path: impl AsRef<Path>, flags: i32) -> io::Result<libc::statx> {
    let (at, path, mut status) = (at.as_raw_fd(), cstr(path), blank_status());
    // SAFETY: `path` is a C string, and `status` is writable.
    check(unsafe { libc::statx(at, path.as_ptr(), flags, STATX_MASK, &mut status) })?;
    Ok(status)
}

/// faccessat(2), relative to the working directory.
pub fn access(path: impl AsRef<Path>, mode: i32, flags: i32) -> io::Result<()> {
    let mode = Access::from_bits_retain(mode as _);
    let flags = AtFlags::from_bits_retain(flags as _);
    Ok(calls::accessat(calls::CWD, path.as_ref(), mode, flags)?)
}

/// renameat2(2), relative to the working directory.
pub fn rename(from: impl AsRef<Path>, to: impl AsRef<Path>, flags: u32) -> io::Result<()> {
    let (at, flags) = (calls::CWD, RenameFlags::from_bits_retain(flags));
    calls::renameat_with(at, from.as_ref(), at, to.as_ref(), flags).map_err(Into::into)
}

/// lsetxattr(2).
pub fn set_xattr(path: impl AsRef<Path>, name: &str, value: &[u8]) -> io::Result<()> {
    calls::lsetxattr(path.as_ref(), name, value, XattrFlags::empty()).map_err(Into::into)
}

/// Frees the dentries and inodes that nothing uses. This runs the module's shrinkers too.
#[track_caller]
pub fn drop_caches() {
    calls::sync();
    fs::write("/proc/sys/vm/drop_caches", "2").expect("drop_caches");
}

/// ioctl(2) on `path`.
///
/// # Safety
///
/// `argument` is what `request` takes.
pub unsafe fn ioctl<T>(path: impl AsRef<Path>, request: u64, argument: &mut T) -> io::Result<()> {
    let file = File::open(path)?;
    // SAFETY: The caller vouches for the argument.
    check(unsafe { libc::ioctl(file.as_raw_fd(), request, argument) }).map(drop)
}

/// One call of getdents64(2). rustix's reader hides the length, and any type that it does not know.
pub fn getdents(directory: &File, buffer: &mut [u8]) -> io::Result<usize> {
    let (call, fd) = (libc::SYS_getdents64, directory.as_raw_fd());
    // SAFETY: The pointer and length are a slice's.
    Ok(check(unsafe { libc::syscall(call, fd, buffer.as_mut_ptr(), buffer.len()) })? as usize)
}

/// The name, inode number, type and next position of each entry that [`getdents`] wrote.
pub fn dirents(mut bytes: &[u8]) -> impl Iterator<Item = (&CStr, u64, u8, u64)> {
    std::iter::from_fn(move || {
        let (head, rest) = bytes.split_at_checked(19)?;
        let word = |at: usize| u64::from_ne_bytes(head[at..at + 8].try_into().expect("8 bytes"));
        let name = CStr::from_bytes_until_nul(rest).expect("a terminated name");
        bytes = &bytes[u16::from_ne_bytes([head[16], head[17]]).into()..];
        Some((name, word(0), head[18], word(8)))
    })
}
