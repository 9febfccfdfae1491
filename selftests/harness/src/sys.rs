// SPDX-License-Identifier: GPL-2.0

//! The glue between Rust and raw system calls.
//!
//! A call is raw only if rustix and nix lack it, or where a comment says why theirs will not do.

use rustix::{
    fs::{memfd_create, MemfdFlags},
    mm::{mmap_anonymous, munmap, MapFlags, ProtFlags},
};
use std::{
    ffi::CString,
    fs::File,
    io,
    os::{fd::FromRawFd, unix::ffi::OsStrExt},
    path::Path,
    ptr,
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
    let file = memfd_create(c"test", MemfdFlags::CLOEXEC);
    file.expect("memfd_create").into()
}

/// Room for a `T` that forked processes share. It is page-aligned, and zeros until it is written.
pub struct Shared<T>(*mut T);

impl<T> Shared<T> {
    pub fn map() -> Self {
        let access = ProtFlags::READ | ProtFlags::WRITE;
        let flags = MapFlags::SHARED | MapFlags::NORESERVE;
        // SAFETY: The kernel chooses the address, so nothing is replaced.
        let start = unsafe { mmap_anonymous(ptr::null_mut(), size_of::<T>(), access, flags) };
        Self(start.expect("map shared memory").cast())
    }

    /// Is valid for as long as `self` lives.
    pub fn as_ptr(&self) -> *mut T {
        self.0
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        // SAFETY: `map` made this mapping, and no reference outlives `self`.
        unsafe { munmap(self.0.cast(), size_of::<T>()) }.expect("munmap");
    }
}

/// Whether this process runs in a guest of `scripts/vm`.
pub fn in_guest() -> bool {
    std::env::var_os("PATHCACHE_KERNEL").is_some() && Path::new("/run/guest/job").exists()
}
