// SPDX-License-Identifier: GPL-2.0

//! A lookup that can be repeated, and what it finds.

use harness::{
    fs::{openat2, statx, CWD},
    sys::errno,
    User,
};
use std::{
    fs::File,
    os::fd::{AsRawFd, RawFd},
};

/// The errno of a lookup that succeeds.
pub const OK: i32 = 0;

/// A file, and the mount that it was reached through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity {
    pub mount: u64,
    pub device: (u32, u32),
    pub inode: u64,
    pub mode: u16,
    pub owner: u32,
}

/// What a lookup found, or its errno.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Found(Identity),
    Failed(i32),
}

impl Answer {
    pub fn errno(self) -> i32 {
        match self {
            Self::Found(_) => OK,
            Self::Failed(errno) => errno,
        }
    }

    pub fn is_found(self) -> bool {
        self.errno() == OK
    }

    #[track_caller]
    pub fn found(self) -> Identity {
        match self {
            Self::Found(identity) => identity,
            Self::Failed(errno) => panic!("the lookup failed with errno {errno}"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Call {
    Stat(i32),
    Open(i32),
}

/// One system call on one path, by one user.
#[derive(Clone, Copy, Debug)]
pub struct Lookup<'a> {
    path: &'a str,
    call: Call,
    start: RawFd,
    resolve: u64,
    user: Option<User<'a>>,
}

pub fn stat(path: &str) -> Lookup<'_> {
    Lookup::new(path, Call::Stat(0))
}

pub fn lstat(path: &str) -> Lookup<'_> {
    Lookup::new(path, Call::Stat(libc::AT_SYMLINK_NOFOLLOW))
}

pub fn open(path: &str, flags: i32) -> Lookup<'_> {
    Lookup::new(path, Call::Open(flags))
}

impl<'a> Lookup<'a> {
    fn new(path: &'a str, call: Call) -> Self {
        Self {
            path,
            call,
            start: *CWD,
            resolve: 0,
            user: None,
        }
    }

    /// Starts at `directory`, not at the working directory.
    pub fn at(mut self, directory: &'a File) -> Self {
        self.start = directory.as_raw_fd();
        self
    }

    /// Is made by `user`, not with the caller's creds.
    pub fn by(mut self, user: User<'a>) -> Self {
        self.user = Some(user);
        self
    }

    /// Opens with these `RESOLVE_*` flags.
    pub fn resolve(mut self, flags: u64) -> Self {
        self.resolve = flags;
        self
    }

    /// Makes the call once.
    pub fn run(self) -> Answer {
        self.with_creds(Self::call)
    }

    /// Takes on the lookup's user once, for a `body` that runs the lookup many times.
    pub(super) fn with_creds<T>(mut self, body: impl FnOnce(Self) -> T) -> T {
        match self.user.take() {
            Some(user) => user.during(|| body(self)),
            None => body(self),
        }
    }

    fn call(self) -> Answer {
        let status = match self.call {
            Call::Stat(flags) => statx(&self.start, self.path, flags),
            Call::Open(flags) => openat2(&self.start, self.path, flags, self.resolve)
                .and_then(|file| statx(&file, "", libc::AT_EMPTY_PATH)),
        };
        let Ok(status) = status else {
            return Answer::Failed(errno(status));
        };
        Answer::Found(Identity {
            mount: status.stx_mnt_id,
            device: (status.stx_dev_major, status.stx_dev_minor),
            inode: status.stx_ino,
            mode: status.stx_mode,
            owner: status.stx_uid,
        })
    }
}
