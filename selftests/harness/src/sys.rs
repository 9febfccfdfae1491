// SPDX-License-Identifier: GPL-2.0

//! The glue between Rust and raw system calls.

use std::{
    ffi::CString,
    fs::File,
    io,
    os::{fd::FromRawFd, unix::ffi::OsStrExt},
    path::Path,
};

/// `text` as a C string.
pub fn cstr(text: impl AsRef<Path>) -> CString {
    CString::new(text.as_ref().as_os_str().as_bytes()).expect("a string without NUL")
}

/// A system call's return value, or the error that it stands for.
pub fn check(value: impl Into<i64>) -> io::Result<i64> {
    match value.into() {
        -1 => Err(io::Error::last_os_error()),
        value => Ok(value),
    }
}

/// The file that a system call returned.
///
/// # Safety
///
/// `value` is -1, or a descriptor that nothing else owns.
pub unsafe fn new_file(value: impl Into<i64>) -> io::Result<File> {
    // SAFETY: The caller gives up the descriptor.
    check(value).map(|fd| unsafe { File::from_raw_fd(fd as i32) })
}

/// The errno of `result`, or 0 for success.
pub fn errno<T>(result: io::Result<T>) -> i32 {
    result.map_or_else(|error| error.raw_os_error().expect("an errno"), |_| 0)
}

/// An empty file that has no path.
pub fn memory_file() -> File {
    // SAFETY: The name is a C string, and the descriptor is new.
    unsafe { new_file(libc::memfd_create(c"test".as_ptr(), libc::MFD_CLOEXEC)) }.expect("memfd")
}

/// Whether this process runs in a guest of `scripts/vm`.
pub fn in_guest() -> bool {
    std::env::var_os("PATHCACHE_KERNEL").is_some() && Path::new("/run/guest/job").exists()
}
