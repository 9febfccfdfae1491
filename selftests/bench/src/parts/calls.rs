// SPDX-License-Identifier: GPL-2.0

//! The system calls that are timed, with as little around them as possible. Each checks its answer.
//!
//! Lookups and listings go through the C library, as those of `lat_syscall` and of programs do.

use std::{
    ffi::{CStr, CString},
    io::Error,
    mem::MaybeUninit,
    os::fd::RawFd,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Call {
    Stat,
    /// And close.
    Open,
}

impl Call {
    pub const BOTH: [Self; 2] = [Self::Stat, Self::Open];

    pub fn name(self) -> &'static str {
        match self {
            Self::Stat => "stat",
            Self::Open => "open",
        }
    }

    /// Makes the call, and says whether it succeeded.
    #[inline]
    pub fn at(self, directory: RawFd, path: &CStr) -> bool {
        let mut status = MaybeUninit::uninit();
        match self {
            // SAFETY: `path` is a C string, and `status` is writable.
            Self::Stat => unsafe {
                libc::fstatat(directory, path.as_ptr(), status.as_mut_ptr(), 0) == 0
            },
            // SAFETY: `path` is a C string, and the descriptor is new.
            Self::Open => unsafe {
                let file = libc::openat(directory, path.as_ptr(), libc::O_RDONLY);
                file >= 0 && libc::close(file) == 0
            },
        }
    }

    #[inline]
    pub fn find(self, path: &CStr) {
        assert!(
            self.at(libc::AT_FDCWD, path),
            "{path:?}: {}",
            Error::last_os_error()
        );
    }

    pub fn find_all(self, paths: &[CString]) {
        paths.iter().for_each(|path| self.find(path));
    }

    #[inline]
    pub fn miss(self, path: &CStr) {
        let errno = || Error::last_os_error().raw_os_error();
        assert!(
            !self.at(libc::AT_FDCWD, path) && errno() == Some(libc::ENOENT),
            "{path:?}"
        );
    }
}

pub fn chmod(path: &CStr, mode: u32) {
    rustix::fs::chmod(path, mode.into()).expect("chmod");
}

pub fn rename(from: &CStr, to: &CStr) {
    rustix::fs::rename(from, to).expect("rename");
}

/// Reads a directory, which has `files` names besides the dots, with the C library's `readdir`.
pub fn list(path: &CStr, files: usize) {
    let mut entries = 0;
    // SAFETY: `path` is a C string, and the stream is used only while it is open.
    unsafe {
        let stream = libc::opendir(path.as_ptr());
        assert!(!stream.is_null(), "{path:?}: {}", Error::last_os_error());
        while !libc::readdir(stream).is_null() {
            entries += 1;
        }
        libc::closedir(stream);
    }
    assert_eq!(entries, files + 2, "{path:?}");
}
